//! The table of jobs, as its users see it: queueing, following and cancelling.

use serde::{Deserialize, Serialize};
use sqlx::postgres::PgListener;
use utoipa::ToSchema;

use super::sql::{Database, SqlRow, Transaction, sql, timed, to_json};
use super::{Name, Revision, Store, new_id};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::options::FitRequest;

/// Where replicas on PostgreSQL tell each other that a job has changed.
const CHANNEL: &str = "isoquilt_jobs";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum JobState {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl JobState {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        }
    }
}

/// What a job is to do, fixed when it is queued.
#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub revision: Revision,
    /// `None` to update the model as it stands when the job runs.
    pub request: Option<FitRequest>,
}

pub(crate) struct Job {
    /// Its place in the order of arrival.
    pub number: i64,
    pub id: String,
    pub model: String,
    pub state: JobState,
    pub stage: String,
    pub progress: f64,
    pub error: Option<Error>,
}

impl Job {
    fn from_row(row: &SqlRow) -> Result<Self> {
        let state = serde_json::Value::String(row.get("state")?);
        Ok(Self {
            number: row.get("number")?,
            id: row.get("id")?,
            model: row.get("model")?,
            state: serde_json::from_value(state).map_err(|_| Error::damaged("a job's state is damaged"))?,
            stage: row.get("stage")?,
            progress: row.get("progress")?,
            error: row.json::<Option<(_, String)>>("error")?.map(|(kind, detail)| Error::new(kind, detail)),
        })
    }
}

pub(crate) struct JobFilter<'a> {
    pub model: Option<&'a Name>,
    pub state: Option<JobState>,
    /// Selects only jobs with a lower number.
    pub before: Option<i64>,
}

impl Store {
    pub async fn queue(&self, model: &Name, task: &Task, most_queued: u64) -> Result<Job> {
        let text = to_json(task)?;
        let mut turn = self.database.take_turn().await?;
        let queued = "SELECT COUNT(*) AS number FROM jobs WHERE finished IS NULL AND state = 'queued'";
        if turn.number(sql!(queued)).await? as u64 >= most_queued {
            let detail = format!(
                "too many jobs are waiting: try again when some have run (the limit --max-queued-jobs is {most_queued})"
            );
            return Err(Error::new(ErrorKind::Busy, detail));
        }
        let insert = "INSERT INTO jobs (number, id, model, state, stage, bundle)
                      SELECT COALESCE(MAX(number), 0) + 1, $1, $2, 'queued', 'queued', $3 FROM jobs RETURNING *";
        let row = turn.row(sql!(insert, new_id(), model, &task.revision.bundle)).await?;
        let job = Job::from_row(&row.ok_or_else(|| Error::internal("a job was not stored"))?)?;
        turn.run(sql!("INSERT INTO tasks VALUES ($1, $2)", job.number, text)).await?;
        self.commit_job_change(turn).await?;
        Ok(job)
    }

    pub async fn job(&self, id: &str) -> Result<Job> {
        let row = self.database.row(sql!("SELECT * FROM jobs WHERE id = $1", plausible(id)?)).await?;
        Job::from_row(&row.ok_or_else(unknown)?)
    }

    /// The newest first.
    pub async fn jobs(&self, filter: JobFilter<'_>, limit: i64) -> Result<Vec<Job>> {
        let select = sql!(
            "SELECT * FROM jobs WHERE number < $1 AND $2 IN ('', model) AND $3 IN ('', state)
             ORDER BY number DESC LIMIT $4",
            filter.before.unwrap_or(i64::MAX),
            filter.model.map_or("", Name::as_str),
            filter.state.map_or("", JobState::as_str),
            limit
        );
        self.database.rows(select).await?.iter().map(Job::from_row).collect()
    }

    /// How many jobs are queued or running, on all replicas.
    pub async fn count_unfinished(&self, state: JobState) -> Result<i64> {
        let count = "SELECT COUNT(*) AS count FROM jobs WHERE finished IS NULL AND state = $1";
        self.database.row(sql!(count, state.as_str())).await?.map_or(Ok(0), |row| row.get("count"))
    }

    /// From this moment the job cannot publish. Its worker notices, and stops.
    pub async fn cancel_job(&self, id: &str) -> Result<()> {
        let mut turn = self.database.take_turn().await?;
        let row = turn.row(sql!("SELECT * FROM jobs WHERE id = $1", plausible(id)?)).await?;
        match Job::from_row(&row.ok_or_else(unknown)?)?.state {
            JobState::Cancelled => Ok(()),
            JobState::Queued | JobState::Running => {
                end(&mut turn, id, JobState::Cancelled, None).await?;
                self.commit_job_change(turn).await
            }
            state => {
                let detail = format!("the job has already {}, and cannot be cancelled", state.as_str());
                Err(Error::new(ErrorKind::Conflict, detail))
            }
        }
    }

    pub(super) async fn commit_job_change(&self, mut turn: Transaction) -> Result<()> {
        if let Transaction::Postgres(_) = turn {
            turn.run(sql!("SELECT pg_notify($1, '')", CHANNEL)).await?;
        }
        turn.commit().await?;
        self.job_changes.send_replace(());
        Ok(())
    }

    /// Passes on what other replicas announce, until the connection fails. SQLite has no such news.
    pub async fn relay_job_changes(&self) -> Result<()> {
        let Database::Postgres(pool) = &self.database else { return std::future::pending().await };
        let mut listener = timed(PgListener::connect_with(pool)).await?;
        timed(listener.listen(CHANNEL)).await?;
        while listener.recv().await.is_ok() {
            self.job_changes.send_replace(());
        }
        Ok(())
    }
}

pub(super) async fn end(
    turn: &mut Transaction,
    id: &str,
    state: JobState,
    error: Option<&Error>,
) -> Result<()> {
    let error = error.map(|error| to_json(&(error.kind(), error.detail()))).transpose()?;
    let update = "UPDATE jobs SET state = $2, error = $3, finished = $4,
                      stage = CASE $2 WHEN 'succeeded' THEN 'done' ELSE stage END,
                      progress = CASE $2 WHEN 'succeeded' THEN 1 ELSE progress END
                  WHERE id = $1";
    let now = turn.now().await?;
    turn.run(sql!(update, id, state.as_str(), error, now)).await.map(drop)
}

/// Returns how many there were.
pub(super) async fn cancel_jobs_of(turn: &mut Transaction, model: &Name) -> Result<u64> {
    let update = "UPDATE jobs SET state = 'cancelled', finished = $2 WHERE finished IS NULL AND model = $1";
    let now = turn.now().await?;
    turn.run(sql!(update, model, now)).await
}

/// PostgreSQL refuses some text outright, a NUL for one.
fn plausible(id: &str) -> Result<&str> {
    if id.bytes().all(|byte| byte.is_ascii_hexdigit()) { Ok(id) } else { Err(unknown()) }
}

fn unknown() -> Error {
    Error::new(ErrorKind::NotFound, "there is no such job: /v1/jobs lists those that are still kept")
}
