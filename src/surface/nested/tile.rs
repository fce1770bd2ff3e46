//! A tile's details as they are stored, and the node values that they give.
//!
//! A tile holds its own nodes and a halo of its neighbours', so that it can be evaluated alone and
//! predicted from its parent alone. The arithmetic here uses only correctly rounded operations in a
//! fixed order: a node has the same bits in every tile and on every processor.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use super::{BLOCK, TILE};

/// Nodes of the halo before a tile's own. There is one more than this after its last cell.
pub(crate) const HALO: usize = 2;
/// Nodes along a tile's side, with the halo.
pub(crate) const NODES: usize = TILE + 2 * HALO + 1;
/// Blocks along a tile's side: its own, and one of which the halo is a part at each end.
pub(crate) const BLOCKS: usize = TILE / BLOCK + 2;
/// Each step of fineness divides the tolerance by √2.
pub(crate) const MAX_FINENESS: u8 = 24;

/// The nodes of a tile that lie in its `block`-th column or row of blocks.
#[inline(always)]
pub(crate) fn span(block: usize) -> Range<usize> {
    (block * BLOCK + HALO).saturating_sub(BLOCK)..(block * BLOCK + HALO).min(NODES)
}

/// The column or row of blocks that a tile's node lies in.
#[inline(always)]
pub(crate) fn block_of(node: usize) -> usize {
    (node + BLOCK - HALO) / BLOCK
}

/// What one unit of detail is worth in a block.
pub(crate) fn step(tolerance: f64, fineness: u8) -> f64 {
    2.0 * tolerance * [1.0, FRAC_1_SQRT_2][usize::from(fineness % 2)] / f64::from(1u32 << (fineness / 2))
}

/// What is stored of a tile. Nodes and blocks run row by row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Details {
    /// Of each block; `None` where it is not active.
    pub fineness: [Option<u8>; BLOCKS * BLOCKS],
    /// Of each node, in steps; 0 outside the active blocks.
    pub steps: Vec<i64>,
    /// Empty, or for each node whether the surface has no value there.
    pub voids: Vec<bool>,
}

impl Default for Details {
    fn default() -> Self {
        Self { fineness: [None; BLOCKS * BLOCKS], steps: vec![0; NODES * NODES], voids: Vec::new() }
    }
}

impl Details {
    /// Not counting the halo.
    pub fn active_nodes(&self) -> u64 {
        let own = (1..BLOCKS - 1).flat_map(|row| &self.fineness[row * BLOCKS + 1..][..BLOCKS - 2]);
        (own.flatten().count() * BLOCK * BLOCK) as u64
    }
}

/// A tile ready to be evaluated.
pub(crate) struct Tile {
    pub values: Vec<f64>,
    /// For each row of blocks, a bit for each that is active.
    pub active: [u32; BLOCKS],
    /// Whether every node is active and has a value.
    pub is_plain: bool,
    pub voids: Vec<bool>,
}

/// The taps (−1, 9, 9, −1)/16, arranged to keep a constant exactly.
#[inline(always)]
fn midpoint(a: f64, b: f64, c: f64, d: f64) -> f64 {
    let inner = (b + c) * 0.5;
    inner + (inner - (a + d) * 0.5) * 0.125
}

impl Tile {
    pub fn constant(value: f64) -> Self {
        Self { values: vec![value; NODES * NODES], active: [0; BLOCKS], is_plain: false, voids: Vec::new() }
    }

    /// The child in `quadrant` before its details: rows are subdivided first, and then columns.
    pub fn subdivided(&self, quadrant: usize) -> Self {
        // The child's first node, at −2, is the parent's at −1; the taps need one more before it.
        const COARSE: usize = NODES / 2 + 3;
        let (left, bottom) = ((quadrant & 1) * TILE / 2, (quadrant >> 1) * TILE / 2);
        let mut wide = [[0.0; NODES]; 4];
        let mut values = Vec::with_capacity(NODES * NODES);
        for row in 0..COARSE {
            let (coarse, fine) =
                (&self.values[(bottom + row) * NODES + left..][..COARSE], &mut wide[row % 4]);
            for (pair, four) in fine.as_chunks_mut::<2>().0.iter_mut().zip(coarse.windows(4)) {
                *pair = [four[1], midpoint(four[0], four[1], four[2], four[3])];
            }
            fine[NODES - 1] = coarse[COARSE - 2];
            if row >= 3 {
                let [a, b, c, d] = [1, 2, 3, 0].map(|ahead| &wide[(row + ahead) % 4]);
                values.extend_from_slice(b);
                values.extend((0..NODES).map(|i| midpoint(a[i], b[i], c[i], d[i])));
            }
        }
        values.extend_from_slice(&wide[(COARSE - 2) % 4]);
        Self { values, active: [0; BLOCKS], is_plain: false, voids: Vec::new() }
    }

    pub fn add(&mut self, details: &Details, tolerance: f64) {
        for (block, fineness) in details.fineness.iter().enumerate() {
            let (Some(fineness), column, row) = (*fineness, block % BLOCKS, block / BLOCKS) else { continue };
            self.active[row] |= 1 << column;
            let step = step(tolerance, fineness);
            for y in span(row) {
                let nodes = y * NODES + span(column).start..y * NODES + span(column).end;
                for (value, &steps) in self.values[nodes.clone()].iter_mut().zip(&details.steps[nodes]) {
                    *value += steps as f64 * step;
                }
            }
        }
        self.voids.clone_from(&details.voids);
        self.is_plain = self.voids.is_empty() && details.fineness.iter().all(Option::is_some);
    }

    #[inline(always)]
    pub fn is_active(&self, x: usize, y: usize) -> bool {
        self.active[block_of(y)] >> block_of(x) & 1 == 1
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.values[..]) + self.voids.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subdivision_reproduces_a_cubic_in_every_quadrant() {
        let f = |x: f64, y: f64| x * x * x - 2.0 * x * y * y + y;
        let place = |node: usize| [node % NODES, node / NODES].map(|index| index as f64 - HALO as f64);
        let mut parent = Tile::constant(0.0);
        parent.values = (0..NODES * NODES).map(place).map(|[x, y]| f(x, y)).collect();
        for quadrant in 0..4 {
            let [left, bottom] = [quadrant & 1, quadrant >> 1].map(|half| (half * TILE) as f64);
            let known = (0..NODES * NODES).map(place).map(|[x, y]| f((x + left) / 2.0, (y + bottom) / 2.0));
            assert_eq!(parent.subdivided(quadrant).values, known.collect::<Vec<_>>());
        }
    }
}
