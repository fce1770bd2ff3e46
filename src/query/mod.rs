//! The questions that a model answers. Each is a method of [`QueryContext`], with typed options in and a
//! typed answer out. The routes, the command line and the library all call these methods.

mod contour_levels;
mod contour_nodes;
mod contours;
mod coordinates;
mod detail;
mod difference;
pub(crate) mod export;
mod faces;
mod flats;
mod grid;
mod grid_spec;
mod line;
mod map;
mod measured_area;
mod mesh;
pub(crate) mod options;
mod pixel_sampler;
mod places;
mod points;
mod readings;
mod relief;
mod reprojection;
mod residuals;
mod style;
mod tiles;
mod view;
mod volume;

use contour_levels::ContourLevels;
pub(crate) use contours::Isolines;
pub(crate) use coordinates::{Coordinates, horizontal_box};
use difference::{OtherModel, Subtrahend};
use grid_spec::GridSpec;
pub(crate) use line::{PathInput, Sampling};
pub use mesh::Mesh;
pub(crate) use options::*;
pub(crate) use places::Places;
pub(crate) use points::PointReader;
pub(crate) use readings::{ReadingColumn, ReadingEntry, Readings};
pub(crate) use tiles::TileLayer;
pub(crate) use view::View;
pub(crate) use volume::RegionInput;
pub use volume::Volume;

use crate::error::{Error, Result, Warning};
use crate::geo::rect::Rect;
use crate::geo::scale::ProjectionScale;
use crate::io::geometry::GeoJson;
use crate::limits::Limits;
use crate::model::Model;
use crate::progress::Progress;

/// Derivatives take about this many times the work of a value.
const DERIVATIVE_COST: u64 = 8;

/// What every question needs beside its own options.
#[derive(Clone, Copy)]
pub(crate) struct QueryContext<'m> {
    pub model: &'m Model,
    /// A model that is taken away from it.
    minus: Option<OtherModel<'m>>,
    pub limits: &'m Limits,
    pub progress: &'m Progress,
}

impl<'m> QueryContext<'m> {
    pub fn new(model: &'m Model, limits: &'m Limits, progress: &'m Progress) -> Self {
        Self { model, minus: None, limits, progress }
    }

    /// Makes every answer that of this model less another, if there is one.
    pub fn minus(self, other: Option<&'m Model>, field: Option<&'m str>) -> Self {
        Self { minus: other.map(|model| OtherModel { model, field }), ..self }
    }

    fn subtrahend(self, field: usize) -> Result<Option<Subtrahend<'m>>> {
        self.minus.map(|other| Subtrahend::new(self.model, field, other)).transpose()
    }

    /// The coordinates of GeoJSON that a query brings: those of `geojson_crs`, or else of its own `crs` member.
    fn coordinates_of(self, geojson: &GeoJson, geojson_crs: Option<&str>) -> Result<Coordinates<'m>> {
        let is_open = geojson_crs.is_none() && self.model.description().crs.is_some();
        let stated = if is_open { geojson.crs()? } else { None };
        Coordinates::of_geojson(self.model, geojson_crs.or(stated.as_deref()))
    }

    /// The scale of the projection, if `ground=true` asks for true lengths and the model's are not so already.
    fn ground_scale(self, ground: Option<bool>) -> Result<Option<&'m ProjectionScale>> {
        if ground == Some(true) && self.model.description().crs.is_none() {
            return Err(Error::invalid(
                "`ground` needs a model with a CRS: read its data with `crs=` and fit it again",
            ));
        }
        Ok(self.model.projection_scale().filter(|_| ground == Some(true)))
    }

    /// The warning `distorted-crs`, for lengths in a box that are measured on the map.
    fn distortion(self, ground: Option<bool>, bbox: Rect) -> Option<Warning> {
        self.model.projection_scale().filter(|_| ground != Some(true))?.warning(bbox)
    }

    /// The coordinates that `crs=` names.
    pub fn coordinates(self, crs: Option<&str>) -> Result<Coordinates<'m>> {
        Coordinates::named(self.model, crs)
    }

    fn view(self, crs: Option<&str>, field: Option<&str>, fix: Option<&[f64]>) -> Result<View<'m>> {
        let view = View::new(self.coordinates(crs)?, field, fix)?;
        Ok(View { minus: self.subtrahend(view.field)?, ..view })
    }
}

/// Refuses to sum `cost` terms at each of so many places. `hint` says how to ask for fewer.
fn check_work(places: f64, cost: u64, limits: &Limits, hint: &str) -> Result<()> {
    if places * cost as f64 > limits.max_query_work as f64 {
        let cause = format!(
            "{places:.0} places at {cost} terms each are too much work: {hint}, or fit the model with a `tolerance`"
        );
        return Err(Error::too_large("max-query-work", limits.max_query_work, cause));
    }
    Ok(())
}
