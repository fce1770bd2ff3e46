//! Each node's own weighted least-squares fit.
//!
//! A node first tries the points in its support, under its blending weight. If they are too few, or
//! lie so that the fit would swing beside them, it stretches that weight over a wider reach.

use rayon::prelude::*;

use super::basis::{CholeskyRows, Normal};
use super::cells::{BinnedPoints, for_each_in};
use super::problem::{LeastSquares, NodeFrame};
use crate::error::Result;
use crate::progress::Progress;
use crate::surface::blend;

/// A fit is sound if, half a cell from its node, its variance is at most this many times the number
/// of terms times that of a plain mean. Points spread evenly give about 1.
const MAX_INFLATION: f64 = 30.0;

/// A wider reach takes at most this many points a term from each block of cells, and `SPARE` more.
const POINTS_PER_TERM: usize = 4;
const SPARE: usize = 16;

/// For each field, the coefficients of every node in the order of the basis.
pub(super) fn fit(problem: &LeastSquares, progress: &Progress) -> Result<Vec<Vec<f64>>> {
    let (size, nodes) = (problem.basis.len(), problem.node_count());
    let width = size * problem.samples.fields.len();
    let mut solved = vec![0.0; nodes * width];
    let mut pending = vec![true; nodes];
    // Gives whether any node is left. `last` accepts a fit however inflated it is.
    let mut attempt = |wider: Option<(&BinnedPoints, f64)>, last: bool| -> Result<bool> {
        let each =
            solved.par_chunks_mut(width).zip(&mut pending).enumerate().filter(|(_, (_, pending))| **pending);
        each.try_for_each(|(node, (right, pending))| {
            let node = problem.node(node);
            let (factor, total) = gather(problem, &node, wider, right);
            if last || total * problem.worst_variance(&node, &factor) <= MAX_INFLATION * size as f64 {
                right.chunks_mut(size).for_each(|right| factor.solve(right));
                *pending = false;
            }
            progress.check()
        })?;
        let left = pending.iter().filter(|&&pending| pending).count();
        progress.report("fitting", 1.0 - left as f64 / nodes as f64)?;
        Ok(left > 0)
    };

    if attempt(None, nodes == 1)? {
        let most = POINTS_PER_TERM * size + SPARE;
        let whole = 2 * problem.shape.iter().max().unwrap_or(&1);
        let mut blocks = problem.cells.thinned(1, most);
        loop {
            let reach = blocks.width as f64;
            let last = 2 * blocks.width >= whole;
            if !(attempt(Some((&blocks, 1.5 * reach)), false)?
                && attempt(Some((&blocks, 2.0 * reach)), last)?)
            {
                break;
            }
            blocks = blocks.thinned(2, most);
        }
    }
    let field =
        |field: usize| solved.chunks(width).flat_map(|node| &node[field * size..][..size]).copied().collect();
    Ok((0..problem.samples.fields.len()).map(field).collect())
}

/// Sums the normal equations: the right-hand sides into `right`. Gives their factor and total weight.
fn gather(
    problem: &LeastSquares,
    node: &NodeFrame,
    wider: Option<(&BinnedPoints, f64)>,
    right: &mut [f64],
) -> (CholeskyRows, f64) {
    let size = problem.basis.len();
    let (mut normal, mut total, mut terms) = (Normal::new(size), 0.0, vec![0.0; size]);
    right.fill(0.0);
    let mut add = |point: usize, weight: f64, terms: &[f64]| {
        let weight = weight * problem.masses[point];
        normal.add(terms, weight);
        total += weight;
        for (right, values) in right.chunks_mut(size).zip(&problem.samples.fields) {
            right.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * values[point] * term);
        }
    };
    let Some((blocks, reach)) = wider else {
        problem.each_in_support(node, &mut terms, &mut add);
        return (normal.factor(), total);
    };
    let within = |axis: usize| {
        let block = |steps: f64| (node.index[axis] as f64 + steps) / blocks.width as f64;
        block(-reach) as usize..block(reach).ceil() as usize
    };
    for_each_in(&blocks.shape, within, |block, _| {
        for point in blocks.members[blocks.span(block)].iter().map(|&point| point as usize) {
            let place = problem.samples.point(point);
            let along = |axis: usize| {
                let (cell, t) = problem.axes[axis].locate(place[axis]);
                let steps = cell as f64 + t.clamp(0.0, 1.0) - node.index[axis] as f64;
                blend::weight(problem.continuity, 1.0 - steps.abs() / reach)
            };
            let weight: f64 = (0..place.len()).map(along).product();
            if weight > 0.0 {
                problem.basis.fill(&mut terms, |axis| node.offset(place, axis));
                add(point, weight, &terms);
            }
        }
    });
    (normal.factor(), total)
}
