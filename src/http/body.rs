//! Request bodies: bounded in size and in time, whatever their `Content-Type`.

use std::io::{self, Read};
use std::sync::atomic::Ordering;
use std::time::Instant;

use axum::body::{Body, HttpBody};
use bytes::{Buf, Bytes};
use http_body_util::BodyExt;
use tokio::sync::mpsc;

use super::App;
pub(super) use super::json_body::json;
use super::traffic::Patience;
use crate::error::{Error, ErrorKind, Result};

/// Pieces of an upload, of up to about 400 kB each, that may wait for its reader.
const PIECES_AHEAD: usize = 8;
/// Less than a connection costs anyway, so large bodies do not crowd out small ones.
const ALWAYS_WELCOME_BYTES: usize = 16 << 10;

/// Which limit a body is under.
#[derive(Clone, Copy)]
pub(super) enum Size {
    Upload,
    Batch,
    Document,
}

/// A body that fails once it is too long or too slow.
pub(super) struct Incoming {
    body: Body,
    received: u64,
    limit: u64,
    flag: &'static str,
    patience: Patience,
}

impl Incoming {
    /// Refuses at once a body that declares itself too long.
    pub fn new(app: &App, body: Body, size: Size) -> Result<Self> {
        let (flag, limit) = match size {
            Size::Upload => ("max-upload-bytes", app.limits.max_upload_bytes),
            Size::Batch => ("max-batch-bytes", app.traffic.max_batch_bytes),
            Size::Document => ("max-document-bytes", app.traffic.max_document_bytes),
        };
        let incoming = Self { body, received: 0, limit, flag, patience: app.traffic.patience() };
        incoming.check_length(incoming.body.size_hint().lower())?;
        Ok(incoming)
    }

    fn check_length(&self, length: u64) -> Result<()> {
        if length > self.limit {
            return Err(Error::too_large(self.flag, self.limit, "the body is too long: send it in parts"));
        }
        Ok(())
    }

    pub async fn next(&mut self) -> Result<Option<Bytes>> {
        let asked = Instant::now();
        let frame = tokio::time::timeout(self.patience.left(), self.body.frame()).await;
        let frame = frame.map_err(|_| Error::new(ErrorKind::TooSlow, self.patience.complaint()))?;
        let Some(frame) = frame.transpose().map_err(|_| broken_off())? else { return Ok(None) };
        let data = frame.into_data().unwrap_or_default();
        self.patience.record(asked.elapsed(), data.len());
        self.received += data.len() as u64;
        self.check_length(self.received)?;
        Ok(Some(data))
    }

    /// A reader for a blocking thread, and the future that feeds it. If that is dropped early the
    /// reader fails, so that half a file is never taken for a whole one.
    pub fn into_reader(mut self) -> (BodyReader, impl Future<Output = ()>) {
        let (sender, pieces) = mpsc::channel(PIECES_AHEAD);
        let feed = async move {
            while let Some(piece) =
                tokio::select! { piece = self.next() => Some(piece), () = sender.closed() => None }
            {
                let last = !matches!(piece, Ok(Some(_)));
                if sender.send(piece).await.is_err() || last {
                    break;
                }
            }
        };
        (BodyReader { pieces, current: Ok(Some(Bytes::new())) }, feed)
    }
}

fn broken_off() -> Error {
    Error::invalid("the body broke off before its end: send it again")
}

pub(super) struct BodyReader {
    pieces: mpsc::Receiver<Result<Option<Bytes>>>,
    /// The end and any failure are remembered, and repeated.
    current: Result<Option<Bytes>>,
}

impl Read for BodyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match &mut self.current {
                Err(error) => return Err(io::Error::other(error.clone())),
                Ok(None) => return Ok(0),
                Ok(Some(piece)) if !piece.is_empty() => return piece.reader().read(buffer),
                Ok(Some(_)) => {
                    self.current = self.pieces.blocking_recv().unwrap_or_else(|| Err(broken_off()))
                }
            }
        }
    }
}

/// Counts against `--max-buffered-bytes` for as long as it lives.
struct Buffered {
    app: App,
    data: Vec<u8>,
}

impl AsRef<[u8]> for Buffered {
    fn as_ref(&self) -> &[u8] {
        &self.data
    }
}

impl Drop for Buffered {
    fn drop(&mut self) {
        self.app.buffered.fetch_sub(self.data.len() as u64, Ordering::Relaxed);
    }
}

/// The whole body.
pub(super) async fn bytes(app: &App, body: Body, size: Size) -> Result<Bytes> {
    let mut incoming = Incoming::new(app, body, size)?;
    let mut whole = Buffered { app: app.clone(), data: Vec::new() };
    let limit = app.traffic.max_buffered_bytes;
    while let Some(piece) = incoming.next().await? {
        let others = app.buffered.fetch_add(piece.len() as u64, Ordering::Relaxed) - whole.data.len() as u64;
        if whole.data.spare_capacity_mut().len() < piece.len() {
            // Doubling would take up to twice the room that is counted.
            whole.data.reserve_exact(piece.len() + whole.data.len() / 8);
        }
        whole.data.extend_from_slice(&piece);
        if whole.data.len() > ALWAYS_WELCOME_BYTES && others > 0 && others + whole.data.len() as u64 > limit {
            let detail = format!(
                "too many large requests are in hand: try again shortly (the limit --max-buffered-bytes is {limit})"
            );
            return Err(Error::new(ErrorKind::Busy, detail));
        }
    }
    Ok(Bytes::from_owner(whole))
}
