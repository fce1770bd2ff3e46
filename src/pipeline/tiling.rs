//! The `lattice` method in two dimensions, which has nothing to solve: cells go straight into tiles.

use super::Work;
use super::pyramid::Stack;
use crate::dataset::Fingerprint;
use crate::dataset::{Chunk, RasterGrid};
use crate::error::Result;
use crate::fit::input::Grid;
use crate::fit::lattice::Lattice;
use crate::progress::Progress;
use crate::storage::header::FieldHead;
use crate::storage::layout::Layout;
use crate::storage::raster::RasterHead;

/// Cells of a grid between two reports of progress.
const RUN: usize = 1 << 20;

impl Work<'_> {
    /// Chunk by chunk, so that the raster is never in memory as a whole.
    pub(super) fn tile_raster(
        &self,
        raster: &RasterGrid,
        lattice: &Lattice,
        layout: &Layout,
        progress: &Progress,
    ) -> Result<(FieldHead, Fingerprint)> {
        let head = RasterHead::new([raster.width, raster.height], lattice.continuity, &layout.frame);
        let (mut stack, mut fitted) =
            (Stack::new(head, 0, &self.plans[0], &self.draft), Fingerprint::default());
        let chunks = &self.dataset.chunks;
        for index in 0..chunks.count() {
            progress.report("compiling", index as f64 / chunks.count() as f64)?;
            let bytes = chunks.load(index)?;
            fitted.add(&bytes);
            Chunk::decode(&bytes)?.columns.iter().try_for_each(|cells| stack.push(cells))?;
        }
        Ok((stack.finish()?, fitted))
    }

    /// The grid holds the fields with these indices.
    pub(super) fn tile_grid(
        &self,
        grid: &Grid,
        fields: &[usize],
        lattice: &Lattice,
        layout: &Layout,
        progress: &Progress,
    ) -> Result<Vec<(usize, FieldHead)>> {
        let head = RasterHead::new([grid.shape[0], grid.shape[1]], lattice.continuity, &layout.frame);
        let mut heads = Vec::new();
        for (&field, cells) in fields.iter().zip(&grid.fields) {
            let mut stack = Stack::new(head, field, &self.plans[field], &self.draft);
            for (first, run) in (0..).step_by(RUN).zip(cells.chunks(RUN)) {
                let done = heads.len() as f64 + first as f64 / cells.len() as f64;
                progress.report("compiling", done / fields.len() as f64)?;
                stack.push(run)?;
            }
            heads.push((field, stack.finish()?));
        }
        Ok(heads)
    }
}
