//! Tabulating the slowly varying part of the sum over all nodes, by one more convolution.

use std::f64::consts::TAU;

use super::energy::Energy;
use super::fourier::{Beyond, Fourier, quick_length};
use super::solve::squared_offset;
use crate::surface::grid_spline::{Cap, FarField, TAPS, kernel};

/// The cap's radius, in the longest sides of a cell. Between nodes the table then errs by about 1e-4
/// of the part of the values that is rough from node to node; at the nodes it is exact.
const CAP_CELLS: f64 = 8.0;

/// A grid this small is summed whole, and so is exact to rounding.
const FEW_NODES: usize = 4000;

/// Nodes between the farthest offset and the seam of the periodic kernel. Finding B-spline
/// coefficients spreads that seam, though by only 0.43 a node.
const SEAM_NODES: usize = 28;

/// The table reaches at most as far again as the grid on each side, or this many nodes if that is more.
const LEAST_REACH: usize = 64;

pub(super) struct KernelTable {
    margins: Vec<usize>,
    pub periods: Vec<usize>,
    is_complete: bool,
}

impl KernelTable {
    /// A table over `domain`, if the grid is large enough to gain by one.
    pub fn plan(energy: &Energy, domain: &[f64]) -> Option<Self> {
        let (shape, mut is_complete) = (&energy.shape, true);
        let margin = |(axis, &nodes): (usize, &usize)| {
            let steps = |at: f64| at / (energy.unit * energy.spacing[axis]);
            let wanted = (-steps(domain[axis]))
                .max(steps(domain[shape.len() + axis]) - (nodes - 1) as f64)
                .ceil() as usize;
            is_complete &= wanted <= nodes.max(LEAST_REACH);
            wanted.min(nodes.max(LEAST_REACH)) + TAPS / 2 + 1
        };
        let margins: Vec<usize> = shape.iter().enumerate().map(margin).collect();
        let periods =
            shape.iter().zip(&margins).map(|(n, m)| quick_length(2 * (n + m + SEAM_NODES))).collect();
        (shape.iter().product::<usize>() > FEW_NODES).then_some(Self { margins, periods, is_complete })
    }

    pub fn fill(&self, energy: &Energy, weights: &[f64]) -> FarField {
        let dimensions = energy.shape.len();
        let cap = Cap::new(dimensions, CAP_CELLS * energy.spacing.iter().copied().fold(0.0, f64::max));
        let shape: Vec<usize> =
            energy.shape.iter().zip(&self.margins).map(|(nodes, margin)| nodes + 2 * margin).collect();
        let fourier = Fourier::new(&shape, &self.periods, Beyond::Zeros);
        let mut response =
            fourier.response(fourier.tabulate(|steps| match squared_offset(steps, &energy.spacing) {
                square if square < cap.radius * cap.radius => cap.at(square)[0],
                square => kernel(dimensions, square)[0],
            }));
        // At its nodes a quintic B-spline is its coefficients filtered by (1, 26, 66, 26, 1)/120.
        let blur = fourier.tabulate(|cycles| {
            let along = |phase: f64| (66.0 + 52.0 * phase.cos() + 2.0 * (2.0 * phase).cos()) / 120.0;
            cycles.iter().zip(&self.periods).map(|(k, &period)| along(TAU * k / period as f64)).product()
        });
        response.iter_mut().zip(blur).for_each(|(gain, blur)| *gain /= blur);

        let (mut padded, width) = (vec![0.0; shape.iter().product()], energy.shape[0]);
        for (line, weights) in weights.chunks(width).enumerate() {
            let shifted = |start: usize, axis: usize| {
                start * shape[axis] + energy.index(line * width, axis) + self.margins[axis]
            };
            padded[(0..dimensions).rev().fold(0, shifted)..][..width].copy_from_slice(weights);
        }
        let margins = self.margins.iter().map(|&margin| margin as u32).collect();
        FarField { cap, margins, table: fourier.filter(&padded, &response), is_complete: self.is_complete }
    }
}
