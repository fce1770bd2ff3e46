//! Evaluating a nested lattice, with the tiles last used kept at hand.

use std::sync::Arc;

use super::tile::{HALO, NODES, Tile};
use super::{DEEPEST_LEVEL, Outline, QuadKey, TILE, TILE_LEVELS, TOP_LEVEL};
use crate::error::Result;
use crate::surface::blend;
use crate::surface::cells::Root;
use crate::surface::real::Real;
use crate::surface::taps::taps;

/// Of the filter, which has one continuous derivative more.
const FILTER_CONTINUITY: u8 = 1;
/// Of the blend between levels.
const BLEND_CONTINUITY: u8 = 2;
/// The root in cells of the deepest level.
const SPAN: f64 = (1u64 << DEEPEST_LEVEL) as f64;

pub(crate) struct Reader<'a> {
    origin: [f64; 2],
    /// Cells of the deepest level in a unit of length.
    density: f64,
    outline: &'a Outline,
    finest: u8,
    /// The last tile in which a search for the deepest ended, and its children.
    last: (QuadKey, u8),
    /// The last tile read at each level, modulo the length.
    held: [Option<(QuadKey, Arc<Tile>)>; 4],
    plain: Option<Plain>,
}

/// The last tile found to be all active, with no void and nothing finer: it answers alone.
struct Plain {
    tile: Arc<Tile>,
    /// Its cells in one of the deepest level, and the first of them.
    shrink: f64,
    first: [f64; 2],
}

impl<'a> Reader<'a> {
    pub fn new(root: &Root, outline: &'a Outline) -> Self {
        let (origin, last) = ([root.origin[0], root.origin[1]], Self::top(outline));
        Self {
            origin,
            density: SPAN / root.size,
            outline,
            finest: DEEPEST_LEVEL,
            last,
            held: Default::default(),
            plain: None,
        }
    }

    fn top(outline: &Outline) -> (QuadKey, u8) {
        (QuadKey::TOP, outline.children(QuadKey::TOP).unwrap_or(0))
    }

    /// Reads no level finer than the first whose nodes are at most `spacing` apart.
    pub fn coarsen(&mut self, spacing: f64) {
        let level = (SPAN / (spacing * self.density)).log2().ceil();
        self.finest = (level as u8).clamp(TOP_LEVEL, DEEPEST_LEVEL);
        (self.last, self.plain) = (Self::top(self.outline), None);
    }

    /// NaN outside the root and at a void.
    #[inline(always)]
    pub fn at<T: Real>(
        &mut self,
        place: [T; 2],
        load: &mut impl FnMut(QuadKey) -> Result<Arc<Tile>>,
    ) -> Result<T> {
        let fine = [(place[0] - self.origin[0]) * self.density, (place[1] - self.origin[1]) * self.density];
        if let Some(Plain { tile, shrink, first }) = &self.plain {
            let [x, y] = [fine[0] * *shrink - first[0], fine[1] * *shrink - first[1]];
            if (0.0..TILE as f64).contains(&x.value()) && (0.0..TILE as f64).contains(&y.value()) {
                let (column, row) = (x.value() as i32, y.value() as i32);
                let t = [x - f64::from(column), y - f64::from(row)];
                return Ok(filter(tile, column as usize + HALO, row as usize + HALO, t));
            }
        }
        self.search(fine, load)
    }

