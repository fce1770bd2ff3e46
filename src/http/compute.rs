//! Running a query off the async threads, for as long as its client stays.
//!
//! Each gets a thread of its own, which may block on the database or on a slow client without
//! holding up others. Its parallel parts go to rayon's global pool, where no fit ever runs.

use std::io::{self, Write};
use std::mem;

use axum::body::Body;
use axum::response::Response;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

use super::App;
use crate::error::{Error, ErrorKind, Result};
use crate::io::write::Out;
use crate::progress::Progress;

/// A body goes out in pieces of this size. Until the first is full, a failure can still be told.
const PIECE_BYTES: usize = 256 << 10;
const PIECES_AHEAD: usize = 4;

/// Lives with the request or its answer, which the server drops when the client leaves.
struct CancelOnDrop(Progress);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Starts at once. A panic is an internal error.
pub(super) fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> impl Future<Output = Result<T>> {
    let thread = spawn_blocking(work);
    async { thread.await.unwrap_or_else(|cause| Err(Error::internal(cause.to_string()))) }
}

impl App {
    pub(super) async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit = self.queries.enter().await?;
        let progress = Progress::default();
        let _client = CancelOnDrop(progress.clone());
        blocking(move || {
            let _permit = permit;
            work(&progress)
        })
        .await
    }

    /// Answers with what `work` writes. A failure after the first piece breaks the connection, so
    /// that no client takes part of an answer for the whole.
    pub(super) async fn stream(
        &self,
        content_type: &'static str,
        work: impl FnOnce(&Progress, &mut dyn Write) -> Result<()> + Send + 'static,
    ) -> Result<Response> {
        let permit = self.queries.enter().await?;
        let progress = Progress::default();
        let client = CancelOnDrop(progress.clone());
        let (sender, mut pieces) = mpsc::channel(PIECES_AHEAD);
        let rest = blocking(move || {
            let _permit = permit;
            let mut out = BodyPieces { sender, piece: Vec::new() };
            work(&progress, &mut out).map(|()| Bytes::from(out.piece))
        });
        let Some(first) = pieces.recv().await else { return Ok(super::typed(content_type, rest.await?)) };
        let middle = stream::poll_fn(move |context| pieces.poll_recv(context));
        let last = stream::once(async move {
            let _client = client;
            rest.await.inspect_err(|error| tracing::warn!(cause = error.detail(), "an answer was broken off"))
        });
        let body = stream::iter([first]).chain(middle).map(Ok).chain(last);
        Ok(super::typed(content_type, Body::from_stream(body)))
    }

    /// Works like [`Self::stream`], for the writers of files, which hand over whole pieces.
    pub(super) async fn stream_pieces(
        &self,
        content_type: &'static str,
        work: impl FnOnce(&Progress, Out) -> Result<()> + Send + 'static,
    ) -> Result<Response> {
        let in_pieces = |progress: &Progress, out: &mut dyn Write| {
            work(progress, &mut |piece| out.write_all(&piece).map_err(|_| client_left()))
        };
        self.stream(content_type, in_pieces).await
    }
}

pub(super) fn client_left() -> Error {
    Error::new(ErrorKind::Cancelled, "the client has left")
}

struct BodyPieces {
    sender: mpsc::Sender<Bytes>,
    piece: Vec<u8>,
}

impl Write for BodyPieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() == PIECE_BYTES {
            let full = mem::replace(&mut self.piece, Vec::with_capacity(PIECE_BYTES));
            self.sender.blocking_send(full.into()).map_err(|_| io::Error::other(client_left()))?;
        }
        let taken = bytes.len().min(PIECE_BYTES - self.piece.len());
        self.piece.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    /// Sending early would only cost a small answer its length and its chance to fail cleanly.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
