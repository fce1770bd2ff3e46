//! `/opentopodata`: the query of Open Topo Data and of Google's Elevation API. Latitude comes first.
//!
//! Its clients know no problem documents, and send parameters that mean nothing here. So errors have
//! their form, and unknown parameters are let pass.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::json;
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;
use super::body::{self, Size};
use super::problem::Problem;
use super::query::send_json;
use crate::error::{Error, Result};
use crate::geo::crs::{Crs, wrap_longitude};
use crate::geo::path::Path as Legs;
use crate::io::polyline;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::query::{Coordinates, PointReader, Sampling, View};
use crate::store::StoredModel;

/// Each is held open for the whole request.
const MAX_MODELS: usize = 32;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(elevations, posted_elevations))
}

#[derive(Default, IntoParams, ToSchema)]
#[into_params(parameter_in = Query)]
struct ElevationQuery {
    /// `lat,lon|lat,lon…`, or an encoded polyline.
    #[param(required)]
    locations: Option<String>,
    /// Takes the locations as a path, and spaces so many points along it.
    #[param(value_type = Option<u64>, minimum = 2)]
    samples: Option<String>,
    /// A number for the holes of a raster. Outside a model the elevation is null all the same.
    nodata_value: Option<String>,
    /// One of the model's fields. The default is the first.
    field: Option<String>,
}

/// A JSON body. Clients send numbers both bare and as strings.
#[derive(Deserialize)]
struct Members {
    #[serde(alias = "path")]
    locations: Option<Box<RawValue>>,
    samples: Option<Box<RawValue>>,
    nodata_value: Option<Box<RawValue>>,
    field: Option<Box<RawValue>>,
}

impl ElevationQuery {
    fn read(query: &str, body: &[u8], limits: &Limits) -> Result<Self> {
        let mut asked = Self::default();
        form_urlencoded::parse(query.as_bytes()).for_each(|(name, text)| asked.set(&name, text.into()));
        if !body.trim_ascii_start().starts_with(b"{") {
            form_urlencoded::parse(body).for_each(|(name, text)| asked.set(&name, text.into()));
            return Ok(asked);
        }
        let Members { locations, samples, nodata_value, field } = body::json(body, limits)?;
        let members = [
            ("locations", locations),
            ("samples", samples),
            ("nodata_value", nodata_value),
            ("field", field),
        ];
        for (name, value) in members {
            let Some(text) = value.as_deref().map(RawValue::get) else { continue };
            asked.set(name, serde_json::from_str(text).unwrap_or_else(|_| text.to_owned()));
        }
        Ok(asked)
    }

    fn set(&mut self, name: &str, text: String) {
        match name {
            "locations" | "path" => self.locations = Some(text),
            "samples" => self.samples = Some(text),
            "nodata_value" => self.nodata_value = Some(text),
            "field" => self.field = Some(text),
            _ => {}
        }
    }

    /// Longitudes and latitudes in turn.
    fn places(&self, limits: &Limits) -> Result<Vec<f64>> {
        let text = self.locations.as_deref().map(str::trim).filter(|text| !text.is_empty());
        let text = text.ok_or_else(|| Error::invalid("no locations: give `locations=lat,lon|lat,lon`"))?;
        let pair = |text: &str| {
            let (latitude, longitude) = text.split_once(',')?;
            Some([longitude.trim().parse().ok()?, latitude.trim().parse().ok()?])
        };
        let places = if text.contains(',') {
            text.trim_matches('|').split('|').map(pair).collect::<Option<Vec<_>>>().map(Vec::into_flattened)
        } else {
            polyline::decode(text.strip_prefix("enc:").unwrap_or(text))
        };
        let places = places.filter(|places| !places.is_empty());
        let places =
            places.ok_or_else(|| Error::invalid("`locations` is neither lat,lon|lat,lon nor a polyline"))?;
        if let Some([longitude, latitude]) =
            places.as_chunks().0.iter().find(|[x, y]| !(x.abs() <= 360.0 && y.abs() <= 90.0))
        {
            return Err(Error::invalid(format!(
                "{latitude:?},{longitude:?} is not a place: here the latitude, from -90 to 90, comes first"
            )));
        }
        if (places.len() / 2) as u64 > limits.max_batch_points {
            return Err(Error::too_large(
                "max-batch-points",
                limits.max_batch_points,
                "there are too many locations",
            ));
        }
        let Some(samples) = &self.samples else { return Ok(places) };
        let samples = samples.trim().parse().ok().filter(|_| places.len() >= 4);
        let samples = samples
            .ok_or_else(|| Error::invalid("`samples` must be a whole number, with two locations or more"))?;
        let path = Legs::new(&places, 2, true);
        Ok(path.places(
            &path.distances(Sampling { samples: Some(samples), step: None }.count(path.length(), limits)?),
        ))
    }

    /// NaN is not JSON, so `nan` too is answered with null.
    fn nodata(&self) -> Result<f64> {
        let text =
            self.nodata_value.as_deref().map(str::trim).filter(|text| !text.eq_ignore_ascii_case("null"));
        text.map_or(Ok(f64::NAN), str::parse)
            .map_err(|_| Error::invalid("`nodata_value` must be a number or `null`"))
    }
}

