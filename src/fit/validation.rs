//! Left-out residuals for any method, by fitting it again without some points.

use rayon::prelude::*;

use super::input::{Input, Samples};
use super::method::Method;
use super::order::spacing_at;
use super::{Context, Trial};
use crate::error::Result;
use crate::surface::squared_distance;

/// By the most points that they serve: how many folds there are, and how many of them are fitted.
const FOLDS: [(usize, usize, usize); 3] = [(2000, 10, 10), (200_000, 5, 5), (usize::MAX, 10, 1)];
const MOST_TRIALS: usize = 2000;
/// The worst residuals stand out if the first is this many times the one of this rank.
const STANDING_OUT: (f64, usize) = (3.0, 24);
/// The points that a suspect is judged by.
const WITNESSES: usize = 100;

/// Observed minus predicted at `asked`, by a fit to `known`; NaN if those are too few for it.
fn predict(
    method: &Method,
    samples: &Samples,
    field: usize,
    known: &[u32],
    asked: &[u32],
    context: &Context,
) -> Result<Vec<f64>> {
    let mut part = samples.select(known);
    part.fields = vec![part.fields.swap_remove(field)];
    let fitted = if known.is_empty() { None } else { method.fit(&Input::Points(part), context).ok() };
    context.progress.check()?;
    let surface = fitted.as_ref().and_then(|fitted| fitted.first()).map(|fitted| &fitted.surface);
    let residual = |point: usize| Some(samples.fields[field][point] - surface?.value(samples.point(point)));
    Ok(asked.par_iter().map(|&point| residual(point as usize).unwrap_or(f64::NAN)).collect())
}

/// Points in Morton's order are dealt to the folds in turn, so each fold is spread evenly.
pub(crate) fn by_refitting(
    method: &Method,
    samples: &Samples,
    field: usize,
    context: &Context,
) -> Result<Vec<f64>> {
    let count = samples.len();
    let (_, folds, fitted) = FOLDS.into_iter().find(|&(most, ..)| count <= most).unwrap_or(FOLDS[0]);
    let mut residuals = vec![f64::NAN; count];
    for fold in 0..fitted.min(count) {
        let progress = context.progress.part(fold as f64 / fitted as f64, (fold + 1) as f64 / fitted as f64);
        let (asked, known): (Vec<u32>, Vec<u32>) =
            (0..count as u32).partition(|&point| point as usize % folds == fold);
        let found =
            predict(method, samples, field, &known, &asked, &Context { progress: &progress, ..*context })?;
        asked.iter().zip(found).for_each(|(&point, residual)| residuals[point as usize] = residual);
    }
    Ok(residuals)
}

/// Some of the residuals, as trials.
pub(crate) fn trials(samples: &Samples, residuals: &[f64]) -> Vec<Trial> {
    let known: Vec<usize> = (0..residuals.len()).filter(|&point| !residuals[point].is_nan()).collect();
    let trial = |&point: &usize| {
        let (distance, error) = (spacing_at(samples, point), residuals[point]);
        Trial { point, weight: 1.0, distance, error, has_hole: false, is_usual: true }
    };
    let trials = known.iter().step_by(known.len().div_ceil(MOST_TRIALS).max(1)).map(trial);
    trials.filter(|trial| trial.distance.is_finite()).collect()
}

/// The points of the largest residuals, the worst first.
pub(crate) fn worst(residuals: &[f64], count: usize) -> Vec<usize> {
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
    let mut suspects = worst(residuals, STANDING_OUT.1 + 1);
    let Some(&last) = suspects.get(STANDING_OUT.1).filter(|_| samples.len() > WITNESSES) else {
        return Ok(());
    };
    let bar = STANDING_OUT.0 * residuals[last].abs();
    suspects.retain(|&point| residuals[point].abs() > bar);
    while let Some(&first) = suspects.first() {
        let apart = |point: u32| squared_distance(samples.point(first), samples.point(point as usize));
        // Morton's order keeps most neighbours close, but not all: so every point is looked at.
        let nearness: Vec<f64> = (0..samples.len() as u32)
            .into_par_iter()
            .map(|point| apart(point).max(f64::MIN_POSITIVE).recip())
            .collect();
        let near = worst(&nearness, WITNESSES).into_iter().map(|point| point as u32);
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
