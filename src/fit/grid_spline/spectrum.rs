//! The plate in cosine waves, which are its eigenvectors but for the edges. Each wave's response k
//! gives the part k/(k + λ) of it that smoothing keeps. That is close enough to choose λ, and to
//! precondition a solve whose λ is large.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::energy::Energy;
use super::fourier::{Beyond, Fourier};

/// Candidates for λ, to a factor of ten.
const PER_DECADE: f64 = 4.0;

pub(super) struct Spectrum {
    fourier: Fourier,
    /// k of each wave; infinite for the constant.
    responses: Vec<f64>,
    /// How a wave's squared size counts towards the sum of squares. 0 for the constant, and for the
    /// one frequency of each axis that a mirrored line cannot have.
    shares: Vec<f64>,
}

impl Spectrum {
    pub fn new(energy: &Energy) -> Self {
        let periods: Vec<usize> = energy.shape.iter().map(|nodes| 2 * nodes).collect();
        let fourier = Fourier::new(&energy.shape, &periods, Beyond::Mirror);
        let responses = fourier.tabulate(|cycles| {
            let phases: Vec<f64> =
                cycles.iter().zip(&energy.shape).map(|(k, &nodes)| PI * k / nodes as f64).collect();
            energy.kernel_response(&phases, 1.0)
        });
        let share = |(&k, &nodes): (&f64, &usize)| if k == 0.0 { 0.5 } else { f64::from(k < nodes as f64) };
        let mut shares = fourier.tabulate(|cycles| cycles.iter().zip(&energy.shape).map(share).product());
        shares[0] = 0.0;
        Self { fourier, responses, shares }
    }

    /// The response of (K + λ)⁻¹.
    pub fn inverse(&self, ridge: f64) -> Vec<f64> {
        self.responses.iter().map(|response| 1.0 / (response + ridge)).collect()
    }

    pub fn filter(&self, values: &[f64], response: &[f64]) -> Vec<f64> {
        self.fourier.filter(values, response)
    }

    /// The λ with the least generalised cross-validation score, for values less their plane.
    pub fn best_ridge(&self, values: &[f64]) -> f64 {
        let power = self.fourier.power(values);
        let waves = || (0..power.len()).filter(|&wave| self.shares[wave] > 0.0);
        // The squared residual over the squared count of residual degrees of freedom, with λ² cancelled.
        let score = |ridge: f64| {
            let (squares, freedom) = waves().fold((0.0, 0.0), |(squares, freedom), wave| {
                let removed = 1.0 / (self.responses[wave] + ridge);
                (squares + self.shares[wave] * power[wave] * removed * removed, freedom + removed)
            });
            squares / (freedom * freedom)
        };
        // From a λ that touches no wave to one that leaves only the plane.
        let (least, most) = waves()
            .map(|wave| self.responses[wave])
            .fold((f64::MAX, 0.0_f64), |e, k| (e.0.min(k), e.1.max(k)));
        let steps =
            (PER_DECADE * (least / 100.0).log10()) as i32..=(PER_DECADE * (most * 100.0).log10()) as i32;
        let candidates: Vec<f64> =
            [0.0].into_iter().chain(steps.map(|step| 10_f64.powf(f64::from(step) / PER_DECADE))).collect();
        let scores: Vec<f64> = candidates.par_iter().map(|&ridge| score(ridge)).collect();
        candidates.into_iter().zip(scores).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0)
    }
}
