//! The order in which a tile's nodes are coded, and the neighbours that predict them.
//!
//! The coarsest level is scanned row by row. Each finer level adds three passes: the centres of the
//! squares, the middles of their top sides, and those of their left sides. The nodes of each pass
//! lie side by side in memory, so that a row of predictions is a sum of shifted rows.

use std::ops::Range;

use super::holes::SPECK;

pub(super) const TAPS: usize = 22;
/// All neighbours but the last two, which are the nodes just before in the same row and pass.
pub(super) const EARLY_TAPS: usize = TAPS - 2;
pub(super) const KINDS: usize = 4;

/// For each kind of pass, the neighbours as (right, down). Their order groups them for the contexts.
#[rustfmt::skip]
const NEIGHBORS: [[(isize, isize); TAPS]; KINDS] = [
    [(-1, -1), (1, -1), (-1, -2), (1, -2),
     (0, -2), (-2, -1), (2, -1), (-2, -2), (2, -2), (0, -3), (-3, -1), (3, -1),
     (0, -1), (-1, -3), (1, -3), (-3, -2), (3, -2), (-2, -3), (2, -3), (3, -3), (-2, 0), (-1, 0)],
    [(-1, -1), (1, 1), (1, -1), (-1, 1),
     (-1, -3), (1, -3), (-3, -1), (3, -1), (-3, 1), (3, 1), (-1, 3), (1, 3),
     (0, -2), (-2, -2), (2, -2), (0, -4), (-3, -3), (3, -3), (-3, 3), (3, 3), (-4, 0), (-2, 0)],
    [(-1, 0), (1, 0), (0, -1), (0, 1),
     (-1, -2), (1, -2), (-2, -1), (2, -1), (-2, 1), (2, 1), (-1, 2), (1, 2),
     (0, -2), (-2, -2), (2, -2), (0, -4), (0, -3), (-3, 0), (3, 0), (0, 3), (-4, 0), (-2, 0)],
    [(-1, 0), (1, 0), (0, -1), (0, 1),
     (-1, -2), (1, -2), (-2, -1), (2, -1), (-2, 1), (2, 1), (-1, 2), (1, 2),
     (0, -2), (0, -3), (0, 3), (3, 0), (-1, -1), (1, -1), (-1, 1), (1, 1), (-4, 0), (-2, 0)],
];

/// The parity of the column and row of each kind's nodes in a finer level. Even and even are the
/// nodes of the level above.
const PARITIES: [(usize, usize); KINDS] = [(0, 0), (1, 1), (1, 0), (0, 1)];

/// No neighbour is farther than this along an axis, among the nodes of its parity.
const HALO: usize = 3;

/// The nodes of one level, as one plane or as one for each parity, each within a halo of holes.
pub(super) struct CodingLevel {
    width: usize,
    height: usize,
    /// 1 for the coarsest level, else 2.
    interleave: usize,
    /// NaN in a hole. A node that is not yet coded holds what it was made with.
    pub codes: Vec<f64>,
    /// How far off each coded node's prediction was, in steps.
    pub residuals: Vec<f32>,
    pub is_speck: Vec<bool>,
}

/// Where the nodes of one pass and their neighbours are in a [`CodingLevel`].
pub(super) struct Pass {
    pub kind: usize,
    pub width: usize,
    pub height: usize,
    first: usize,
    pitch: usize,
    pub neighbors: &'static [(isize, isize); TAPS],
    /// The offsets from a node's index to those of its neighbours.
    offsets: [isize; TAPS],
}

impl Pass {
    pub fn row(&self, y: usize) -> Range<usize> {
        self.first + y * self.pitch..self.first + y * self.pitch + self.width
    }

    #[inline(always)]
    pub fn neighbor(&self, index: usize, tap: usize) -> usize {
        index.wrapping_add_signed(self.offsets[tap])
    }

    /// Whether a neighbour belongs to this pass.
    pub fn is_peer(&self, tap: usize) -> bool {
        self.kind == 0 || self.neighbors[tap].0 % 2 == 0 && self.neighbors[tap].1 % 2 == 0
    }
}

