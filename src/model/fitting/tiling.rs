//! The `lattice` method in two dimensions, which has nothing to solve: cells go straight into tiles.

use super::Work;
use crate::error::Result;
use crate::fit::input::Grid;
use crate::fit::lattice::Lattice;
use crate::formats::dataset::{Chunk, RasterGrid};
use crate::model::header::FieldHead;
use crate::model::layout::Layout;
use crate::model::raster::{RasterHead, Stack};
use crate::model::table::Fingerprint;
use crate::watch::Watch;

/// Cells of a grid between two reports of progress.
const RUN: usize = 1 << 20;

impl Work<'_> {
    /// Chunk by chunk, so that the raster is never in memory as a whole.
    pub(super) fn tile_raster(
        &self,
        raster: &RasterGrid,
        lattice: &Lattice,
        layout: &Layout,
        watch: &Watch,
    ) -> Result<(FieldHead, Fingerprint)> {
        let head = RasterHead::new([raster.width, raster.height], lattice.continuity, &layout.frame);
        let (mut stack, mut fitted) =
            (Stack::new(head, 0, &self.plans[0], &self.draft), Fingerprint::default());
        let chunks = &self.dataset.chunks;
        for index in 0..chunks.count() {
            watch.report("compiling", index as f64 / chunks.count() as f64)?;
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
        watch: &Watch,
    ) -> Result<Vec<(usize, FieldHead)>> {
        let head = RasterHead::new([grid.shape[0], grid.shape[1]], lattice.continuity, &layout.frame);
        let mut heads = Vec::new();
        for (&field, cells) in fields.iter().zip(&grid.fields) {
            let mut stack = Stack::new(head, field, &self.plans[field], &self.draft);
            for (first, run) in (0..).step_by(RUN).zip(cells.chunks(RUN)) {
                let done = heads.len() as f64 + first as f64 / cells.len() as f64;
                watch.report("compiling", done / fields.len() as f64)?;
                stack.push(run)?;
            }
            heads.push((field, stack.finish()?));
        }
        Ok(heads)
    }
}
