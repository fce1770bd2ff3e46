//! `/point` and `/points`.

use axum::body::Body;
use axum::extract::State;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::AskedModels;
use crate::error::Result;
use crate::http::body::{self, Size};
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply, typed};
use crate::io::read::read_places;
use crate::io::write::JSON;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::query::export::{PointJson, PointsJson};
use crate::query::{Coordinates, MinusModel, Places, PointOptions, SampleOutput};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query, style = Form)]
pub(super) struct At {
    /// The place: x (east, longitude), y, and any further axes.
    #[param(explode = false, min_items = 1, max_items = 6)]
    at: Vec<f64>,
}

/// Ask for the value at a place
#[utoipa::path(get, path = "/v1/models/{name}/point", tag = "queries", params(At, PointOptions, MinusModel),
    responses((status = 200, description = "The place and its value", body = PointJson)))]
pub(super) async fn point(
    State(app): State<App>,
    Query((options, minus, At { mut at })): Query<(PointOptions, MinusModel, At)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let reply = async {
        let context = models.context(&app.limits, Progress::unwatched());
        if let Some(readings) = context.point_at_once(&mut at, &options)? {
            return Ok(typed(JSON, readings.point_json(&at)?));
        }
        let text = app.ask(&models, move |context| context.points(&at, &options)?.point_json(&at));
        Ok(typed(JSON, Box::pin(text).await?))
    };
    conditional.versioned(models.versions(), reply).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Batch)]
struct PostedPoints {
    /// Each place is a list of its coordinates.
    #[schema(value_type = Vec<Vec<f64>>)]
    points: Places,
}

/// Ask for the values at many places
///
/// The body is JSON, or CSV whose columns are found by the names of the model's axes.
#[utoipa::path(post, path = "/v1/models/{name}/points", tag = "queries", params(PointOptions, MinusModel, SampleOutput),
    request_body(content((PostedPoints = "application/json"), (String = "text/csv"))),
    responses((status = 200, description = "The values, in the order of the places",
        content((PointsJson = "application/json"), (String = "text/csv"), (Object = "application/geo+json")))))]
pub(super) async fn points(
    State(app): State<App>,
    Query((options, minus, output)): Query<(PointOptions, MinusModel, SampleOutput)>,
    Named(stored): Named,
    body: Body,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let (body, format) = (body::bytes(&app, body, Size::Batch).await?, output.format.unwrap_or_default());
    let answer = app.export(&models, format.content_type(), move |context, out| {
        let coordinates = context.coordinates(options.crs.as_deref())?;
        let places = read_batch(&body, &coordinates, context.limits)?;
        drop(body);
        context.points(&places, &options)?.write(&coordinates, places, format, out)
    });
    Ok(answer.await?)
}

fn read_batch(body: &[u8], coordinates: &Coordinates, limits: &Limits) -> Result<Vec<f64>> {
    match body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start().first() {
        Some(b'{') | None => body::json::<PostedPoints>(body, limits)?.points.checked(coordinates, "points"),
        Some(b'[') => body::json::<Places>(body, limits)?.checked(coordinates, "points"),
        _ => {
            read_places(body, &coordinates.names().into_iter().map(String::from).collect::<Vec<_>>(), limits)
        }
    }
}
