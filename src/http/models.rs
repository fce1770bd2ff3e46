//! `/v1/models`: fitting, updating, describing, moving and removing models.

use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, LOCATION};
use axum::http::{StatusCode, Uri};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::body::{self, Incoming, Size};
use super::compute::blocking;
use super::etag::Conditional;
use super::extract::{BaseUrl, Named};
use super::jobs::Job;
use super::openapi::File;
use super::page::{ByName, Page, PageSize};
use super::problem::Problem;
use super::query_string::{Nothing, Query};
use super::{App, Reply, json};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::options::FitRequest;
use crate::jobs::POLL;
use crate::model::{self};
use crate::storage::description::Description;
use crate::store::{self, JobState, Name, StoredModel, Task, Version};

/// A day. Longer waits are cut to it.
const LONGEST_WAIT: f64 = 86_400.0;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_models))
        .routes(routes!(fit_model, describe_model, delete_model))
        .routes(routes!(update_model))
        .routes(routes!(export_model))
        .routes(routes!(import_model))
}

/// The latest version of a model.
#[derive(Serialize, ToSchema)]
struct Model {
    name: String,
    /// Counts from 1, and begins again after a delete.
    version: i64,
    /// Of this version. It is never used again.
    id: String,
    /// The revision that was fitted; null for an imported model.
    #[schema(required)]
    dataset_revision: Option<i64>,
    #[serde(flatten)]
    description: Description,
}

impl From<Version> for Model {
    fn from(Version { name, number, id, dataset_revision, description }: Version) -> Self {
        Self { name, version: number, id, dataset_revision, description }
    }
}

impl From<&StoredModel> for Model {
    fn from(stored: &StoredModel) -> Self {
        Self {
            name: stored.name.clone(),
            version: stored.version,
            id: stored.id.clone(),
            dataset_revision: stored.dataset_revision,
            description: stored.model.description().clone(),
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Waiting {
    /// Seconds to wait for the job to end.
    #[param(minimum = 0)]
    wait: Option<f64>,
}

impl Waiting {
    fn duration(&self) -> Result<Duration> {
        Duration::try_from_secs_f64(self.wait.unwrap_or(0.0).min(LONGEST_WAIT))
            .map_err(|_| Error::invalid("the parameter `wait` must be 0 or more seconds"))
    }
}

/// List models, in order of name
#[utoipa::path(get, path = "/v1/models", tag = "models", params(ByName),
    responses((status = 200, description = "A page of models", body = Page<Model>)))]
async fn list_models(State(app): State<App>, Query(wanted): Query<ByName>, base: BaseUrl, uri: Uri) -> Reply {
    let size = PageSize::new(wanted.limit)?;
    let found = app.store.models(wanted.after.as_ref(), size.to_fetch()).await?;
    app.models.catch_up().await?;
    json(&size.page::<_, Model>(found, |version| version.name.clone(), &base, &uri))
}

/// Describe a model
#[utoipa::path(get, path = "/v1/models/{name}", tag = "models",
    responses((status = 200, description = "The model", body = Model)))]
async fn describe_model(_: Query<Nothing>, Named(stored): Named, conditional: Conditional) -> Reply {
    conditional.answer(&[&stored], async { json(&Model::from(&*stored)) }).await
}

/// Fit a model
///
/// Queues a job against the dataset as it is now. Jobs of one model run in the order they came. The
/// old version answers until the new one is whole, and a failed fit (422) leaves it as it was.
#[utoipa::path(put, path = "/v1/models/{name}", tag = "models", params(Waiting), request_body = FitRequest,
    responses(
        (status = 200, description = "The model, fitted within `wait`", body = Model),
        (status = 202, description = "The job", body = Job, headers(("Location" = String, description = "Where to follow it")))))]
async fn fit_model(State(app): State<App>, name: Name, Query(waiting): Query<Waiting>, body: Body) -> Reply {
    let wait = waiting.duration()?;
    let text = body::bytes(&app, body, Size::Document).await?;
    let limits = app.limits.clone();
    let request: FitRequest = blocking(move || body::json(&text, &limits)).await?;
    let revision = app.store.dataset(&Name::parse(&request.dataset)?).await?;
    let (info, limits) = (revision.info.clone(), app.limits.clone());
    let request = blocking(move || request.check(&info, &limits).map(|()| request)).await?;
    app.store.named_datasets(&request).await?;
    queue(&app, &name, Task { revision, request: Some(request) }, wait).await
}

/// Take in the points appended since the fit
///
/// Refits only the tiles near them. Where that cannot serve, it refits in full and says so in a warning.
#[utoipa::path(post, path = "/v1/models/{name}/update", tag = "models", params(Waiting),
    responses(
        (status = 200, description = "The model, updated within `wait`", body = Model),
        (status = 202, description = "The job", body = Job, headers(("Location" = String, description = "Where to follow it")))))]
