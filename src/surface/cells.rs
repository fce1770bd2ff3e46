//! A cube that is halved again and again, and the Morton order of its cells.

use serde::{Deserialize, Serialize};

/// The cell of level 0. A cell of level ℓ has the side `size` / 2^ℓ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Root {
    pub origin: Vec<f64>,
    pub size: f64,
}

/// A cell's place along each of up to three axes.
pub(crate) type Cell = [i64; 3];

impl Root {
    pub fn dimensions(&self) -> usize {
        self.origin.len()
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        self.origin.len() == dimensions && self.size > 0.0 && self.size.is_finite()
    }

    /// The level whose cells a key tells apart.
    #[inline(always)]
    pub fn depth(&self) -> u8 {
        [48, 30, 21, 15, 12, 10][self.dimensions() - 1]
    }

    #[inline(always)]
    pub fn side(&self, level: u8) -> f64 {
        self.size / (1u64 << level) as f64
    }

    /// The key of the deepest cell that holds a place. Dropping its last bits, one for each axis,
    /// gives the key of that cell's parent.
    #[inline(always)]
    pub fn key(&self, place: &[f64]) -> u64 {
        let cells = (1u64 << self.depth()) as f64;
        let factor = cells / self.size;
        let index = |axis: usize| ((place[axis] - self.origin[axis]) * factor).clamp(0.0, cells - 1.0) as u64;
        match self.dimensions() {
            2 => spread(index(0)) | spread(index(1)) << 1,
            axes => (0..axes).fold(0, |key, axis| key | self.interleave(index(axis)) << axis),
        }
    }

    /// The key of a cell among those of its level.
    #[inline]
    pub fn cell_key(&self, cell: Cell) -> u64 {
        (0..self.dimensions()).fold(0, |key, axis| key | self.interleave(cell[axis] as u64) << axis)
    }

    /// A cell's place along one axis.
    #[inline]
    pub fn index(&self, key: u64, axis: usize) -> i64 {
        let axes = self.dimensions();
        (0..usize::from(self.depth())).fold(0, |index, bit| index | (key >> (bit * axes + axis) & 1) << bit)
            as i64
    }

    #[inline(always)]
    pub fn centre(&self, level: u8, index: i64, axis: usize) -> f64 {
        self.origin[axis] + (index as f64 + 0.5) * self.side(level)
    }

    #[inline]
    fn interleave(&self, index: u64) -> u64 {
        match self.dimensions() {
            1 => index,
            2 => spread(index),
            axes => {
                (0..usize::from(self.depth())).fold(0, |key, bit| key | (index >> bit & 1) << (bit * axes))
            }
        }
    }
}

/// Puts a zero bit before each of 32.
#[inline(always)]
fn spread(mut bits: u64) -> u64 {
    bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & 0x5555_5555_5555_5555
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shortened_key_names_the_cell_that_holds_the_place() {
        let mut random = fastrand::Rng::with_seed(4);
        for axes in 1..=6 {
            let root = Root { origin: vec![-1.0; axes], size: 3.0 };
            let place: Vec<f64> = (0..axes).map(|_| random.f64()).collect();
            for level in 0..=root.depth() {
                let key = root.key(&place) >> (usize::from(root.depth() - level) * axes);
                for (axis, x) in place.iter().enumerate() {
                    let centre = root.centre(level, root.index(key, axis), axis);
                    assert!((centre - x).abs() <= root.side(level) * 0.501);
                }
            }
        }
    }
}
