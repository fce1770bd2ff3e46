//! The routes that ask a model something.

mod contours;
mod grid;
mod line;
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
use crate::query::QueryContext;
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
        .routes(routes!(residuals::residuals))
        .merge(tiles::routes())
}

impl App {
    /// Puts a question to a model off the async threads.
    async fn ask<T: Send + 'static>(
        &self,
        stored: &Arc<StoredModel>,
        question: impl FnOnce(QueryContext) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (stored, limits) = (stored.clone(), self.limits.clone());
        self.compute(move |progress| question(QueryContext::new(&stored.model, &limits, progress))).await
    }

    /// As [`Self::ask`], for an answer that is sent while it is written.
    async fn export(
        &self,
        stored: &Arc<StoredModel>,
        content_type: &'static str,
        write: impl FnOnce(QueryContext, Out) -> Result<()> + Send + 'static,
    ) -> Result<Response> {
        let (stored, limits) = (stored.clone(), self.limits.clone());
        self.stream_pieces(content_type, move |progress, out| {
            write(QueryContext::new(&stored.model, &limits, progress), out)
        })
        .await
    }
}

/// For an answer that may be too large to hold as text.
pub(super) fn send_json(out: &mut dyn Write, answer: &impl Serialize) -> Result<()> {
    let mut out = BufWriter::new(out);
    serde_json::to_writer(&mut out, answer).map_err(|_| client_left())?;
    out.flush().map_err(|_| client_left())
}
