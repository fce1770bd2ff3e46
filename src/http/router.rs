//! The list of routes.

use axum::Router;
use axum::http::{Method, StatusCode, Uri};
use utoipa::openapi::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::problem::Problem;
use super::{App, middleware, openapi};
use crate::error::{Error, Result};

/// The routes behind the keys.
fn keyed() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .merge(super::datasets::routes())
        .merge(super::models::routes())
        .merge(super::jobs::routes())
        .merge(super::query::routes())
        .merge(super::ogc::routes())
        .merge(super::opentopodata::routes())
        .routes(routes!(super::metrics::metrics))
}

/// The routes that need none.
fn open() -> Router<App> {
    Router::new()
        // Anyone may call these, so they must tell nothing of the data.
        .merge(super::health::routes())
        .merge(super::viewer::routes())
        .merge(openapi::routes(&document()))
}

fn document() -> OpenApi {
    openapi::complete(keyed().merge(super::health::routes()).into_openapi())
}

pub(crate) fn openapi_yaml() -> Result<String> {
    document().to_yaml().map_err(|cause| Error::internal(cause.to_string()))
}

pub(super) fn router(app: &App) -> Router {
    let surround = |routes: Router<App>, keyed: bool| {
        middleware::surround(routes.method_not_allowed_fallback(wrong_method), app, keyed)
    };
    surround(keyed().into(), true).merge(surround(open().fallback(no_route), false)).with_state(app.clone())
}

async fn no_route(uri: Uri) -> Problem {
    Problem::new(StatusCode::NOT_FOUND, format!("there is no route {}: /docs lists them", uri.path()))
}

async fn wrong_method(method: Method, uri: Uri) -> Problem {
    let detail = format!("{} does not take {method}: the Allow header lists what it takes", uri.path());
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, detail)
}
