//! Fits a spline to each field, from its choices to the form in which it is stored.
//!
//! `auto` and `spline` both come here. A `given` spline of `None` is `auto`, which leaves every
//! choice open.

use super::search::trust;
use super::{Spline, SplineProblem};
use crate::error::Result;
use crate::fit::input::{Input, Samples, bounds};
use crate::fit::method::Method;
use crate::fit::order::{Sorted, root_for};
use crate::fit::validation::{Case, Holdout, Validation};
use crate::fit::{Context, Fitted, FittedField, LeftOut, Precision, Receiver, Solution};
use crate::progress::Progress;

/// The default tolerance as a part of the validation error. It adds about 0.2 % to that error.
const TOLERANCE_SHARE: f64 = 0.125;
/// The least default tolerance as a part of the range, for data that is predicted without error.
const LEAST_TOLERANCE: f64 = 1e-7;
/// A named spline of up to this many points is compiled from its exact form, as finely as its
/// `tolerance` asks between the nodes too. A larger one has nodes as dense as its points.
const MOST_ADAPTED: usize = 50_000;

pub(crate) fn fit_points(
    given: Option<&Spline>,
    points: &Sorted,
    precisions: &[Precision],
    context: &Context,
    receive: &mut Receiver,
) -> Result<()> {
    let share = |field: usize, done: f64| (field as f64 + done) / precisions.len() as f64;
    let part = |field: usize, from: f64, to: f64| context.progress.part(share(field, from), share(field, to));
    // The choices are made in the data's own root, so that a wider extent changes none of them.
    let mut resolved = Vec::new();
    if let Some(root) = &points.natural_root {
        let natural = Sorted::new(&points.samples, root.clone());
        resolved = SplineProblem::of(&natural, context, |problem| {
            let resolve = |field: usize| {
                let (spline, mut holdout) = problem.resolve(given, field, &part(0, 0.0, 0.2))?;
                holdout.cases.iter_mut().for_each(|case| case.point = natural.order[case.point] as usize);
                Ok((spline, holdout))
            };
            (0..precisions.len()).map(resolve).collect::<Result<_>>()
        })?;
    }
    let mut resolved = resolved.into_iter();
    SplineProblem::of(points, context, |problem| {
        precisions.iter().enumerate().try_for_each(|(field, &precision)| {
            let resolve = || problem.resolve(given, field, &part(field, 0.0, 0.2));
            let (spline, holdout) = resolved.next().map_or_else(resolve, Ok)?;
            let chosen = Chosen { spline, holdout, is_auto: given.is_none() };
            receive(field, fit_field(chosen, problem, points, field, precision, &part(field, 0.2, 0.75))?)
        })
    })
}

/// Returns the exact form of each field, for points in any order.
pub(crate) fn fit_exactly(given: Option<&Spline>, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
    let samples = input.samples();
    let (sorted, mut fields) = (Sorted::new(&samples, root_for(&samples, context.domain)), Vec::new());
    let exact = vec![Precision { asked: Some(0.0), finest: f64::INFINITY }; samples.fields.len()];
    fit_points(given, &sorted, &exact, context, &mut |_, fitted| {
        let FittedField { method, solution: Solution::Exact { surface, .. }, mut left_out, warnings } =
            fitted
        else {
            return Err(crate::Error::internal("an exact spline came out as a lattice"));
        };
        if let LeftOut::Buffered(residuals, holdout) = &mut left_out {
            for (&index, residual) in sorted.order.iter().zip(residuals.clone()) {
                residuals[index as usize] = residual;
            }
            holdout.cases.iter_mut().for_each(|case| case.point = sorted.order[case.point] as usize);
        }
        fields.push(Fitted { method, surface, left_out, warnings });
        Ok(())
    })?;
    Ok(fields)
}

/// A spline with every choice made, and its validation.
struct Chosen {
    spline: Spline,
    holdout: Holdout,
    is_auto: bool,
}

fn fit_field(
    Chosen { spline, holdout, is_auto }: Chosen,
    problem: &SplineProblem,
    points: &Sorted,
    field: usize,
    precision: Precision,
    progress: &Progress,
) -> Result<FittedField> {
    let settings = spline.settings(problem.dimensions());
    let is_compiled = is_auto && problem.is_large() && precision.finest.is_finite();
    let default = || default_tolerance(&holdout, &points.samples, field).max(precision.finest);
    let tolerance = precision.asked.or_else(|| is_compiled.then(default));
    let can_stream = problem.is_large()
        && problem.dimensions() == 2
        && settings.can_stream()
        && (is_auto || points.keys.len() > MOST_ADAPTED);
    let (solution, residuals, warnings) = match tolerance {
        Some(tolerance) if tolerance >= precision.finest && can_stream => {
            let (blocks, residuals) = problem.blocks(field, &settings, tolerance, None, progress)?;
            let lattice = Solution::Lattice { blocks, root: points.root.clone(), tolerance };
            (lattice, residuals, problem.warnings(&settings))
        }
        _ => {
            let exact = problem.exact(field, &settings, &progress.part(0.0, 0.6))?;
            (Solution::Exact { surface: Box::new(exact.spline), tolerance }, exact.residuals, exact.warnings)
        }
    };
    Ok(FittedField {
        method: Method::Spline(spline),
        solution,
        left_out: LeftOut::Buffered(residuals, holdout),
        warnings,
    })
}

/// The tolerance follows the errors near the data, at its precise points. Those in gaps are far larger.
fn default_tolerance(holdout: &Holdout, samples: &Samples, field: usize) -> f64 {
    let is_near = |case: &&Case| if holdout.spans_gaps { !case.is_buffered } else { case.weight > 0.0 };
    let cases = || holdout.cases.iter().filter(is_near);
    let usual =
        cases().count() as f64 / cases().map(|case| samples.variance(case.point).recip()).sum::<f64>();
    let errors =
        cases().map(|case| (case.error, case.weight.max(1.0) * trust(samples.variance(case.point), usual)));
    let error = Validation::of(holdout.scheme, errors).map_or(0.0, |summary| summary.rmse);
    let range = bounds(1, &samples.fields[field]);
    let tolerance = (TOLERANCE_SHARE * error).max(LEAST_TOLERANCE * (range[1] - range[0]));
    format!("{tolerance:.2e}").parse().unwrap_or(tolerance)
}
