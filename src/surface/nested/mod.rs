//! The nested lattice: values on square lattices whose spacing halves from level to level.
//!
//! Every node of every level has a value: the level above, subdivided, plus a detail. Only nodes in
//! active blocks have a detail. Finest first, S = a·L + (1 − a)·S of the coarser levels, where L is
//! a level's four-tap filter and a is the J-blend of its active flags.

pub(crate) mod reader;
pub(crate) mod tile;

use rustc_hash::FxHashMap;

/// Nodes along a block's side. A block fills a cell of the root, [`BLOCK_LEVELS`] levels above.
pub(crate) const BLOCK: usize = 1 << BLOCK_LEVELS;
pub(crate) const BLOCK_LEVELS: u8 = 3;
/// Cells along a tile's side.
pub(crate) const TILE: usize = 1 << TILE_LEVELS;
pub(crate) const TILE_LEVELS: u8 = 7;
/// The coarsest level, which is predicted from a constant. Level ℓ has 2^ℓ cells across the root.
pub(crate) const TOP_LEVEL: u8 = 5;
/// A tile's key has 24 bits for its column and for its row.
pub(crate) const DEEPEST_LEVEL: u8 = 31;

/// A block or a tile of one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct QuadKey {
    pub level: u8,
    pub column: i64,
    pub row: i64,
}

impl QuadKey {
    pub const TOP: Self = Self { level: TOP_LEVEL, column: 0, row: 0 };

    #[inline(always)]
    pub fn parent(self) -> Self {
        Self { level: self.level - 1, column: self.column >> 1, row: self.row >> 1 }
    }

    /// Bit 0 of `quadrant` is the column's, and bit 1 the row's.
    #[inline(always)]
    pub fn child(self, quadrant: usize) -> Self {
        let (right, up) = ((quadrant & 1) as i64, (quadrant >> 1) as i64);
        Self { level: self.level + 1, column: 2 * self.column + right, row: 2 * self.row + up }
    }

    #[inline(always)]
    pub fn quadrant(self) -> usize {
        (self.column & 1 | (self.row & 1) << 1) as usize
    }

    pub fn shifted(self, columns: i64, rows: i64) -> Self {
        Self { level: self.level, column: self.column + columns, row: self.row + rows }
    }

    /// Itself and its eight neighbours, row by row.
    pub fn around(self) -> impl Iterator<Item = Self> {
        (0..9).map(move |index| self.shifted(index % 3 - 1, index / 3 - 1))
    }

    /// Whether a block lies in the root.
    pub fn is_block(self) -> bool {
        let blocks = 0..1 << (self.level - BLOCK_LEVELS);
        blocks.contains(&self.column) && blocks.contains(&self.row)
    }
}

/// The tiles that there are, each with a bit for every child that there is too.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outline(FxHashMap<QuadKey, u8>);

impl Outline {
    /// Adds a tile and all those above it.
    pub fn insert(&mut self, mut tile: QuadKey) {
        let mut child = 0;
        loop {
            let known = self.0.contains_key(&tile);
            *self.0.entry(tile).or_default() |= child;
            if known || tile.level <= TOP_LEVEL {
                return;
            }
            (child, tile) = (1 << tile.quadrant(), tile.parent());
        }
    }

    #[inline(always)]
    pub fn children(&self, tile: QuadKey) -> Option<u8> {
        self.0.get(&tile).copied()
    }

    pub fn tiles(&self) -> impl ExactSizeIterator<Item = QuadKey> {
        self.0.keys().copied()
    }
}
