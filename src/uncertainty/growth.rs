//! Finds how a model's standard error grows across gaps, from points that were predicted across them.

use super::calibration::COVERING_SIGMAS;
use super::variance::{GapVariance, Surroundings, VarianceModel};
use crate::fit::order::quantile;
use crate::fit::validation::Case;

/// The share of the errors in holes that 1.96 σ is made to cover. It is more than 95 %, since real
/// gaps are harder than holes: they lie where measuring was hard, and often at the edge of the data.
const COVERAGE: f64 = 0.96;
/// The error that a pass shares is made to cover this share of the cases, the nearest, as well.
const NEAREST_SHARE: f64 = 0.2;
const GROWTHS: std::ops::RangeInclusive<f64> = 0.3..=4.0;
/// The search starts with steps of 1 in each parameter, and halves them this many times.
const HALVINGS: i32 = 4;
const MOST_ROUNDS: usize = 12;

/// Returns the terms under which the buffered `cases` are likeliest, scaled so that with those of the
/// model `near` the data they cover their share. The error tends to about `sill`, far away.
pub(super) fn gap_variance(
    near: &VarianceModel,
    cases: &[(Case, Surroundings)],
    sill: f64,
) -> Option<GapVariance> {
    let size = quantile(cases.iter().map(|case| case.0.error.abs()), 0.68);
    let distance = quantile(cases.iter().map(|case| case.1.distance), 0.5);
    if !(size > 0.0 && sill > 0.0 && distance > 0.0) {
        return None;
    }
    // The curve is pinned at the usual distance, so that each parameter moves one thing.
    let terms = |[own, growth, locality, shared]: [f64; 4]| {
        let growth = (growth / 2.0).exp().clamp(*GROWTHS.start(), *GROWTHS.end());
        let reached = ((size * own.exp() / sill).powi(2)).min(0.99);
        let range = distance * (reached.recip() - 1.0).powf(growth.recip());
        GapVariance {
            shared: size * (shared / 2.0).max(0.0),
            sill,
            range,
            growth,
            locality: (locality / 2.0).clamp(0.0, 1.0),
        }
    };
    let own: Vec<f64> = cases.iter().map(|case| near.near_sigma(case.1).powi(2)).collect();
    let sigmas = |gaps: GapVariance| {
        cases.iter().zip(&own).map(move |(&(case, around), own)| {
            // A point whose own pass was known shares that pass's error with its prediction.
            let gaps = if case.is_without_pass { gaps } else { GapVariance { shared: 0.0, ..gaps } };
            (case, (own + gaps.variance(around, near.usual)).sqrt())
        })
    };
    // Laplace errors, whose tails suit real ground.
    let negative_log_likelihood = |parameters: [f64; 4]| -> f64 {
        let each =
            |(case, sigma): (Case, f64)| sigma.ln() + std::f64::consts::SQRT_2 * case.error.abs() / sigma;
        sigmas(terms(parameters)).map(each).sum()
    };
    let start = [0.0, 0.0, 1.0, 0.0];
    let mut best = (negative_log_likelihood(start), start);
    for step in (0..=HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
        for _ in 0..MOST_ROUNDS {
            let before = best.0;
            for (axis, step) in (0..start.len()).flat_map(|axis| [(axis, step), (axis, -step)]) {
                let mut next = best.1;
                next[axis] += step;
                let score = negative_log_likelihood(next);
                // A gain of less than this in the log-likelihood is chance.
                if score < best.0 - 0.05 {
                    best = (score, next);
                }
            }
            if best.0 >= before {
                break;
            }
        }
    }
    // A new measurement belongs to no known pass, so only cases without theirs count, if there are any.
    let has_passes = cases.iter().any(|case| case.0.is_without_pass);
    let counted = || cases.iter().map(|case| case.0).filter(|case| case.is_without_pass == has_passes);
    let covers = |gaps: GapVariance, within: f64| {
        let near =
            sigmas(gaps).filter(|(case, _)| case.is_without_pass == has_passes && case.distance <= within);
        let (all, covered) = near.fold((0.0, 0.0), |(all, covered), (case, sigma)| {
            (all + 1.0, covered + f64::from(case.error.abs() <= COVERING_SIGMAS * sigma))
        });
        covered >= COVERAGE * all
    };
    let likeliest = terms(best.1);
    let scaled = |scale: f64| GapVariance {
        shared: scale * likeliest.shared,
        sill: scale * likeliest.sill,
        ..likeliest
    };
    let mut gaps = scaled(least(0.5, 2.0, |scale| covers(scaled(scale), f64::INFINITY)));
    if has_passes {
        // The shared error shows best where another pass is nearest, and those cases are few.
        let within = quantile(counted().map(|case| case.distance), NEAREST_SHARE);
        gaps.shared = least(gaps.shared, gaps.shared.max(2.0 * size), |shared| {
            covers(GapVariance { shared, ..gaps }, within)
        });
    }
    Some(gaps).filter(|gaps| (gaps.range * gaps.sill).is_finite())
}

/// Returns about the least number from `low` to `high` that is enough, by bisection.
fn least(mut low: f64, mut high: f64, is_enough: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..10 {
        let middle = (low + high) / 2.0;
        (low, high) = if is_enough(middle) { (low, middle) } else { (middle, high) };
    }
    high
}
