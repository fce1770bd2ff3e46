//! The checks for a supervisor and for a load balancer. They take any query string, as probes add them.

use std::time::Duration;

use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{App, Reply, json};
use crate::error::{Error, ErrorKind};

/// Probes and scrapes have short timeouts of their own, and should hear an answer within them.
pub(super) const PROBE_PATIENCE: Duration = Duration::from_secs(2);

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(alive)).routes(routes!(ready))
}

#[derive(Serialize, ToSchema)]
struct Health {
    /// Always `ok`.
    status: &'static str,
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", tag = "operations", security(()),
    responses((status = 200, description = "It is", body = Health)))]
async fn alive() -> Reply {
    json(&Health { status: "ok" })
}

/// Whether the database can be reached
#[utoipa::path(get, path = "/readyz", tag = "operations", security(()),
    responses((status = 200, description = "It can; else 503", body = Health)))]
async fn ready(State(app): State<App>) -> Reply {
    let silent =
        |_| Error::new(ErrorKind::Unavailable, "the database cannot be reached: only cached models answer");
    tokio::time::timeout(PROBE_PATIENCE, app.store.model_changes()).await.map_err(silent)??;
    json(&Health { status: "ok" })
}
