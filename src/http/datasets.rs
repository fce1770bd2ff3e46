//! `/v1/datasets`: uploading, appending to, describing and removing measurements.

use std::hash::BuildHasher;
use std::io::{self, Seek};
use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use axum::response::IntoResponse;
use bytes::Bytes;
use rustc_hash::FxBuildHasher;
use serde::Serialize;
use tempfile::SpooledTempFile;
use tokio::sync::mpsc;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::body::{Incoming, Size};
use super::compute::blocking;
use super::extract::BaseUrl;
use super::openapi::File;
use super::page::{ByName, Page, PageSize};
use super::query_string::{Nothing, Query};
use super::{App, Reply, json};
use crate::dataset::DatasetInfo;
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::geo::crs::{Crs, ZUnit};
use crate::io::read::{UploadOptions, append, read};
use crate::store::{BundleDraft, Name, Revision};

/// Chunks that the reader may be ahead of the database: enough to go on through one commit.
const CHUNKS_AHEAD: usize = 6;
/// An appended file is kept, in memory up to this size, in case it must be read again.
const SPOOL_BYTES: usize = 4 << 20;
/// Only other replicas can overtake an append, and each time they do, one of them has got through.
const APPEND_TRIES: usize = 100;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_datasets))
        .routes(routes!(upload_dataset, describe_dataset, delete_dataset))
        .routes(routes!(append_points, super::observations::download_points))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum DatasetKind {
    Points,
    Raster,
}

/// The latest revision of a dataset.
#[derive(Serialize, ToSchema)]
struct Dataset {
    name: String,
    #[schema(inline)]
    kind: DatasetKind,
    /// Points, or a raster's cells that hold a value.
    count: u64,
    /// The lines and rings that it holds.
    lines: u64,
    /// The triangles of a surface that it brings.
    faces: u64,
    /// A raster's columns of cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    width: Option<usize>,
    /// A raster's rows of cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<usize>,
    /// The coordinate columns, in axis order.
    coords: Vec<String>,
    /// The other numeric columns.
    columns: Vec<String>,
    #[schema(required, value_type = Option<String>, example = "EPSG:4326")]
    crs: Option<Crs>,
    /// The unit of heights, if the file or the upload stated one.
    #[schema(inline)]
    z_unit: Option<ZUnit>,
    /// All minima, then all maxima. West is above east across 180°.
    extent: Vec<f64>,
    /// Rises with each replacement and each append.
    revision: i64,
    warnings: Vec<Warning>,
}

impl From<Revision> for Dataset {
    fn from(Revision { name, number, info, .. }: Revision) -> Self {
        Self {
            name: name.to_string(),
            kind: if info.raster.is_some() { DatasetKind::Raster } else { DatasetKind::Points },
            count: info.count,
            lines: info.linework.lines,
            faces: info.linework.faces,
            width: info.raster.map(|raster| raster.width),
            height: info.raster.map(|raster| raster.height),
            coords: info.coords,
            columns: info.columns,
            crs: info.crs,
            z_unit: info.vertical.unit,
            extent: info.extent,
            revision: number,
            warnings: info.warnings,
        }
    }
}

/// List datasets, in order of name
#[utoipa::path(get, path = "/v1/datasets", tag = "datasets", params(ByName),
    responses((status = 200, description = "A page of datasets", body = Page<Dataset>)))]
async fn list_datasets(
    State(app): State<App>,
    Query(wanted): Query<ByName>,
    base: BaseUrl,
    uri: Uri,
) -> Reply {
    let size = PageSize::new(wanted.limit)?;
    let found = app.store.datasets(wanted.after.as_ref(), size.to_fetch()).await?;
    json(&size.page::<_, Dataset>(found, |revision| revision.name.to_string(), &base, &uri))
}

/// Describe a dataset
#[utoipa::path(get, path = "/v1/datasets/{name}", tag = "datasets",
    responses((status = 200, description = "The dataset", body = Dataset)))]
async fn describe_dataset(State(app): State<App>, name: Name, _: Query<Nothing>) -> Reply {
    json(&Dataset::from(app.store.dataset(&name).await?))
}

/// Delete a dataset
///
/// Models fitted from it keep answering, and jobs queued against it still run.
#[utoipa::path(delete, path = "/v1/datasets/{name}", tag = "datasets",
    responses((status = 204, description = "It is gone")))]
