//! What routes take from a request's path and headers.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::Uri;
use axum::http::header::HOST;
use axum::http::request::Parts;
use axum::http::uri::Authority;

use super::App;
use super::problem::Problem;
use crate::error::Error;
use crate::store::{Name, StoredModel};

/// The path's `{name}`.
impl FromRequestParts<App> for Name {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let path = RawPathParams::from_request_parts(parts, app).await;
        let path = path.map_err(|refusal| Error::invalid(refusal.body_text()))?;
        Ok(Name::parse(path.iter().find(|(key, _)| *key == "name").map_or("", |(_, name)| name))?)
    }
}

/// The model that the path's `{name}` names.
pub(super) struct Named(pub Arc<StoredModel>);

impl FromRequestParts<App> for Named {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let name = Name::from_request_parts(parts, app).await?;
        Ok(Self(app.models.get(name.as_str()).await?))
    }
}

/// Where the client finds this service: absolute, with no slash at its end.
pub(super) struct BaseUrl(pub String);

impl FromRequestParts<App> for BaseUrl {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Infallible> {
        if let Some(url) = &app.access.public_url {
            return Ok(Self(url.clone()));
        }
        let host = parts.headers.get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
        let secure = parts.headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
        let scheme = if secure { "https" } else { "http" };
        Ok(Self(format!("{scheme}://{}", host.as_ref().map_or("localhost", Authority::as_str))))
    }
}

/// The request's own `key=…`, still encoded, for links that a map client will follow.
pub(super) fn key_suffix(uri: &Uri) -> Option<String> {
    uri.query()?.split('&').find(|pair| pair.starts_with("key=")).map(str::to_owned)
}
