//! Turns an uploaded file into a dataset. The type of a file is read from its content.
//!
//! Each reader hands its numbers to [`points`] or [`raster`], which check them, find their extent and cut them
//! into chunks. No reader holds a whole file in memory.
//!
//! Imports run one way: [`sniff`] calls the readers of formats, those call the builders of datasets, and
//! all use [`upload`] and [`fault`].

mod archive;
mod arrays;
mod binary;
mod bln;
mod cell;
mod columns;
mod delimited;
mod dialect;
mod dxf;
mod extent;
mod fault;
mod gpx;
mod json;
mod landxml;
mod layout;
mod lidar;
mod line_sink;
mod options;
mod pipeline;
mod places;
mod points;
mod raster;
mod records;
mod rows;
mod sentinel;
mod shapes;
mod sniff;
mod spool;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod unpack;
mod upload;
mod workbook;
mod xml;

use std::io::Read;

use bytes::Bytes;

pub(crate) use arrays::from_arrays;
pub(crate) use options::ReadOptions;
pub use options::UploadOptions;
pub(crate) use places::read_places;
use upload::Upload;

use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::limits::Limits;

/// Reads one file, and gives its encoded chunks to `sink` in order. After an error they are to be dropped.
///
/// This waits on `input`, so call it from a thread that is in no rayon pool: only then is text parsed in
/// parallel. An I/O error that wraps an [`Error`] comes back as that error.
pub(crate) fn read(
    mut input: impl Read + Send,
    options: &ReadOptions,
    limits: &Limits,
    sink: &mut dyn FnMut(Bytes) -> Result<()>,
) -> Result<DatasetInfo> {
    sniff::read(&mut input, &mut Upload::new(options, limits, None, sink)?).map(with_distortion)
}

/// Works like [`read`], for more points with the columns of `existing`. Only the new chunks go to `sink`; the answer
/// describes old and new together.
pub(crate) fn append(
    existing: &DatasetInfo,
    mut input: impl Read + Send,
    options: &ReadOptions,
    limits: &Limits,
    sink: &mut dyn FnMut(Bytes) -> Result<()>,
) -> Result<DatasetInfo> {
    if existing.raster.is_some() {
        return Err(Error::unusable(
            "points cannot be appended to a raster: upload them as a dataset of their own",
        ));
    }
    sniff::read(&mut input, &mut Upload::new(options, limits, Some(existing), sink)?).map(with_distortion)
}

/// Adds the warning of a distorted projection, in place of one for an earlier extent.
fn with_distortion(mut info: DatasetInfo) -> DatasetInfo {
    if let Some(warning) = info.distortion_warning() {
        info.warnings.retain(|earlier| earlier.code != warning.code);
        info.warnings.push(warning);
    }
    info
}
