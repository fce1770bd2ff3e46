//! The plate's bending energy on a grid, with forward differences δ taken wherever they fit:
//!
//! fᵀ Λ f = Σ (δx² f)² + 2 Σ (δx δy f)² + Σ (δy² f)²
//!
//! Λ vanishes exactly on planes, and is nearly the inverse of the kernel's matrix K.

use std::f64::consts::{PI, TAU};

use crate::fit::input::Grid;
use crate::surface::grid_spline::MAX_PLATE_DIMENSIONS;

/// Aliases summed along an axis, at most, on each side of a frequency.
const MAX_ALIASES: f64 = 64.0;

/// Frequencies tried along each axis in search of the top eigenvalue.
const TRIALS: usize = 9;

/// The C in Δ²φ = C δ. The eigenvalues of Λ K come near it for long waves.
pub(super) fn stiffness(dimensions: usize) -> f64 {
    if dimensions == 1 { 12.0 } else { 8.0 * PI }
}

pub(super) struct Energy {
    pub shape: Vec<usize>,
    /// The length that makes a cell's volume 1.
    pub unit: f64,
    /// The grid's step along each axis, in that unit.
    pub spacing: Vec<f64>,
}

impl Energy {
    pub fn new(grid: &Grid) -> Self {
        let unit =
            (grid.spacing.iter().map(|spacing| spacing.ln()).sum::<f64>() / grid.shape.len() as f64).exp();
        Self {
            shape: grid.shape.clone(),
            unit,
            spacing: grid.spacing.iter().map(|spacing| spacing / unit).collect(),
        }
    }

    fn stride(&self, axis: usize) -> usize {
        self.shape[..axis].iter().product()
    }

    pub fn index(&self, node: usize, axis: usize) -> usize {
        node / self.stride(axis) % self.shape[axis]
    }

    fn pairs(&self) -> impl Iterator<Item = Term> {
        (0..self.shape.len()).flat_map(move |a| {
            (0..=a).map(move |b| {
                let mut reach = [0; MAX_PLATE_DIMENSIONS];
                reach[a] += 1;
                reach[b] += 1;
                Term {
                    reach,
                    taps: [
                        (0, 1.0),
                        (self.stride(a), -1.0),
                        (self.stride(b), -1.0),
                        (self.stride(a) + self.stride(b), 1.0),
                    ],
                    weight: if a == b { 1.0 } else { 2.0 } / (self.spacing[a] * self.spacing[b]).powi(2),
                }
            })
        })
    }

    /// Λ f.
    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        let (mut out, width) = (vec![0.0; values.len()], self.shape[0]);
        let mut differences = vec![0.0; width];
        for term in self.pairs() {
            let run = width.saturating_sub(term.reach[0]);
            for start in (0..values.len()).step_by(width).filter(|&start| self.fits(&term, start)) {
                let [a, b, c, d] = term.taps.map(|(step, _)| &values[start + step..][..run]);
                (0..run).for_each(|at| differences[at] = term.weight * ((a[at] - b[at]) - (c[at] - d[at])));
                for (step, sign) in term.taps {
                    out[start + step..][..run]
                        .iter_mut()
                        .zip(&differences)
                        .for_each(|(sum, d)| *sum += sign * d);
                }
            }
        }
        out
    }

    /// One row of Λ, as columns and values. A column may come more than once.
    pub fn row(&self, node: usize) -> Vec<(usize, f64)> {
        let mut entries = Vec::new();
        for term in self.pairs() {
            for (step, sign) in term.taps {
                if let Some(start) = node.checked_sub(step).filter(|&start| self.fits(&term, start)) {
                    entries.extend(term.taps.map(|(step, other)| (start + step, term.weight * sign * other)));
                }
            }
        }
        entries
    }

    fn fits(&self, term: &Term, start: usize) -> bool {
        (0..self.shape.len()).all(|axis| self.index(start, axis) + term.reach[axis] < self.shape[axis])
    }

    /// Takes away the plane that fits best, and gives it as the form stores it.
    pub fn remove_plane(&self, values: &mut [f64]) -> Vec<f64> {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        values.iter_mut().for_each(|value| *value -= mean);
        let mut plane = vec![mean];
        // On a full grid the centred axes are orthogonal, so each is fitted alone.
        for (axis, &nodes) in self.shape.iter().enumerate() {
            let (stride, middle) = (self.stride(axis), (nodes - 1) as f64 / 2.0);
            let offsets = || (0..nodes).map(|index| index as f64 - middle).cycle();
            let moment: f64 =
                values.chunks(stride).zip(offsets()).map(|(run, at)| at * run.iter().sum::<f64>()).sum();
            let rise = moment / (count * ((nodes as f64).powi(2) - 1.0) / 12.0);
            values
                .chunks_mut(stride)
                .zip(offsets())
                .for_each(|(run, at)| run.iter_mut().for_each(|v| *v -= rise * at));
            plane[0] -= rise * middle;
            plane.push(rise);
        }
        plane
    }

    /// The response of K on an endless grid, at so many radians a step along each axis: C/|ω|⁴, summed
    /// over the frequencies that the grid cannot tell apart. `aliases` is how many along the finest axis.
    pub fn kernel_response(&self, phases: &[f64], aliases: f64) -> f64 {
        let finest = self.spacing.iter().copied().fold(f64::INFINITY, f64::min);
        let count = |spacing: f64| (aliases * spacing / finest).round().min(MAX_ALIASES) as i32;
        stiffness(phases.len()) * aliased(phases, &self.spacing, 0.0, &count)
    }

    /// No eigenvalue of Λ K is larger, but for the sampling of frequencies. It is C on square cells
    /// in the plane, and grows as cells get longer.
    pub fn top_eigenvalue(&self) -> f64 {
        let dimensions = self.shape.len();
        let product = |trial: usize| {
            let phase =
                |axis: usize| (trial / TRIALS.pow(axis as u32) % TRIALS) as f64 * PI / (TRIALS - 1) as f64;
            let phases: Vec<f64> = (0..dimensions).map(phase).collect();
            let laplacian: f64 =
                phases.iter().zip(&self.spacing).map(|(p, h)| (2.0 * (p / 2.0).sin() / h).powi(2)).sum();
            laplacian * laplacian * self.kernel_response(&phases, 4.0)
        };
        (1..TRIALS.pow(dimensions as u32)).map(product).fold(stiffness(dimensions), f64::max)
    }
}

/// One squared difference of the energy.
struct Term {
    /// Steps along each axis that it needs.
    reach: [usize; MAX_PLATE_DIMENSIONS],
    taps: [(usize, f64); 4],
    weight: f64,
}

fn aliased(phases: &[f64], spacing: &[f64], square: f64, count: &impl Fn(f64) -> i32) -> f64 {
    let Some((phase, rest)) = phases.split_first() else { return 1.0 / (square * square) };
    let alias = |turns: i32| {
        let frequency = (phase + TAU * f64::from(turns)) / spacing[0];
        aliased(rest, &spacing[1..], square + frequency * frequency, count)
    };
    (-count(spacing[0])..=count(spacing[0])).map(alias).sum()
}
