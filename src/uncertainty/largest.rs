//! Finds the largest residuals, and keeps a blunder from being blamed on its neighbours.

use rayon::prelude::*;

use crate::error::Result;
use crate::fit::Context;
use crate::fit::input::Samples;
use crate::fit::method::Method;
use crate::fit::validation::refitting::predict;
use crate::surface::squared_distance;

/// A residual is a suspect if it is `SUSPECT_RATIO` times as large as the one of rank `SUSPECT_RANK`.
const SUSPECT_RATIO: f64 = 3.0;
const SUSPECT_RANK: usize = 24;
/// A suspect is predicted again from this many of its nearest points.
const NEIGHBOURS: usize = 100;

/// Returns the points of the largest residuals, the largest first.
pub(crate) fn largest(residuals: &[f64], count: usize) -> Vec<usize> {
    let worse = |a: &usize, b: &usize| residuals[*b].abs().total_cmp(&residuals[*a].abs()).then(a.cmp(b));
    let (mut points, mut bar) = (Vec::new(), 0.0);
    for point in 0..residuals.len() {
        if residuals[point].abs() >= bar {
            points.push(point);
            if points.len() > 2 * count {
                bar = residuals[*points.select_nth_unstable_by(count, worse).1].abs().next_up();
                points.truncate(count);
            }
        }
    }
    points.sort_unstable_by(worse);
    points.truncate(count);
    points
}

/// A blunder spoils the predictions of its neighbours, at times by more than its own size. So where
/// a few residuals stand out, those near each other are predicted again without any of them.
pub(crate) fn clear_neighbours(
    method: &Method,
    samples: &Samples,
    field: usize,
    residuals: &mut [f64],
    context: &Context,
) -> Result<()> {
    let mut suspects = largest(residuals, SUSPECT_RANK + 1);
    let Some(&last) = suspects.get(SUSPECT_RANK).filter(|_| samples.len() > NEIGHBOURS) else {
        return Ok(());
    };
    let bar = SUSPECT_RATIO * residuals[last].abs();
    suspects.retain(|&point| residuals[point].abs() > bar);
    while let Some(&first) = suspects.first() {
        let apart = |point: u32| squared_distance(samples.point(first), samples.point(point as usize));
        // Morton's order keeps most neighbours close, but not all: so every point is looked at.
        let nearness: Vec<f64> = (0..samples.len() as u32)
            .into_par_iter()
            .map(|point| apart(point).max(f64::MIN_POSITIVE).recip())
            .collect();
        let near = largest(&nearness, NEIGHBOURS).into_iter().map(|point| point as u32);
        let (asked, mut known): (Vec<u32>, Vec<u32>) =
            near.partition(|&point| suspects.contains(&(point as usize)));
        known.sort_unstable();
        suspects.retain(|&point| point != first && !asked.contains(&(point as u32)));
        if asked.len() > 1 {
            let found = predict(method, samples, field, &known, &asked, context)?;
            asked
                .iter()
                .zip(found)
                .filter(|(_, again)| again.is_finite())
                .for_each(|(&point, again)| residuals[point as usize] = again);
        }
    }
    Ok(())
}
