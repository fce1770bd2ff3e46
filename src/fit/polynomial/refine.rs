//! Minimises the blended surface's residual over all coefficients together.
//!
//! With A the map from coefficients to values at the points and c₀ the local fits, this solves
//! (AᵀWA + diag κ) δ = AᵀW (z − A c₀) by conjugate gradients, preconditioned by each node's own normal
//! matrix. Without κ, changes that the points barely see would grow without bound in the gaps.

use rayon::prelude::*;

use super::basis::{CholeskyRows, Normal, dot};
use super::problem::LeastSquares;
use crate::error::Result;
use crate::progress::Progress;

/// κ for a node that its own points hold no better than one point would: moving a coefficient by 5
/// then costs as much as missing a point by 1. It falls with the cube of the node's variance, so
/// dense data gets plain least squares.
const DAMPING: f64 = 0.04;

/// Keeps blends that cancel each other, and so are nearly free, from growing on rounding alone.
const LEAST_DAMPING: f64 = 1e-7;

/// Done when `PATIENCE` sweeps together lower the squared residual by less than this part of it.
const STALLED: f64 = 3e-4;
const PATIENCE: usize = 4;

/// High degrees gain a little for thousands of sweeps; nearly all of it comes in the first hundred.
const MAX_SWEEPS: usize = 200;

/// Improves each field's coefficients in place.
pub(super) fn refine(problem: &LeastSquares, fields: &mut [Vec<f64>], progress: &Progress) -> Result<()> {
    let size = problem.basis.len();
    let own_matrix = |node: usize| {
        let (node, mut normal) = (problem.node(node), Normal::new(size));
        problem.each_in_support(&node, &mut vec![0.0; size], |point, weight, terms| {
            normal.add(terms, weight * problem.masses[point]);
        });
        let variance = problem.worst_variance(&node, &normal.clone().factor());
        let damping = (DAMPING * variance.min(1.0).powi(3)).max(LEAST_DAMPING);
        normal.add_to_diagonal(damping);
        progress.check().map(|()| (normal.factor(), damping))
    };
    let factors: Vec<(CholeskyRows, f64)> =
        (0..problem.node_count()).into_par_iter().map(own_matrix).collect::<Result<_>>()?;
    let count = fields.len() as f64;
    for (field, (coefficients, values)) in fields.iter_mut().zip(&problem.samples.fields).enumerate() {
        let progress = progress.part(field as f64 / count, (field + 1) as f64 / count);
        descend(problem, &factors, values, coefficients, &progress)?;
    }
    Ok(())
}

fn descend(
    problem: &LeastSquares,
    factors: &[(CholeskyRows, f64)],
    values: &[f64],
    coefficients: &mut [f64],
    progress: &Progress,
) -> Result<()> {
    let size = problem.basis.len();
    let squares =
        |values: &[f64]| values.iter().zip(&problem.masses).map(|(v, mass)| mass * v * v).sum::<f64>();
    let penalty = |change: &[f64]| {
        change.chunks(size).zip(factors).map(|(own, (_, damping))| damping * dot(own, own)).sum::<f64>()
    };
    let mut moved = vec![0.0; values.len()];
    problem.predict(coefficients, &mut moved);
    let mut residuals: Vec<f64> = values.iter().zip(&moved).map(|(value, fitted)| value - fitted).collect();
    let rounding = squares(values) * (16.0 * f64::EPSILON).powi(2);

    let [mut change, mut downhill, mut direction] = [(); 3].map(|()| vec![0.0; coefficients.len()]);
    let (mut history, mut previous) = (vec![squares(&residuals)], f64::INFINITY);
    for sweep in 0..MAX_SWEEPS {
        progress.report("refining", 1.0 - (-(sweep as f64) / 30.0).exp())?;
        let left = history[sweep];
        if left <= rounding || sweep >= PATIENCE && history[sweep - PATIENCE] - left < STALLED * left {
            break;
        }
        let nodes = downhill.par_chunks_mut(size).zip(change.par_chunks(size)).zip(factors).enumerate();
        let slopes: Vec<f64> = nodes
            .map_init(
                || vec![0.0; size],
                |scratch, (node, ((downhill, change), (factor, damping)))| {
                    downhill.iter_mut().zip(change).for_each(|(slot, change)| *slot = -damping * change);
                    problem.each_in_support(&problem.node(node), scratch, |point, weight, terms| {
                        let pull = weight * problem.masses[point] * residuals[point];
                        downhill.iter_mut().zip(terms).for_each(|(sum, term)| *sum += pull * term);
                    });
                    scratch.copy_from_slice(downhill);
                    factor.solve(downhill);
                    dot(scratch, downhill)
                },
            )
            .collect();
        // Summed in order, so that the thread count cannot change the result.
        let slope: f64 = slopes.iter().sum();
        direction.iter_mut().zip(&downhill).for_each(|(d, downhill)| *d = downhill + *d * slope / previous);
        problem.predict(&direction, &mut moved);
        let step = slope / (squares(&moved) + penalty(&direction));
        if !step.is_finite() {
            break;
        }
        change.iter_mut().zip(&direction).for_each(|(change, d)| *change += step * d);
        residuals.iter_mut().zip(&moved).for_each(|(residual, moved)| *residual -= step * moved);
        history.push(squares(&residuals) + penalty(&change));
        previous = slope;
    }
    coefficients.iter_mut().zip(&change).for_each(|(coefficient, change)| *coefficient += change);
    Ok(())
}
