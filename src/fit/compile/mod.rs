//! Compiling a surface to a nested lattice: first its values at blocks of nodes, then their details.

pub(crate) mod adaptive;
pub(crate) mod quantise;

use rustc_hash::FxHashMap;

use crate::surface::nested::{BLOCK, QuadKey};

/// The active blocks of all levels.
pub(crate) type Blocks = FxHashMap<QuadKey, Box<Block>>;

/// What a block's nodes should be, row by row: `values` + `rest` · their prediction.
pub(crate) struct Block {
    /// NaN where the surface has no value.
    pub values: [f64; BLOCK * BLOCK],
    pub rest: Option<Box<[f64; BLOCK * BLOCK]>>,
    /// The usual error of predicting one point here from the others, where that is known.
    pub roughness: Option<f64>,
}

impl Default for Block {
    fn default() -> Self {
        Self { values: [0.0; BLOCK * BLOCK], rest: None, roughness: None }
    }
}

impl Block {
    /// One whose nodes are all as the level above predicts.
    pub fn inherited() -> Self {
        Self { rest: Some(Box::new([1.0; BLOCK * BLOCK])), ..Self::default() }
    }

    /// Gives a node the value of a finer one at the same place. That is predicted to be this, so
    /// the weight that it leaves to its prediction drops out.
    #[inline]
    pub fn take(&mut self, node: usize, finer: &Self, finer_node: usize) {
        let share = finer.rest.as_ref().map_or(1.0, |rest| 1.0 - rest[finer_node]);
        if share > 0.1 {
            self.values[node] = finer.values[finer_node] / share;
            self.rest.iter_mut().for_each(|rest| rest[node] = 0.0);
        }
    }
}