async fn delete_dataset(State(app): State<App>, name: Name, _: Query<Nothing>) -> Reply {
    app.store.delete_dataset(&name).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

/// Upload a dataset
///
/// The body is the file as it is. Its type is read from its content.
#[utoipa::path(put, path = "/v1/datasets/{name}", tag = "datasets", params(UploadOptions),
    request_body(content = File, content_type = "application/octet-stream"),
    responses(
        (status = 201, description = "The new dataset", body = Dataset),
        (status = 200, description = "The dataset, which replaced another", body = Dataset)))]
async fn upload_dataset(
    State(app): State<App>,
    name: Name,
    Query(options): Query<UploadOptions>,
    body: Body,
) -> Reply {
    let (options, limits) = (options.resolve(name.as_str())?, app.limits.clone());
    let (file, feed) = Incoming::new(&app, body, Size::Upload)?.into_reader();
    let _permit = app.uploads.enter().await?;
    let storing = store_chunks(app.store.draft(), move |sink| read(file, &options, &limits, sink));
    let ((info, draft), ()) = tokio::try_join!(storing, async {
        feed.await;
        Ok(())
    })?;
    let revision = app.store.replace_dataset(&name, info, draft).await?;
    let status = if revision.number == 1 { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, json(&Dataset::from(revision))?).into_response())
}

/// Append points
///
/// The body is a file with the same columns. All of it is added, or none.
#[utoipa::path(post, path = "/v1/datasets/{name}/points", tag = "datasets", params(UploadOptions),
    request_body(content = File, content_type = "application/octet-stream"),
    responses((status = 200, description = "The dataset", body = Dataset)))]
async fn append_points(
    State(app): State<App>,
    name: Name,
    Query(options): Query<UploadOptions>,
    body: Body,
) -> Reply {
    let options = Arc::new(options.resolve(name.as_str())?);
    let (mut incoming, feed) = Incoming::new(&app, body, Size::Upload)?.into_reader();
    app.store.dataset(&name).await?;
    let _permit = app.uploads.enter().await?;
    let spool = blocking(move || {
        let mut file = SpooledTempFile::new(SPOOL_BYTES);
        io::copy(&mut incoming, &mut file).map(|_| file).map_err(unspooled)
    });
    let mut file = tokio::join!(spool, feed).0?;

    let _turn =
        app.appending[FxBuildHasher.hash_one(name.as_str()) as usize % app.appending.len()].lock().await;
    for _ in 0..APPEND_TRIES {
        let base = app.store.dataset(&name).await?;
        let (existing, options, limits) = (base.info.clone(), options.clone(), app.limits.clone());
        let (read, draft): ((DatasetInfo, _), _) = store_chunks(app.store.draft_after(&base), move |sink| {
            file.rewind().map_err(unspooled)?;
            Ok((append(&existing, &mut file, &options, &limits, sink)?, file))
        })
        .await?;
        match app.store.extend_dataset(&base, read.0, draft).await? {
            Some(revision) => return json(&Dataset::from(revision)),
            None => file = read.1,
        }
    }
    Err(Error::new(ErrorKind::Conflict, "the dataset keeps changing, and nothing was added: try again")
        .into())
}

fn unspooled(cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(|cause| match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::FileTooLarge | io::ErrorKind::QuotaExceeded => {
            Error::new(ErrorKind::DiskFull, "the server's temporary folder is full, and nothing was changed")
        }
        _ => Error::internal(format!("cannot keep an upload in the temporary folder: {cause}")),
    })
}

/// Writes the chunks that `produce` makes on a blocking thread, while it makes more.
async fn store_chunks<T: Send + 'static>(
    mut draft: BundleDraft,
    produce: impl FnOnce(&mut dyn FnMut(Bytes) -> Result<()>) -> Result<T> + Send + 'static,
) -> Result<(T, BundleDraft)> {
    let (sender, mut chunks) = mpsc::channel(CHUNKS_AHEAD);
    let abandoned = |_| Error::new(ErrorKind::Cancelled, "the upload was abandoned");
    let produced = blocking(move || produce(&mut |chunk| sender.blocking_send(chunk).map_err(abandoned)));
    while let Some(chunk) = chunks.recv().await {
        draft.push(chunk).await?;
    }
    Ok((produced.await?, draft))
}
