//! The `lattice` surface of a raster that is kept in tiles, holes and all.
//!
//! Places are counted in cells: the centre of column i and row j is (i, j). A hole has no value
//! anywhere in its own cell. To its neighbours it stands on the plane through the cells around it.

mod grid;
mod sampler;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use sampler::RasterSampler;
use serde::{Deserialize, Serialize};

use super::blend::MAX_CONTINUITY;
use super::stencil::Axis;
use crate::error::Result;

/// Cells along a tile's side. The last tile of a row or column may have fewer.
pub(crate) const TILE: usize = 256;

/// The shape of a raster, and how its cells are joined.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Raster {
    pub columns: Axis,
    pub rows: usize,
    pub continuity: u8,
}

impl Raster {
    pub fn cells(&self) -> usize {
        self.columns.count.saturating_mul(self.rows)
    }

    /// Tiles across and down.
    pub fn tiles(&self) -> [usize; 2] {
        [self.columns.count, self.rows].map(|cells| cells.div_ceil(TILE))
    }

    /// The width and height of a tile.
    pub fn tile_size(&self, [column, row]: [usize; 2]) -> [usize; 2] {
        [self.columns.count - column * TILE, self.rows - row * TILE].map(|rest| rest.min(TILE))
    }

    pub fn is_valid(&self) -> bool {
        let Axis { count, period } = self.columns;
        count.min(self.rows) > 0
            && period.is_none_or(|period| (1..=count).contains(&period))
            && self.continuity <= MAX_CONTINUITY
    }
}

/// One tile's cells, row by row, with NaN for holes.
pub(crate) struct RasterTile {
    width: usize,
    values: Values,
}

/// Most rasters fit `f32` exactly, and then twice as many tiles fit the cache.
enum Values {
    Single(Box<[f32]>),
    Double(Box<[f64]>),
}

impl RasterTile {
    pub fn new(values: Vec<f64>, width: usize) -> Self {
        let values = if values.iter().all(|&value| f64::from(value as f32) == value || value.is_nan()) {
            Values::Single(values.iter().map(|&value| value as f32).collect())
        } else {
            Values::Double(values.into())
        };
        Self { width, values }
    }

    pub fn bytes(&self) -> usize {
        match &self.values {
            Values::Single(values) => size_of_val(&**values),
            Values::Double(values) => size_of_val(&**values),
        }
    }

    /// The cell at a column and row of the whole raster.
    #[inline(always)]
    fn at(&self, column: usize, row: usize) -> f64 {
        let index = row % TILE * self.width + column % TILE;
        match &self.values {
            Values::Single(values) => values[index].into(),
            Values::Double(values) => values[index],
        }
    }
}

/// Where a [`RasterSampler`] gets its tiles, by column and row. Each has its [`Raster::tile_size`].
pub(crate) trait RasterTiles {
    fn tile(&self, at: [usize; 2]) -> Result<Arc<RasterTile>>;
}
