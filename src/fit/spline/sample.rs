//! From patches straight to a nested lattice's blocks, so that they never exist all at once.
//!
//! A patch is evaluated only at the nodes of its own level, a block to its cell. Where its level's
//! weights sum to less than one, the rest goes to the lattice of the level above; where a crowded
//! cell has weight, a node takes the value of the finer node at the same place.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::gaps::handover::{Handover, distinct};
use super::gather::Gatherer;
use super::nodes::{NODES, SIDE, at_nodes};
use super::plan::PatchCell;
use super::problem::SolvedPatch;
use super::{Measured, RUN, Settings, SplineProblem, plan};
use crate::error::Result;
use crate::fit::compile::{Block, Blocks};
use crate::progress::Progress;
use crate::surface::nested::{BLOCK, BLOCK_LEVELS, QuadKey};
use crate::surface::spline::patches;

/// A patch's values may be off by this part of the tolerance, or of its roughness if that is less.
const ROUNDING: f64 = 0.02;
/// In gaps the surface is so smooth that steps of the usual size would show in a hillshade. The
/// roughness there is taken as this part of the tolerance.
const GAP_ROUGHNESS: f64 = 0.25;
/// Patches whose values wait to be added up.
const WAVE: usize = 32 * RUN;

/// A patch at its nodes.
struct Sampled {
    values: [f64; NODES],
    roughness: f64,
    left_out: Vec<f64>,
    handover: Option<Handover>,
}

/// The weight that the patches leave to the gap surface, at the nodes of each block that has any.
type GapWeights = FxHashMap<QuadKey, Box<[f64; BLOCK * BLOCK]>>;

fn block_of(cell: &PatchCell) -> QuadKey {
    QuadKey { level: cell.level + BLOCK_LEVELS, column: cell.index[0], row: cell.index[1] }
}

/// The active blocks that are among the `changed`, or whose prediction reads one that is affected.
fn affected(cells: &[PatchCell], changed: &FxHashSet<QuadKey>) -> FxHashSet<QuadKey> {
    let mut affected = FxHashSet::default();
    for block in cells.iter().flat_map(|cell| block_of(cell).around()) {
        let corners = [(-1, -1), (1, -1), (-1, 1), (1, 1)].map(|(x, y)| block.shifted(x, y).parent());
        if changed.contains(&block) || corners.iter().any(|above| affected.contains(above)) {
            affected.insert(block);
        }
    }
    affected
}

impl SplineProblem<'_> {
    /// Returns the lattice's blocks, or only the `changed` ones and all that are predicted from them,
    /// and the leave-one-out residuals of the points in and beside them. It needs two dimensions,
    /// and settings that [`Settings::can_stream`].
    pub fn blocks(
        &self,
        field: usize,
        settings: &Settings,
        tolerance: f64,
        changed: Option<&FxHashSet<QuadKey>>,
        progress: &Progress,
    ) -> Result<(Blocks, Vec<f64>)> {
        let (data, cells) = (self.data(field), plan::patch_cells(&self.tree, self.context.domain));
        let affected = changed.map(|changed| affected(&cells, changed));
        let wanted = &|block| affected.as_ref().is_none_or(|affected| affected.contains(&block));
        let offset = |node: usize| (node as f64 - (SIDE / 2) as f64) / BLOCK as f64;
        let weights: [f64; SIDE] =
            std::array::from_fn(|node| patches::weight(settings.continuity, offset(node)));
        let leaves: Vec<_> =
            cells.iter().filter(|cell| !cell.is_crowded && block_of(cell).around().any(wanted)).collect();
        let (mut blocks, mut residuals) = (Blocks::default(), vec![f64::NAN; data.values.len()]);
        let (mut in_gaps, mut rim) = (GapWeights::default(), Vec::new());
        let mut add = |leaves: &[&PatchCell], sampled: Vec<Vec<Sampled>>| {
            for (cell, patch) in leaves.iter().zip(sampled.into_iter().flatten()) {
                residuals[cell.owned.start as usize..cell.owned.end as usize]
                    .copy_from_slice(&patch.left_out);
                scatter(&mut blocks, &mut in_gaps, block_of(cell), &patch, &weights, wanted);
                rim.extend(patch.handover.into_iter().flat_map(|handover| handover.rim));
            }
        };
        let mut waiting = (&leaves[..0], Vec::new());
        for (wave, leaves_now) in leaves.chunks(WAVE).enumerate() {
            progress.report("fitting", 0.8 * (wave * WAVE) as f64 / leaves.len() as f64)?;
            let runs = leaves_now.par_chunks(RUN).map(|run| self.sample(data, run, settings, tolerance));
            let ((), sampled) =
                rayon::join(|| add(waiting.0, waiting.1), || runs.collect::<Result<Vec<_>>>());
            waiting = (leaves_now, sampled?);
        }
        add(waiting.0, waiting.1);
        if let Some(gaps) = settings.gaps.filter(|_| !in_gaps.is_empty()) {
            let (root, domain, progress) = (self.tree.root, self.context.domain, progress.part(0.8, 1.0));
            let surface =
                gaps.fit(self.merged, data.values, self.usual().variance, &distinct(rim), domain, &progress)?;
            blocks.par_iter_mut().for_each(|(key, block)| {
                let weights = in_gaps.get(key).into_iter().flat_map(|weights| weights.iter().enumerate());
                for (node, weight) in weights.filter(|(_, weight)| **weight > 0.0) {
                    let [x, y] = [(0, key.column, node % BLOCK), (1, key.row, node / BLOCK)].map(
                        |(axis, block, node)| {
                            root.origin[axis]
                                + (block * BLOCK as i64 + node as i64) as f64 * root.side(key.level)
                        },
                    );
                    block.values[node] += weight * surface.at(x, y);
                }
            });
        }
        complete(&mut blocks, &cells, &weights, wanted);
        Ok((blocks, self.merged.unmerge(field, residuals)))
    }

    fn sample(
        &self,
        data: Measured,
        leaves: &[&PatchCell],
        settings: &Settings,
        tolerance: f64,
    ) -> Result<Vec<Sampled>> {
        let patches = self.solve_patches(data, settings, leaves, &mut Gatherer::default())?;
        let sampled =
            patches.into_iter().zip(leaves).map(|(SolvedPatch { hood, solved, handover }, cell)| {
                let in_gap = GAP_ROUGHNESS * tolerance;
                let (mut values, mut roughness) = ([0.0; NODES], in_gap);
                if !hood.members.is_empty() {
                    roughness = if handover.is_some() {
                        solved.roughness.min(4.0 * in_gap)
                    } else {
                        solved.roughness
                    };
                    let (spacing, rounding) =
                        (self.tree.root.side(cell.level + BLOCK_LEVELS), ROUNDING * tolerance.min(roughness));
                    values = at_nodes(&data.samples.coords, &hood, &solved.piece, spacing, rounding);
                }
                if let Some(handover) = &handover {
                    values.iter_mut().zip(handover.shares.iter()).for_each(|(value, share)| *value *= share);
                }
                Sampled { values, roughness, left_out: solved.left_out, handover }
            });
        Ok(sampled.collect())
    }
}

