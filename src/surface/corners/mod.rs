//! A grid whose cells each have a formula through their own corners.
//!
//! Neighbouring formulas disagree along the edge that they share. So each is taken as the local
//! function at its cell's centre, and blended with its neighbours by the weights of [`super::blend`].
//! In one dimension the local functions stand at the inner nodes, and span three.

pub(crate) mod patch;

use serde::{Deserialize, Serialize};

use self::patch::{CornerPatch, Rule};
use super::Formula;
use super::axis::Axis;
use super::blend::MAX_CONTINUITY;
use super::real::Real;

/// What the guard found of a local function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Verdict {
    Curved,
    /// It would spike past the grid's last nodes, so there it keeps its distance from bilinear.
    CurvedInside,
    Straight,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CornerGrid {
    /// Nodes along each of one or two axes: at least 2. The first stands at 0.
    pub shape: Vec<u32>,
    pub spacing: Vec<f64>,
    pub rule: Rule,
    pub continuity: u8,
    /// The first axis runs fastest. A hole near a value holds an estimate, and other holes NaN.
    pub values: Vec<f64>,
    /// One a node, or none if there is no hole.
    pub holes: Vec<bool>,
    /// One a local function.
    pub verdicts: Vec<Verdict>,
}

impl CornerGrid {
    /// How many local functions stand along an axis.
    pub fn patches_along(&self, axis: usize) -> usize {
        let spanned = if self.shape.len() == 1 { 2 } else { 1 };
        (self.shape[axis] as usize).saturating_sub(spanned).max(1)
    }

    /// The nodes A, C, G and I of a cell.
    pub fn corner_nodes(&self, column: usize, row: usize) -> [usize; 4] {
        let width = self.shape[0] as usize;
        [0, 1, width, width + 1].map(|step| row * width + column + step)
    }

    /// The values B, C and D of a local function in one dimension. Two nodes go on in a line.
    pub fn three_values(&self, first: usize) -> [f64; 3] {
        let (b, c) = (self.values[first], self.values[first + 1]);
        [b, c, self.values.get(first + 2).copied().unwrap_or(2.0 * c - b)]
    }

    fn blend<T: Real>(
        &self,
        axis: usize,
        first: f64,
        steps: T,
    ) -> impl Iterator<Item = (usize, T)> + Clone + use<T> {
        Axis::Even { first, spacing: 1.0, count: self.patches_along(axis) as u32 }
            .blend(self.continuity, steps)
    }

    fn on_line<T: Real>(&self, steps: T) -> T {
        self.blend(0, 1.0, steps).fold(T::constant(0.0), |sum, (first, weight)| {
            let values = self.three_values(first);
            let curve =
                (self.verdicts[first] != Verdict::Straight).then(|| CornerPatch::curve(values)).flatten();
            sum + weight
                * curve
                    .unwrap_or_else(|| CornerPatch::lines(values))
                    .at(steps - (first + 1) as f64, T::constant(0.0))
        })
    }

    fn on_plane<T: Real>(&self, steps: [T; 2]) -> T {
        let last = [0, 1].map(|axis| f64::from(self.shape[axis] - 1));
        let inside = [0, 1].map(|axis| match steps[axis].value().clamp(0.0, last[axis]) {
            held if held == steps[axis].value() => steps[axis],
            held => T::constant(held),
        });
        let columns = self.blend(0, 0.5, steps[0]);
        let mut sum = T::constant(0.0);
        for (row, row_weight) in self.blend(1, 0.5, steps[1]) {
            for (column, column_weight) in columns.clone() {
                let corners = self.corner_nodes(column, row).map(|node| self.values[node]);
                // Such a cell reaches no further than the edge of a hole, where its weight is 0.
                if corners.iter().any(|corner| corner.is_nan()) {
                    continue;
                }
                let ask = |patch: CornerPatch, [x, y]: [T; 2]| patch.at(x - column as f64, y - row as f64);
                let (flat, verdict) =
                    (CornerPatch::bilinear(corners), self.verdicts[row * self.patches_along(0) + column]);
                let local = match (verdict != Verdict::Straight)
                    .then(|| CornerPatch::curved(self.rule, corners))
                    .flatten()
                {
                    Some(curved) if verdict == Verdict::Curved => ask(curved, steps),
                    Some(curved) => ask(curved, inside) - ask(flat, inside) + ask(flat, steps),
                    None => ask(flat, steps),
                };
                sum = sum + row_weight * column_weight * local;
            }
        }
        sum
    }
}

impl Formula for CornerGrid {
    fn at<T: Real>(&self, place: &[T]) -> T {
        let steps = |axis: usize| place[axis] / self.spacing[axis];
        let nearest = (0..self.shape.len()).rev().fold(0, |node, axis| {
            let count = self.shape[axis] as usize;
            node * count + (steps(axis).value().round() as usize).min(count - 1)
        });
        if self.holes.get(nearest) == Some(&true) {
            return T::constant(f64::NAN);
        }
        let value =
            if self.shape.len() == 1 { self.on_line(steps(0)) } else { self.on_plane([steps(0), steps(1)]) };
        // Far outside the grid an exponential overflows.
        if value.value().is_finite() { value } else { T::constant(f64::NAN) }
    }

    fn terms(&self) -> u64 {
        16
    }

    fn coefficients(&self) -> u64 {
        self.values.len() as u64
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        (1..=2).contains(&dimensions)
            && self.shape.len() == dimensions
            && self.spacing.len() == dimensions
            && self.shape.iter().all(|&count| count >= 2)
            && self.spacing.iter().all(|&spacing| spacing > 0.0)
            && self.continuity <= MAX_CONTINUITY
            && self.values.len() as u64 == self.shape.iter().map(|&count| u64::from(count)).product::<u64>()
            && (self.holes.is_empty() || self.holes.len() == self.values.len())
            && self.verdicts.len() == (0..dimensions).map(|axis| self.patches_along(axis)).product::<usize>()
    }
}
