//! The points as the lattice sees them: which node weighs which point, and by how much.

use rayon::prelude::*;

use super::basis::{Basis, CholeskyRows, dot};
use super::cells::{BinnedPoints, Index, for_each_in, unflatten};
use crate::fit::input::Samples;
use crate::surface::MAX_DIMENSIONS;
use crate::surface::axis::Axis;
use crate::surface::blend;

pub(super) struct LeastSquares {
    pub axes: Vec<Axis>,
    /// Nodes along each axis.
    pub shape: Vec<usize>,
    pub continuity: u8,
    pub basis: Basis,
    /// Cell after cell.
    pub samples: Samples,
    /// 1/σ², with a mean of 1.
    pub masses: Vec<f64>,
    pub cells: BinnedPoints,
    /// For each point and axis, the weight of its cell's upper node.
    uppers: Vec<f64>,
    bounds: Vec<f64>,
}

/// A node's index, position and reciprocal unit along each axis.
pub(super) struct NodeFrame {
    pub index: Index,
    pub position: [f64; MAX_DIMENSIONS],
    pub per_unit: [f64; MAX_DIMENSIONS],
}

impl NodeFrame {
    #[inline(always)]
    pub fn offset(&self, place: &[f64], axis: usize) -> f64 {
        (place[axis] - self.position[axis]) * self.per_unit[axis]
    }
}

impl LeastSquares {
    pub fn new(samples: &Samples, axes: Vec<Axis>, basis: Basis, continuity: u8) -> Self {
        let shape: Vec<usize> = axes.iter().map(Axis::count).collect();
        let cell_shape: Vec<usize> = shape.iter().map(|count| (count - 1).max(1)).collect();
        let cell_of = |point: &[f64]| {
            (0..axes.len()).rev().fold(0, |cell, a| cell * cell_shape[a] + axes[a].locate(point[a]).0) as u32
        };
        let of_point: Vec<u32> = samples.coords.par_chunks(axes.len()).map(cell_of).collect();
        let mut cells = BinnedPoints::new(cell_shape, &of_point);
        let samples = samples.select(&cells.members);
        cells.members = (0..samples.len() as u32).collect();

        let mut masses: Vec<f64> = (0..samples.len()).map(|point| 1.0 / samples.variance(point)).collect();
        let mean = masses.iter().sum::<f64>() / masses.len() as f64;
        masses.iter_mut().for_each(|mass| *mass /= mean);
        let upper = |(&x, axis): (&f64, &Axis)| blend::weight(continuity, axis.locate(x).1);
        let uppers = samples.coords.iter().zip(axes.iter().cycle()).map(upper).collect();
        Self { axes, shape, continuity, basis, bounds: samples.bounds(), samples, masses, cells, uppers }
    }

    pub fn node_count(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn node(&self, node: usize) -> NodeFrame {
        let index = unflatten(&self.shape, node);
        let mut node = NodeFrame { index, position: [0.0; MAX_DIMENSIONS], per_unit: [0.0; MAX_DIMENSIONS] };
        for (a, axis) in self.axes.iter().enumerate() {
            let (position, unit) = axis.node(index[a]);
            (node.position[a], node.per_unit[a]) = (position, 1.0 / unit);
        }
        node
    }

    /// The variance of a node's fit, where that of a point is 1, at the worst corner of the box in
    /// which the node outweighs the others, cut to the data's box. Infinite if a term is undetermined.
    pub fn worst_variance(&self, node: &NodeFrame, factor: &CholeskyRows) -> f64 {
        if !(0..self.basis.len()).all(|term| factor.determines(term)) {
            return f64::INFINITY;
        }
        let (low, high) = self.bounds.split_at(self.axes.len());
        let mut terms = vec![0.0; self.basis.len()];
        let variance = |corner: usize| {
            self.basis.fill(&mut terms, |axis| {
                let side = if corner >> axis & 1 == 1 { 0.5 } else { -0.5 };
                node.offset(high, axis).min(node.offset(low, axis).max(side))
            });
            factor.forward(&mut terms);
            dot(&terms, &terms)
        };
        (0..1 << self.axes.len()).map(variance).fold(0.0, f64::max)
    }

    /// Visits a cell's points with the blending weight and the monomials of one of its corners.
    #[inline(always)]
    fn each_in_cell(
        &self,
        node: &NodeFrame,
        (cell, index): (usize, &Index),
        terms: &mut [f64],
        mut visit: impl FnMut(usize, f64, &[f64]),
    ) {
        let dimensions = self.axes.len();
        for point in self.cells.span(cell) {
            let (place, uppers) =
                (self.samples.point(point), &self.uppers[point * dimensions..][..dimensions]);
            let (mut weight, mut offsets) = (1.0, [0.0; MAX_DIMENSIONS]);
            for (axis, &upper) in uppers.iter().enumerate() {
                weight *= if node.index[axis] > index[axis] { upper } else { 1.0 - upper };
                offsets[axis] = node.offset(place, axis);
            }
            self.basis.fill(terms, |axis| offsets[axis]);
            visit(point, weight, terms);
        }
    }

    /// Visits the points in a node's support with its blending weight and its monomials there.
    #[inline(always)]
    pub fn each_in_support(
        &self,
        node: &NodeFrame,
        terms: &mut [f64],
        mut visit: impl FnMut(usize, f64, &[f64]),
    ) {
        let around = |axis: usize| node.index[axis].saturating_sub(1)..node.index[axis] + 1;
        for_each_in(&self.cells.shape, around, |cell, index| {
            self.each_in_cell(node, (cell, index), terms, &mut visit)
        });
    }

    /// The blended surface at every point.
    pub fn predict(&self, coefficients: &[f64], values: &mut [f64]) {
        self.predict_in(0..self.cells.shape.iter().product(), coefficients, values);
    }

    fn predict_in(&self, cells: std::ops::Range<usize>, coefficients: &[f64], values: &mut [f64]) {
        /// Fewer points than this are not worth sharing between threads.
        const POINTS_PER_TASK: usize = 2048;
        let first = self.cells.span(cells.start).start;
        if cells.len() > 1 && values.len() > POINTS_PER_TASK {
            let middle = cells.start.midpoint(cells.end);
            let (before, after) = values.split_at_mut(self.cells.span(middle).start - first);
            rayon::join(
                || self.predict_in(cells.start..middle, coefficients, before),
                || self.predict_in(middle..cells.end, coefficients, after),
            );
            return;
        }
        values.fill(0.0);
        let mut terms = vec![0.0; self.basis.len()];
        for cell in cells.filter(|&cell| !self.cells.span(cell).is_empty()) {
            let index = unflatten(&self.cells.shape, cell);
            for_each_in(
                &self.shape,
                |axis| index[axis]..index[axis] + 2,
                |corner, _| {
                    let own = &coefficients[corner * self.basis.len()..][..self.basis.len()];
                    self.each_in_cell(
                        &self.node(corner),
                        (cell, &index),
                        &mut terms,
                        |point, weight, terms| {
                            values[point - first] += weight * dot(own, terms);
                        },
                    );
                },
            );
        }
    }
}
