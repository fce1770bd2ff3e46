//! A dataset from columns of numbers that are in memory already.

use bytes::Bytes;

use super::ReadOptions;
use super::columns::KeptColumns;
use super::points::{PointSink, RowBlock};
use super::upload::Upload;
use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::surface::MAX_DIMENSIONS;

/// Rows that are copied at a time.
const BLOCK_ROWS: usize = 1 << 16;

/// Checks named columns as those of a file are checked, and gives their encoded chunks to `sink`.
pub(crate) fn from_arrays(
    coords: &[(&str, &[f64])],
    values: &[(&str, &[f64])],
    options: &ReadOptions,
    limits: &Limits,
    sink: &mut dyn FnMut(Bytes) -> Result<()>,
) -> Result<DatasetInfo> {
    if !(1..=MAX_DIMENSIONS).contains(&coords.len()) || values.is_empty() {
        return Err(Error::invalid(format!(
            "a dataset needs 1 to {MAX_DIMENSIONS} columns of coordinates, and one or more of values"
        )));
    }
    let (all, rows) = (coords.iter().chain(values), coords[0].1.len());
    for (index, (name, numbers)) in all.clone().enumerate() {
        let fault = if numbers.len() != rows {
            format!("`{name}` has {} numbers, and the first column has {rows}", numbers.len())
        } else if all.clone().take(index).any(|(other, _)| other == name) {
            format!("two columns are named `{name}`")
        } else if numbers.iter().any(|number| number.is_infinite()) {
            format!("`{name}` holds an infinity: use NaN for no value")
        } else {
            continue;
        };
        return Err(Error::invalid(fault));
    }
    let names = all.clone().map(|&(name, _)| name.to_owned()).collect();
    let kept = KeptColumns { indices: Vec::new(), names, dimensions: coords.len(), in_degrees: false };
    let upload = &mut Upload::new(options, limits, None, sink)?;
    let mut points = PointSink::new(&kept, Ok(None), "index", upload)?;
    for first in (0..rows).step_by(BLOCK_ROWS) {
        let part = first..rows.min(first + BLOCK_ROWS);
        let columns = all.clone().map(|(_, numbers)| numbers[part.clone()].to_vec()).collect();
        points.push(RowBlock { columns, origins: part.map(|row| row as u64).collect() }, upload)?;
    }
    points.finish(upload)
}
