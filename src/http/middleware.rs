//! What surrounds every route. One function and not a stack of layers, since a point query takes
//! less time than a few layers would.

use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{ACCESS_CONTROL_REQUEST_METHOD, CONTENT_TYPE, ORIGIN, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderName, HeaderValue, Method};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;

use super::access::{Need, preflight};
use super::problem::Problem;
use super::{App, compress};
use crate::error::Error;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_REQUEST_ID: usize = 128;
/// Reads that succeed sooner than this are logged only at the debug level.
const SLOW: Duration = Duration::from_secs(1);
/// The framework's own refusals are a line of text.
const LONGEST_REFUSAL: usize = 4096;

/// `keyed` is whether the route stands behind the keys.
pub(super) async fn surround(
    State((app, keyed)): State<(App, bool)>,
    request: Request,
    next: Next,
) -> Response {
    let started = Instant::now();
    let (method, uri, headers) = (request.method().clone(), request.uri().clone(), request.headers());
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("unknown", MatchedPath::as_str);
    let id = request_id(headers.get(REQUEST_ID));
    let origin = headers.get(ORIGIN).cloned();
    let accepts_gzip = compress::accepts_gzip(headers);
    let intended = headers.get(ACCESS_CONTROL_REQUEST_METHOD).filter(|_| method == Method::OPTIONS);
    let intended = intended.and_then(|intended| Method::from_bytes(intended.as_bytes()).ok());
    let need = if keyed { Need::of(intended.as_ref().unwrap_or(&method), route) } else { Need::Nothing };

    let mut response = if intended.is_some() {
        preflight()
    } else if let Err(refusal) = app.access.admit(need, &request) {
        Problem::from(refusal).into_response()
    } else {
        let answered = AssertUnwindSafe(next.run(request)).catch_unwind().await;
        answered.unwrap_or_else(|_| Problem::from(Error::internal("the route panicked")).into_response())
    };
    let status = response.status().as_u16();
    if status >= 400 && !is_json(&response) {
        response = as_problem(response).await;
    }

    let elapsed = started.elapsed();
    app.metrics.record(route, &method, status, elapsed);
    // The path without its query, where a key may stand.
    macro_rules! log {
        ($level:ident) => {
            tracing::$level!(
                request_id = id.to_str().unwrap_or_default(),
                method = method.as_str(),
                path = uri.path(),
                status,
                seconds = elapsed.as_secs_f64(),
                cause = response.extensions().get::<Problem>().map(Problem::cause),
                "request"
            )
        };
    }
    match status {
        500.. => log!(error),
        ..400 if need != Need::Write && elapsed < SLOW => log!(debug),
        _ => log!(info),
    }

    let headers = response.headers_mut();
    headers.insert(REQUEST_ID, id);
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if need != Need::Write {
        app.access.share(origin, headers);
    }
    compress::compress(response, accepts_gzip)
}

/// A proxy's own id is kept, so that its log and ours can be joined.
fn request_id(given: Option<&HeaderValue>) -> HeaderValue {
    let usable = |id: &&HeaderValue| {
        (1..=LONGEST_REQUEST_ID).contains(&id.len()) && id.as_bytes().iter().all(u8::is_ascii_graphic)
    };
    given.filter(usable).cloned().unwrap_or_else(|| {
        let digits = [(); 16].map(|()| b"0123456789abcdef"[fastrand::usize(..16)]);
        HeaderValue::from_bytes(&digits).unwrap_or(HeaderValue::from_static("unknown"))
    })
}

fn is_json(response: &Response) -> bool {
    response
        .headers()
        .get(CONTENT_TYPE)
        .is_some_and(|content_type| content_type.as_bytes().ends_with(b"json"))
}

/// Gives the framework's refusals, such as of a path that does not parse, the form of ours.
async fn as_problem(response: Response) -> Response {
    let status = response.status();
    let text = axum::body::to_bytes(response.into_body(), LONGEST_REFUSAL).await.unwrap_or_default();
    let detail = if text.is_empty() {
        "there is nothing here: see /docs".into()
    } else {
        String::from_utf8_lossy(&text)
    };
    Problem::new(status, detail).into_response()
}
