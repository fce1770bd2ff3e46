//! `/contours` and `/bands`.

use axum::extract::State;
use utoipa::ToSchema;

use super::AskedModels;
use crate::error::Warning;
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::io::write::GEOJSON;
use crate::query::{ContourOptions, MinusModel};

/// A GeoJSON FeatureCollection, and the grid that it was found on.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it describes what is streamed")]
#[schema(as = Contours)]
struct ContourCollection {
    /// `FeatureCollection`.
    r#type: String,
    /// The longer side of the smallest cell, in the units of `crs`.
    cell: f64,
    /// The columns and rows of an even grid of that cell.
    size: [usize; 2],
    /// Null for listed levels.
    #[schema(required)]
    interval: Option<f64>,
    warnings: Vec<Warning>,
    /// The CRS, as GDAL reads it, if there is one and it is not WGS 84.
    #[schema(value_type = Option<Object>, nullable = false)]
    crs: Option<()>,
    #[schema(value_type = Vec<Object>)]
    features: Vec<()>,
}

/// Ask for contour lines
///
/// Vertices lie on the model's own level set. Higher ground is on the left, and a value equal to a
/// level counts as above it.
#[utoipa::path(get, path = "/v1/models/{name}/contours", tag = "queries",
    params(ContourOptions, MinusModel),
    responses((status = 200, description = "A LineString for each line, with `level` and `major`",
        body = ContourCollection, content_type = "application/geo+json")))]
pub(super) async fn contours(
    State(app): State<App>,
    Query((options, minus)): Query<(ContourOptions, MinusModel)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let reply =
        app.export(&models, GEOJSON, move |context, out| context.isolines(&options)?.write_lines(out));
    conditional.versioned(models.versions(), async { Ok(reply.await?) }).await
}

/// Ask for the ground between levels
///
/// Bands neither overlap nor leave gaps. A band that has no ground is left out.
#[utoipa::path(get, path = "/v1/models/{name}/bands", tag = "queries",
    params(ContourOptions, MinusModel),
    responses((status = 200, description = "A MultiPolygon for each band, with `lower` and `upper`",
        body = ContourCollection, content_type = "application/geo+json")))]
pub(super) async fn bands(
    State(app): State<App>,
    Query((options, minus)): Query<(ContourOptions, MinusModel)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let reply =
        app.export(&models, GEOJSON, move |context, out| context.isolines(&options)?.write_bands(out));
    conditional.versioned(models.versions(), async { Ok(reply.await?) }).await
}
