//! Where the pieces of a file go.

use std::io::{self, BufWriter, Write};

use bytes::Bytes;
use serde::Serialize;

use crate::error::{Error, Result};

pub(crate) const JSON: &str = "application/json";

/// Bytes of JSON in one piece.
const JSON_PIECE_BYTES: usize = 64 << 10;

/// Takes the pieces of a file in order. An error stops the writer, and comes back from it.
pub(crate) type Out<'a> = &'a mut dyn FnMut(Bytes) -> Result<()>;

/// An [`Out`] for encoders that need a [`Write`]. A failure travels inside the I/O error.
pub(crate) struct OutWriter<'a>(pub Out<'a>);

impl Write for OutWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.0)(Bytes::copy_from_slice(bytes)).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes JSON that may be too large to hold as text.
pub(crate) fn json(out: Out, answer: &impl Serialize) -> Result<()> {
    let mut out = BufWriter::with_capacity(JSON_PIECE_BYTES, OutWriter(out));
    let written = serde_json::to_writer(&mut out, answer).map_err(io::Error::from).and_then(|()| out.flush());
    written.map_err(|cause| {
        cause.downcast().unwrap_or_else(|cause| Error::internal(format!("cannot write JSON: {cause}")))
    })
}
