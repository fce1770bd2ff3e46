//! ESRI ASCII grids, with GDAL's `dx` and `dy` for cells that are not square.

use std::io::Read;

use super::RasterSink;
use super::text_cells::{self, number, words};
use crate::dataset::{DatasetInfo, RasterGrid};
use crate::error::{Error, Result};
use crate::io::read::fault::excerpt;
use crate::io::read::sentinel::NoData;
use crate::io::read::text::Head;
use crate::io::read::upload::Upload;

const KEYS: [&str; 13] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "xllcentre",
    "yllcentre",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
    "nodata",
];

fn key(word: &[u8]) -> Option<&'static str> {
    KEYS.into_iter().find(|key| key.as_bytes().eq_ignore_ascii_case(word))
}

pub(in crate::io::read) fn is_asc(start: &[u8]) -> bool {
    let mut words = words(start).map(|(word, _)| word);
    // A table may have a column named dx, but no number follows that.
    words.next().and_then(key).is_some() && words.next().and_then(number).is_some()
}

pub(in crate::io::read) fn read(input: Head<impl Read>, upload: &mut Upload) -> Result<DatasetInfo> {
    let (mut header, mut offset) = (Vec::new(), 0);
    let mut words = words(input.seen());
    while let Some(key) = words.next().and_then(|(word, _)| key(word)) {
        let (word, end) = words.next().unwrap_or_default();
        let value = number(word).filter(|_| end > 0);
        let value = value.ok_or_else(|| {
            Error::unusable(format!("the grid's {key} is `{}`, which is not a number", excerpt(word)))
        })?;
        header.push((key, value));
        offset = end;
    }
    drop(words);
    let get = |keys: &[&str]| header.iter().find(|(key, _)| keys.contains(key)).map(|&(_, value)| value);
    let lacks = |key: &str| Error::unusable(format!("the ASCII grid's header has no usable {key}: add it"));
    let count =
        |key| get(&[key]).filter(|count| count.fract() == 0.0 && *count >= 0.0).ok_or_else(|| lacks(key));
    let size = |key| get(&[key, "cellsize"]).filter(|size| *size > 0.0).ok_or_else(|| lacks("cellsize"));
    let (width, height, dx, dy) = (count("ncols")?, count("nrows")?, size("dx")?, size("dy")?);
    let edge = |corner, centre: [&str; 2], size: f64| {
        get(&[corner]).or(get(&centre).map(|at| at - size / 2.0)).ok_or_else(|| lacks(corner))
    };
    let west = edge("xllcorner", ["xllcenter", "xllcentre"], dx)?;
    let south = edge("yllcorner", ["yllcenter", "yllcentre"], dy)?;
    let transform = [west, dx, 0.0, south + height * dy, 0.0, -dy];
    let grid = RasterGrid { width: width as usize, height: height as usize, transform };
    let mut cells =
        RasterSink::new(grid, Ok(None), get(&["nodata_value", "nodata"]).map(NoData::new), upload)?;
    text_cells::read(input, offset, &mut cells, upload)?;
    cells.finish(upload)
}
