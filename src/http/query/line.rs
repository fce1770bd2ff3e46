//! `/line`: a profile along a path.

use std::io::Write;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use bytes::Bytes;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::places::Places;
use super::points::Points;
use super::table::Table;
use super::{GeoJsonCrs, JSON, Source, send_json};
use crate::error::{Error, Result};
use crate::http::body::{self, Size};
use crate::http::compute::client_left;
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::io::geometry::Shape;
use crate::io::write::{GEOJSON, TableFormat};
use crate::limits::Limits;
use crate::model::Model;
use crate::progress::Progress;
use crate::query::{Column, Coordinates, Extras, Profile, Reader, Sampling};
use crate::store::StoredModel;

#[derive(Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum LineFormat {
    #[default]
    Json,
    Csv,
    Geojson,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Form {
    /// GeoJSON has a point for each sample.
    #[param(inline)]
    format: Option<LineFormat>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Along {
    /// Two places or more: `x,y|x,y…`.
    path: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PostedPath {
    /// Two places or more, each a list of its coordinates.
    #[schema(value_type = Vec<Vec<f64>>)]
    path: Places,
    /// As the parameter.
    samples: Option<u64>,
    /// As the parameter.
    step: Option<f64>,
}

/// Samples that are evenly spaced along a path, and include both its ends.
#[derive(Serialize, ToSchema)]
struct Line<'a> {
    /// In metres for a model in longitude and latitude, else in the units of its coordinates.
    length: f64,
    #[schema(value_type = Vec<f64>)]
    distance: &'a [f64],
    #[schema(value_type = Vec<Option<Vec<f64>>>)]
    points: Column<'a>,
    #[serde(flatten)]
    readings: Points<'a>,
}

/// Ask for a profile along a path
///
/// On longitude and latitude, its legs are geodesics.
#[utoipa::path(get, path = "/v1/models/{name}/line", tag = "queries",
    params(Along, Sampling, Source, Extras, Form, GeoJsonCrs),
    responses((status = 200, description = "The samples",
        content((Line = "application/json"), (String = "text/csv"), (Object = "application/geo+json")))))]
pub(super) async fn line(
    State(app): State<App>,
    Query((sampling, source, extras, form, geojson, along)): Query<(
        Sampling,
        Source,
        Extras,
        Form,
        GeoJsonCrs,
        Along,
    )>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let asked = Asked { sampling, source, extras, format: form.format.unwrap_or_default(), geojson };
    conditional.answer(&[&stored], asked.answer(&app, stored.clone(), Given::Text(along.path))).await
}

/// Ask for a profile along a long path
///
/// The body is a `path`, or GeoJSON that holds one line.
#[utoipa::path(post, path = "/v1/models/{name}/line", tag = "queries",
    params(Sampling, Source, Extras, Form, GeoJsonCrs),
    request_body(content((PostedPath = "application/json"), (Object = "application/geo+json"))),
    responses((status = 200, description = "The samples",
        content((Line = "application/json"), (String = "text/csv"), (Object = "application/geo+json")))))]
pub(super) async fn posted_line(
    State(app): State<App>,
    Query((sampling, source, extras, form, geojson)): Query<(Sampling, Source, Extras, Form, GeoJsonCrs)>,
    Named(stored): Named,
    body: Body,
) -> Reply {
    let asked = Asked { sampling, source, extras, format: form.format.unwrap_or_default(), geojson };
    asked.answer(&app, stored, Given::Body(body::bytes(&app, body, Size::Batch).await?)).await
}

enum Given {
    Text(String),
    Body(Bytes),
}

struct Asked {
    sampling: Sampling,
    source: Source,
    extras: Extras,
    format: LineFormat,
    geojson: GeoJsonCrs,
}

impl Asked {
    async fn answer(self, app: &App, stored: Arc<StoredModel>, given: Given) -> Reply {
        let content_type = match self.format {
            LineFormat::Json => JSON,
            LineFormat::Csv => TableFormat::Csv.content_type(),
            LineFormat::Geojson => GEOJSON,
        };
        let limits = app.limits.clone();
        Ok(app
            .stream(content_type, move |progress, out| {
                self.write(&stored.model, given, &limits, progress, out)
            })
            .await?)
    }

    fn write(
        &self,
        model: &Model,
        given: Given,
        limits: &Limits,
        progress: &Progress,
        out: &mut dyn Write,
    ) -> Result<()> {
        let (plain, geojson) = (self.source.coordinates(model)?, self.geojson.coordinates(model)?);
        if self.format == LineFormat::Geojson && plain.dimensions() == 1 {
            return Err(Error::invalid(
                "GeoJSON needs two dimensions, and the model has one: use `format=csv`",
            ));
        }
        let reader = Reader::new(model, self.source.field.as_deref(), &self.extras)?;
        let (from, vertices, sampling) = self.read_path(given, &plain, &geojson, limits)?;
        let profile = Profile::new(from, vertices, sampling, limits)?;
        let readings = reader.read(&Coordinates::own(model), &profile.places, limits, progress)?;

        let to = if self.format == LineFormat::Geojson { &geojson } else { &plain };
        let (places, distances) = (&profile.places_in(to, to.crs() == from.crs()), &profile.distances);
        let length = distances.last().copied().unwrap_or(0.0);
        let table = Table { axes: to.names(), distances, places, readings: &readings };
        let mut send = |piece: Bytes| out.write_all(&piece).map_err(|_| client_left());
        match self.format {
            LineFormat::Csv => table.csv(&mut send),
            LineFormat::Geojson => table.geojson(length, &mut send),
            LineFormat::Json => {
                let points = Column::of_places(places, to.dimensions());
                send_json(out, &Line { length, distance: distances, points, readings: Points::of(&readings) })
            }
        }
    }

    /// The coordinates that the path is in, its vertices, and how to sample it.
    fn read_path<'c, 'm>(
        &self,
        given: Given,
        plain: &'c Coordinates<'m>,
        geojson: &'c Coordinates<'m>,
        limits: &Limits,
    ) -> Result<(&'c Coordinates<'m>, Vec<f64>, Sampling)> {
        #[derive(Deserialize)]
        struct Kind {
            r#type: Option<IgnoredAny>,
        }
        let Sampling { samples, step } = self.sampling;
        match given {
            Given::Text(text) => {
                Ok((plain, Places::parse(&text, "path")?.checked(plain, "path")?, self.sampling))
            }
            Given::Body(text)
                if body::json::<Kind>(&text, limits).is_ok_and(|kind| kind.r#type.is_some()) =>
            {
                Ok((geojson, body::json::<Shape>(&text, limits)?.line(plain.dimensions())?, self.sampling))
            }
            Given::Body(text) => {
                let posted: PostedPath = body::json(&text, limits)?;
                let sampling = Sampling { samples: samples.or(posted.samples), step: step.or(posted.step) };
                Ok((plain, posted.path.checked(plain, "path")?, sampling))
            }
        }
    }
}
