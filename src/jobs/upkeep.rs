//! What every replica does in the background, with or without workers.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::POLL;
use crate::error::Result;
use crate::store::{ModelCache, Store};

/// A bundle in use is renewed this many times within its grace, so that a few may fail.
const ROUNDS_A_GRACE: u32 = 6;

/// Never returns.
pub(crate) async fn upkeep(store: Store, models: Arc<ModelCache>, grace: Duration, keep_jobs: Duration) {
    let round = grace / ROUNDS_A_GRACE;
    tokio::join!(
        repeat("following other replicas", POLL, || models.catch_up()),
        repeat("listening for jobs", POLL, || store.relay_job_changes()),
        repeat("keeping data in use", round, || store.renew_holds()),
        // After a pause of its own, so that after an outage all have renewed before any sweeps.
        repeat("sweeping", round, || async {
            store.renew_holds().await?;
            sleep(round).await;
            store.sweep(keep_jobs).await
        }),
    );
}

/// Logs only when the chore begins to fail, and when it recovers.
async fn repeat<F: Future<Output = Result<()>>>(chore: &str, pause: Duration, run: impl Fn() -> F) {
    let mut failing = false;
    loop {
        let result = run().await;
        match &result {
            Err(error) if !failing => tracing::warn!(chore, cause = error.detail(), "upkeep is failing"),
            Ok(()) if failing => tracing::info!(chore, "upkeep has recovered"),
            _ => {}
        }
        failing = result.is_err();
        sleep(pause).await;
    }
}
