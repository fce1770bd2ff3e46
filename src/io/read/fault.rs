//! The errors that the readers share, and the pieces from which their messages are made.

use std::fmt::Display;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;

/// Characters of a user's text that a message repeats.
const EXCERPT_CHARS: usize = 60;

/// The most names that a message lists; a table may have a thousand.
const LISTED_NAMES: usize = 30;

/// Refuses a file of no known format, and lists the formats that are read.
pub(super) fn unknown(cause: &str) -> Error {
    let known = "delimited text, JSON, GeoJSON, GPX, XLSX, LAS, LAZ, a zipped shapefile, LandXML, DXF, BLN, \
                 GeoTIFF, ESRI ASCII, Surfer or HGT, plain or inside gzip or zip";
    Error::new(ErrorKind::UnknownFormat, format!("{cause}: send {known}"))
}

/// Refuses a file that grows past the limit once it is unpacked or decoded.
pub(super) fn check_unpacked(bytes: u64, limits: &Limits) -> Result<()> {
    if bytes <= limits.max_unpacked_bytes {
        return Ok(());
    }
    let cause = format!("the file unpacks to {bytes} bytes or more: send it in parts");
    Err(Error::too_large("max-unpacked-bytes", limits.max_unpacked_bytes, cause))
}

/// Refuses a file whose surface must be held in memory, and is too large for that.
pub(super) fn check_vertices(count: usize, limits: &Limits) -> Result<()> {
    if count as u64 <= limits.max_triangle_points {
        return Ok(());
    }
    let cause =
        "the file's surface has too many vertices or faces: send it in parts, or send only its points";
    Err(Error::too_large("max-triangle-points", limits.max_triangle_points, cause))
}

pub(super) fn check_columns(count: usize, limits: &Limits) -> Result<()> {
    if count as u64 <= limits.max_columns {
        return Ok(());
    }
    let cause = format!("the table has {count} columns or more: leave out those that are not needed");
    Err(Error::too_large("max-columns", limits.max_columns, cause))
}

/// Converts a failure to read the upload. An [`Error`] that is wrapped in the I/O error is returned unchanged.
pub(super) fn unreadable(cause: io::Error) -> Error {
    match cause.downcast::<Error>() {
        Ok(ours) => ours,
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => cut_short(),
        Err(cause) => Error::unusable(format!("the file cannot be read: {cause}")).caused_by(cause),
    }
}

pub(super) fn cut_short() -> Error {
    Error::unusable("the file ends too early: it may have been cut short, so copy or export it again")
}

/// Refuses a damaged file. `kind` names its format, such as "TIFF".
pub(super) fn damaged(kind: &str, cause: impl Display) -> Error {
    Error::unusable(format!("the {kind} is damaged or cut short ({cause}): copy or export it again"))
}

/// Runs a decoder of another crate that indexes and adds by what its input says, and may panic if that is false.
pub(super) fn contained<T>(kind: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged(kind, "it cannot be decoded")))
}

/// A failure of a temporary file, which is no fault of the upload.
pub(super) fn no_scratch(cause: io::Error) -> Error {
    let cause = format!("the server cannot use its temporary folder ({cause}): free some space there");
    Error::new(ErrorKind::Unavailable, cause)
}

/// The start of a user's text, fit to stand in a message.
pub(super) fn excerpt(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(&text[..text.len().min(4 * EXCERPT_CHARS + 1)]);
    let mut letters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = letters.by_ref().take(EXCERPT_CHARS).collect();
    if letters.next().is_some() { start + "…" } else { start }
}

/// Writes a count with its noun: "1 row", "2 rows".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Quotes names for a message, with commas between them.
pub(super) fn list(names: &[String]) -> String {
    let quoted: Vec<_> =
        names.iter().take(LISTED_NAMES).map(|name| format!("`{}`", excerpt(name.as_bytes()))).collect();
    quoted.join(", ") + if names.len() > LISTED_NAMES { ", …" } else { "" }
}
