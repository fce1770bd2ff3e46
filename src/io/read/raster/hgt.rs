//! SRTM height tiles: one degree square of big-endian metres with no header. Only the name tells where.

use std::io::Read;

use super::RasterSink;
use crate::dataset::{DatasetInfo, RasterGrid};
use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::io::read::sentinel::NoData;
use crate::io::read::text::{Head, is_plain_text};
use crate::io::read::upload::Upload;

/// Nodes across and down: three seconds, one second north of 50°, and one second.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [1801, 3601], [3601, 3601]];

const VOID: f64 = -32768.0;

/// The size of the tile, if this is one. Its length is its only signature.
pub(in crate::io::read) fn size(head: &mut Head<impl Read>, upload: &Upload) -> Result<Option<[usize; 2]>> {
    if is_plain_text(head.seen()) {
        return Ok(None);
    }
    let bytes = |[width, height]: [usize; 2]| 2 * width * height;
    while !head.is_whole() && head.seen().len() <= bytes(SIZES[2]) {
        head.extend()?;
    }
    let length = head.seen().len();
    let size = SIZES.into_iter().find(|&size| bytes(size) == length);
    if size.is_none() && upload.names().any(|name| name.to_ascii_lowercase().ends_with(".hgt")) {
        let (short, long) = (bytes(SIZES[0]), bytes(SIZES[2]));
        return Err(Error::unusable(format!(
            "an HGT tile has {short} or {long} bytes, and this file has not: it may have been cut short"
        )));
    }
    Ok(size)
}

pub(in crate::io::read) fn read(
    mut input: impl Read,
    [width, height]: [usize; 2],
    upload: &mut Upload,
) -> Result<DatasetInfo> {
    let Some([west, south]) = upload.names().find_map(corner) else {
        return Err(Error::unusable(
            "an HGT tile's position is in its name: pass that, as in filename=N46E007.hgt",
        ));
    };
    // The outer nodes lie on the whole degrees.
    let [dx, dy] = [width, height].map(|nodes| 1.0 / (nodes - 1) as f64);
    let grid =
        RasterGrid { width, height, transform: [west - dx / 2.0, dx, 0.0, south + 1.0 + dy / 2.0, 0.0, -dy] };
    let mut cells = RasterSink::new(grid, Ok(Some(Crs::wgs84())), Some(NoData::new(VOID)), upload)?;
    cells.push_binary(&mut input, |bytes| i16::from_be_bytes(bytes).into(), upload)?;
    cells.finish(upload)
}

/// The south-west corner in a name such as `srtm/n46e007.SRTMGL1.hgt`.
fn corner(name: &str) -> Option<[f64; 2]> {
    let degrees = |text: &[u8], hemispheres: [u8; 2], most: f64| {
        let sign =
            [1.0, -1.0][hemispheres.iter().position(|letter| *letter == text[0].to_ascii_uppercase())?];
        let size =
            text[1..].iter().try_fold(0, |size, &digit| Some(10 * size + char::from(digit).to_digit(10)?))?;
        Some(sign * f64::from(size)).filter(|degrees| (-most..most).contains(degrees))
    };
    name.as_bytes()
        .windows(7)
        .rev()
        .find_map(|text| Some([degrees(&text[3..], *b"EW", 180.0)?, degrees(&text[..3], *b"NS", 90.0)?]))
}
