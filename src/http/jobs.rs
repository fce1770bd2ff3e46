//! `/v1/jobs`: following and cancelling fits.

use axum::extract::{Path, State};
use axum::http::{StatusCode, Uri};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::BaseUrl;
use super::page::{Page, PageSize};
use super::problem::Problem;
use super::query_string::{Nothing, Query};
use super::{App, Reply, json};
use crate::store::{self, JobFilter, JobState, Name};

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_jobs)).routes(routes!(describe_job, cancel_job))
}

/// A fit or an update.
#[derive(Serialize, ToSchema)]
pub(super) struct Job {
    id: String,
    /// The name of the model that it makes.
    model: String,
    state: JobState,
    /// What it is doing, in a word or two.
    stage: String,
    #[schema(minimum = 0, maximum = 1)]
    progress: f64,
    /// Why it failed.
    #[schema(required)]
    error: Option<Problem>,
}

impl From<store::Job> for Job {
    fn from(store::Job { id, model, state, stage, progress, error, .. }: store::Job) -> Self {
        Self { id, model, state, stage, progress, error: error.map(Problem::of_job) }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct JobQuery {
    /// Only the jobs of this model.
    #[param(value_type = Option<String>)]
    model: Option<Name>,
    /// Only jobs in this state.
    #[param(inline)]
    state: Option<JobState>,
    /// Items on a page; more than 1000 gives 1000.
    #[param(minimum = 1, default = 100)]
    limit: Option<u64>,
    /// Where the page begins, as `next` sets it.
    after: Option<i64>,
}

/// List jobs, the newest first
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(JobQuery),
    responses((status = 200, description = "A page of jobs", body = Page<Job>)))]
async fn list_jobs(State(app): State<App>, Query(wanted): Query<JobQuery>, base: BaseUrl, uri: Uri) -> Reply {
    let size = PageSize::new(wanted.limit)?;
    let filter = JobFilter { model: wanted.model.as_ref(), state: wanted.state, before: wanted.after };
    let found = app.store.jobs(filter, size.to_fetch()).await?;
    app.models.catch_up().await?;
    json(&size.page::<_, Job>(found, |job| job.number.to_string(), &base, &uri))
}

/// Follow a job
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = String, Path)),
    responses((status = 200, description = "The job", body = Job)))]
async fn describe_job(State(app): State<App>, Path(id): Path<String>, _: Query<Nothing>) -> Reply {
    let job = app.store.job(&id).await?;
    // Whoever hears of a success must find the new version here, whichever replica made it.
    if job.state == JobState::Succeeded {
        app.models.catch_up().await?;
    }
    json(&Job::from(job))
}

/// Cancel a job
///
/// The model stays as it was. A job that has succeeded or failed gives 409.
#[utoipa::path(delete, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = String, Path)),
    responses((status = 204, description = "It is cancelled")))]
async fn cancel_job(State(app): State<App>, Path(id): Path<String>, _: Query<Nothing>) -> Reply {
    app.store.cancel_job(&id).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}
