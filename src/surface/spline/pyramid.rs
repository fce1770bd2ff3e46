//! A cubic B-spline surface whose knots are close only where they need to be.
//!
//! The spacing of the knots halves from level to level. A level holds blocks of coefficients, each
//! of which describes the whole surface over its square, and the finest block at a place gives the
//! value. A new block starts as its parent, subdivided, which is the same surface (Lane and
//! Riesenfeld, 1980). So there is no seam, and the second derivatives are continuous everywhere.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Stretch;
use crate::surface::real::Real;

/// Knot intervals along a block's side.
const INTERVALS: i64 = 8;
/// Coefficients along a block's side: one before its first knot, and one after its last.
const SIDE: usize = INTERVALS as usize + 3;
/// Knots of a finer level could not be told apart in double precision.
pub(crate) const MOST_LEVELS: usize = 52;

/// A knot's or a block's column and row.
pub(crate) type Index = [i64; 2];

#[derive(Serialize, Deserialize)]
pub(crate) struct Pyramid {
    /// Takes a place to coordinates in which the knots of level 0 are one apart.
    stretch: Stretch,
    /// The value that the coefficients are added to.
    base: f64,
    levels: Vec<FxHashMap<Index, Vec<f64>>>,
}

impl Pyramid {
    /// A surface that is `base` everywhere.
    pub fn new(stretch: Stretch, base: f64) -> Self {
        Self { stretch, base, levels: Vec::new() }
    }

    pub fn coefficients(&self) -> u64 {
        self.levels.iter().map(|blocks| (blocks.len() * SIDE * SIDE) as u64).sum()
    }

    pub fn is_valid(&self) -> bool {
        self.levels.len() <= MOST_LEVELS
            && self.levels.iter().flat_map(FxHashMap::values).all(|block| block.len() == SIDE * SIDE)
    }

    pub fn at<T: Real>(&self, x: T, y: T) -> T {
        let place = self.stretch.in_plane(x, y);
        let mut finest = None;
        for (level, blocks) in self.levels.iter().enumerate() {
            let scale = (1u64 << level) as f64;
            let knot = place.map(|x| (x.value() * scale).floor() as i64);
            let Some(block) = blocks.get(&knot.map(|index| index.div_euclid(INTERVALS))) else { break };
            finest = Some((scale, knot, block));
        }
        let Some((scale, knot, block)) = finest else { return T::constant(self.base) };
        let [across, up] = [0, 1].map(|axis| basis(place[axis] * scale - knot[axis] as f64));
        let [column, row] = knot.map(|index| index.rem_euclid(INTERVALS) as usize);
        let along = |row: usize| {
            let four = &block[row * SIDE + column..][..4];
            across[0] * four[0] + across[1] * four[1] + across[2] * four[2] + across[3] * four[3]
        };
        (0..4).fold(T::constant(0.0), |sum, j| sum + up[j] * along(row + j)) + self.base
    }

    /// Moves one knot's coefficient by `share` of the way to `target`. Finer levels must not exist yet.
    pub fn pull(&mut self, level: usize, knot: Index, target: f64, share: f64) {
        let target = target - self.base;
        let holders = |index: i64| (index - 2).div_euclid(INTERVALS)..=(index + 1).div_euclid(INTERVALS);
        for row in holders(knot[1]) {
            for column in holders(knot[0]) {
                let (i, j) = (knot[0] - column * INTERVALS + 1, knot[1] - row * INTERVALS + 1);
                let coefficient = &mut self.block(level, [column, row])[j as usize * SIDE + i as usize];
                *coefficient += share * (target - *coefficient);
            }
        }
    }

    /// Returns a block, which is made from its parent if it is new.
    fn block(&mut self, level: usize, index: Index) -> &mut Vec<f64> {
        self.levels.resize_with(self.levels.len().max(level + 1), FxHashMap::default);
        let fresh = match level {
            _ if self.levels[level].contains_key(&index) => Vec::new(),
            0 => vec![0.0; SIDE * SIDE],
            _ => subdivided(self.block(level - 1, index.map(|index| index >> 1)), index),
        };
        self.levels[level].entry(index).or_insert(fresh)
    }
}

/// The weights of four coefficients at `t`, from 0 to 1, between the middle two.
#[inline(always)]
fn basis<T: Real>(t: T) -> [T; 4] {
    let outer = |t: T| t * t * t / 6.0;
    let inner = |t: T| t * t * (t * 0.5 - 1.0) + 2.0 / 3.0;
    let u = -t + 1.0;
    [outer(u), inner(t), inner(u), outer(t)]
}

/// Returns the coefficients of the `child` block of `parent`.
fn subdivided(parent: &[f64], child: Index) -> Vec<f64> {
    let refine = |coarse: &dyn Fn(usize) -> f64, index: usize, axis: usize| {
        let halves = index + 1 + (INTERVALS * (child[axis] & 1)) as usize;
        let at = halves / 2;
        match halves % 2 {
            0 => (coarse(at - 1) + 6.0 * coarse(at) + coarse(at + 1)) / 8.0,
            _ => (coarse(at) + coarse(at + 1)) / 2.0,
        }
    };
    let rows: [f64; SIDE * SIDE] =
        std::array::from_fn(|node| refine(&|i| parent[node / SIDE * SIDE + i], node % SIDE, 0));
    (0..SIDE * SIDE).map(|node| refine(&|j| rows[j * SIDE + node % SIDE], node / SIDE, 1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cubic B-spline about 0, as a sum of truncated powers.
    fn bump(x: f64) -> f64 {
        let terms = [1.0, -4.0, 6.0, -4.0, 1.0].into_iter().zip(-2..);
        terms.map(|(factor, knot)| factor * (x - f64::from(knot)).max(0.0).powi(3)).sum::<f64>() / 6.0
    }

    #[test]
    fn a_pyramid_is_the_sum_of_its_levels_changes() {
        let mut pyramid = Pyramid::new(Stretch { factor: 1.0, shear: [0.0; 2] }, 10.0);
        pyramid.pull(0, [0, -1], 13.0, 1.0);
        // A share of 0 only makes blocks, and the first level has no weight at the second knot.
        pyramid.pull(2, [1, -3], 99.0, 0.0);
        pyramid.pull(3, [24, -8], 12.0, 0.5);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (x, y) = (6.0 * random.f64() - 2.5, 5.0 * random.f64() - 3.5);
            let known = 10.0 + 3.0 * bump(x) * bump(y + 1.0) + bump(8.0 * x - 24.0) * bump(8.0 * y + 8.0);
            assert!((pyramid.at(x, y) - known).abs() < 1e-9, "at {x}, {y}");
        }
    }
}
