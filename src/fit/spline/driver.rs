//! Fits a spline to each field, from its choices to the form in which it is stored.
//!
//! `auto` and `spline` both come here. A `given` spline of `None` is `auto`, which leaves every
//! choice open.

use super::{Spline, SplineProblem};
use crate::error::Result;
use crate::fit::input::{Input, bounds};
use crate::fit::method::Method;
use crate::fit::order::{Sorted, root_for};
use crate::fit::validation::Holdout;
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
    SplineProblem::of(points, context, |problem| {
        precisions.iter().enumerate().try_for_each(|(field, &precision)| {
            let share = |done: f64| (field as f64 + done) / precisions.len() as f64;
            let progress = context.progress.part(share(0.0), share(0.75));
            receive(field, fit_field(given, problem, points, field, precision, &progress)?)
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

fn fit_field(
    given: Option<&Spline>,
    problem: &SplineProblem,
    points: &Sorted,
    field: usize,
    precision: Precision,
    progress: &Progress,
) -> Result<FittedField> {
    let spline = Spline::resolve(given, problem, field, &progress.part(0.0, 0.15))?;
    let (settings, progress) = (spline.settings(problem.dimensions()), progress.part(0.15, 1.0));
    let holdout = problem.holdout(field, &settings)?;
    let is_compiled = given.is_none() && problem.is_large() && precision.finest.is_finite();
    let default = || default_tolerance(&holdout, &points.samples.fields[field]).max(precision.finest);
    let tolerance = precision.asked.or_else(|| is_compiled.then(default));
    let can_stream = problem.is_large()
        && problem.dimensions() == 2
        && settings.can_stream()
        && (given.is_none() || points.keys.len() > MOST_ADAPTED);
    let (solution, residuals, warnings) = match tolerance {
        Some(tolerance) if tolerance >= precision.finest && can_stream => {
            let (blocks, residuals) = problem.blocks(field, &settings, tolerance, None, &progress)?;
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

fn default_tolerance(holdout: &Holdout, values: &[f64]) -> f64 {
    let (error, range) = (holdout.summary().map_or(0.0, |summary| summary.rmse), bounds(1, values));
    let tolerance = (TOLERANCE_SHARE * error).max(LEAST_TOLERANCE * (range[1] - range[0]));
    format!("{tolerance:.2e}").parse().unwrap_or(tolerance)
}
