//! `/point` and `/points`.

use axum::body::Body;
use axum::extract::State;
use serde::{Deserialize, Serialize, Serializer};
use utoipa::{IntoParams, ToSchema};

use super::places::Places;
use super::{JSON, Source, send_json};
use crate::error::{Error, Result};
use crate::http::body::{self, Size};
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply, typed};
use crate::io::read::read_places;
use crate::limits::Limits;
use crate::query::{Column, Coordinates, Entry, Extra, Extras, Reader, Readings};

/// Room for the answer of a place and its value.
const ANSWER_BYTES: usize = 128;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query, style = Form)]
pub(super) struct At {
    /// The place: x (east, longitude), y, and any further axes.
    #[param(explode = false, min_items = 1, max_items = 6)]
    at: Vec<f64>,
}

/// What the model says of one place. Each member is null where it has no value.
#[derive(Serialize, ToSchema)]
struct Point<'a> {
    #[schema(value_type = Vec<f64>)]
    at: &'a [f64],
    #[schema(value_type = Option<f64>, required)]
    value: Entry<'a>,
    /// By axis; per metre east and north for longitude and latitude.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<f64>>)]
    gradient: Option<Entry<'a>>,
    /// A list of rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Vec<f64>>>)]
    hessian: Option<Entry<'a>>,
    /// Degrees from the horizontal.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    slope: Option<Entry<'a>>,
    /// The downhill direction, in degrees clockwise from north; null on level ground.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    aspect: Option<Entry<'a>>,
    /// The standard error of a new measurement there.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    sigma: Option<Entry<'a>>,
    /// The value of each field, where the model has several.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<std::collections::BTreeMap<String, Option<f64>>>, nullable = false)]
    fields: Option<ByName<'a, Entry<'a>>>,
}

/// The members of a point, each as a list in the order of the places.
#[derive(Serialize, ToSchema)]
pub(super) struct Points<'a> {
    #[schema(value_type = Vec<Option<f64>>)]
    values: Column<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<Vec<f64>>>>, nullable = false)]
    gradient: Option<Column<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<Vec<Vec<f64>>>>>, nullable = false)]
    hessian: Option<Column<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, nullable = false)]
    slope: Option<Column<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, nullable = false)]
    aspect: Option<Column<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, nullable = false)]
    sigma: Option<Column<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<std::collections::BTreeMap<String, Vec<Option<f64>>>>, nullable = false)]
    fields: Option<ByName<'a, Column<'a>>>,
}

impl<'a> Points<'a> {
    pub fn of(readings: &'a Readings) -> Self {
        let [gradient, hessian, slope, aspect, sigma] = extras(readings);
        let fields = ByName::fields(readings, |column| column);
        Self { values: readings.values(), gradient, hessian, slope, aspect, sigma, fields }
    }
}

fn extras<'a>(readings: &'a Readings) -> [Option<Column<'a>>; 5] {
    [Extra::Gradient, Extra::Hessian, Extra::Slope, Extra::Aspect, Extra::Sigma]
        .map(|extra| readings.extra(extra))
}

/// A JSON object whose members keep their order.
struct ByName<'a, T>(Vec<(&'a str, T)>);

impl<'a, T> ByName<'a, T> {
    fn fields(readings: &'a Readings, pick: fn(Column<'a>) -> T) -> Option<Self> {
        let fields = readings.fields();
        (fields.len() > 1).then(|| Self(fields.map(|(name, column)| (name, pick(column))).collect()))
    }
}

impl<T: Serialize> Serialize for ByName<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, member)| (name, member)))
    }
}

fn point_text(at: &[f64], readings: &Readings) -> Result<Vec<u8>> {
    let [gradient, hessian, slope, aspect, sigma] = extras(readings).map(|extra| Some(extra?.entry(0)));
    let (value, fields) = (readings.values().entry(0), ByName::fields(readings, |column| column.entry(0)));
    let mut text = Vec::with_capacity(ANSWER_BYTES);
    serde_json::to_writer(&mut text, &Point { at, value, gradient, hessian, slope, aspect, sigma, fields })
        .map_err(|cause| Error::internal(format!("cannot write JSON: {cause}")))?;
    Ok(text)
}

/// Ask for the value at a place
#[utoipa::path(get, path = "/v1/models/{name}/point", tag = "queries", params(At, Source, Extras),
    responses((status = 200, description = "The place and its value", body = Point)))]
pub(super) async fn point(
    State(app): State<App>,
    Query((source, extras, At { mut at })): Query<(Source, Extras, At)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let reply = async {
        let coordinates = source.coordinates(&stored.model)?;
        coordinates.check_length(at.len(), "`at`")?;
        coordinates.check_degrees(&at, at.len())?;
        coordinates.wrap(&mut at);
        let reader = Reader::new(&stored.model, source.field.as_deref(), &extras)?;
        if let Some(readings) = reader.instantly(&coordinates, &at)? {
            return Ok(typed(JSON, point_text(&at, &readings)?));
        }
        let (stored, limits) = (stored.clone(), app.limits.clone());
        let text = app.compute(move |progress| {
            let reader = Reader::new(&stored.model, source.field.as_deref(), &extras)?;
            point_text(&at, &reader.read(&source.coordinates(&stored.model)?, &at, &limits, progress)?)
        });
        Ok(typed(JSON, Box::pin(text).await?))
    };
    conditional.answer(&[&stored], reply).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Batch {
    /// Each place is a list of its coordinates.
    #[schema(value_type = Vec<Vec<f64>>)]
    points: Places,
}

/// Ask for the values at many places
///
/// The body is JSON, or CSV whose columns are found by the names of the model's axes.
#[utoipa::path(post, path = "/v1/models/{name}/points", tag = "queries", params(Source, Extras),
    request_body(content((Batch = "application/json"), (String = "text/csv"))),
    responses((status = 200, description = "The values, in the order of the places", body = Points)))]
pub(super) async fn points(
    State(app): State<App>,
    Query((source, extras)): Query<(Source, Extras)>,
    Named(stored): Named,
    body: Body,
) -> Reply {
    let (body, limits) = (body::bytes(&app, body, Size::Batch).await?, app.limits.clone());
    let answer = app.stream(JSON, move |progress, out| {
        let coordinates = source.coordinates(&stored.model)?;
        let reader = Reader::new(&stored.model, source.field.as_deref(), &extras)?;
        let places = read_batch(&body, &coordinates, &limits)?;
        drop(body);
        send_json(out, &Points::of(&reader.read(&coordinates, &places, &limits, progress)?))
    });
    Ok(answer.await?)
}

fn read_batch(body: &[u8], coordinates: &Coordinates, limits: &Limits) -> Result<Vec<f64>> {
    let places = match body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start().first() {
        Some(b'{') | None => body::json::<Batch>(body, limits)?.points.checked(coordinates, "points")?,
        Some(b'[') => body::json::<Places>(body, limits)?.checked(coordinates, "points")?,
        _ => {
            read_places(body, &coordinates.names().into_iter().map(String::from).collect::<Vec<_>>(), limits)?
        }
    };
    if (places.len() / coordinates.dimensions()) as u64 > limits.max_batch_points {
        let cause = "the batch has too many points: send it in parts";
        return Err(Error::too_large("max-batch-points", limits.max_batch_points, cause));
    }
    coordinates.check_degrees(&places, coordinates.dimensions())?;
    Ok(places)
}
