//! `/contours` and `/bands`.

use std::sync::Arc;

use axum::extract::State;
use serde_json::json;
use utoipa::ToSchema;

use super::{GeoJsonCrs, Slice, Source};
use crate::analysis::contour::Line;
use crate::error::{Result, Warning};
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::io::write::{Features, GEOJSON, Out, Sink, collection};
use crate::progress::Progress;
use crate::query::{ContourLevels, GridSpec, Isolines};
use crate::store::StoredModel;

type Asked = (ContourLevels, GridSpec, Source, Slice, GeoJsonCrs);

/// A GeoJSON FeatureCollection, and the grid that it was found on.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it describes what is streamed")]
struct Contours {
    /// `FeatureCollection`.
    r#type: String,
    /// The longer side of the grid's cells, in the units of `crs`.
    cell: f64,
    /// The grid's columns and rows.
    size: [usize; 2],
    /// Null for listed levels.
    #[schema(required)]
    interval: Option<f64>,
    warnings: Vec<Warning>,
    #[schema(value_type = Vec<Object>)]
    features: Vec<()>,
}

/// Ask for contour lines
///
/// Vertices lie on the model's own level set. Higher ground is on the left, and a value equal to a
/// level counts as above it.
#[utoipa::path(get, path = "/v1/models/{name}/contours", tag = "queries",
    params(ContourLevels, GridSpec, Source, Slice, GeoJsonCrs),
    responses((status = 200, description = "A LineString for each line, with `level` and `major`",
        body = Contours, content_type = "application/geo+json")))]
pub(super) async fn contours(
    State(app): State<App>,
    Query(asked): Query<Asked>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let reply = answer(&app, stored.clone(), asked, |isolines, progress, send| {
        let levels = isolines.levels();
        let write = |lines: Vec<Line>| {
            let mut features = Features::with_room(lines.iter().map(|line| line.points.len()).sum());
            for line in lines {
                features.contour("", levels.values()[line.level], levels.is_major(line.level), &line.points);
            }
            features
        };
        isolines.lines(progress, write, send)
    });
    conditional.answer(&[&stored], reply).await
}

/// Ask for the ground between levels
///
/// Bands neither overlap nor leave gaps. A band that has no ground is left out.
#[utoipa::path(get, path = "/v1/models/{name}/bands", tag = "queries",
    params(ContourLevels, GridSpec, Source, Slice, GeoJsonCrs),
    responses((status = 200, description = "A MultiPolygon for each band, with `lower` and `upper`",
        body = Contours, content_type = "application/geo+json")))]
pub(super) async fn bands(
    State(app): State<App>,
    Query(asked): Query<Asked>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let reply = answer(&app, stored.clone(), asked, |isolines, progress, send| {
        let levels = isolines.levels().values();
        let write = |lower: usize, polygons: Vec<_>| {
            let mut features = Features::default();
            features.band([levels[lower], levels[lower + 1]], &polygons);
            features
        };
        isolines.bands(progress, write, send)
    });
    conditional.answer(&[&stored], reply).await
}

async fn answer(
    app: &App,
    stored: Arc<StoredModel>,
    (spacing, grid_spec, source, slice, geojson): Asked,
    fill: fn(&Isolines, &Progress, Sink) -> Result<()>,
) -> Reply {
    let limits = app.limits.clone();
    let write = move |progress: &Progress, out: Out| {
        let (view, drawn) = (source.view(&stored.model, &slice)?, geojson.coordinates(&stored.model)?);
        let isolines = Isolines::new(view, &grid_spec, &spacing, drawn, &limits)?;
        let (window, interval) = (isolines.window, isolines.levels().interval());
        let cell = grid_spec.cell.unwrap_or(window.cell().into()).into_iter().fold(0.0, f64::max);
        let size = [window.width, window.height];
        let members =
            json!({ "cell": cell, "size": size, "interval": interval, "warnings": isolines.warnings });
        collection(&members, out, |send| fill(&isolines, progress, send))
    };
    Ok(app.stream_pieces(GEOJSON, write).await?)
}