    /// `fine` is in cells of the deepest level.
    #[inline(never)]
    fn search<T: Real>(
        &mut self,
        fine: [T; 2],
        load: &mut impl FnMut(QuadKey) -> Result<Arc<Tile>>,
    ) -> Result<T> {
        if !((0.0..SPAN).contains(&fine[0].value()) && (0.0..SPAN).contains(&fine[1].value())) {
            return Ok(T::constant(f64::NAN));
        }
        let cell = [fine[0].value() as i64, fine[1].value() as i64];
        let mut square = self.deepest(cell);
        // The finer levels' part of the value, as a difference from `base`, and the weight left.
        let mut finer: Option<(f64, T, T)> = None;
        loop {
            let is_last = square == self.last.0 && (self.last.1 == 0 || square.level == self.finest);
            let tile = self.tile(square, load)?;
            let shift = DEEPEST_LEVEL - square.level;
            let (column, row) = (cell[0] >> shift, cell[1] >> shift);
            let (x, y) = (column as usize % TILE + HALO, row as usize % TILE + HALO);
            let flags = [tile.is_active(x, y), tile.is_active(x + 1, y)];
            let flags = [flags, [tile.is_active(x, y + 1), tile.is_active(x + 1, y + 1)]];
            let whole = flags == [[true; 2]; 2] || square.level == TOP_LEVEL;
            if whole || flags != [[false; 2]; 2] {
                let shrink = f64::from_bits(1f64.to_bits() - (u64::from(shift) << 52));
                let t = [fine[0] * shrink - column as f64, fine[1] * shrink - row as f64];
                let nearest =
                    (y + usize::from(t[1].value() > 0.5)) * NODES + x + usize::from(t[0].value() > 0.5);
                if finer.is_none() && tile.voids.get(nearest) == Some(&true) {
                    return Ok(T::constant(f64::NAN));
                }
                let value = filter(tile, x, y, t);
                let (base, sum, rest) = finer.unwrap_or((value.value(), T::constant(0.0), T::constant(1.0)));
                if is_last && tile.is_plain {
                    let first = [square.column, square.row].map(|index| (index * TILE as i64) as f64);
                    self.plain = Some(Plain { tile: tile.clone(), shrink, first });
                    return Ok(value);
                }
                if whole {
                    return Ok(if finer.is_none() { value } else { sum + (value - base) * rest + base });
                }
                let share = activity(flags, t);
                finer = Some((base, sum + (value - base) * rest * share, rest * (-share + 1.0)));
            }
            square = square.parent();
        }
    }

    #[inline(always)]
    fn deepest(&mut self, cell: [i64; 2]) -> QuadKey {
        let holder = |level: u8| {
            let shift = DEEPEST_LEVEL - level + TILE_LEVELS;
            QuadKey { level, column: cell[0] >> shift, row: cell[1] >> shift }
        };
        while holder(self.last.0.level) != self.last.0 {
            let parent = self.last.0.parent();
            self.last = (parent, self.outline.children(parent).unwrap_or(0));
        }
        while self.last.1 != 0 && self.last.0.level < self.finest {
            let child = holder(self.last.0.level + 1);
            if self.last.1 >> child.quadrant() & 1 == 0 {
                break;
            }
            self.last = (child, self.outline.children(child).unwrap_or(0));
        }
        self.last.0
    }

    #[inline(always)]
    fn tile(
        &mut self,
        square: QuadKey,
        load: &mut impl FnMut(QuadKey) -> Result<Arc<Tile>>,
    ) -> Result<&Arc<Tile>> {
        let slot = &mut self.held[usize::from(square.level) % self.held.len()];
        if slot.as_ref().is_some_and(|(held, _)| *held != square) {
            *slot = None;
        }
        match slot {
            Some((_, tile)) => Ok(tile),
            None => Ok(&slot.insert((square, load(square)?)).1),
        }
    }
}

/// Differences from the cell's first node are filtered, so that a flat stays exactly flat.
#[inline(always)]
fn filter<T: Real>(tile: &Tile, x: usize, y: usize, t: [T; 2]) -> T {
    let (across, up) = (taps(FILTER_CONTINUITY, t[0]), taps(FILTER_CONTINUITY, t[1]));
    let nodes = &tile.values[(y - 1) * NODES + x - 1..][..3 * NODES + 4];
    let base = nodes[NODES + 1];
    let column = |i: usize| {
        let node = |j: usize| nodes[j * NODES + i] - base;
        (up[0] * node(0) + up[1] * node(1)) + (up[2] * node(2) + up[3] * node(3))
    };
    (across[0] * column(0) + across[1] * column(1)) + (across[2] * column(2) + across[3] * column(3)) + base
}

fn activity<T: Real>(flags: [[bool; 2]; 2], t: [T; 2]) -> T {
    let [across, up] = t.map(|t| blend::weight(BLEND_CONTINUITY, t));
    let [low, high] = flags.map(|row| row.map(f64::from)).map(|[left, right]| across * (right - left) + left);
    low + (high - low) * up
}
