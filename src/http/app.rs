//! What every route can reach.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;
use tower_http::cors::CorsLayer;

use super::gate::Gate;
use super::metrics::Metrics;
use super::{Access, Traffic};
use crate::limits::Limits;
use crate::store::{ModelCache, Store};

/// Datasets share this many locks for appending, by a hash of their names.
const APPEND_LOCKS: usize = 32;

#[derive(Clone)]
pub(crate) struct App(Arc<AppState>);

pub(crate) struct AppState {
    pub(super) store: Store,
    pub(super) models: Arc<ModelCache>,
    pub(super) limits: Limits,
    pub(super) traffic: Traffic,
    pub(super) access: Access,
    pub(super) cors: CorsLayer,
    pub(super) metrics: Metrics,
    pub(super) collections: super::ogc::Collections,
    pub(super) queries: Gate,
    pub(super) uploads: Gate,
    pub(super) appending: [Mutex<()>; APPEND_LOCKS],
    /// Bytes of request bodies in memory.
    pub(super) buffered: AtomicU64,
    pub(super) stopping: CancellationToken,
}

impl App {
    pub fn new(
        store: Store,
        models: Arc<ModelCache>,
        limits: Limits,
        traffic: Traffic,
        access: Access,
        stopping: CancellationToken,
    ) -> Self {
        Self(Arc::new(AppState {
            queries: Gate::new("max-heavy-queries", traffic.max_heavy_queries, traffic.max_waiting),
            uploads: Gate::new("max-uploads", traffic.max_uploads, traffic.max_waiting),
            appending: Default::default(),
            collections: Default::default(),
            buffered: AtomicU64::new(0),
            metrics: Metrics::default(),
            cors: access.cors(),
            store,
            models,
            limits,
            traffic,
            access,
            stopping,
        }))
    }
}

impl Deref for App {
    type Target = AppState;

    fn deref(&self) -> &AppState {
        &self.0
    }
}
