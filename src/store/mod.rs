//! SQLite and PostgreSQL behind one type.
//!
//! Bulk data is written first, as a bundle that no name points to, and is then published by one
//! small transaction. Those transactions take turns on both databases, so each may read, decide and
//! write without regard to the others.

mod bundle;
mod cache;
mod connect;
mod datasets;
mod draft;
mod jobs;
mod leases;
mod models;
mod name;
mod sql;
mod sweep;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

pub(crate) use cache::{ModelCache, StoredModel};
pub(crate) use datasets::Revision;
pub(crate) use draft::BundleDraft;
pub(crate) use jobs::{Job, JobFilter, JobState, Task};
pub(crate) use leases::{Lease, Outcome};
pub(crate) use models::Version;
pub(crate) use name::{NAME_PATTERN, Name};

use crate::error::Result;

/// Clones share one set of connections.
#[derive(Clone)]
pub(crate) struct Store {
    database: sql::Database,
    holds: Arc<bundle::Holds>,
    /// How long a bundle outlives the last sign that someone wants it.
    grace: Duration,
    job_changes: watch::Sender<()>,
    runtime: tokio::runtime::Handle,
}

impl Store {
    /// Connects, and brings the tables up to date.
    pub async fn open(url: &str, grace: Duration) -> Result<Self> {
        Ok(Self {
            database: connect::open(url).await?,
            holds: Arc::default(),
            grace,
            job_changes: watch::Sender::new(()),
            runtime: tokio::runtime::Handle::current(),
        })
    }

    /// Wakes when a job is queued, ends or is given back. News from other replicas may be lost, so
    /// whoever waits must also look now and then.
    pub fn job_changes(&self) -> watch::Receiver<()> {
        self.job_changes.subscribe()
    }

    pub async fn close(&self) {
        self.database.close().await;
    }
}

fn new_id() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}
