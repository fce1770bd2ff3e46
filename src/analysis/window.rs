//! A box divided into cells, and the values at their centres.

use std::ops::Range;

use rayon::prelude::*;

use super::sampler::Samplers;
use crate::error::Result;
use crate::geo::rect::Rect;
use crate::progress::Progress;

/// Rows in one block of work: enough for a lattice's separable filter to pay.
pub(crate) const BLOCK_ROWS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    /// The outer edge of the cells.
    pub bbox: Rect,
    pub width: usize,
    pub height: usize,
}

impl Window {
    pub fn cell(&self) -> [f64; 2] {
        [self.bbox.width() / self.width as f64, self.bbox.height() / self.height as f64]
    }

    pub fn cells(&self) -> f64 {
        self.width as f64 * self.height as f64
    }

    /// This window with one more cell on every side.
    pub fn with_halo(&self) -> Self {
        Self { bbox: self.bbox.grown(self.cell()), width: self.width + 2, height: self.height + 2 }
    }

    /// The centre of a column.
    pub fn x(&self, column: usize) -> f64 {
        self.bbox.west + (column as f64 + 0.5) * self.cell()[0]
    }

    /// The centre of a row. Row 0 is the north.
    pub fn y(&self, row: usize) -> f64 {
        self.bbox.north - (row as f64 + 0.5) * self.cell()[1]
    }

    pub fn xs(&self) -> Vec<f64> {
        (0..self.width).map(|column| self.x(column)).collect()
    }

    pub fn ys(&self) -> Vec<f64> {
        (0..self.height).map(|row| self.y(row)).collect()
    }

    /// The values of some rows, found in parallel.
    pub fn rows(&self, samplers: &Samplers, rows: Range<usize>, progress: &Progress) -> Result<Vec<f64>> {
        let (xs, ys) = (self.xs(), rows.map(|row| self.y(row)).collect::<Vec<_>>());
        let mut values = vec![0.0; xs.len() * ys.len()];
        let block = ys.len().div_ceil(rayon::current_num_threads()).clamp(1, BLOCK_ROWS);
        values.par_chunks_mut(block * xs.len()).zip(ys.par_chunks(block)).try_for_each(|(out, ys)| {
            progress.check()?;
            samplers().block(&xs, ys, out)
        })?;
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::sampler::formula;

    #[test]
    fn values_stand_at_cell_centres_with_the_north_first() {
        let window = Window { bbox: Rect::new(0.0, 0.0, 3.0, 2.0), width: 3, height: 2 };
        let values = window.rows(&formula(|x, y| x + 10.0 * y), 0..2, &Progress::default()).unwrap();
        assert_eq!(values, [15.5, 16.5, 17.5, 5.5, 6.5, 7.5]);
    }
}
