//! Turns an uploaded file into a dataset. The type of a file is read from its content.
//!
//! Each reader hands its numbers to [`points`] or [`raster`], which check them, find their extent and cut them
//! into chunks. No reader holds a whole file in memory.

mod archive;
mod binary;
mod cell;
mod columns;
mod delimited;
mod dialect;
mod extent;
mod gpx;
mod json;
mod layout;
mod lidar;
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
mod upload;
mod workbook;
mod xml;

use std::io::Read;

use bytes::Bytes;

pub(crate) use places::read_places;
use upload::Upload;

use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::limits::Limits;

/// What the user says about a file, over and above what it says itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// The coordinate columns, in axis order.
    pub coords: Option<Vec<String>>,
    /// `Some(None)` drops the CRS that the file states or implies.
    pub crs: Option<Option<Crs>>,
    /// A number that stands for no value.
    pub nodata: Option<f64>,
    /// Of a raster, from 1.
    pub band: Option<usize>,
    /// Of a workbook, by name or from 1.
    pub sheet: Option<String>,
    /// Of lidar returns: `all`, or a list of numbers or names.
    pub class: Option<String>,
    pub filename: Option<String>,
    /// The dataset's name.
    pub name: String,
}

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
    sniff::read(&mut input, &mut Upload::new(options, limits, None, sink)?)
}

/// As [`read`], for more points with the columns of `existing`. Only the new chunks go to `sink`; the answer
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
    sniff::read(&mut input, &mut Upload::new(options, limits, Some(existing), sink)?)
}
