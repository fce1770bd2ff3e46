//! Failures as RFC 9457 problem documents. The one place where errors get their statuses.

use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Error, ErrorKind};

pub(super) const CONTENT_TYPE: &str = "application/problem+json";

/// What went wrong (RFC 9457).
#[derive(Clone, Serialize, ToSchema)]
pub(crate) struct Problem {
    /// Always `about:blank`: the status is the class of the problem.
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    pub status: u16,
    /// The cause, and how to correct it.
    pub detail: String,
    /// What a fault of ours really was, for the log alone.
    #[serde(skip)]
    secret: Option<Error>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        let title = status.canonical_reason().unwrap_or("Error");
        Self { kind: "about:blank", title, status: status.as_u16(), detail: detail.into(), secret: None }
    }

    /// A failed job is a 422 whatever stopped it, unless that was a fault of the server or its disk.
    pub fn of_job(error: Error) -> Self {
        let ours = matches!(error.kind(), ErrorKind::Internal | ErrorKind::DiskFull);
        if ours { Self::from(error) } else { Self::new(StatusCode::UNPROCESSABLE_ENTITY, error.detail()) }
    }

    pub fn cause(&self) -> &str {
        self.secret.as_ref().map_or(&self.detail, Error::detail)
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid => StatusCode::BAD_REQUEST,
            ErrorKind::Unauthorized => StatusCode::UNAUTHORIZED,
            ErrorKind::Forbidden => StatusCode::FORBIDDEN,
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::TooSlow => StatusCode::REQUEST_TIMEOUT,
            ErrorKind::Conflict | ErrorKind::Cancelled => StatusCode::CONFLICT,
            ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::UnknownFormat => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            ErrorKind::Unusable => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::Busy => StatusCode::TOO_MANY_REQUESTS,
            ErrorKind::Damaged => StatusCode::INTERNAL_SERVER_ERROR,
            ErrorKind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::DiskFull => StatusCode::INSUFFICIENT_STORAGE,
            ErrorKind::Internal => {
                let detail = "a fault in the server, not in the request: its log has the cause";
                return Self { secret: Some(error), ..Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail) };
            }
        };
        Self::new(status, error.detail())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = super::typed(CONTENT_TYPE, serde_json::to_vec(&self).unwrap_or_default());
        *response.status_mut() =
            StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let advice = match response.status() {
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer")),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
            _ => None,
        };
        response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        // For the line in the log.
        response.extensions_mut().insert(self);
        response
    }
}
