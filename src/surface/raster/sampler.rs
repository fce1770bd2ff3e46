//! The value at one place.

use std::sync::Arc;

use super::{Raster, RasterTile, RasterTiles, TILE};
use crate::error::Result;
use crate::surface::real::Real;
use crate::surface::stencil::{Axis, Stencil};

/// Enough for a place at the corner of four tiles, and for a path that comes back to it.
const TILES_HELD: usize = 6;
/// A stencil reaches two cells into a hole, and a plane needs two more rows of cells from there.
const FILL_REACH: i64 = 3;

/// Reads a raster on one thread, holding on to the last few tiles.
pub(crate) struct RasterSampler<S> {
    pub(super) raster: Raster,
    tiles: S,
    /// The latest first.
    held: [Option<([usize; 2], Arc<RasterTile>)>; TILES_HELD],
}

impl<S: RasterTiles> RasterSampler<S> {
    pub fn new(raster: Raster, tiles: S) -> Self {
        Self { raster, tiles, held: Default::default() }
    }

    /// NaN in a hole. Past the raster's edge the nearest cells are extrapolated.
    #[inline]
    pub fn at<T: Real>(&mut self, [x, y]: [T; 2]) -> Result<T> {
        self.blend(&self.across(x), &self.down(y))
    }

    #[inline(always)]
    pub(super) fn across<T: Real>(&self, x: T) -> Stencil<T> {
        self.raster.columns.stencil(self.raster.continuity, x)
    }

    #[inline(always)]
    pub(super) fn down<T: Real>(&self, y: T) -> Stencil<T> {
        Axis::open(self.raster.rows).stencil(self.raster.continuity, y)
    }

    pub(super) fn blend<T: Real>(&mut self, across: &Stencil<T>, down: &Stencil<T>) -> Result<T> {
        let cells = self.tile(across.nearest, down.nearest)?;
        if cells.at(across.nearest, down.nearest).is_nan() {
            return Ok(T::constant(f64::NAN));
        }
        if is_in_one_tile(across) && is_in_one_tile(down) {
            let value = down.apply(|row| across.apply(|column| T::constant(cells.at(column, row))));
            if !value.value().is_nan() {
                return Ok(value);
            }
        }
        let mut rows = [T::constant(0.0); 5];
        for (value, row) in rows.iter_mut().zip(down.nodes.into_iter().chain([down.nearest])) {
            let mut cells = [T::constant(self.filled(across.nearest, row)?); 5];
            for (cell, column) in
                cells.iter_mut().zip(across.nodes).filter(|(_, column)| *column != across.nearest)
            {
                *cell = T::constant(self.filled(column, row)?);
            }
            let [nodes @ .., nearest] = cells;
            *value = across.blend(nearest, nodes);
        }
        let [nodes @ .., nearest] = rows;
        Ok(down.blend(nearest, nodes))
    }

    /// The tile that holds a cell.
    #[inline(always)]
    pub(super) fn tile(&mut self, column: usize, row: usize) -> Result<&RasterTile> {
        let key = [column / TILE, row / TILE];
        if self.held[0].as_ref().is_none_or(|(held, _)| *held != key) {
            let found = self.held.iter().position(|held| held.as_ref().is_some_and(|(held, _)| *held == key));
            self.held[..=found.unwrap_or(TILES_HELD - 1)].rotate_right(1);
            self.held[0].take_if(|_| found.is_none());
        }
        match &mut self.held[0] {
            Some((_, cells)) => Ok(cells),
            empty => Ok(&empty.insert((key, self.tiles.tile(key)?)).1),
        }
    }

    #[inline(always)]
    pub fn cell(&mut self, column: usize, row: usize) -> Result<f64> {
        Ok(self.tile(column, row)?.at(column, row))
    }

    /// A cell; for a hole, the plane that best fits the cells around it, weighted by distance⁻⁶.
    /// That depends on the hole alone, so the surface stays smooth beside it.
    fn filled(&mut self, column: usize, row: usize) -> Result<f64> {
        /// A determinant below this share of the squared trace is rounding: the cells are in a line.
        const COLLINEAR: f64 = 1e-9;
        let mut base = self.cell(column, row)?;
        if !base.is_nan() {
            return Ok(base);
        }
        let [mut sum, mut x, mut y, mut z, mut xx, mut xy, mut yy, mut xz, mut yz] = [0.0; 9];
        for down in -FILL_REACH..=FILL_REACH {
            let Some(row) = Axis::open(self.raster.rows).node(row as i64 + down) else { continue };
            for right in -FILL_REACH..=FILL_REACH {
                let Some(column) = self.raster.columns.node(column as i64 + right) else { continue };
                let cell = self.cell(column, row)?;
                if cell.is_nan() {
                    continue;
                }
                // Heights are taken from one of the cells, so that a flat keeps its bits.
                base = if base.is_nan() { cell } else { base };
                let weight = 1.0 / (right * right + down * down).pow(3) as f64;
                let (right, down, height) = (right as f64, down as f64, cell - base);
                let (wx, wy) = (weight * right, weight * down);
                (sum, x, y, z) = (sum + weight, x + wx, y + wy, z + weight * height);
                (xx, xy, yy) = (xx + wx * right, xy + wx * down, yy + wy * down);
                (xz, yz) = (xz + wx * height, yz + wy * height);
            }
        }
        let [x, y, z, xx, xy, yy, xz, yz] = [x, y, z, xx, xy, yy, xz, yz].map(|term| term / sum);
        let (xx, xy, yy, xz, yz) = (xx - x * x, xy - x * y, yy - y * y, xz - x * z, yz - y * z);
        let (trace, determinant) = (xx + yy, xx * yy - xy * xy);
        let (slope_x, slope_y) = if trace < COLLINEAR {
            (0.0, 0.0)
        } else if determinant < COLLINEAR * trace * trace {
            (xz / trace, yz / trace)
        } else {
            ((xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant)
        };
        Ok(base + (z - slope_x * x - slope_y * y))
    }
}

#[inline(always)]
pub(super) fn is_in_one_tile<T>(stencil: &Stencil<T>) -> bool {
    stencil.nodes.iter().all(|node| node / TILE == stencil.nearest / TILE)
}
