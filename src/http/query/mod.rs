//! The routes that ask a model something.

mod contours;
mod grid;
mod line;
mod mesh;
mod points;
mod residuals;
mod tiles;
mod volume;

use std::io::{BufWriter, Write};
use std::sync::Arc;

use axum::response::Response;
use serde::Serialize;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;
use super::compute::client_left;
use crate::error::Result;
use crate::io::write::Out;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::query::{MinusModel, QueryContext};
use crate::store::StoredModel;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(points::point))
        .routes(routes!(points::points))
        .routes(routes!(line::line, line::posted_line))
        .routes(routes!(grid::grid))
        .routes(routes!(contours::contours))
        .routes(routes!(contours::bands))
        .routes(routes!(volume::volume, volume::volume_within))
        .routes(routes!(mesh::mesh))
        .routes(routes!(mesh::breaklines))
        .routes(routes!(residuals::residuals))
        .merge(tiles::routes())
}

/// The models of a query: the one that its path names, and any that is taken from that.
#[derive(Clone)]
struct AskedModels {
    model: Arc<StoredModel>,
    minus: Option<Arc<StoredModel>>,
    minus_field: Option<String>,
}

impl AskedModels {
    fn one(model: Arc<StoredModel>) -> Self {
        Self { model, minus: None, minus_field: None }
    }

    async fn open(app: &App, model: Arc<StoredModel>, minus: MinusModel) -> Result<Self> {
        let Some(name) = minus.name()? else { return Ok(Self::one(model)) };
        Ok(Self { model, minus: Some(Box::pin(app.models.get(name)).await?), minus_field: minus.minus_field })
    }

    fn context<'a>(&'a self, limits: &'a Limits, progress: &'a Progress) -> QueryContext<'a> {
        let minus = self.minus.as_ref().map(|stored| &stored.model);
        QueryContext::new(&self.model.model, limits, progress).minus(minus, self.minus_field.as_deref())
    }

    /// The versions that an answer depends on, for its ETag.
    fn versions(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.model).chain(&self.minus).map(|stored| stored.id.as_str())
    }
}

impl App {
    /// Puts a question to a model off the async threads.
    async fn ask<T: Send + 'static>(
        &self,
        models: &AskedModels,
        question: impl FnOnce(QueryContext) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (models, limits) = (models.clone(), self.limits.clone());
        self.compute(move |progress| question(models.context(&limits, progress))).await
    }

    /// Works like [`Self::ask`], for an answer that is sent while it is written.
    async fn export(
        &self,
        models: &AskedModels,
        content_type: &'static str,
        write: impl FnOnce(QueryContext, Out) -> Result<()> + Send + 'static,
    ) -> Result<Response> {
        let (models, limits) = (models.clone(), self.limits.clone());
        self.stream_pieces(content_type, move |progress, out| write(models.context(&limits, progress), out))
            .await
    }
}

/// Writes JSON that may be too large to hold as text.
pub(super) fn send_json(out: &mut dyn Write, answer: &impl Serialize) -> Result<()> {
    let mut out = BufWriter::new(out);
    serde_json::to_writer(&mut out, answer).map_err(|_| client_left())?;
    out.flush().map_err(|_| client_left())
}
