//! The table of jobs, as its workers see it. A worker holds a job by a lease that it keeps renewing.
//! Each claim raises the job's attempt number, and only the holder of the latest may write.

use std::time::Duration;

use super::jobs::end;
use super::models::head;
use super::sql::{Transaction, millis, sql};
use super::{JobState, Name, Store, Task};
use crate::error::{Error, ErrorKind, Result};
use crate::storage::Packed;

pub(crate) struct Lease {
    pub job: String,
    pub model: Name,
    pub attempt: i64,
    pub task: Task,
}

/// How a worker's hold on a job ends.
pub(crate) enum Outcome {
    /// `base` is the id of the version that an update began from.
    Fitted {
        packed: Box<Packed>,
        base: Option<String>,
    },
    Failed(Error),
    /// Through no fault of the job, which goes back to its place in the queue.
    GivenBack,
}

/// The oldest job that nobody holds. Jobs of one model run one at a time and in order, so that the
/// last asked for is the one that stays.
const NEXT_JOB: &str = "
    SELECT id, model, attempt, lapses, state, task FROM jobs AS this JOIN tasks ON job = number
    WHERE finished IS NULL AND (state = 'queued' OR lease < $1) AND NOT EXISTS (
        SELECT 1 FROM jobs WHERE finished IS NULL AND model = this.model AND number < this.number)
    ORDER BY number LIMIT 1";

impl Store {
    /// Takes the next job for `term`. One whose lease has lapsed `most_lapses` times fails instead.
    pub async fn claim(&self, term: Duration, most_lapses: i64) -> Result<Option<Lease>> {
        loop {
            if self.database.row(sql!("SELECT 1 FROM jobs WHERE finished IS NULL LIMIT 1")).await?.is_none() {
                return Ok(None);
            }
            let mut turn = self.database.take_turn().await?;
            let now = turn.now().await?;
            let Some(row) = turn.row(sql!(NEXT_JOB, now)).await? else { return Ok(None) };
            let job: String = row.get("id")?;
            let attempt = row.get::<i64>("attempt")? + 1;
            let lapses = row.get::<i64>("lapses")? + i64::from(row.get::<&str>("state")? == "running");
            match if lapses < most_lapses { row.json("task") } else { Err(kept_dying(lapses)) } {
                Ok(task) => {
                    let update = "UPDATE jobs SET state = 'running', stage = 'starting', progress = 0,
                                  attempt = $2, lapses = $3, lease = $4 WHERE id = $1";
                    turn.run(sql!(update, &job, attempt, lapses, now + millis(term))).await?;
                    turn.commit().await?;
                    return Ok(Some(Lease { job, model: Name::parse(row.get("model")?)?, attempt, task }));
                }
                Err(error) => {
                    end(&mut turn, &job, JobState::Failed, Some(&error)).await?;
                    self.commit_job_change(turn).await?;
                }
            }
        }
    }

    /// Records progress and extends the lease. False if the job was cancelled or is another's now.
    pub async fn renew(&self, lease: &Lease, term: Duration, stage: &str, progress: f64) -> Result<bool> {
        let mut turn = self.database.take_turn().await?;
        let until = turn.now().await? + millis(term);
        let update = "UPDATE jobs SET lease = $3, stage = $4, progress = $5
                      WHERE id = $1 AND attempt = $2 AND finished IS NULL";
        let held = turn.run(sql!(update, &lease.job, lease.attempt, until, stage, progress)).await? == 1;
        turn.commit().await?;
        Ok(held)
    }

    /// Ends the lease, and returns the job's new state: `None`, with nothing changed, if the lease
    /// was lost. So it is safe to call again when the answer did not arrive.
    pub async fn settle(&self, lease: &Lease, outcome: &Outcome) -> Result<Option<JobState>> {
        let draft = match outcome {
            Outcome::Fitted { packed, .. } => self.draft_tiles(packed).await?,
            _ => self.draft(),
        };
        let mut turn = self.database.take_turn().await?;
        let held = "SELECT 1 FROM jobs WHERE id = $1 AND attempt = $2 AND finished IS NULL";
        if turn.row(sql!(held, &lease.job, lease.attempt)).await?.is_none() {
            return Ok(None);
        }
        let latest = head(&mut turn, &lease.model).await?.map(|(_, id)| id);
        let state = match outcome {
            // An update of a version that an import has replaced must be done again.
            Outcome::Fitted { packed, base } if base.is_none() || *base == latest => {
                self.publish(&mut turn, &lease.model, packed, draft, Some(lease.task.revision.number))
                    .await?;
                end(&mut turn, &lease.job, JobState::Succeeded, None).await?;
                JobState::Succeeded
            }
            Outcome::Failed(error) => {
                end(&mut turn, &lease.job, JobState::Failed, Some(error)).await?;
                JobState::Failed
            }
            Outcome::Fitted { .. } | Outcome::GivenBack => {
                give_back(&mut turn, &lease.job).await?;
                JobState::Queued
            }
        };
        self.commit_job_change(turn).await?;
        Ok(Some(state))
    }
}

async fn give_back(turn: &mut Transaction, job: &str) -> Result<()> {
    let update = "UPDATE jobs SET state = 'queued', stage = 'queued', progress = 0, attempt = attempt + 1 WHERE id = $1";
    turn.run(sql!(update, job)).await.map(drop)
}

fn kept_dying(lapses: i64) -> Error {
    let detail = format!(
        "the worker died or lost the database during this fit {lapses} times, perhaps for lack of memory: \
         give the server more, or fit less (the limit --max-job-attempts is {lapses})"
    );
    Error::new(ErrorKind::Unusable, detail)
}
