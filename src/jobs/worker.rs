//! A worker: claims a job, fits, keeps its lease alive meanwhile, and publishes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::POLL;
use super::threads::FittingThreads;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::store::{JobState, Lease, ModelCache, Outcome, Store};

/// How workers hold and run jobs.
#[derive(Clone)]
pub(crate) struct Terms {
    pub lease: Duration,
    pub attempts: i64,
    pub niceness: u8,
    pub limits: Limits,
}

pub(crate) struct Worker {
    store: Store,
    models: Arc<ModelCache>,
    terms: Terms,
    threads: FittingThreads,
    stopping: CancellationToken,
}

impl Worker {
    pub fn new(
        store: Store,
        models: Arc<ModelCache>,
        terms: Terms,
        stopping: CancellationToken,
    ) -> Result<Self> {
        Ok(Self { threads: FittingThreads::new(terms.niceness)?, store, models, terms, stopping })
    }

    /// Returns when the server is stopping and the job in hand has been given back.
    pub async fn run(self) {
        let mut changes = self.store.job_changes();
        while !self.stopping.is_cancelled() {
            changes.mark_unchanged();
            // The store has logged any failure, and the next round tries again.
            if let Ok(Some(lease)) = self.store.claim(self.terms.lease, self.terms.attempts).await {
                self.work(&lease).await;
            } else {
                self.stopping.run_until_cancelled(timeout(POLL, changes.changed())).await;
            }
        }
    }

    async fn work(&self, lease: &Lease) {
        let (job, model, attempt) = (lease.job.as_str(), lease.model.as_str(), lease.attempt);
        tracing::info!(job, model, attempt, "job started");
        let (started, progress) = (Instant::now(), Progress::default());
        let settled = CancellationToken::new();
        let work = async {
            let outcome = match self.stopping.run_until_cancelled(self.fit(lease, &progress)).await {
                Some(Ok(outcome)) => outcome,
                Some(Err(error)) if error.kind() == ErrorKind::Cancelled => {
                    tracing::info!(job, "fit stopped");
                    Outcome::GivenBack
                }
                Some(Err(error)) if error.kind() != ErrorKind::Unavailable => Outcome::Failed(error),
                _ => Outcome::GivenBack,
            };
            progress.cancel();
            let state = self.settle(lease, outcome).await;
            settled.cancel();
            state
        };
        let (state, _) = tokio::join!(work, settled.run_until_cancelled(self.keep_alive(lease, &progress)));
        let state = state.map_or("taken away", JobState::as_str);
        tracing::info!(job, model, state, seconds = started.elapsed().as_secs_f64(), "job ended");
    }

    async fn fit(&self, lease: &Lease, progress: &Progress) -> Result<Outcome> {
        let mut dataset = self.store.open_dataset(&lease.task.revision);
        let (limits, handle) = (self.terms.limits.clone(), progress.clone());
        let (packed, base) = if let Some(request) = lease.task.request.clone() {
            dataset.named = self.store.named_datasets(&request).await?;
            (
                self.threads.run(move || crate::pipeline::fit(&request, &dataset, &limits, &handle)).await?,
                None,
            )
        } else {
            self.models.catch_up().await?;
            let previous = self.models.get(lease.model.as_str()).await?;
            let (source, base) = (&previous.model.description().dataset, previous.id.clone());
            if source != lease.task.revision.name.as_str() {
                let detail =
                    format!("the model has since been fitted to `{source}`: ask for the update again");
                return Err(Error::new(ErrorKind::Conflict, detail));
            }
            dataset.named = self.store.named_datasets(&previous.model.header.request).await?;
            let update = move || crate::pipeline::update(&previous.model, &dataset, &limits, &handle);
            (self.threads.run(update).await?, Some(base))
        };
        progress.report("storing", progress.status().1)?;
        Ok(Outcome::Fitted { packed: Box::new(packed), base })
    }

    /// Reports progress, and stops the fit if the job is cancelled or claimed by another.
    async fn keep_alive(&self, lease: &Lease, progress: &Progress) {
        let mut changes = self.store.job_changes();
        loop {
            timeout(POLL, changes.changed()).await.ok();
            let (stage, done) = progress.status();
            let stage = if stage.is_empty() { "starting" } else { stage };
            // While the database is away the fit goes on: the lease may well be ours when it is back.
            if let Ok(false) = self.store.renew(lease, self.terms.lease, stage, done).await {
                return progress.cancel();
            }
        }
    }

    /// Waits for the database rather than lose a finished fit.
    async fn settle(&self, lease: &Lease, mut outcome: Outcome) -> Option<JobState> {
        loop {
            if let Outcome::Failed(error) = &outcome {
                tracing::warn!(job = lease.job, cause = error.detail(), "job failed");
            }
            match self.store.settle(lease, &outcome).await {
                Ok(state) => {
                    if state == Some(JobState::Succeeded) {
                        self.models.forget(&lease.model);
                    }
                    return state;
                }
                Err(_) if self.stopping.is_cancelled() => return None,
                Err(error) if error.kind() == ErrorKind::Unavailable => sleep(POLL).await,
                Err(error) if matches!(outcome, Outcome::Fitted { .. }) => outcome = Outcome::Failed(error),
                // Not even the failure can be written. The lease will lapse, and the job run again.
                Err(_) => return None,
            }
        }
    }
}
