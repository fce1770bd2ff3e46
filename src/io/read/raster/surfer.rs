//! Surfer grids: text, and the binary forms of versions 6 and 7. Their nodes are our cells' centres, and their
//! first row is the south.

use std::io::{self, Read};

use super::RasterSink;
use super::text_cells::{self, number, words};
use crate::dataset::{DatasetInfo, RasterGrid};
use crate::error::Result;
use crate::io::read::binary::{Fields, take};
use crate::io::read::fault::{damaged, unreadable};
use crate::io::read::sentinel::NoData;
use crate::io::read::text::Head;
use crate::io::read::upload::Upload;

/// This value and all above it are blank.
const BLANK: f64 = 1.70141e38;

const KIND: &str = "Surfer grid";

fn grid([width, height]: [f64; 2], [x, y]: [f64; 2], [dx, dy]: [f64; 2]) -> RasterGrid {
    RasterGrid {
        width: width as usize,
        height: height as usize,
        transform: [x - dx / 2.0, dx, 0.0, y - dy / 2.0, 0.0, dy],
    }
}

fn spanning(size: [f64; 2], [west, east, south, north]: [f64; 4], upload: &mut Upload) -> Result<RasterSink> {
    let step = [(east - west) / (size[0] - 1.0), (north - south) / (size[1] - 1.0)];
    RasterSink::new(grid(size, [west, south], step), Ok(None), Some(NoData::at_least(BLANK)), upload)
}

pub(in crate::io::read) fn read_text(input: Head<impl Read>, upload: &mut Upload) -> Result<DatasetInfo> {
    let header: Vec<_> =
        words(input.seen()).skip(1).take(8).map_while(|(word, end)| Some((number(word)?, end))).collect();
    let [(width, _), (height, _), (west, _), (east, _), (south, _), (north, _), _, (_, offset)] = header[..]
    else {
        return Err(damaged(KIND, "its header is not eight numbers"));
    };
    let mut cells = spanning([width, height], [west, east, south, north], upload)?;
    text_cells::read(input, offset, &mut cells, upload)?;
    cells.finish(upload)
}

pub(in crate::io::read) fn read_version_6(mut input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let mut head = Vec::new();
    take(&mut input, 56, &mut head)?;
    let mut cells =
        spanning([4, 6].map(|at| head.u16_at(at).into()), [8, 16, 24, 32].map(|at| head.f64_at(at)), upload)?;
    cells.push_binary(&mut input, |bytes| f32::from_le_bytes(bytes).into(), upload)?;
    cells.finish(upload)
}

/// A run of sections, each with a tag and a length.
pub(in crate::io::read) fn read_version_7(mut input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let (mut bytes, mut version, mut cells) = (Vec::new(), 1, None);
    loop {
        take(&mut input, 8, &mut bytes)?;
        let (tag, mut length) = (bytes.array::<4>(0), u64::from(bytes.u32_at(4)));
        match (&tag, cells.take_if(|_| tag == *b"DATA")) {
            (_, Some(cells)) => return read_data(input, cells, upload),
            (b"DSRB", _) if length >= 4 => {
                take(&mut input, 4, &mut bytes)?;
                (version, length) = (bytes.u32_at(0), length - 4);
            }
            (b"GRID", _) if length >= 72 => {
                take(&mut input, 72, &mut bytes)?;
                length -= 72;
                let [x, y, dx, dy, blank] = [8, 16, 24, 32, 64].map(|at| bytes.f64_at(at));
                // Surfer itself ignores the angle of rotation that follows the range.
                let grid = grid([4, 0].map(|at| bytes.i32_at(at).into()), [x, y], [dx, dy]);
                let blank =
                    if version == 1 && blank > 0.0 { NoData::at_least(blank) } else { NoData::new(blank) };
                cells = Some(RasterSink::new(grid, Ok(None), Some(blank), upload)?);
            }
            (b"FLTI" | b"DATA", _) => {}
            _ => return Err(damaged(KIND, "it has a section of no known kind")),
        }
        io::copy(&mut input.by_ref().take(length), &mut io::sink()).map_err(unreadable)?;
    }
}

fn read_data(mut input: impl Read, mut cells: RasterSink, upload: &mut Upload) -> Result<DatasetInfo> {
    cells.push_binary(&mut input, f64::from_le_bytes, upload)?;
    cells.finish(upload)
}
