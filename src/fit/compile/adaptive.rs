//! Sampling any surface of two dimensions, as finely as its points are dense and its shape asks.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Block, Blocks};
use crate::error::Result;
use crate::progress::Progress;
use crate::surface::cells::Root;
use crate::surface::nested::{BLOCK, BLOCK_LEVELS, DEEPEST_LEVEL, QuadKey, TOP_LEVEL};

/// A block with more points than this is refined, so that each point has four nodes or more.
const MOST_POINTS: usize = 16;
/// The error of the four taps between nodes, as a part of the fourth difference: 3/128 where the
/// surface is smooth, and several times that beside a cusp.
const ERROR_SHARE: f64 = 0.125;
/// Refinement for shape stops at this many nodes, plus so many a point, or at so many summed terms.
const BASE_NODES: usize = 1 << 21;
const NODES_A_POINT: usize = 16;
const MOST_TERMS: u64 = 20_000_000_000;
/// The edge of the ground that has values is followed down to this level, or one past the points'.
const EDGE_LEVEL: u8 = 11;

pub(crate) struct AdaptiveCompiler<'a> {
    pub root: &'a Root,
    /// The box that must be covered.
    pub domain: &'a [f64],
    /// The keys of the data's points in `root`, in order.
    pub keys: &'a [u64],
    pub tolerance: f64,
    pub surface: &'a (dyn Fn([f64; 2]) -> f64 + Sync),
    /// The terms that one value sums.
    pub cost: u64,
}

