//! A grid of values as JSON, CSV, ESRI ASCII, NumPy, GeoTIFF or PNG, written a band of rows at a time.

use std::ops::Range;

use bytes::Bytes;
use rayon::prelude::*;
use serde::Deserialize;
use utoipa::ToSchema;

use super::text::{csv_header, csv_number, number};
use super::{Out, geotiff, picture};
use crate::analysis::window::{BLOCK_ROWS, Window};
use crate::error::{Error, Result, Warning};
use crate::geo::crs::{Crs, ZUnit, wrap_longitude};
use crate::geo::rect::Rect;

/// The most cells in a band, unless one row has more: 16 MB as doubles.
const BAND_CELLS: usize = 2 << 20;

/// Cells that one task writes as text.
const PIECE_CELLS: usize = 16 << 10;

/// The longest double, with a separator.
const NUMBER_BYTES: usize = 25;

/// The share of a grid's range that single precision may lose before doubles are written instead.
const SINGLE_LOSS: f64 = 1e-6;

/// Cells whose sides differ by less than this share are square, and were meant to be.
const SQUARE_TOLERANCE: f64 = 1e-11;

/// The format of a grid's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum GridFormat {
    /// The box, the size, and a list of rows.
    #[default]
    Json,
    /// A row of x, y and value for each cell.
    Csv,
    /// GeoTIFF.
    Geotiff,
    /// ESRI ASCII grid.
    Asc,
    /// The CRS alone, to be saved beside an ASC, which has no place for one.
    Prj,
    /// A NumPy array.
    Npy,
    /// A picture.
    Png,
}

impl GridFormat {
    pub(crate) fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Geotiff => "image/tiff; application=geotiff",
            Self::Asc | Self::Prj => "text/plain; charset=utf-8",
            Self::Npy => "application/octet-stream",
            Self::Png => "image/png",
        }
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Geotiff => "tif",
            Self::Asc => "asc",
            Self::Prj => "prj",
            Self::Npy => "npy",
            Self::Png => "png",
        }
    }
}

/// The type of a cell in a GeoTIFF or NumPy file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dtype {
    /// Single precision.
    Float32,
    /// Double precision.
    Float64,
}

impl Dtype {
    pub(super) fn bytes(self) -> usize {
        if self == Self::Float32 { 4 } else { 8 }
    }

