//! `/metrics`, for Prometheus.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use axum::extract::State;
use axum::http::Method;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use rustc_hash::FxBuildHasher;

use super::health::PROBE_PATIENCE;
use super::{App, Reply};
use crate::error::Error;
use crate::store::JobState;

type Labels = Vec<(&'static str, String)>;

pub(super) struct Metrics {
    requests: Family<Labels, Counter>,
    seconds: Family<Labels, Histogram>,
    /// Handles into those families, found without building their labels for each request.
    by_route: RwLock<HashMap<String, Vec<Series>, FxBuildHasher>>,
}

struct Series {
    method: &'static str,
    status: u16,
    requests: Counter,
    seconds: Histogram,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            requests: Family::default(),
            // From 0.1 ms to 26 s.
            seconds: Family::new_with_constructor(|| Histogram::new(exponential_buckets(1e-4, 4.0, 10))),
            by_route: RwLock::default(),
        }
    }
}

impl Metrics {
    /// `route` is a pattern and not a path, so that clients cannot make up labels.
    pub fn record(&self, route: &str, method: &Method, status: u16, elapsed: Duration) {
        let known = ["GET", "POST", "PUT", "DELETE", "HEAD", "OPTIONS"];
        let method = known.into_iter().find(|known| method == known).unwrap_or("other");
        let count = |series: &Series| {
            series.requests.inc();
            series.seconds.observe(elapsed.as_secs_f64());
        };
        let by_route = self.by_route.read().unwrap_or_else(PoisonError::into_inner);
        let mut all = by_route.get(route).into_iter().flatten();
        if let Some(series) = all.find(|series| (series.method, series.status) == (method, status)) {
            return count(series);
        }
        drop(by_route);
        let mut labels = vec![("route", route.to_owned()), ("method", method.to_owned())];
        let seconds = self.seconds.get_or_create_owned(&labels);
        labels.push(("status", status.to_string()));
        let series = Series { method, status, requests: self.requests.get_or_create_owned(&labels), seconds };
        count(&series);
        self.by_route
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(route.into())
            .or_default()
            .push(series);
    }
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "The metrics", body = String, content_type = "application/openmetrics-text")))]
pub(super) async fn metrics(State(app): State<App>) -> Reply {
    let mut registry = Registry::with_prefix("isoquilt");
    registry.register("http_requests", "Requests answered", app.metrics.requests.clone());
    registry.register("http_request_seconds", "Time until the answer began", app.metrics.seconds.clone());
    let mut gauge = |name, help, value: i64| registry.register(name, help, ConstGauge::new(value));
    let (models, bytes) = app.models.usage();
    gauge("cached_models", "Models open in memory", models as i64);
    gauge("cache_bytes", "Bytes of open models and decoded tiles", bytes as i64);
    gauge("heavy_queries", "Heavy queries being worked on", app.queries.working() as i64);
    gauge("uploads", "Uploads being read", app.uploads.working() as i64);
    let count = |state| app.store.count_unfinished(state);
    let counts = async { tokio::try_join!(count(JobState::Queued), count(JobState::Running)) };
    let counts = tokio::time::timeout(PROBE_PATIENCE, counts).await.ok().and_then(Result::ok);
    gauge("database_up", "Whether the database answers", counts.is_some().into());
    if let Some((queued, running)) = counts {
        gauge("jobs_queued", "Jobs waiting, over all replicas", queued);
        gauge("jobs_running", "Jobs running, over all replicas", running);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)
        .map_err(|cause| Error::internal(cause.to_string()))?;
    Ok(super::typed("application/openmetrics-text; version=1.0.0; charset=utf-8", text))
}
