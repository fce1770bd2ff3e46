//! Tells the type of a file from its first bytes, and calls its reader.

use std::io::Read;

use super::text::{Head, Text};
use super::upload::Upload;
use super::{delimited, json};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::dataset::DatasetInfo;

pub(super) fn read(input: &mut dyn Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let head = Head::new(input)?;
    if head.is_whole()
        && head.seen().strip_prefix(b"\xef\xbb\xbf").unwrap_or(head.seen()).trim_ascii().is_empty()
    {
        return Err(Error::unusable(
            "the file is empty: send its content as the body, as `curl -T FILE` does",
        ));
    }
    let Some(text) = Text::new(head, &mut upload.warnings) else {
        return Err(unknown("the file is of no known type"));
    };
    let text = Head::new(text)?;
    if json::is_json(text.seen()) { json::read(text, upload) } else { delimited::read(text, upload) }
}

pub(super) fn unknown(cause: &str) -> Error {
    let known = "delimited text, JSON, GeoJSON, GPX, XLSX, LAS, LAZ, a zipped shapefile, GeoTIFF, ESRI ASCII, \
                 Surfer or HGT, plain or inside gzip or zip";
    Error::new(ErrorKind::UnknownFormat, format!("{cause}: send {known}"))
}
