//! The routes that ask a model something.

mod contours;
mod grid;
mod line;
mod places;
mod points;
mod residuals;
mod table;
mod tiles;
mod volume;

use std::io::{BufWriter, Write};

use serde::{Deserialize, Serialize};
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;
use super::compute::client_left;
use crate::error::Result;
use crate::model::Model;
use crate::query::{Coordinates, View};

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(points::point))
        .routes(routes!(points::points))
        .routes(routes!(line::line, line::posted_line))
        .routes(routes!(grid::grid))
        .routes(routes!(contours::contours))
        .routes(routes!(contours::bands))
        .routes(routes!(volume::volume, volume::volume_within))
        .routes(routes!(residuals::residuals))
        .merge(tiles::routes())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Source {
    /// One of the model's fields. The default is the first.
    field: Option<String>,
    /// `EPSG:n`, for the coordinates of the request and of its answer. The default is the model's own.
    crs: Option<String>,
}

impl Source {
    fn coordinates<'m>(&self, model: &'m Model) -> Result<Coordinates<'m>> {
        Coordinates::named(model, self.crs.as_deref())
    }

    fn view<'m>(&self, model: &'m Model, slice: &Slice) -> Result<View<'m>> {
        View::new(self.coordinates(model)?, self.field.as_deref(), slice.fix.as_deref())
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query, style = Form)]
struct Slice {
    /// For a model of more than two dimensions: a value for each further axis.
    #[param(explode = false, min_items = 1, max_items = 4)]
    fix: Option<Vec<f64>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct GeoJsonCrs {
    /// `native` or `EPSG:n`, for GeoJSON in or out. The default is WGS 84 if the model has a CRS.
    geojson_crs: Option<String>,
}

impl GeoJsonCrs {
    fn coordinates<'m>(&self, model: &'m Model) -> Result<Coordinates<'m>> {
        Coordinates::of_geojson(model, self.geojson_crs.as_deref())
    }
}

const JSON: &str = "application/json";

/// For an answer that may be too large to hold as text.
pub(super) fn send_json(out: &mut dyn Write, answer: &impl Serialize) -> Result<()> {
    let mut out = BufWriter::new(out);
    serde_json::to_writer(&mut out, answer).map_err(|_| client_left())?;
    out.flush().map_err(|_| client_left())
}