async fn update_model(
    State(app): State<App>,
    name: Name,
    Query(waiting): Query<Waiting>,
    body: Body,
) -> Reply {
    let wait = waiting.duration()?;
    if !matches!(body::bytes(&app, body, Size::Document).await?.trim_ascii(), b"" | b"{}") {
        let detail = "an update takes no body: first append the points with POST /v1/datasets/{name}/points";
        return Err(Error::invalid(detail).into());
    }
    app.models.catch_up().await?;
    let stored = app.models.get(name.as_str()).await?;
    let source = &stored.model.description().dataset;
    let revision = match app.store.dataset(&Name::parse(source)?).await {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            let detail =
                format!("the model's dataset `{source}` is gone: upload it again to update the model");
            Err(Error::new(ErrorKind::Conflict, detail))
        }
        found => found,
    }?;
    queue(&app, &name, Task { revision, request: None }, wait).await
}

async fn queue(app: &App, name: &Name, task: Task, wait: Duration) -> Reply {
    let mut job = app.store.queue(name, &task, app.traffic.max_queued_jobs).await?;
    drop(task);
    if !wait.is_zero() {
        app.stopping.run_until_cancelled(timeout(wait, follow(app, &mut job))).await;
    }
    match (job.state, &job.error) {
        (_, Some(error)) => Err(Problem::of_job(error.clone())),
        (JobState::Cancelled, _) => Err(Error::new(ErrorKind::Cancelled, "the job was cancelled").into()),
        (JobState::Succeeded, _) => {
            app.models.catch_up().await?;
            json(&Model::from(&*app.models.get(name.as_str()).await?))
        }
        _ => {
            let location =
                format!("{}/v1/jobs/{}", app.access.public_url.as_deref().unwrap_or_default(), job.id);
            Ok((StatusCode::ACCEPTED, [(LOCATION, location)], json(&Job::from(job))?).into_response())
        }
    }
}

/// Keeps `job` up to date until it ends. It is stored already, so the database's absence is no failure.
async fn follow(app: &App, job: &mut store::Job) {
    let mut changes = app.store.job_changes();
    loop {
        if let Ok(latest) = app.store.job(&job.id).await {
            *job = latest;
        }
        if !matches!(job.state, JobState::Queued | JobState::Running) {
            return;
        }
        timeout(POLL, changes.changed()).await.ok();
    }
}

/// Delete a model
///
/// Also cancels its unfinished jobs.
#[utoipa::path(delete, path = "/v1/models/{name}", tag = "models",
    responses((status = 204, description = "It is gone")))]
async fn delete_model(State(app): State<App>, name: Name, _: Query<Nothing>) -> Reply {
    app.store.delete_model(&name).await?;
    app.models.forget(&name);
    Ok(StatusCode::NO_CONTENT.into_response())
}

/// Export a model as one file
#[utoipa::path(get, path = "/v1/models/{name}/export", tag = "models",
    responses((status = 200, description = "The file", body = File, content_type = "application/octet-stream")))]
async fn export_model(
    State(app): State<App>,
    _: Query<Nothing>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let (exported, saved_as) = (stored.clone(), format!("attachment; filename=\"{}.isoquilt\"", stored.name));
    let reply = async {
        let file = app.stream("application/octet-stream", move |_, out| exported.model.export(out)).await?;
        Ok(([(CONTENT_DISPOSITION, saved_as)], file).into_response())
    };
    conditional.answer(&[&stored], reply).await
}

/// Import an exported model
///
/// The whole file is verified before it replaces anything.
#[utoipa::path(put, path = "/v1/models/{name}/import", tag = "models",
    request_body(content = File, content_type = "application/octet-stream"),
    responses(
        (status = 201, description = "The new model", body = Model),
        (status = 200, description = "The model, which replaced another", body = Model)))]
async fn import_model(State(app): State<App>, name: Name, _: Query<Nothing>, body: Body) -> Reply {
    let (file, feed) = Incoming::new(&app, body, Size::Upload)?.into_reader();
    let _permit = app.uploads.enter().await?;
    let limits = app.limits.clone();
    let (packed, ()) = tokio::join!(blocking(move || model::import(file, &limits)), feed);
    // Here the damage is in the user's file, and not in our store.
    let packed = packed.map_err(|error| match error.kind() {
        ErrorKind::Damaged => Error::unusable(error.detail()),
        _ => error,
    })?;
    let version = app.store.put_model(&name, &packed, None).await?;
    app.models.forget(&name);
    let status = if version.number == 1 { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, json(&Model::from(version))?).into_response())
}