#[derive(Serialize, ToSchema)]
struct Elevations<'a> {
    results: Vec<Elevation<'a>>,
    /// `OK`.
    status: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Elevation<'a> {
    /// The model that gave the value, or else the last one tried.
    dataset: &'a str,
    #[schema(value_type = Option<f64>, required)]
    elevation: f64,
    #[schema(inline)]
    location: Location,
}

#[derive(Serialize, ToSchema)]
struct Location {
    lat: f64,
    lng: f64,
}

#[derive(Serialize, ToSchema)]
struct ElevationFailure<'a> {
    /// `INVALID_REQUEST` or `SERVER_ERROR`.
    status: &'static str,
    error: &'a str,
}

/// Ask for elevations as Open Topo Data does
#[utoipa::path(get, path = "/opentopodata/v1/{name}", tag = "maps",
    params(("name" = String, Path, description = "A model, or several with commas between: the first with a value answers"), ElevationQuery),
    responses(
        (status = 200, description = "An elevation for each location", body = Elevations),
        (status = 400, description = "Any fault of the request, an unknown name too", body = ElevationFailure)))]
async fn elevations(
    State(app): State<App>,
    names: Result<Path<String>, PathRejection>,
    uri: Uri,
) -> Response {
    answer(&app, names, uri, Bytes::new()).await.unwrap_or_else(failure)
}

/// Ask for many elevations as Open Topo Data does
#[utoipa::path(post, path = "/opentopodata/v1/{name}", tag = "maps",
    params(("name" = String, Path, description = "A model, or several with commas between: the first with a value answers")),
    request_body(content((ElevationQuery = "application/json"), (ElevationQuery = "application/x-www-form-urlencoded"))),
    responses(
        (status = 200, description = "An elevation for each location", body = Elevations),
        (status = 400, description = "Any fault of the request, an unknown name too", body = ElevationFailure)))]
async fn posted_elevations(
    State(app): State<App>,
    names: Result<Path<String>, PathRejection>,
    uri: Uri,
    body: Body,
) -> Response {
    let reply = async { answer(&app, names, uri, body::bytes(&app, body, Size::Batch).await?).await };
    reply.await.unwrap_or_else(failure)
}

fn failure(error: Error) -> Response {
    let problem = Problem::from(error);
    let is_ours = problem.status >= 500 || problem.status == StatusCode::TOO_MANY_REQUESTS;
    let text = json!(ElevationFailure {
        status: if is_ours { "SERVER_ERROR" } else { "INVALID_REQUEST" },
        error: &problem.detail
    });
    // Its headers and its line in the log stay those of the problem.
    let mut response = problem.into_response();
    let (parts, body) = super::typed("application/json", text.to_string()).into_parts();
    response.headers_mut().extend(parts.headers);
    *response.body_mut() = body;
    if !is_ours {
        *response.status_mut() = StatusCode::BAD_REQUEST;
    }
    response
}

async fn answer(
    app: &App,
    names: Result<Path<String>, PathRejection>,
    uri: Uri,
    body: Bytes,
) -> Result<Response> {
    let Path(names) = names.map_err(|refusal| Error::invalid(refusal.body_text()))?;
    if names.split(',').count() > MAX_MODELS {
        return Err(Error::invalid(format!("name at most {MAX_MODELS} models")));
    }
    let mut models = Vec::new();
    for name in names.split(',') {
        models.push(app.models.get(name.trim()).await?);
    }
    let limits = app.limits.clone();
    let write = move |progress: &Progress, out: &mut dyn std::io::Write| {
        let asked = ElevationQuery::read(uri.query().unwrap_or_default(), &body, &limits)?;
        send_json(out, &Elevations { results: look_up(&models, &asked, &limits, progress)?, status: "OK" })
    };
    app.stream("application/json", write).await
}

fn look_up<'a>(
    models: &'a [Arc<StoredModel>],
    asked: &ElevationQuery,
    limits: &Limits,
    progress: &Progress,
) -> Result<Vec<Elevation<'a>>> {
    let (places, nodata) = (asked.places(limits)?, asked.nodata()?);
    let places: &[[f64; 2]] = places.as_chunks().0;
    let unknown = |&[x, lat]: &[f64; 2]| Elevation {
        dataset: "",
        elevation: f64::NAN,
        location: Location { lat, lng: wrap_longitude(x) },
    };
    let (mut results, mut in_hole): (Vec<_>, _) =
        (places.iter().map(unknown).collect(), vec![false; places.len()]);
    for stored in models {
        let view =
            View::new(Coordinates::new(&stored.model, Some(&Crs::wgs84()))?, asked.field.as_deref(), None)?;
        let open: Vec<usize> = (0..places.len()).filter(|&index| results[index].elevation.is_nan()).collect();
        let at: Vec<f64> = open.iter().flat_map(|&index| places[index]).collect();
        let readings =
            PointReader::of_one(&stored.model, view.field).read(&view.coordinates, &at, limits, progress)?;
        for (index, entry) in open.into_iter().zip(readings.values().entries()) {
            (results[index].dataset, results[index].elevation) = (&stored.name, entry.numbers[0]);
            in_hole[index] |= entry.numbers[0].is_nan() && view.coordinates.is_on_raster(places[index]);
        }
    }
    let holes =
        results.iter_mut().zip(in_hole).filter(|(result, in_hole)| *in_hole && result.elevation.is_nan());
    holes.for_each(|(result, _)| result.elevation = nodata);
    Ok(results)
}
