//! Finding α in (K + λ·diag σ²) α + plane = z, with α orthogonal to planes. K α is a convolution.

use std::sync::OnceLock;

use super::energy::{Energy, stiffness};
use super::fourier::{Beyond, Fourier, quick_length};
use super::holes::HoleGroups;
use super::spectrum::Spectrum;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::surface::grid_spline::kernel;

/// Converged: the largest residual has fallen to this part of what it was.
const CONVERGED: f64 = 1e-10;

/// QuadKey cells need about 30 steps, and heavy smoothing or very uneven σ a few hundred.
pub(super) const MAX_STEPS: usize = 10_000;

/// Λ alone preconditions a λ up to this many times C, where it needs about twice the usual steps.
const LIGHT_SMOOTHING: f64 = 0.1;

pub(super) struct Solver<'a> {
    pub energy: &'a Energy,
    holes: HoleGroups,
    variances: Option<&'a [f64]>,
    fourier: Fourier,
    response: Vec<f64>,
    spectrum: OnceLock<Spectrum>,
}

/// Long enough that no node wraps round onto another.
pub(super) fn periods(shape: &[usize]) -> Vec<usize> {
    shape.iter().map(|nodes| quick_length(2 * nodes - 2)).collect()
}

pub(super) fn squared_offset(steps: &[f64], spacing: &[f64]) -> f64 {
    steps.iter().zip(spacing).map(|(step, spacing)| (step * spacing).powi(2)).sum()
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() <= most { most } else { value.abs() })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl<'a> Solver<'a> {
    pub fn new(energy: &'a Energy, holes: HoleGroups, variances: Option<&'a [f64]>) -> Self {
        let fourier = Fourier::new(&energy.shape, &periods(&energy.shape), Beyond::Zeros);
        let table = fourier.tabulate(|steps| kernel(steps.len(), squared_offset(steps, &energy.spacing))[0]);
        Self {
            energy,
            holes,
            variances,
            response: fourier.response(table),
            fourier,
            spectrum: OnceLock::new(),
        }
    }

    fn spectrum(&self) -> &Spectrum {
        self.spectrum.get_or_init(|| Spectrum::new(self.energy))
    }

    /// The geometric mean of σ².
    fn typical_variance(&self) -> f64 {
        self.variances.map_or(1.0, |all| (all.iter().map(|v| v.ln()).sum::<f64>() / all.len() as f64).exp())
    }

    pub fn best_ridge(&self, values: &[f64]) -> f64 {
        self.spectrum().best_ridge(&self.levelled(values.to_vec()).0) / self.typical_variance()
    }

    /// The values with their holes filled and their plane taken away, and that plane.
    pub fn levelled(&self, mut values: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        self.holes.fill(&mut values);
        let plane = self.energy.remove_plane(&mut values);
        (values, plane)
    }

    /// (K + λ·diag σ²) α
    fn apply(&self, weights: &[f64], ridge: f64) -> Vec<f64> {
        let mut values = self.fourier.filter(weights, &self.response);
        let variance = |node: usize| self.variances.map_or(1.0, |variances| variances[node]);
        values
            .iter_mut()
            .enumerate()
            .for_each(|(node, value)| *value += ridge * variance(node) * weights[node]);
        values
    }

    /// What α leaves of the values, and the plane fitted to it.
    pub fn remainder(&self, values: &[f64], weights: &[f64], ridge: f64) -> (Vec<f64>, Vec<f64>) {
        self.levelled(
            values.iter().zip(self.apply(weights, ridge)).map(|(value, fitted)| value - fitted).collect(),
        )
    }

    /// Takes the given number of steps of α ← α + ω Λ (z − K α), from α = 0 (Dyn and Levin).
    pub fn relax(
        &self,
        values: &[f64],
        relaxation: f64,
        steps: usize,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let mut weights = vec![0.0; values.len()];
        let mut residual = self.levelled(values.to_vec()).0;
        let goal = CONVERGED * largest(&residual);
        for step in 0..steps {
            progress.report("iterating", step as f64 / steps as f64)?;
            if largest(&residual) <= goal {
                break;
            }
            let mut change = self.energy.apply(&residual);
            self.holes.clear(&mut change);
            add(&mut weights, relaxation, &change);
            add(&mut residual, -relaxation, &self.levelled(self.apply(&change, 0.0)).0);
        }
        Ok(weights)
    }

    /// Conjugate gradients, for so many steps or until they converge.
    pub fn descend(
        &self,
        values: &[f64],
        ridge: f64,
        steps: Option<usize>,
        progress: &Progress,
    ) -> Result<Vec<f64>> {
        let typical = ridge * self.typical_variance();
        let is_heavy = typical > LIGHT_SMOOTHING * stiffness(self.energy.shape.len());
        let inverse = is_heavy.then(|| self.spectrum().inverse(typical));
        let precondition = |residual: &[f64]| {
            let mut change = match &inverse {
                Some(inverse) => self.spectrum().filter(residual, inverse),
                None => self.energy.apply(residual),
            };
            self.energy.remove_plane(&mut change);
            self.holes.clear(&mut change);
            change
        };

        let (mut weights, mut direction) = (vec![0.0; values.len()], vec![0.0; values.len()]);
        let mut residual = self.levelled(values.to_vec()).0;
        let (start, mut previous) = (largest(&residual), f64::INFINITY);
        for _ in 0..steps.unwrap_or(MAX_STEPS) {
            let left = largest(&residual);
            if left <= CONVERGED * start {
                return Ok(weights);
            }
            progress.report("iterating", (left / start).ln() / CONVERGED.ln())?;
            let downhill = precondition(&residual);
            let slope = dot(&residual, &downhill);
            direction
                .iter_mut()
                .zip(&downhill)
                .for_each(|(d, downhill)| *d = downhill + *d * slope / previous);
            let moved = self.levelled(self.apply(&direction, ridge)).0;
            let length = slope / dot(&direction, &moved);
            // Only rounding is left. The caller measures how much that is.
            if !(length > 0.0 && length.is_finite()) {
                return Ok(weights);
            }
            add(&mut weights, length, &direction);
            add(&mut residual, -length, &moved);
            previous = slope;
        }
        steps.map(|_| weights).ok_or_else(|| {
            Error::unusable(format!(
                "`grid-spline` did not converge in {MAX_STEPS} steps on this grid: use `spline`"
            ))
        })
    }
}
