//! Values on a grid of places: each row of cells is filtered across once, and then used for every
//! row of places near it.

use super::sampler::is_in_one_tile;
use super::{RasterSampler, RasterTiles, TILE, Values};
use crate::error::Result;
use crate::surface::stencil::Stencil;

impl<S: RasterTiles> RasterSampler<S> {
    /// Sets `out[j * xs.len() + i]`, unless it is NaN, to the value at (`xs[i]`, `ys[j]`), with the
    /// bits of [`RasterSampler::at`].
    pub fn grid(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let across: Vec<_> = xs.iter().map(|&x| self.across(x).narrowed()).collect();
        let down: Vec<_> = ys.iter().map(|&y| self.down(y).narrowed()).collect();
        let tile = |stencil: &Stencil<f64>| (stencil.nearest / TILE, is_in_one_tile(stencil));
        let mut first = 0;
        // Down one column of tiles after another, so that few are needed at once.
        for run in across.chunk_by(|a, b| tile(a) == tile(b)) {
            let mut filtered = [(); 4].map(|()| vec![0.0; run.len()]);
            let (mut rows, mut values) = ([usize::MAX; 4], vec![0.0; run.len()]);
            for (down, out) in down.iter().zip(out.chunks_mut(xs.len())) {
                for row in down.nodes {
                    if rows[row % 4] != row {
                        self.filter_row(run, row, &mut filtered[row % 4])?;
                        rows[row % 4] = row;
                    }
                }
                let out = &mut out[first..][..run.len()];
                let [a, b, c, d] = down.nodes.map(|row| &filtered[row % 4][..out.len()]);
                let nearest = &filtered[down.nearest % 4][..out.len()];
                for (i, value) in values.iter_mut().enumerate() {
                    *value = down.blend(nearest[i], [a[i], b[i], c[i], d[i]]);
                }
                for ((out, &value), across) in out.iter_mut().zip(&values).zip(run) {
                    if !out.is_nan() {
                        *out = if value.is_nan() { self.blend(across, down)? } else { value };
                    }
                }
            }
            first += run.len();
        }
        Ok(())
    }

    /// NaN wherever a stencil meets a hole.
    fn filter_row(&mut self, run: &[Stencil<f64>], row: usize, out: &mut [f64]) -> Result<()> {
        if is_in_one_tile(&run[0]) {
            let cells = self.tile(run[0].nearest, row)?;
            let start = row % TILE * cells.width;
            match &cells.values {
                Values::Single(values) => filter(&values[start..], run, out),
                Values::Double(values) => filter(&values[start..], run, out),
            }
            return Ok(());
        }
        for (value, stencil) in out.iter_mut().zip(run) {
            let mut cells = [0.0; 4];
            for (cell, column) in cells.iter_mut().zip(stencil.nodes) {
                *cell = self.cell(column, row)?;
            }
            *value = stencil.blend(self.cell(stencil.nearest, row)?, cells);
        }
        Ok(())
    }
}

fn filter<V: Copy + Into<f64>>(row: &[V], run: &[Stencil<f64>], out: &mut [f64]) {
    for (value, stencil) in out.iter_mut().zip(run) {
        *value = stencil.apply(|column| row[column % TILE].into());
    }
}
