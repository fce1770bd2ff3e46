//! Gathers a file's lines from the rows of their vertices, and stores them and its faces.

use std::collections::VecDeque;

use super::points::RowBlock;
use super::sentinel::NoData;
use super::upload::{CHUNK_NUMBERS, Occurrences, Upload};
use crate::dataset::linework::{FaceSet, Linework, LineworkCounts, Polyline, PolylineKind};
use crate::error::Result;
use crate::surface::mesh::Tin;

/// A line is held and stored whole, so a longer one counts only as its vertices.
const MOST_VERTICES: usize = 4 << 20;

/// The faces in one chunk.
const CHUNK_FACES: usize = 1 << 16;

/// The rows that are the vertices of one line.
#[derive(Clone, Copy)]
pub(super) struct LineSpan {
    pub first_row: u64,
    pub count: usize,
    pub kind: PolylineKind,
    /// Whether its vertices are also points of the dataset.
    pub is_points: bool,
}

pub(super) struct LineSink {
    spans: VecDeque<LineSpan>,
    /// The number of the next row.
    row: u64,
    /// The columns of the line in hand.
    open: Vec<Vec<f64>>,
    pending: Linework,
    pending_numbers: usize,
    counts: LineworkCounts,
    too_long: Occurrences,
}

impl LineSink {
    /// Rows have `columns` numbers, of which the first two are x and y.
    pub fn new(spans: Vec<LineSpan>, columns: usize) -> Self {
        Self {
            spans: spans.into(),
            row: 0,
            open: vec![Vec::new(); columns],
            pending: Linework::default(),
            pending_numbers: 0,
            counts: LineworkCounts::default(),
            too_long: Occurrences::default(),
        }
    }

    /// Reads the lines in the next rows. Takes out of `block`, and returns, the rows that are no points.
    pub fn push(&mut self, block: &mut RowBlock, upload: &mut Upload) -> Result<RowBlock> {
        let (mut is_point, mut others) = (Vec::new(), RowBlock::with_capacity(block.columns.len(), 0));
        for (index, &origin) in block.origins.iter().enumerate() {
            self.row += 1;
            let Some(span) = self.spans.front().copied().filter(|span| span.first_row < self.row) else {
                is_point.push(true);
                continue;
            };
            let row: Vec<f64> = block.columns.iter().map(|column| column[index]).collect();
            let is_placed = !(row[0] + row[1]).is_nan();
            is_point.push(!is_placed || span.is_points && row[2..].iter().any(|value| !value.is_nan()));
            if is_point.last() == Some(&false) {
                others.push(&row, origin);
            }
            if is_placed && span.count <= MOST_VERTICES {
                self.open.iter_mut().zip(row).for_each(|(column, number)| column.push(number));
            }
            if self.row == span.first_row + span.count as u64 {
                self.spans.pop_front();
                self.close(span, origin, upload)?;
            }
        }
        block.retain(&is_point);
        Ok(others)
    }

    fn close(&mut self, span: LineSpan, feature: u64, upload: &mut Upload) -> Result<()> {
        if span.count > MOST_VERTICES {
            self.too_long.add(|| format!("feature {feature}"));
        }
        let mut columns: Vec<Vec<f64>> = self.open.iter_mut().map(std::mem::take).collect();
        let [xs, ys, ..] = &columns[..] else { return Ok(()) };
        let Some(last) = xs.len().checked_sub(1).filter(|&last| last > 0) else { return Ok(()) };
        if span.kind != PolylineKind::Line && [xs[0], ys[0]] != [xs[last], ys[last]] {
            columns.iter_mut().for_each(|column| column.push(column[0]));
        }
        let vertices: Vec<[f64; 2]> = columns[0].iter().zip(&columns[1]).map(|(&x, &y)| [x, y]).collect();
        let mut values = columns.split_off(2);
        for column in &mut values {
            upload.options.nodata.map(NoData::new).inspect(|mark| mark.clear(column));
            if column.iter().all(|value| value.is_nan()) {
                column.clear();
            } else if column.iter().all(|&value| value == column[0]) {
                column.truncate(1);
            }
        }
        self.pending_numbers +=
            2 * vertices.len() + values.iter().map(|column| 1 + column.len()).sum::<usize>();
        self.pending.lines.push(Polyline { kind: span.kind, feature, vertices, values });
        self.counts.lines += 1;
        if self.pending_numbers >= CHUNK_NUMBERS { self.flush(upload) } else { Ok(()) }
    }

    fn flush(&mut self, upload: &mut Upload) -> Result<()> {
        self.pending_numbers = 0;
        match std::mem::take(&mut self.pending) {
            pending if pending == Linework::default() => Ok(()),
            pending => upload.store_encoded(pending.encode(self.open.len())?),
        }
    }

    pub fn finish(mut self, faces: &Tin, upload: &mut Upload) -> Result<LineworkCounts> {
        self.flush(upload)?;
        for first in (0..faces.faces.len()).step_by(CHUNK_FACES) {
            let Tin { vertices, faces, .. } = faces.part(first..faces.faces.len().min(first + CHUNK_FACES));
            self.pending.faces.push(FaceSet { vertices, faces });
            self.flush(upload)?;
        }
        self.too_long.report(
            upload,
            "long-lines",
            "line",
            "with over four million vertices kept only as points",
        );
        Ok(LineworkCounts { faces: faces.faces.len() as u64, ..self.counts })
    }
}
