//! `/volume`: cut and fill.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{GeoJsonCrs, Slice, Source};
use crate::error::{Error, Result};
use crate::http::body::{self, Size};
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply, json};
use crate::io::geometry::Shape;
use crate::model::Model;
use crate::query::{Coordinates, Site, View, earthworks};
use crate::store::StoredModel;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query, style = Form)]
pub(super) struct Base {
    /// The level to measure from.
    base: Option<f64>,
    /// In place of `base`: the name of a model to measure from.
    base_model: Option<String>,
    /// Which of its fields. The default is the one of the same name, or else its first.
    base_field: Option<String>,
    /// West,south,east,north. The default is the data's box.
    #[param(explode = false, min_items = 4, max_items = 4, value_type = Option<Vec<f64>>)]
    bbox: Option<[f64; 4]>,
}

type Asked = (Base, Source, Slice, GeoJsonCrs);

/// In the units of the values, times the model's lengths squared.
#[derive(Serialize, ToSchema)]
struct Volume {
    /// Of the model above the base.
    above: f64,
    /// Of the model below the base; positive.
    below: f64,
    /// Above minus below.
    net: f64,
    /// Where both have a value.
    area: f64,
}

/// Ask for the volume within a box
#[utoipa::path(get, path = "/v1/models/{name}/volume", tag = "queries", params(Base, Source, Slice),
    responses((status = 200, description = "Cut and fill", body = Volume)))]
pub(super) async fn volume(
    State(app): State<App>,
    Query(asked): Query<Asked>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let base = asked.0.model(&app).await?;
    let models = [&*stored, base.as_deref().unwrap_or(&stored)];
    conditional.answer(&models, measure(&app, stored.clone(), base.clone(), asked, Bytes::new())).await
}

/// Ask for the volume within polygons
///
/// The body is GeoJSON. Where its polygons overlap, the ground counts once.
#[utoipa::path(post, path = "/v1/models/{name}/volume", tag = "queries", params(Base, Source, Slice, GeoJsonCrs),
    request_body(content = Object, content_type = "application/geo+json"),
    responses((status = 200, description = "Cut and fill", body = Volume)))]
pub(super) async fn volume_within(
    State(app): State<App>,
    Query(asked): Query<Asked>,
    Named(stored): Named,
    body: Body,
) -> Reply {
    let body = body::bytes(&app, body, Size::Document).await?;
    measure(&app, stored, asked.0.model(&app).await?, asked, body).await
}

impl Base {
    async fn model(&self, app: &App) -> Result<Option<Arc<StoredModel>>> {
        match (self.base, &self.base_model) {
            (None, Some(name)) => Ok(Some(app.models.get(name).await?)),
            (Some(_), None) if self.base_field.is_none() => Ok(None),
            _ => Err(Error::invalid(
                "give either `base`, a number, or `base_model`, a name, with any `base_field`",
            )),
        }
    }

    fn view<'m>(&self, model: &'m Model, beside: &View) -> Result<View<'m>> {
        let (description, own) = (model.description(), beside.model().description());
        if description.crs.is_some() != own.crs.is_some() {
            return Err(Error::invalid(
                "only one of the two models has a CRS, so they cannot be laid together",
            ));
        }
        let same_name = Some(&own.fields[beside.field]).filter(|name| description.fields.contains(name));
        let fix = Some(&beside.fix[..]).filter(|_| description.dimensions > 2);
        let field = self.base_field.as_ref().or(same_name).map(String::as_str);
        View::new(Coordinates::new(model, beside.coordinates.crs())?, field, fix)
    }
}

async fn measure(
    app: &App,
    stored: Arc<StoredModel>,
    under: Option<Arc<StoredModel>>,
    (base, source, slice, geojson): Asked,
    body: Bytes,
) -> Reply {
    let limits = app.limits.clone();
    let found = app.compute(move |progress| {
        let given = source.view(&stored.model, &slice)?;
        let view = given.seen_in(None)?;
        let site = match (base.bbox, body.trim_ascii().is_empty()) {
            (Some(_), false) => return Err(Error::invalid("give `bbox` or a polygon, but not both")),
            (Some(bbox), _) => Site::of_box(&given.coordinates, bbox)?,
            (None, true) => Site::whole(&view)?,
            (None, false) => {
                let polygons = body::json::<Shape>(&body, &limits)?.polygons()?;
                Site::of_polygons(&geojson.coordinates(&stored.model)?, polygons)?
            }
        };
        let under = under.as_ref().map(|under| base.view(&under.model, &view)).transpose()?;
        earthworks(&view, base.base.unwrap_or(0.0), under.as_ref(), site, &limits, progress)
    });
    let found = found.await?;
    json(&Volume { above: found.above, below: found.below, net: found.above - found.below, area: found.area })
}
