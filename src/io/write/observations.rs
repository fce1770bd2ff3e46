//! The stored rows of a dataset, or the cells of a raster, as CSV or GeoJSON.

use std::ops::Range;

use bytes::Bytes;
use rayon::prelude::*;
use serde::Deserialize;
use utoipa::ToSchema;

use super::Out;
use super::text::{csv_header, csv_number, number};
use crate::dataset::{Chunk, Dataset, RasterGrid};
use crate::error::{Error, Result};
use crate::geo::crs::{Crs, Transform, wrap_longitude};

/// Bytes that one task writes, about.
const PIECE_BYTES: usize = 512 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TableFormat {
    #[default]
    Csv,
    Geojson,
}

impl TableFormat {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Csv => "text/csv; charset=utf-8",
            Self::Geojson => "application/geo+json",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Geojson => "geojson",
        }
    }
}

/// Writes in `crs`, or as the numbers came if that is `None`; and at most `sample` rows, evenly taken.
pub(crate) fn observations(
    dataset: &Dataset,
    format: TableFormat,
    crs: Option<&Crs>,
    sample: Option<u64>,
    out: Out,
) -> Result<()> {
    let info = &dataset.info;
    if format == TableFormat::Geojson && info.coords.len() < 2 {
        return Err(Error::unusable(
            "GeoJSON needs two coordinates, and this dataset has one: use format=csv",
        ));
    }
    let transform = match (&info.crs, crs) {
        (Some(own), Some(wanted)) => Some(Transform::new(own, wanted)?).filter(|it| !it.is_identity()),
        (None, Some(_)) => {
            return Err(Error::unusable("the dataset has no CRS to convert from: ask for none"));
        }
        (_, None) => None,
    };
    let is_geographic = crs.or(info.crs.as_ref()).is_some_and(Crs::is_geographic);
    let mut names: Vec<&str> = info.coords.iter().chain(&info.columns).map(String::as_str).collect();
    if transform.is_some() {
        names[..2].copy_from_slice(if is_geographic { &["longitude", "latitude"] } else { &["x", "y"] });
    }
    let keys: Vec<_> = names.iter().map(|name| format!("{}:", serde_json::json!(name))).collect();
    let row_bytes = 80 + keys.iter().map(|key| key.len() + 20).sum::<usize>();
    let piece_rows = PIECE_BYTES.div_ceil(row_bytes);

    let (start, end): (Vec<u8>, &[u8]) = match format {
        TableFormat::Csv => (csv_header(names), b""),
        TableFormat::Geojson => (br#"{"type":"FeatureCollection","features":["#.to_vec(), b"\n]}\n"),
    };
    let mut start = Some(start);
    let (mut cells_before, mut rows_before, mut is_first) = (0, 0, true);
    for index in 0..dataset.chunks.count() {
        let mut chunk = dataset.chunk(index)?;
        if let Some(grid) = &info.raster {
            chunk = placed(grid, &chunk.columns[0], &mut cells_before);
        }
        if let Some(sample) = sample.filter(|&sample| sample < info.count) {
            thin(&mut chunk, [sample, info.count], &mut rows_before);
        }
        if let (Some(transform), [xs, ys, ..]) = (&transform, &mut chunk.columns[..]) {
            xs.par_iter_mut()
                .zip(ys)
                .for_each(|(x, y)| [*x, *y] = transform.apply([*x, *y]).unwrap_or([f64::NAN; 2]));
        }
        start.take().map_or(Ok(()), |start| out(start.into()))?;
        let rows = chunk.columns[0].len();
        let firsts: Vec<_> = (0..rows).step_by(piece_rows).collect();
        for firsts in firsts.chunks(4 * rayon::current_num_threads()) {
            let piece = |&first: &usize| {
                let rows = first..rows.min(first + piece_rows);
                match format {
                    TableFormat::Csv => lines(&chunk, rows),
                    TableFormat::Geojson => features(&chunk, rows, &keys, is_geographic),
                }
            };
            for piece in firsts.par_iter().map(piece).collect::<Vec<_>>() {
                let has_no_comma = std::mem::take(&mut is_first) && format == TableFormat::Geojson;
                out(Bytes::from(piece).slice(usize::from(has_no_comma)..))?;
            }
        }
    }
    out([&start.unwrap_or_default(), end].concat().into())
}

/// The cells that hold a value, each with its centre.
fn placed(grid: &RasterGrid, cells: &[f64], before: &mut usize) -> Chunk {
    let mut columns = vec![Vec::new(); 3];
    for (index, &z) in (*before..).zip(cells).filter(|(_, z)| !z.is_nan()) {
        let [x, y] = grid.place((index % grid.width) as f64 + 0.5, (index / grid.width) as f64 + 0.5);
        columns.iter_mut().zip([x, y, z]).for_each(|(column, number)| column.push(number));
    }
    *before += cells.len();
    Chunk { columns }
}

/// Keeps the rows at which the dataset's running count of rows, times `kept / all`, passes a whole number.
fn thin(chunk: &mut Chunk, share: [u64; 2], before: &mut u128) {
    let ([kept, all], rows) = (share.map(u128::from), chunk.columns[0].len() as u128);
    for column in &mut chunk.columns {
        let mut numbers = *before..;
        column.retain(|_| numbers.next().is_some_and(|row| row * kept % all < kept));
    }
    *before += rows;
}

fn lines(chunk: &Chunk, rows: Range<usize>) -> Vec<u8> {
    let mut piece = Vec::with_capacity(PIECE_BYTES / 2);
    for row in rows {
        for column in &chunk.columns {
            csv_number(&mut piece, column[row]);
            piece.push(b',');
        }
        piece.pop();
        piece.push(b'\n');
    }
    piece
}

/// Each with a comma before it. A third coordinate is a property, since in a geometry it would mean a height
/// above the ellipsoid.
fn features(chunk: &Chunk, rows: Range<usize>, keys: &[String], is_geographic: bool) -> Vec<u8> {
    let mut piece = Vec::with_capacity(PIECE_BYTES);
    for row in rows {
        let [x, y] = [chunk.columns[0][row], chunk.columns[1][row]];
        piece.extend_from_slice(b",\n{\"type\":\"Feature\",\"geometry\":");
        if x.is_nan() {
            piece.extend_from_slice(b"null");
        } else {
            piece.extend_from_slice(br#"{"type":"Point","coordinates":["#);
            number(&mut piece, if is_geographic { wrap_longitude(x) } else { x });
            piece.push(b',');
            number(&mut piece, y);
            piece.extend_from_slice(b"]}");
        }
        piece.extend_from_slice(br#","properties":{"#);
        for (key, column) in keys.iter().zip(&chunk.columns).skip(2) {
            piece.extend_from_slice(key.as_bytes());
            number(&mut piece, column[row]);
            piece.push(b',');
        }
        piece.pop();
        piece.extend_from_slice(b"}}");
    }
    piece
}