impl CodingLevel {
    /// Every 2^depth-th node of a tile's `codes`, with those of the `coarser` level as it coded them.
    pub fn new(codes: &[f64], tile_width: usize, depth: u32, coarser: Option<&Self>) -> Self {
        let (width, height) =
            (tile_width.div_ceil(1 << depth), (codes.len() / tile_width).div_ceil(1 << depth));
        let interleave = if coarser.is_some() { 2 } else { 1 };
        let mut level = Self {
            width,
            height,
            interleave,
            codes: Vec::new(),
            residuals: Vec::new(),
            is_speck: Vec::new(),
        };
        let size = interleave * interleave * level.plane_size();
        (level.codes, level.residuals) = (vec![f64::NAN; size], vec![0.0; size]);
        for pass in level.passes() {
            let (right, down) = PARITIES[pass.kind];
            for y in 0..pass.height {
                let row = &codes[((y * interleave + down) << depth) * tile_width..][..tile_width];
                for (x, node) in level.codes[pass.row(y)].iter_mut().enumerate() {
                    *node = row[(x * interleave + right) << depth];
                }
            }
        }
        level.is_speck = level.codes.iter().map(|&code| code == SPECK).collect();
        if let Some(coarser) = coarser {
            for y in 0..coarser.height {
                let row = level.index(0, 2 * y)..level.index(0, 2 * y) + coarser.width;
                coarser.copy_row(&coarser.codes, y, &mut level.codes[row.clone()]);
                coarser.copy_row(&coarser.residuals, y, &mut level.residuals[row]);
            }
        }
        level
    }

    /// Returns the passes in the order of coding.
    pub fn passes(&self) -> Vec<Pass> {
        let kinds = if self.interleave == 1 { 0..1 } else { 1..KINDS };
        let pass = |kind: usize| {
            let (x, y) = PARITIES[kind];
            // Any node that is far enough in for its neighbours' places to be positive.
            let (inner_x, inner_y) = (x + 4, y + 4);
            let offset = |(right, down): (isize, isize)| {
                let neighbor =
                    self.index(inner_x.wrapping_add_signed(right), inner_y.wrapping_add_signed(down));
                neighbor as isize - self.index(inner_x, inner_y) as isize
            };
            Pass {
                kind,
                width: (self.width - x).div_ceil(self.interleave),
                height: (self.height - y).div_ceil(self.interleave),
                first: self.index(x, y),
                pitch: self.pitch(),
                neighbors: &NEIGHBORS[kind],
                offsets: NEIGHBORS[kind].map(offset),
            }
        };
        kinds.map(pass).collect()
    }

    /// Puts the codes into `cells`, row by row.
    pub fn copy_codes(&self, cells: &mut [f64]) {
        cells.chunks_mut(self.width).enumerate().for_each(|(y, row)| self.copy_row(&self.codes, y, row));
    }

    fn copy_row<T: Copy>(&self, nodes: &[T], y: usize, row: &mut [T]) {
        if self.interleave == 1 {
            return row.copy_from_slice(&nodes[self.index(0, y)..][..self.width]);
        }
        let (even, odd) = (&nodes[self.index(0, y)..], &nodes[self.index(1, y)..]);
        let (pairs, last) = row.as_chunks_mut();
        pairs.iter_mut().zip(even).zip(odd).for_each(|((pair, &even), &odd)| *pair = [even, odd]);
        last.fill(even[self.width / 2]);
    }

    fn pitch(&self) -> usize {
        self.width.div_ceil(self.interleave) + 2 * HALO
    }

    fn plane_size(&self) -> usize {
        self.pitch() * (self.height.div_ceil(self.interleave) + 2 * HALO)
    }

    fn index(&self, x: usize, y: usize) -> usize {
        let n = self.interleave;
        (y % n * n + x % n) * self.plane_size() + (y / n + HALO) * self.pitch() + x / n + HALO
    }
}