impl AdaptiveCompiler<'_> {
    pub fn blocks(&self, progress: &Progress) -> Result<Blocks> {
        let most_nodes =
            (BASE_NODES + NODES_A_POINT * self.keys.len()).min((MOST_TERMS / self.cost.max(1)) as usize);
        let (budget, top) = (most_nodes / (BLOCK * BLOCK), 1 << (TOP_LEVEL - BLOCK_LEVELS));
        let mut wanted: Vec<QuadKey> =
            (0..top * top).map(|index| QuadKey::TOP.shifted(index % top, index / top)).collect();
        let mut blocks = Blocks::default();
        for level in TOP_LEVEL..=DEEPEST_LEVEL {
            let done = blocks.len() as f64 / budget.max(1) as f64;
            let sample = |&key: &QuadKey| {
                progress.report("compiling", done).map(|()| (key, self.sample(key, &blocks)))
            };
            let sampled: FxHashMap<_, _> = wanted.par_iter().map(sample).collect::<Result<_>>()?;
            blocks.extend(sampled);
            let mut errors: Vec<_> =
                wanted.par_iter().map(|&key| (self.filter_error(key, &blocks), key)).collect();
            errors.retain(|&(error, _)| error > self.tolerance);
            errors.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            // Those that points crowd are refined whatever the budget, and then the worst of the rest.
            let crowded = errors.partition_point(|(error, _)| error.is_infinite());
            errors.truncate(crowded.max(budget.saturating_sub(blocks.len()) / 4));
            let children = errors.iter().flat_map(|(_, key)| (0..4).map(|quadrant| key.child(quadrant)));
            let children: FxHashSet<_> =
                children.filter(|&child| level < DEEPEST_LEVEL && self.matters(child)).collect();
            wanted = children.into_iter().collect();
        }
        Ok(blocks)
    }

    /// Whether the filter reads any node of a block from within the domain.
    fn matters(&self, key: QuadKey) -> bool {
        let spacing = self.root.side(key.level);
        [key.column, key.row].iter().enumerate().all(|(axis, &index)| {
            let first = self.root.origin[axis] + (index * BLOCK as i64) as f64 * spacing;
            first - 2.0 * spacing <= self.domain[2 + axis]
                && first + (BLOCK + 1) as f64 * spacing >= self.domain[axis]
        })
    }

    fn sample(&self, key: QuadKey, coarser: &Blocks) -> Box<Block> {
        let (spacing, above) = (self.root.side(key.level), coarser.get(&key.parent()));
        let values = std::array::from_fn(|node| {
            let at = [key.column, key.row];
            let [x, y] = [0, 1].map(|axis| at[axis] as usize * BLOCK + [node % BLOCK, node / BLOCK][axis]);
            match above.filter(|_| (x | y) & 1 == 0) {
                Some(above) => above.values[y / 2 % BLOCK * BLOCK + x / 2 % BLOCK],
                None => (self.surface)([
                    self.root.origin[0] + x as f64 * spacing,
                    self.root.origin[1] + y as f64 * spacing,
                ]),
            }
        });
        Box::new(Block { values, ..Block::default() })
    }

    fn points_in(&self, key: QuadKey) -> usize {
        let (key, level) = (self.root.cell_key([key.column, key.row, 0]), key.level - BLOCK_LEVELS);
        let before =
            |key: u64| self.keys.partition_point(|other| other >> (2 * (self.root.depth() - level)) < key);
        before(key + 1) - before(key)
    }

    /// About the most that the filter is off between a block's nodes; infinite if points crowd it.
    fn filter_error(&self, key: QuadKey, blocks: &Blocks) -> f64 {
        const WIDE: usize = BLOCK + 5;
        let points = self.points_in(key);
        if points > MOST_POINTS && key.level < DEEPEST_LEVEL - 2 {
            return f64::INFINITY;
        }
        let around: Vec<_> = key.around().map(|key| blocks.get(&key)).collect();
        let node = |x: usize, y: usize| {
            let (x, y) = (x + BLOCK - 2, y + BLOCK - 2);
            around[y / BLOCK * 3 + x / BLOCK].map(|block| block.values[y % BLOCK * BLOCK + x % BLOCK])
        };
        let nodes: [[Option<f64>; WIDE]; WIDE] = std::array::from_fn(|y| std::array::from_fn(|x| node(x, y)));
        let (mut most, mut has_value, mut has_void) = (0.0f64, false, false);
        for (x, y) in (2..WIDE - 2).flat_map(|y| (2..WIDE - 2).map(move |x| (x, y))) {
            let fourth = |at: &dyn Fn(usize) -> Option<f64>| {
                Some(at(0)? + at(4)? - 4.0 * (at(1)? + at(3)?) + 6.0 * at(2)?)
            };
            for difference in
                [fourth(&|i| nodes[y][x + i - 2]), fourth(&|j| nodes[y + j - 2][x])].into_iter().flatten()
            {
                most = most.max(difference.abs());
            }
            has_void |= nodes[y][x].is_some_and(f64::is_nan);
            has_value |= nodes[y][x].is_some_and(f64::is_finite);
        }
        let is_edge = has_void && (has_value || points > 0);
        if is_edge && (key.level < EDGE_LEVEL || (points > 1 || !has_value) && key.level < DEEPEST_LEVEL - 2)
        {
            return f64::MAX;
        }
        let estimate = (most * ERROR_SHARE).min(f64::MAX);
        if estimate > self.tolerance {
            return estimate;
        }
        // A ripple that vanishes at every node shows in no difference, so the diagonals' cells are tried too.
        let spacing = self.root.side(key.level);
        let error_in = |cell: [usize; 2]| {
            const TAPS: [f64; 4] = [-0.0625, 0.5625, 0.5625, -0.0625];
            let tap =
                |k: usize| Some(TAPS[k % 4] * TAPS[k / 4] * nodes[cell[1] + 1 + k / 4][cell[0] + 1 + k % 4]?);
            let filtered: f64 = (0..16).map(tap).sum::<Option<_>>()?;
            let middle = [0, 1].map(|axis| {
                let index = [key.column, key.row][axis] as usize * BLOCK + cell[axis];
                self.root.origin[axis] + (index as f64 + 0.5) * spacing
            });
            Some(((self.surface)(middle) - filtered).abs())
        };
        let diagonals = (0..BLOCK).flat_map(|k| [[k, k], [k, BLOCK - 1 - k]]);
        diagonals.filter_map(error_in).fold(estimate, f64::max).min(f64::MAX)
    }
}
