//! What surrounds every route: request ids, keys, CORS, panics, the log, metrics and compression.
//!
//! tower-http gives the ids, the CORS headers and the answer to a panic. The log line is our own, because its
//! level depends on the request and the answer together, and `TraceLayer` shows its callbacks one or the other.

use std::any::Any;
use std::convert::Infallible;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{ACCESS_CONTROL_REQUEST_METHOD, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use tower::util::MapRequestLayer;
use tower::{Layer, ServiceExt, service_fn};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::request_id::{MakeRequestId, PropagateRequestIdLayer, RequestId, SetRequestIdLayer};

use super::access::Need;
use super::problem::Problem;
use super::{App, compress};
use crate::error::Error;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_REQUEST_ID: usize = 128;
/// Reads that succeed sooner than this are logged only at the debug level.
const SLOW: Duration = Duration::from_secs(1);
/// The framework's own refusals are a line of text.
const LONGEST_REFUSAL: usize = 4096;

/// Wraps the routes in all the layers. `keyed` is whether they stand behind the keys.
pub(super) fn surround(routes: Router<App>, app: &App, keyed: bool) -> Router<App> {
    // The layers go in as one tuple, outermost first, because axum boxes each layer that is added alone.
    routes.layer((
        MapRequestLayer::new(drop_unusable_id),
        SetRequestIdLayer::new(REQUEST_ID, RandomId),
        PropagateRequestIdLayer::new(REQUEST_ID),
        from_fn_with_state((app.clone(), keyed), admit_and_log),
        CatchPanicLayer::custom(answer_panic),
    ))
}

fn answer_panic(_: Box<dyn Any + Send>) -> Response {
    Problem::from(Error::internal("the route panicked")).into_response()
}

async fn admit_and_log(State((app, keyed)): State<(App, bool)>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let (method, uri, headers) = (request.method().clone(), request.uri().clone(), request.headers());
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("unknown", MatchedPath::as_str);
    let id = headers.get(REQUEST_ID).cloned();
    let accepts_gzip = compress::accepts_gzip(headers);
    let intended = headers.get(ACCESS_CONTROL_REQUEST_METHOD).filter(|_| method == Method::OPTIONS);
    let intended = intended.and_then(|intended| Method::from_bytes(intended.as_bytes()).ok());
    let need = if keyed { Need::of(intended.as_ref().unwrap_or(&method), route) } else { Need::Nothing };

    let route_service = service_fn(|request| answer(&app, need, request, next.clone()));
    // `CorsLayer` cannot allow every origin for some requests only, and takes any OPTIONS for a preflight.
    // So it is given only the reads and their preflights.
    let Ok(mut response) = match (need, &intended) {
        (Need::Write, Some(_)) => Ok(Response::default()),
        (Need::Write, None) => route_service.oneshot(request).await,
        (_, None) if method == Method::OPTIONS => route_service.oneshot(request).await,
        _ => app.cors.layer(route_service).oneshot(request).await,
    };
    if intended.is_some() {
        *response.status_mut() = StatusCode::NO_CONTENT;
    }

    let status = response.status().as_u16();
    let elapsed = started.elapsed();
    app.metrics.record(route, &method, status, elapsed);
    // The path without its query, where a key may stand.
    macro_rules! log {
        ($level:ident) => {
            tracing::$level!(
                request_id = id.as_ref().and_then(|id| id.to_str().ok()),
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

    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    compress::compress(response, accepts_gzip)
}

/// Runs the route if the request shows the key that it needs. Every failure is a problem document.
async fn answer(app: &App, need: Need, request: Request, next: Next) -> Result<Response, Infallible> {
    let response = match app.access.admit(need, &request) {
        Ok(()) => next.run(request).await,
        Err(refusal) => Problem::from(refusal).into_response(),
    };
    let is_plain_refusal = response.status().as_u16() >= 400 && !is_json(&response);
    Ok(if is_plain_refusal { as_problem(response).await } else { response })
}

/// A proxy's own id is kept, so that its log and ours can be joined, unless it is unfit for a log.
fn drop_unusable_id(mut request: Request) -> Request {
    let is_usable = |id: &HeaderValue| {
        (1..=LONGEST_REQUEST_ID).contains(&id.len()) && id.as_bytes().iter().all(u8::is_ascii_graphic)
    };
    if request.headers().get(REQUEST_ID).is_some_and(|id| !is_usable(id)) {
        request.headers_mut().remove(REQUEST_ID);
    }
    request
}

/// Makes ids of 16 hexadecimal digits. Unlike a UUID, they need no call to the system.
#[derive(Clone)]
struct RandomId;

impl MakeRequestId for RandomId {
    fn make_request_id<B>(&mut self, _: &Request<B>) -> Option<RequestId> {
        let digits = [(); 16].map(|()| b"0123456789abcdef"[fastrand::usize(..16)]);
        HeaderValue::from_bytes(&digits).ok().map(RequestId::new)
    }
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
