//! Small splines at the centres of nested cells, blended into one surface.
//!
//! A patch has full weight in the middle half of its cell, and none a quarter of a side beyond the
//! cell, so the weights of a level sum to one. Where a cell is crowded with points, the 4^N finer
//! patches that cover its reach take its place. Finest first,
//! S = Σ w·F over a level's patches + (1 − Σ w) · S of the coarser levels.

use serde::{Deserialize, Serialize};

use super::Piece;
use crate::surface::blend;
use crate::surface::cells::{Cell, Root};
use crate::surface::real::Real;

/// Patches serve up to this many dimensions: each crowded cell brings 4^N more.
pub(crate) const MAX_PATCH_DIMENSIONS: usize = 3;
/// How far from its centre a patch has weight, in sides of its cell.
pub(crate) const REACH: f64 = 0.75;
/// What is left of the weight when it has all been given out, to rounding.
const SPENT: f64 = 1e-14;

#[derive(Serialize, Deserialize)]
pub(crate) struct Patches {
    pub root: Root,
    pub continuity: u8,
    /// The patches of each level from 0, in the order of their keys.
    pub levels: Vec<Vec<Patch>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Patch {
    pub key: u64,
    pub points: Vec<u32>,
    pub piece: Piece,
}

/// A patch's weight along one axis, `offset` sides from its centre in the direction of the axis.
#[inline(always)]
pub(crate) fn weight<T: Real>(continuity: u8, offset: T) -> T {
    let inward = if offset.value() > 0.0 { -offset } else { offset };
    blend::weight(continuity, (inward + REACH) * 2.0)
}

impl Patches {
    pub fn all(&self) -> impl Iterator<Item = &Patch> {
        self.levels.iter().flatten()
    }

    pub fn coefficients(&self) -> u64 {
        self.all().map(|patch| patch.piece.coefficients()).sum()
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        dimensions <= MAX_PATCH_DIMENSIONS
            && self.root.is_valid(dimensions)
            && self.continuity <= blend::MAX_CONTINUITY
            && self.levels.len() <= usize::from(self.root.depth()) + 1
    }

    /// `local` evaluates a patch, given its level, its index there and its centre.
    pub fn blend<T: Real>(&self, place: &[T], local: impl Fn(usize, usize, &[f64]) -> T) -> T {
        let (mut sum, mut rest) = (T::constant(0.0), T::constant(1.0));
        // Differences from one patch's value are blended, so that a flat stays exactly flat.
        let mut base = None;
        for (level, patches) in
            self.levels.iter().enumerate().rev().filter(|(_, patches)| !patches.is_empty())
        {
            let (level, mut share) = (level as u8, T::constant(0.0));
            'corners: for corner in 0..1 << place.len() {
                let (mut cell, mut centre, mut product): (Cell, _, _) = ([0; 3], [0.0; 3], T::constant(1.0));
                for (axis, &x) in place.iter().enumerate() {
                    let sides = (x - self.root.origin[axis]) / self.root.side(level) - 0.5;
                    let index = sides.value().floor() + f64::from(corner >> axis & 1);
                    let offset = sides - index;
                    if !(offset.value().abs() < REACH && (0.0..(1u64 << level) as f64).contains(&index)) {
                        continue 'corners;
                    }
                    cell[axis] = index as i64;
                    centre[axis] = self.root.centre(level, cell[axis], axis);
                    product = product * weight(self.continuity, offset);
                }
                if let Ok(found) = patches.binary_search_by_key(&self.root.cell_key(cell), |patch| patch.key)
                {
                    let value = local(level.into(), found, &centre[..place.len()]);
                    sum = sum + (value - *base.get_or_insert(value.value())) * product * rest;
                    share = share + product;
                }
            }
            rest = rest * (-share + 1.0);
            if rest.value() < SPENT {
                break;
            }
        }
        sum + base.unwrap_or(f64::NAN)
    }
}
