//! `/line`: a profile along a path.

use axum::body::Body;
use axum::extract::State;
use serde::Deserialize;
use serde::de::IgnoredAny;
use utoipa::{IntoParams, ToSchema};

use super::AskedModels;
use crate::error::Result;
use crate::http::body::{self, Size};
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::limits::Limits;
use crate::query::export::ProfileJson;
use crate::query::{LineOptions, MinusModel, PathInput, Places, SampleOutput};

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
    /// Stands in for the parameter of the same name.
    samples: Option<u64>,
    /// Stands in for the parameter of the same name.
    step: Option<f64>,
}

/// Ask for a profile along a path
///
/// On longitude and latitude, its legs are geodesics.
#[utoipa::path(get, path = "/v1/models/{name}/line", tag = "queries",
    params(Along, LineOptions, MinusModel, SampleOutput),
    responses((status = 200, description = "The samples",
        content((ProfileJson = "application/json"), (String = "text/csv"), (Object = "application/geo+json")))))]
pub(super) async fn line(
    State(app): State<App>,
    Query((options, minus, output, along)): Query<(LineOptions, MinusModel, SampleOutput, Along)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let format = output.format.unwrap_or_default();
    let reply = app.export(&models, format.content_type(), move |context, out| {
        context.line(PathInput::Places(Places::parse(&along.path, "path")?), &options)?.write(format, out)
    });
    conditional.versioned(models.versions(), async { Ok(reply.await?) }).await
}

/// Ask for a profile along a long path
///
/// The body is a `path`, or GeoJSON that holds one line.
#[utoipa::path(post, path = "/v1/models/{name}/line", tag = "queries",
    params(LineOptions, MinusModel, SampleOutput),
    request_body(content((PostedPath = "application/json"), (Object = "application/geo+json"))),
    responses((status = 200, description = "The samples",
        content((ProfileJson = "application/json"), (String = "text/csv"), (Object = "application/geo+json")))))]
pub(super) async fn posted_line(
    State(app): State<App>,
    Query((mut options, minus, output)): Query<(LineOptions, MinusModel, SampleOutput)>,
    Named(stored): Named,
    body: Body,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let (body, format) = (body::bytes(&app, body, Size::Batch).await?, output.format.unwrap_or_default());
    let reply = app.export(&models, format.content_type(), move |context, out| {
        let path = read_path(&body, &mut options, context.limits)?;
        drop(body);
        context.line(path, &options)?.write(format, out)
    });
    Ok(reply.await?)
}

/// The body's `samples` and `step` fill in for parameters that are not given.
fn read_path(body: &[u8], options: &mut LineOptions, limits: &Limits) -> Result<PathInput> {
    #[derive(Deserialize)]
    struct MaybeGeoJson {
        r#type: Option<IgnoredAny>,
    }
    if body::json::<MaybeGeoJson>(body, limits).is_ok_and(|body| body.r#type.is_some()) {
        return Ok(PathInput::GeoJson(body::json(body, limits)?));
    }
    let posted: PostedPath = body::json(body, limits)?;
    (options.samples, options.step) = (options.samples.or(posted.samples), options.step.or(posted.step));
    Ok(PathInput::Places(posted.path))
}
