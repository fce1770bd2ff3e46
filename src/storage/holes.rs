//! A raster's holes, for the methods whose surfaces run on across them. A `lattice` keeps its own.

use crate::dataset::Dataset;
use crate::error::Result;
use crate::geo::frame::Frame;
use crate::storage::blob::damaged;
use crate::storage::draft::Draft;
use crate::storage::grid_frame::raster_frame;
use crate::storage::header::Header;
use crate::storage::tiles::{Tiles, keys_of, kind};

pub(crate) struct Holes {
    /// Its chart has cell (i, j) at (i, j).
    frame: Frame,
    shape: [usize; 2],
    /// A bit a cell, row after row and lowest bit first, set in a hole.
    bits: Vec<u8>,
}

impl Holes {
    /// Stores nothing for a table, or for a raster with no hole.
    pub fn put(dataset: &Dataset, draft: &Draft) -> Result<()> {
        let cells = dataset.info.raster.map_or(0, |raster| raster.width * raster.height);
        if cells as u64 <= dataset.info.count {
            return Ok(());
        }
        let (mut bits, mut first) = (vec![0; cells.div_ceil(8)], 0);
        for index in 0..dataset.chunks.count() {
            for values in dataset.chunk(index)?.columns {
                (first..cells)
                    .zip(&values)
                    .for_each(|(cell, value)| bits[cell / 8] |= u8::from(value.is_nan()) << (cell % 8));
                first += values.len();
            }
        }
        draft.put_long(0, kind::HOLES, 0, &bits)
    }

    pub fn open(header: &Header, tiles: &Tiles) -> Result<Option<Self>> {
        let bits = tiles.joined(&keys_of(&header.directory, 0, kind::HOLES..=kind::HOLES))?;
        let Some(raster) = header.raster.filter(|_| !bits.is_empty()) else { return Ok(None) };
        let bytes = raster.width.checked_mul(raster.height).map(|cells| cells.div_ceil(8));
        if header.coords.len() != 2 || bytes != Some(bits.len()) {
            return Err(damaged("holds holes that do not fit the raster"));
        }
        let frame = raster_frame(&raster, &header.layout.data, &[1.0; 2]);
        Ok(Some(Self { frame, shape: [raster.width, raster.height], bits }))
    }

    pub fn bytes(&self) -> usize {
        self.bits.len()
    }

    /// Past the raster's edge, the nearest cell decides.
    #[inline]
    pub fn contains(&self, x: f64, y: f64) -> bool {
        let at = self.frame.chart(self.frame.column(x), self.frame.row(y));
        let [column, row] = [0, 1].map(|axis| ((at[axis] + 0.5) as usize).min(self.shape[axis] - 1));
        let cell = row * self.shape[0] + column;
        self.bits[cell / 8] >> (cell % 8) & 1 == 1
    }

    /// Sets `out[j * xs.len() + i]` to NaN where (`xs[i]`, `ys[j]`) is in a hole.
    pub fn mark(&self, xs: &[f64], ys: &[f64], out: &mut [f64]) {
        for (row, &y) in out.chunks_mut(xs.len()).zip(ys) {
            row.iter_mut()
                .zip(xs)
                .filter(|(_, x)| self.contains(**x, y))
                .for_each(|(value, _)| *value = f64::NAN);
        }
    }
}