    /// Single precision, unless values vary little about a large mean, as gravity does, or lie beyond it.
    fn suiting([low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let loss = size * f64::from(f32::EPSILON) / 2.0;
        if (size as f32).is_normal() && loss <= SINGLE_LOSS * (high - low) {
            Self::Float32
        } else {
            Self::Float64
        }
    }

    fn encode(self, values: &[f64]) -> Bytes {
        match self {
            Self::Float32 => {
                values.iter().map(|&v| (v as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened()
            }
            Self::Float64 => values.iter().map(|v| v.to_le_bytes()).collect::<Vec<_>>().into_flattened(),
        }
        .into()
    }
}

/// Gives the red, green, blue and alpha of the cells in a run of rows, from their values.
pub(super) type Paint<'a> = &'a dyn Fn(Range<usize>, &[f64]) -> Result<Vec<[u8; 4]>>;

/// All of a grid but its values.
pub(crate) struct GridHead<'a> {
    /// The cells. In degrees, their east edge may pass 180.
    pub window: Window,
    pub crs: Option<&'a Crs>,
    pub coords: [&'a str; 2],
    pub field: &'a str,
    /// The unit of the values, if they are heights. Only a GeoTIFF has a place for it.
    pub z_unit: Option<ZUnit>,
    /// About the least and the greatest value.
    pub range: [f64; 2],
    /// Colours the cells of a PNG.
    pub paint: Paint<'a>,
    pub dtype: Option<Dtype>,
    /// Only JSON has a place for them.
    pub warnings: &'a [Warning],
}

impl GridHead<'_> {
    fn is_geographic(&self) -> bool {
        self.crs.is_some_and(Crs::is_geographic)
    }
}

/// The first row of each band, and its values.
pub(super) type RowBands<'a> = &'a mut dyn Iterator<Item = Result<(usize, Vec<f64>)>>;

/// `rows` gives the values of a run of rows, with NaN for none. It is asked for each once, from the north down.
pub(crate) fn grid(
    format: GridFormat,
    head: &GridHead,
    rows: &mut dyn FnMut(Range<usize>) -> Result<Vec<f64>>,
    out: Out,
) -> Result<()> {
    let Window { width, height, .. } = head.window;
    let step = (4 * BLOCK_ROWS * rayon::current_num_threads()).min(BAND_CELLS / width).max(1);
    let needed = if format == GridFormat::Prj { 0 } else { height };
    let mut bands = (0..needed).step_by(step).map(|row| Ok((row, rows(row..height.min(row + step))?)));
    // While nothing has been sent, a failure can still be answered as one.
    let first = bands.next().transpose()?;
    let bands = &mut first.map(Ok).into_iter().chain(bands);
    match format {
        GridFormat::Json => json(head, bands, out),
        GridFormat::Csv => csv(head, bands, out),
        GridFormat::Asc => asc(head, bands, out),
        GridFormat::Prj => {
            let crs =
                head.crs.ok_or_else(|| Error::unusable("the model has no CRS, so its grids need no .prj"))?;
            out(crs.wkt().into())
        }
        GridFormat::Png => picture::write(head, bands, out),
        GridFormat::Npy => {
            let dtype = head.dtype.unwrap_or(Dtype::Float64);
            binary(npy_header(&head.window, dtype), dtype, bands, out)
        }
        GridFormat::Geotiff => {
            let dtype = head.dtype.unwrap_or(Dtype::suiting(head.range));
            binary(geotiff::header(head, dtype)?, dtype, bands, out)
        }
    }
}

fn binary(header: Vec<u8>, dtype: Dtype, bands: RowBands, out: Out) -> Result<()> {
    out(header.into())?;
    for band in bands {
        out(dtype.encode(&band?.1))?;
    }
    Ok(())
}

/// Writes every cell by `cell`, which is given its column and row, on all cores.
fn text(
    width: usize,
    bands: RowBands,
    out: Out,
    cell: impl Fn(&mut Vec<u8>, [usize; 2], f64) + Sync,
) -> Result<()> {
    for band in bands {
        let (first_row, values) = band?;
        // Few pieces at a time, since text is many times the size of its numbers.
        let batch = PIECE_CELLS * 4 * rayon::current_num_threads();
        for (start, values) in (0..).step_by(batch).zip(values.chunks(batch)) {
            let piece = |(index, values): (usize, &[f64])| {
                let start = start + index * PIECE_CELLS;
                let (mut column, mut row) = (start % width, first_row + start / width);
                let mut piece = Vec::with_capacity(values.len() * NUMBER_BYTES);
                for &value in values {
                    cell(&mut piece, [column, row], value);
                    (column, row) = if column + 1 == width { (0, row + 1) } else { (column + 1, row) };
                }
                Bytes::from(piece)
            };
            let pieces: Vec<_> = values.par_chunks(PIECE_CELLS).enumerate().map(piece).collect();
            pieces.into_iter().try_for_each(&mut *out)?;
        }
    }
    Ok(())
}

fn json(head: &GridHead, bands: RowBands, out: Out) -> Result<()> {
    let Window { mut bbox, width, height } = head.window;
    // Wrapped, the sides of a whole turn would be one.
    if head.is_geographic() && bbox.width() < 360.0 {
        (bbox.west, bbox.east) = (wrap_longitude(bbox.west), wrap_longitude(bbox.east));
    }
    let (bbox, crs) = (serde_json::json!(bbox.to_array()), serde_json::json!(head.crs));
    let warnings = Some(head.warnings).filter(|all| !all.is_empty());
    let warnings = warnings.map_or(String::new(), |all| format!(r#""warnings":{},"#, serde_json::json!(all)));
    out(format!(r#"{{"bbox":{bbox},"crs":{crs},{warnings}"width":{width},"height":{height},"values":[["#)
        .into())?;
    text(width, bands, out, |piece, [column, row], value| {
        if column > 0 {
            piece.push(b',');
        } else if row > 0 {
            piece.extend_from_slice(b"],[");
        }
        number(piece, value);
    })?;
    out(Bytes::from_static(b"]]}"))
}

fn csv(head: &GridHead, bands: RowBands, out: Out) -> Result<()> {
    let (window, is_geographic) = (&head.window, head.is_geographic());
    out(csv_header([head.coords[0], head.coords[1], head.field]).into())?;
    text(window.width, bands, out, |piece, [column, row], value| {
        let x = if is_geographic { wrap_longitude(window.x(column)) } else { window.x(column) };
        for (number, end) in [(x, b','), (window.y(row), b','), (value, b'\n')] {
            csv_number(piece, number);
            piece.push(end);
        }
    })
}

fn asc(head: &GridHead, bands: RowBands, out: Out) -> Result<()> {
    let Window { bbox: Rect { west, south, .. }, width, height } = head.window;
    let [dx, dy] = head.window.cell();
    let is_square = (dx - dy).abs() <= SQUARE_TOLERANCE * dx;
    let cell = if is_square { format!("cellsize {dx}") } else { format!("dx {dx}\ndy {dy}") };
    // The customary mark, unless it could be a value, as at sea. The others are exact in single precision.
    let nodata = [-9999.0, -999_999.0].into_iter().find(|&mark| mark < 1.25 * head.range[0]);
    let nodata = nodata.unwrap_or(f32::MIN.into());
    let size = format!("ncols {width}\nnrows {height}\nxllcorner {west}\nyllcorner {south}\n{cell}");
    // With a point in the mark, GDAL takes the cells for floats.
    out(format!("{size}\nNODATA_value {nodata:?}\n").into())?;
    text(width, bands, out, |piece, [column, _], value| {
        number(piece, if value.is_finite() { value } else { nodata });
        piece.push(if column + 1 == width { b'\n' } else { b' ' });
    })
}

/// Version 1.0 of the format, whose header is padded to a multiple of 64 bytes.
fn npy_header(window: &Window, dtype: Dtype) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let shape = format!("({}, {})", window.height, window.width);
    let text = format!("{{'descr': '<f{}', 'fortran_order': False, 'shape': {shape}, }}", dtype.bytes());
    let before = MAGIC.len() + size_of::<u16>();
    let length = (before + text.len() + 1).next_multiple_of(64) - before;
    [MAGIC, &(length as u16).to_le_bytes(), format!("{text:0$}\n", length - 1).as_bytes()].concat()
}
