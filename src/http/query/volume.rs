//! `/volume`: cut and fill.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use bytes::Bytes;

use super::AskedModels;
use crate::error::Result;
use crate::http::body::{self, Size};
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply, json};
use crate::query::{BaseModel, RegionInput, Volume, VolumeOptions};
use crate::store::StoredModel;

/// Ask for the volume within a box
#[utoipa::path(get, path = "/v1/models/{name}/volume", tag = "queries", params(VolumeOptions, BaseModel),
    responses((status = 200, description = "Cut and fill", body = Volume)))]
pub(super) async fn volume(
    State(app): State<App>,
    Query((options, base)): Query<(VolumeOptions, BaseModel)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let base = open(&app, &base, &options).await?;
    let models = [&*stored, base.as_deref().unwrap_or(&stored)];
    conditional.answer(&models, measure(&app, &stored, base.clone(), options, Bytes::new())).await
}

/// Ask for the volume within polygons
///
/// The body is GeoJSON. Where its polygons overlap, the ground counts once.
#[utoipa::path(post, path = "/v1/models/{name}/volume", tag = "queries", params(VolumeOptions, BaseModel),
    request_body(content = Object, content_type = "application/geo+json"),
    responses((status = 200, description = "Cut and fill", body = Volume)))]
pub(super) async fn volume_within(
    State(app): State<App>,
    Query((options, base)): Query<(VolumeOptions, BaseModel)>,
    Named(stored): Named,
    body: Body,
) -> Reply {
    let body = body::bytes(&app, body, Size::Document).await?;
    let base = open(&app, &base, &options).await?;
    measure(&app, &stored, base, options, body).await
}

async fn open(app: &App, base: &BaseModel, options: &VolumeOptions) -> Result<Option<Arc<StoredModel>>> {
    options.check_base(base.base_model.is_some())?;
    let Some(name) = &base.base_model else { return Ok(None) };
    app.models.get(name).await.map(Some)
}

async fn measure(
    app: &App,
    stored: &Arc<StoredModel>,
    base: Option<Arc<StoredModel>>,
    options: VolumeOptions,
    body: Bytes,
) -> Reply {
    let models = AskedModels::one(stored.clone());
    let volume = app.ask(&models, move |context| {
        let region = Some(&body).filter(|body| !body.trim_ascii().is_empty());
        let region =
            region.map(|body| body::json(body, context.limits).map(RegionInput::GeoJson)).transpose()?;
        context.volume(base.as_ref().map(|base| &base.model), region, &options)
    });
    json(&volume.await?)
}
