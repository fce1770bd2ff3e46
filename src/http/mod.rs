//! The routes, a file per resource, and what they share.

mod access;
mod app;
mod body;
mod compress;
mod compute;
mod connection;
mod datasets;
mod etag;
mod extract;
mod gate;
mod health;
mod jobs;
mod json_body;
mod metrics;
mod middleware;
mod models;
mod observations;
mod ogc;
mod openapi;
mod opentopodata;
mod page;
mod problem;
mod query;
mod query_string;
mod router;
mod traffic;
mod viewer;

use axum::http::HeaderValue;
use axum::http::header::CONTENT_TYPE;
use axum::response::Response;

pub(crate) use access::Access;
pub(crate) use app::App;
pub(crate) use connection::serve;
pub(crate) use router::openapi_yaml;
pub(crate) use traffic::Traffic;

use crate::error::Error;

type Reply = Result<Response, problem::Problem>;

fn json(value: &impl serde::Serialize) -> Reply {
    let text =
        serde_json::to_vec(value).map_err(|cause| Error::internal(format!("cannot write JSON: {cause}")))?;
    Ok(typed("application/json", text))
}

fn typed(content_type: &'static str, body: impl Into<axum::body::Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
