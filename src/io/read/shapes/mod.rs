//! ESRI shapefiles: every vertex of every shape with the attributes of its record, and the lines and rings.

mod dbase;

use std::io::{BufReader, Read};

use dbase::DbaseTable;

use super::binary::{Fields, take};
use super::cell::TableCell;
use super::fault::damaged;
use super::records::Records;
use super::upload::{Occurrences, Upload};
use crate::dataset::DatasetInfo;
use crate::dataset::linework::PolylineKind;
use crate::error::{Error, Result};

const HEADER_BYTES: u64 = 100;

/// A shape is held whole, since its heights follow all its positions. This is some eight million vertices.
const MAX_SHAPE_BYTES: u64 = 256 << 20;

/// A measure below this is no value.
const NO_MEASURE: f64 = -1e38;

pub(super) fn is_shapefile(start: &[u8]) -> bool {
    i32::from_be_bytes(start.array(0)) == 9994 && start.u32_at(28) == 1000
}

/// `attributes` are the `.dbf` file, and the text of the `.cpg`.
pub(super) fn read(
    shapes: impl Read,
    attributes: Option<(&mut dyn Read, Option<&str>)>,
    upload: &mut Upload,
) -> Result<DatasetInfo> {
    let (mut shapes, mut bytes) = (BufReader::new(shapes), Vec::new());
    take(&mut shapes, HEADER_BYTES, &mut bytes)?;
    if !is_shapefile(&bytes) {
        return Err(damaged("shapefile", "it lacks its signature"));
    }
    if attributes.is_none() {
        let hint = "zip it together with its .dbf and .prj";
        if matches!(bytes.u32_at(32), 0 | 1 | 8) {
            return Err(Error::unusable(format!("a .shp file alone has positions but no values: {hint}")));
        }
        upload.warn("no-attributes", format!("the .shp file came without its attributes: {hint}"));
    }
    // Lengths are big-endian, and count 16-bit words.
    let length = |bytes: &[u8], offset| 2 * u64::from(u32::from_be_bytes(bytes.array(offset)));
    let mut left = length(&bytes, 24).saturating_sub(HEADER_BYTES);
    let mut records = Records::new("shape", upload.limits);
    let mut table =
        attributes.map(|(file, code_page)| DbaseTable::new(file, code_page, &mut records)).transpose()?;
    let (mut count, mut placeless) = (0, Occurrences::default());
    while left > 0 {
        count += 1;
        take(&mut shapes, 8, &mut bytes)?;
        let size = length(&bytes, 4);
        left = left
            .checked_sub(8 + size)
            .ok_or_else(|| damaged("shapefile", format!("shape {count} runs past its end")))?;
        if size > MAX_SHAPE_BYTES {
            return Err(Error::unusable(format!("shape {count} has too many vertices: split it into parts")));
        }
        take(&mut shapes, size, &mut bytes)?;
        records.clear_row();
        if table.as_mut().map_or(Ok(true), |table| table.next_row(&mut records, count))? {
            let shape = ShapeRecord::new(&bytes)
                .ok_or_else(|| damaged("shapefile", format!("shape {count} is malformed")))?;
            if shape.count == 0 {
                placeless.add(|| format!("shape {count}"));
            }
            shape.announce_lines(&mut records);
            shape.push(&mut records, count)?;
        }
    }
    placeless.report(upload, "skipped-rows", "shape", "skipped for lack of a geometry");
    records.finish(Ok(None), upload)
}

/// The arrays of one shape. Those of heights and of measures may be empty.
#[derive(Default)]
struct ShapeRecord<'a> {
    count: usize,
    /// The index of the first vertex of each part, for lines and polygons.
    starts: &'a [u8],
    is_polygon: bool,
    positions: &'a [u8],
    heights: &'a [u8],
    measures: &'a [u8],
}

impl<'a> ShapeRecord<'a> {
    fn new(bytes: &'a [u8]) -> Option<Self> {
        let kind = u32::from_le_bytes(*bytes.first_chunk()?);
        let (parts, vertices) = (bytes.u32_at(36) as usize, bytes.u32_at(40) as usize);
        // Where the positions begin, how many they are, and the length of the range before each later array.
        let (start, count, range) = match kind {
            0 => return Some(Self::default()),
            1 | 11 | 21 => (4, 1, 0),
            8 | 18 | 28 => (40, parts, 16),
            3 | 5 | 13 | 15 | 23 | 25 => (44 + 4 * parts, vertices, 16),
            31 => (44 + 8 * parts, vertices, 16),
            _ => return None,
        };
        let (positions, rest) = bytes.get(start..)?.split_at_checked(16 * count)?;
        let array = |bytes: &'a [u8]| bytes.get(range..)?.split_at_checked(8 * count);
        let (heights, rest) = if matches!(kind, 11..=18 | 31) { array(rest)? } else { (&[][..], rest) };
        let measures = array(rest).filter(|_| kind > 10).unwrap_or_default().0;
        let starts = if matches!(kind % 10, 3 | 5) { &bytes[44..start] } else { &[] };
        Some(Self { count, starts, is_polygon: kind % 10 == 5, positions, heights, measures })
    }

    fn announce_lines(&self, records: &mut Records) {
        let starts = self.starts.as_chunks().0.iter().map(|&start| u32::from_le_bytes(start) as usize);
        let ends: Vec<usize> = starts.chain([self.count]).collect();
        if !ends.is_sorted() {
            return;
        }
        let mut shell_turns_left = None;
        for &[first, end] in ends.array_windows() {
            let offset = |vertex: usize, axis: usize| {
                self.positions.f64_at(16 * vertex + 8 * axis) - self.positions.f64_at(16 * first + 8 * axis)
            };
            let area: f64 = (first + 1..end)
                .map(|k| offset(k - 1, 0) * offset(k, 1) - offset(k - 1, 1) * offset(k, 0))
                .sum();
            // Shells should run clockwise. The first ring is one whichever way it runs.
            let kind = match (self.is_polygon, *shell_turns_left.get_or_insert(area > 0.0) == (area > 0.0)) {
                (false, _) => PolylineKind::Line,
                (true, true) => PolylineKind::Shell,
                (true, false) => PolylineKind::Hole,
            };
            records.expect_line(first, end - first, kind, true);
        }
    }

    fn push(&self, records: &mut Records, shape: u64) -> Result<()> {
        // Some programs write zeros for the measures that a layer does not have.
        let is_measured = self
            .measures
            .as_chunks()
            .0
            .iter()
            .map(|&m| f64::from_le_bytes(m))
            .any(|m| m > NO_MEASURE && m != 0.0);
        let column = is_measured.then(|| records.column(b"m")).transpose()?;
        for vertex in 0..self.count {
            if let Some(column) = column {
                let measure = self.measures.f64_at(8 * vertex);
                records.set(
                    column,
                    if measure > NO_MEASURE { TableCell::of(measure) } else { TableCell::Missing },
                    b"infinity",
                    shape,
                );
            }
            let z = if self.heights.is_empty() { f64::NAN } else { self.heights.f64_at(8 * vertex) };
            records.push_vertex(
                [self.positions.f64_at(16 * vertex), self.positions.f64_at(16 * vertex + 8), z],
                shape,
            )?;
        }
        Ok(())
    }
}
