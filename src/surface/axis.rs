//! The nodes of a lattice along one axis, and the blend between two of them.

use serde::{Deserialize, Serialize};

use super::blend;
use super::real::Real;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Axis {
    Even {
        first: f64,
        spacing: f64,
        count: u32,
    },
    /// At least two, increasing.
    Knots(Vec<f64>),
}

impl Axis {
    #[inline(always)]
    pub fn count(&self) -> usize {
        match self {
            Self::Even { count, .. } => *count as usize,
            Self::Knots(knots) => knots.len(),
        }
    }

    /// Where a node stands, and the length in which its local function measures offsets.
    #[inline(always)]
    pub fn node(&self, index: usize) -> (f64, f64) {
        match self {
            Self::Even { first, spacing, .. } => (first + index as f64 * spacing, *spacing),
            Self::Knots(knots) => {
                let (before, after) =
                    (knots[index.saturating_sub(1)], knots[(index + 1).min(knots.len() - 1)]);
                (knots[index], (knots[index] - before).max(after - knots[index]))
            }
        }
    }

    /// The lower node of the cell that holds x, and how far through the cell x is. Past either end
    /// that is below 0 or above 1. An axis of one node has no cell, and gives 0.
    #[inline(always)]
    pub fn locate<T: Real>(&self, x: T) -> (usize, T) {
        match self {
            Self::Even { count: 1, .. } => (0, T::constant(0.0)),
            Self::Even { first, spacing, count } => {
                let steps = (x - *first) / *spacing;
                let cell = (steps.value() as usize).min(*count as usize - 2);
                (cell, steps - cell as f64)
            }
            Self::Knots(knots) => {
                let cell = knots[1..knots.len() - 1].partition_point(|&knot| knot <= x.value());
                (cell, (x - knots[cell]) / (knots[cell + 1] - knots[cell]))
            }
        }
    }

    /// The one or two nodes whose local functions count at x, with their weights. Past the last
    /// node, its function goes on alone.
    #[inline(always)]
    pub fn blend<T: Real>(&self, continuity: u8, x: T) -> impl Iterator<Item = (usize, T)> + Clone + use<T> {
        let (cell, t) = self.locate(x);
        let upper = blend::weight(continuity, t);
        let (lower_counts, upper_counts) = (t.value() <= 1.0, t.value() >= 0.0 && self.count() > 1);
        let lower = lower_counts.then_some((cell, -upper + 1.0));
        lower.into_iter().chain(upper_counts.then_some((cell + 1, upper)))
    }

    pub fn is_valid(&self) -> bool {
        match self {
            Self::Even { first, spacing, count } => first.is_finite() && *spacing > 0.0 && *count > 0,
            Self::Knots(knots) => knots.len() >= 2 && knots.is_sorted_by(|a, b| a < b),
        }
    }
}
