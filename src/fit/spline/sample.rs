//! From patches straight to a nested lattice's blocks, so that they never exist all at once.
//!
//! A patch is evaluated only at the nodes of its own level, a block to its cell. Where its level's
//! weights sum to less than one, the rest goes to the lattice of the level above; where a crowded
//! cell has weight, a node takes the value of the finer node at the same place.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::gather::Gatherer;
use super::nodes::{NODES, SIDE, at_nodes};
use super::plan::Site;
use super::tree::Tree;
use super::{Measured, RUN, Settings, solve_all};
use crate::error::Result;
use crate::fit::compile::{Block, Blocks};
use crate::progress::Progress;
use crate::surface::nested::{BLOCK, BLOCK_LEVELS, QuadKey};
use crate::surface::spline::patches;

/// A patch's values may be off by this part of the tolerance, or of its roughness if that is less.
const ROUNDING: f64 = 0.02;
/// Patches whose values wait to be added up.
const WAVE: usize = 32 * RUN;

/// A patch at its nodes.
struct Sampled {
    values: [f64; NODES],
    roughness: f64,
    left_out: Vec<f64>,
}

pub(super) fn square(site: &Site) -> QuadKey {
    QuadKey { level: site.level + BLOCK_LEVELS, column: site.cell[0], row: site.cell[1] }
}

/// The active blocks that are among the `changed`, or whose prediction reads one that is affected.
pub(super) fn affected(sites: &[Site], changed: &FxHashSet<QuadKey>) -> FxHashSet<QuadKey> {
    let mut affected = FxHashSet::default();
    for block in sites.iter().flat_map(|site| square(site).around()) {
        let corners = [(-1, -1), (1, -1), (-1, 1), (1, 1)].map(|(x, y)| block.shifted(x, y).parent());
        if changed.contains(&block) || corners.iter().any(|above| affected.contains(above)) {
            affected.insert(block);
        }
    }
    affected
}

/// The blocks that `wanted` picks, and the left-out residuals of the points in and beside them.
pub(super) fn blocks(
    data: Measured,
    tree: &Tree,
    sites: &[Site],
    settings: &Settings,
    tolerance: f64,
    wanted: &(dyn Fn(QuadKey) -> bool + Sync),
    progress: &Progress,
) -> Result<(Blocks, Vec<f64>)> {
    let offset = |node: usize| (node as f64 - (SIDE / 2) as f64) / BLOCK as f64;
    let weights: [f64; SIDE] = std::array::from_fn(|node| patches::weight(settings.continuity, offset(node)));
    let leaves: Vec<_> =
        sites.iter().filter(|site| !site.is_crowded && square(site).around().any(wanted)).collect();
    let (mut blocks, mut residuals) = (Blocks::default(), vec![f64::NAN; data.values.len()]);
    let mut add = |leaves: &[&Site], sampled: Vec<Vec<Sampled>>| {
        for (site, patch) in leaves.iter().zip(sampled.iter().flatten()) {
            residuals[site.owned.start as usize..site.owned.end as usize].copy_from_slice(&patch.left_out);
            scatter(&mut blocks, square(site), patch, &weights, wanted);
        }
    };
    let mut waiting = (&leaves[..0], Vec::new());
    for (wave, leaves_now) in leaves.chunks(WAVE).enumerate() {
        progress.report("fitting", (wave * WAVE) as f64 / leaves.len() as f64)?;
        let runs = leaves_now.par_chunks(RUN).map(|run| sample(data, tree, run, settings, tolerance));
        let ((), sampled) = rayon::join(|| add(waiting.0, waiting.1), || runs.collect::<Result<Vec<_>>>());
        waiting = (leaves_now, sampled?);
    }
    add(waiting.0, waiting.1);
    complete(&mut blocks, sites, &weights, wanted);
    Ok((blocks, residuals))
}

fn sample(
    data: Measured,
    tree: &Tree,
    leaves: &[&Site],
    settings: &Settings,
    tolerance: f64,
) -> Result<Vec<Sampled>> {
    let mut gatherer = Gatherer::default();
    let hoods: Vec<_> = leaves.iter().map(|site| site.neighbourhood(tree, &mut gatherer)).collect();
    let solved = solve_all(data, settings, &hoods)?.into_iter().zip(&hoods).zip(leaves);
    let sampled = solved.map(|((solved, hood), site)| {
        let spacing = tree.root.side(site.level + BLOCK_LEVELS);
        let values = at_nodes(
            &data.samples.coords,
            hood,
            &solved.piece,
            spacing,
            ROUNDING * tolerance.min(solved.roughness),
        );
        Sampled { values, roughness: solved.roughness, left_out: solved.left_out }
    });
    Ok(sampled.collect())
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

/// Calls `each` with a node of `block` and the same node's column and row in the patch at `site`.
#[inline(always)]
fn for_shared(site: QuadKey, block: QuadKey, mut each: impl FnMut(usize, usize, usize)) {
    let ((columns, left), (rows, bottom)) =
        (overlap(block.column - site.column), overlap(block.row - site.row));
    for (y, j) in rows.zip(bottom..) {
        columns.clone().zip(left..).for_each(|(x, i)| each(y * BLOCK + x, i, j));
    }
}

fn scatter(
    blocks: &mut Blocks,
    site: QuadKey,
    patch: &Sampled,
    weights: &[f64; SIDE],
    wanted: &dyn Fn(QuadKey) -> bool,
) {
    for square in site.around().filter(|&square| square.is_block() && wanted(square)) {
        let block = blocks.entry(square).or_default();
        for_shared(site, square, |node, i, j| {
            block.values[node] += weights[i] * weights[j] * patch.values[j * SIDE + i]
        });
        if square == site || block.roughness.is_none() {
            block.roughness = Some(patch.roughness);
        }
    }
}

/// Gives each node the weight that no patch of its level took, or the value of the finer level.
fn complete(blocks: &mut Blocks, sites: &[Site], weights: &[f64; SIDE], wanted: &dyn Fn(QuadKey) -> bool) {
    let crowded: FxHashMap<QuadKey, bool> =
        sites.iter().map(|site| (square(site), site.is_crowded)).collect();
    blocks.par_iter_mut().for_each(|(&square, block)| {
        for absent in square.around().filter(|site| !crowded.contains_key(site)) {
            let rest = block.rest.get_or_insert_with(|| Box::new([0.0; BLOCK * BLOCK]));
            for_shared(absent, square, |node, i, j| rest[node] += weights[i] * weights[j]);
        }
    });
    for site in sites.iter().rev().filter(|site| site.is_crowded).map(square) {
        for square in site.around().filter(|&square| square.is_block() && wanted(square)) {
            // Its neighbours' own cells cover the nodes that it shares with them, if they are crowded too.
            if square != site && crowded.get(&square) == Some(&true) {
                continue;
            }
            let mut block: Box<Block> = blocks.remove(&square).unwrap_or_else(|| Block::inherited().into());
            let finer: [_; 4] = std::array::from_fn(|quadrant| blocks.get(&square.child(quadrant)));
            for_shared(site, square, |node, _, _| {
                let (x, y) = (2 * (node % BLOCK), 2 * (node / BLOCK));
                if let Some(finer) = finer[x / BLOCK + 2 * (y / BLOCK)] {
                    block.take(node, finer, y % BLOCK * BLOCK + x % BLOCK);
                }
            });
            if square == site {
                block.roughness = finer.iter().flatten().filter_map(|finer| finer.roughness).reduce(f64::min);
                block.rest.take_if(|rest| rest.iter().all(|&rest| rest == 0.0));
            }
            blocks.insert(square, block);
        }
    }
}