/// The nodes of a block that the patch `shift` blocks before it reaches, and the patch's own index
/// for the first of them.
fn overlap(shift: i64) -> (std::ops::Range<usize>, usize) {
    match shift {
        -1 => (BLOCK - 1..BLOCK, 0),
        0 => (0..BLOCK, 1),
        _ => (0..2, BLOCK + 1),
    }
}

/// Calls `each` with a node of `block` and the same node's column and row in the patch at `cell`.
#[inline(always)]
fn for_shared(cell: QuadKey, block: QuadKey, mut each: impl FnMut(usize, usize, usize)) {
    let ((columns, left), (rows, bottom)) =
        (overlap(block.column - cell.column), overlap(block.row - cell.row));
    for (y, j) in rows.zip(bottom..) {
        columns.clone().zip(left..).for_each(|(x, i)| each(y * BLOCK + x, i, j));
    }
}

fn scatter(
    blocks: &mut Blocks,
    in_gaps: &mut GapWeights,
    cell: QuadKey,
    patch: &Sampled,
    weights: &[f64; SIDE],
    wanted: &dyn Fn(QuadKey) -> bool,
) {
    for key in cell.around().filter(|&key| key.is_block() && wanted(key)) {
        let block = blocks.entry(key).or_default();
        for_shared(cell, key, |node, i, j| {
            block.values[node] += weights[i] * weights[j] * patch.values[j * SIDE + i]
        });
        if let Some(Handover { shares, .. }) = &patch.handover {
            let left = in_gaps.entry(key).or_insert_with(|| Box::new([0.0; BLOCK * BLOCK]));
            for_shared(cell, key, |node, i, j| {
                left[node] += weights[i] * weights[j] * (1.0 - shares[j * SIDE + i])
            });
        }
        if key == cell || block.roughness.is_none() {
            block.roughness = Some(patch.roughness);
        }
    }
}

/// Gives each node the weight that no patch of its level took, or the value of the finer level.
fn complete(
    blocks: &mut Blocks,
    cells: &[PatchCell],
    weights: &[f64; SIDE],
    wanted: &dyn Fn(QuadKey) -> bool,
) {
    let crowded: FxHashMap<QuadKey, bool> =
        cells.iter().map(|cell| (block_of(cell), cell.is_crowded)).collect();
    blocks.par_iter_mut().for_each(|(&key, block)| {
        for absent in key.around().filter(|cell| !crowded.contains_key(cell)) {
            let rest = block.rest.get_or_insert_with(|| Box::new([0.0; BLOCK * BLOCK]));
            for_shared(absent, key, |node, i, j| rest[node] += weights[i] * weights[j]);
        }
    });
    for cell in cells.iter().rev().filter(|cell| cell.is_crowded).map(block_of) {
        for key in cell.around().filter(|&key| key.is_block() && wanted(key)) {
            // Its neighbours' own cells cover the nodes that it shares with them, if they are crowded too.
            if key != cell && crowded.get(&key) == Some(&true) {
                continue;
            }
            let mut block: Box<Block> = blocks.remove(&key).unwrap_or_else(|| Block::inherited().into());
            let finer: [_; 4] = std::array::from_fn(|quadrant| blocks.get(&key.child(quadrant)));
            for_shared(cell, key, |node, _, _| {
                let (x, y) = (2 * (node % BLOCK), 2 * (node / BLOCK));
                if let Some(finer) = finer[x / BLOCK + 2 * (y / BLOCK)] {
                    block.take(node, finer, y % BLOCK * BLOCK + x % BLOCK);
                }
            });
            if key == cell {
                block.roughness = finer.iter().flatten().filter_map(|finer| finer.roughness).reduce(f64::min);
                block.rest.take_if(|rest| rest.iter().all(|&rest| rest == 0.0));
            }
            blocks.insert(key, block);
        }
    }
}
