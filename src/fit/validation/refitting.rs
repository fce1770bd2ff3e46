//! Cross-validation of any method, by fitting it again without some of the points.

use rayon::prelude::*;

use crate::error::Result;
use crate::fit::Context;
use crate::fit::input::{Input, Samples};
use crate::fit::method::Method;

/// How the points are divided for k-fold cross-validation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Folds {
    pub count: usize,
    /// How many of the folds are left out and predicted.
    pub predicted: usize,
}

impl Folds {
    /// Each fold costs a fit, so larger datasets get fewer.
    pub fn for_points(points: usize) -> Self {
        match points {
            ..=2000 => Self { count: 10, predicted: 10 },
            2001..=200_000 => Self { count: 5, predicted: 5 },
            _ => Self { count: 10, predicted: 1 },
        }
    }
}

/// Returns observed minus predicted at `asked`, by a fit to `known`; NaN if those are too few for it.
pub(crate) fn predict(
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
pub(crate) fn k_fold(
    method: &Method,
    samples: &Samples,
    field: usize,
    context: &Context,
) -> Result<Vec<f64>> {
    let count = samples.len();
    let Folds { count: folds, predicted: fitted } = Folds::for_points(count);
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
