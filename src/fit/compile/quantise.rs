//! From the values that nodes should have to details in whole steps, tile by tile from the top.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Block, Blocks};
use crate::error::Result;
use crate::surface::nested::tile::{BLOCKS, Details, HALO, MAX_FINENESS, NODES, Tile, span, step};
use crate::surface::nested::{BLOCK, Outline, QuadKey, TILE};

/// Where the local roughness is known, a block's tolerance is at most this part of it: so plains
/// and dense surveys are not blurred to suit the mountains and the gaps.
const ROUGHNESS_SHARE: f64 = 0.25;
/// Keeps details within what the codec takes, however wild the surface.
const MOST_STEPS: f64 = (1u64 << 59) as f64;
const TILE_BLOCKS: i64 = (TILE / BLOCK) as i64;

/// The tiles that hold a node of a block, in their own nodes or their halo.
pub(crate) fn tiles_of(block: QuadKey) -> impl Iterator<Item = QuadKey> {
    let along = |index: i64| ((index - 1).max(0) / TILE_BLOCKS)..=(index + 1) / TILE_BLOCKS;
    let last = ((1i64 << block.level) - 1) / TILE as i64;
    let tiles = along(block.row).flat_map(move |row| along(block.column).map(move |column| (column, row)));
    tiles.filter(move |&(column, row)| column.max(row) <= last).map(move |(column, row)| QuadKey {
        column,
        row,
        ..block
    })
}

type Store<'a> = dyn Fn(QuadKey, &mut Details, &Arc<Tile>, bool) -> Result<()> + Sync + 'a;

pub(crate) struct Quantiser<'a> {
    pub blocks: &'a Blocks,
    pub tolerance: f64,
    /// Whether blocks may have a tolerance of their own below that.
    pub follows_roughness: bool,
    /// A tile's details before these blocks, which take the place of the same ones there.
    pub earlier: &'a (dyn Fn(QuadKey) -> Result<Option<Details>> + Sync),
    /// Takes each tile that has one of the blocks or lies above one that does, and whether its
    /// details differ from the earlier ones.
    pub store: &'a Store<'a>,
}

impl Quantiser<'_> {
    pub fn outline(blocks: &Blocks) -> Outline {
        let mut outline = Outline::default();
        outline.insert(QuadKey::TOP);
        blocks.keys().flat_map(|&block| tiles_of(block)).for_each(|tile| outline.insert(tile));
        outline
    }

    /// `base` predicts the top level.
    pub fn run(&self, outline: &Outline, base: f64) -> Result<()> {
        self.descend(outline, QuadKey::TOP, Tile::constant(base))
    }

    fn descend(&self, outline: &Outline, quad: QuadKey, mut tile: Tile) -> Result<()> {
        let earlier = (self.earlier)(quad)?;
        let mut details = earlier.clone().unwrap_or_default();
        for (column, row) in (0..BLOCKS * BLOCKS).map(|block| (block % BLOCKS, block / BLOCKS)) {
            let first = QuadKey { column: quad.column * TILE_BLOCKS, row: quad.row * TILE_BLOCKS, ..quad };
            if let Some(block) = self.blocks.get(&first.shifted(column as i64 - 1, row as i64 - 1)) {
                self.quantise(block, column, row, &tile, &mut details);
            }
        }
        tile.add(&details, self.tolerance);
        let tile = Arc::new(tile);
        let is_changed = earlier.is_none_or(|earlier| earlier != details);
        (self.store)(quad, &mut details, &tile, is_changed)?;
        drop(details);
        let children = outline.children(quad).unwrap_or(0);
        let quadrants = (0..4).into_par_iter().filter(|quadrant| children >> quadrant & 1 == 1);
        quadrants
            .try_for_each(|quadrant| self.descend(outline, quad.child(quadrant), tile.subdivided(quadrant)))
    }

    fn quantise(&self, block: &Block, column: usize, row: usize, predicted: &Tile, details: &mut Details) {
        let fineness = match block.roughness.filter(|_| self.follows_roughness) {
            Some(roughness) => (2.0 * (self.tolerance / (ROUGHNESS_SHARE * roughness)).log2()).ceil() as u8,
            None => 0,
        };
        let fineness = fineness.min(MAX_FINENESS);
        details.fineness[row * BLOCKS + column] = Some(fineness);
        let per_step = step(self.tolerance, fineness).recip();
        for y in span(row) {
            for x in span(column) {
                let (node, own) =
                    (y * NODES + x, (y + BLOCK - HALO) % BLOCK * BLOCK + (x + BLOCK - HALO) % BLOCK);
                let share = block.rest.as_ref().map_or(1.0, |rest| 1.0 - rest[own]);
                let steps = (block.values[own] - share * predicted.values[node]) * per_step;
                if steps.is_nan() {
                    details.voids.resize(NODES * NODES, false);
                    details.voids[node] = true;
                }
                // NaN becomes 0.
                details.steps[node] = (steps.clamp(-MOST_STEPS, MOST_STEPS) + 0.5f64.copysign(steps)) as i64;
            }
        }
    }
}
