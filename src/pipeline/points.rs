//! Fitting scattered points, and judging the fit by leaving them out.

use rayon::prelude::*;

use super::Work;
use super::encoder::{Encoder, Kept};
use super::plan::FieldPlan;
use super::table::{Group, Table};
use crate::error::{Result, Warning};
use crate::fit::input::{Input, Samples};
use crate::fit::method::Method;
use crate::fit::order::{Sorted, root_for};
use crate::fit::spline::{Spline, Survey};
use crate::fit::{Context, Fitted, LeftOut, Trial, validation};
use crate::geo::crs::wrap_longitude;
use crate::geo::frame::Frame;
use crate::progress::Progress;
use crate::storage::description::{Residual, Validation};
use crate::storage::header::{FieldHead, bounded};
use crate::storage::layout::Layout;
use crate::storage::nested::NestedHead;
use crate::storage::residuals;
use crate::storage::sigma::SigmaHead;

/// The default tolerance as a part of the validation error. It adds about 0.2 % to that error.
const TOLERANCE_SHARE: f64 = 0.125;
/// And its least, as a part of the range, for data that a spline predicts without error.
const LEAST_TOLERANCE: f64 = 1e-7;
/// A named spline of up to this many points is compiled from its exact form, as finely as its
/// `tolerance` asks between the nodes too. A larger one has nodes as dense as its points.
const MOST_ADAPTED: usize = 50_000;

/// A group's rows in the frame.
pub(super) fn samples(table: &Table, group: &Group, plans: &[FieldPlan], frame: &Frame) -> Samples {
    let (count, dimensions) = (group.len(table), frame.dimensions());
    let mut coords = vec![0.0; count * dimensions];
    coords.par_chunks_exact_mut(dimensions).with_min_len(1 << 10).enumerate().for_each(|(index, place)| {
        match *table.point(group.row(index)) {
            [x, y] if dimensions == 2 => place.copy_from_slice(&frame.chart(frame.column(x), frame.row(y))),
            ref at => place.copy_from_slice(&frame.place(at)[..dimensions]),
        }
    });
    let column = |column: usize| {
        let values = &table.columns[&column];
        (0..count).map(move |index| values[group.row(index)])
    };
    Samples {
        dimensions,
        coords,
        fields: group.fields.iter().map(|&field| column(plans[field].column).collect()).collect(),
        variances: plans[group.fields[0]]
            .sigma
            .map(|sigma| column(sigma).map(|sigma| sigma * sigma).collect()),
    }
}

/// A group's points, sorted, and the way back to their rows.
pub(super) struct Scatter<'a> {
    pub table: &'a Table,
    pub group: &'a Group,
    pub sorted: Sorted,
    pub geographic: bool,
}

impl Scatter<'_> {
    /// As it came, but for a longitude's turn.
    pub fn at(&self, point: usize) -> Vec<f64> {
        let mut at = self.table.point(self.group.row(self.sorted.order[point] as usize)).to_vec();
        if self.geographic {
            at[0] = wrap_longitude(at[0]);
        }
        at
    }

    /// Makes `residuals` those of predictions within the bounds, and lists the worst.
    pub fn worst(&self, column: usize, bounds: [Option<f64>; 2], residuals: &mut [f64]) -> Vec<Residual> {
        let values = &self.sorted.samples.fields[column];
        for (residual, &value) in residuals.iter_mut().zip(values) {
            *residual = within(bounds, value, *residual);
        }
        let item = |point: usize| {
            let (observed, residual) = (values[point], residuals[point]);
            Residual { at: self.at(point), observed, predicted: observed - residual, residual }
        };
        // A row that the file repeats is listed once.
        let mut listed: Vec<_> =
            validation::worst(residuals, 2 * residuals::KEPT).into_iter().map(item).collect();
        listed.dedup();
        listed.truncate(residuals::KEPT);
        listed
    }
}

/// The error of a prediction once it is held within the bounds.
fn within(bounds: [Option<f64>; 2], observed: f64, error: f64) -> f64 {
    let predicted = bounded(bounds, observed - error);
    if predicted == observed - error { error } else { observed - predicted }
}

/// Of errors with their weights.
fn score(errors: impl Iterator<Item = (f64, f64)>) -> Option<Validation> {
    let (mut count, mut weights, mut sizes, mut squares) = (0, 0.0, 0.0, 0.0);
    for (error, weight) in errors.filter(|(error, _)| error.is_finite()) {
        (count, weights) = (count + 1, weights + weight);
        (sizes, squares) = (sizes + weight * error.abs(), squares + weight * error * error);
    }
    (count > 0 && squares.is_finite()).then(|| Validation {
        rmse: (squares / weights).sqrt(),
        mae: sizes / weights,
        count,
    })
}

fn usual_score(trials: &[Trial]) -> Option<Validation> {
    score(trials.iter().filter(|trial| trial.is_usual).map(|trial| (trial.error, trial.weight)))
}

/// One field, stored.
struct Stored {
    kept: Kept,
    method: Method,
    left_out: LeftOut,
}

impl Work<'_> {
    pub(super) fn points(
        &self,
        table: &Table,
        group: &Group,
        layout: &Layout,
        progress: &Progress,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<(usize, FieldHead)>> {
        let (domain, unsorted) = (layout.domain(), samples(table, group, &self.plans, &layout.frame));
        let (sorted, places) =
            rayon::join(|| Sorted::new(&unsorted, root_for(&unsorted, &domain)), || layout.places(table));
        drop(unsorted);
        let scatter = Scatter { table, group, sorted, geographic: layout.data.geographic };
        let (samples, count) = (&scatter.sorted.samples, group.fields.len());
        let mut each =
            |progress: &Progress, store: &mut dyn FnMut(&Encoder, &mut Vec<Warning>) -> Result<Stored>| {
                let heads = group.fields.iter().enumerate().map(|(column, &field)| {
                    let progress =
                        progress.part(column as f64 / count as f64, (column + 1) as f64 / count as f64);
                    let (storing, judging) = (progress.part(0.0, 0.85), progress.part(0.85, 1.0));
                    let encoder = Encoder {
                        field,
                        plan: &self.plans[field],
                        samples,
                        column,
                        layout,
                        draft: &self.draft,
                        progress: &storing,
                    };
                    let stored = store(&encoder, warnings)?;
                    Ok((
                        field,
                        judge(&encoder, stored, &scatter, &self.context(layout, &domain, &places, &judging))?,
                    ))
                });
                heads.collect::<Result<Vec<_>>>()
            };
        let given = match &self.method {
            Method::Auto(_) => None,
            Method::Spline(spline) => Some(spline),
            method => {
                let fitting = progress.part(0.0, 0.5);
                let fitted = method.fit(
                    &Input::Points(samples.clone()),
                    &self.context(layout, &domain, &places, &fitting),
                )?;
                let mut fitted = fitted.into_iter();
                return each(&progress.part(0.5, 1.0), &mut |encoder, warnings| {
                    let fitted =
                        fitted.next().ok_or_else(|| crate::Error::internal("a field was not fitted"))?;
                    keep(encoder, fitted, encoder.plan.tolerance, warnings)
                });
            }
        };
        Survey::of(&scatter.sorted, &self.context(layout, &domain, &places, progress), |survey| {
            each(progress, &mut |encoder, warnings| spline(encoder, given, survey, &scatter.sorted, warnings))
        })
    }
}

fn keep(
    encoder: &Encoder,
    fitted: Fitted,
    tolerance: Option<f64>,
    warnings: &mut Vec<Warning>,
) -> Result<Stored> {
    warnings.extend(fitted.warnings);
    Ok(Stored {
        kept: encoder.surface(fitted.surface, tolerance, warnings)?,
        method: fitted.method,
        left_out: fitted.left_out,
    })
}

/// A large spline in the plane goes straight from its patches to a lattice. `None` is `auto`.
fn spline(
    encoder: &Encoder,
    given: Option<&Spline>,
    survey: &Survey,
    sorted: &Sorted,
    warnings: &mut Vec<Warning>,
) -> Result<Stored> {
    let (column, asked, progress) = (encoder.column, encoder.plan.tolerance, encoder.progress);
    let spline = Spline::resolve(given, survey, column, &progress.part(0.0, 0.15))?;
    let settings = spline.settings(survey.dimensions());
    let is_compiled =
        survey.is_large() && encoder.layout.data.low.len() == 2 && (given.is_none() || asked.is_some());
    let trials = if is_compiled { survey.trials(column, &settings)? } else { Vec::new() };
    let ([low, high], finest) = (encoder.range(), encoder.finest_tolerance());
    let default = || {
        let tolerance = usual_score(&trials)
            .map_or(0.0, |score| TOLERANCE_SHARE * score.rmse)
            .max(LEAST_TOLERANCE * (high - low));
        format!("{tolerance:.2e}").parse().unwrap_or(tolerance).max(finest)
    };
    let tolerance = asked.or_else(|| is_compiled.then(default));
    let can_stream = is_compiled && survey.dimensions() == 2 && settings.can_stream();
    match tolerance {
        Some(tolerance)
            if tolerance >= finest && can_stream && (given.is_none() || sorted.keys.len() > MOST_ADAPTED) =>
        {
            warnings.extend(survey.warnings(&settings));
            let (blocks, residuals) =
                survey.blocks(column, &settings, tolerance, None, &progress.part(0.15, 0.9))?;
            let head = NestedHead {
                root: sorted.root.clone(),
                base: 0.0,
                tolerance,
                follows_roughness: asked.is_none(),
                is_local: true,
            };
            Ok(Stored {
                kept: encoder.blocks(&blocks, head)?,
                method: Method::Spline(spline),
                left_out: LeftOut::Tried(residuals, trials),
            })
        }
        _ => keep(encoder, spline.fit_field(survey, column, &progress.part(0.15, 0.6))?, tolerance, warnings),
    }
}

/// The field's head, with its validation, its worst residuals and its standard errors.
fn judge(encoder: &Encoder, stored: Stored, scatter: &Scatter, context: &Context) -> Result<FieldHead> {
    let (samples, column, bounds) = (encoder.samples, encoder.column, encoder.plan.bounds);
    let mut head = encoder.head(stored.kept, stored.method)?;
    context.progress.report("validating", 0.0)?;
    let (mut residuals, trials) = match stored.left_out {
        LeftOut::Meaningless => return Ok(head),
        LeftOut::Tried(residuals, trials) => (residuals, Some(trials)),
        LeftOut::Residuals(residuals) => (residuals, None),
        LeftOut::ByRefitting => {
            (validation::by_refitting(&head.report.method, samples, column, context)?, None)
        }
    };
    let values = &samples.fields[column];
    let mut trials = trials.unwrap_or_else(|| validation::trials(samples, &residuals));
    trials.iter_mut().for_each(|trial| trial.error = within(bounds, values[trial.point], trial.error));
    // Where the map's gaps are far wider than the points' own, leaving out one point flatters it.
    head.report.validation =
        match trials.iter().any(|trial| trial.is_usual && trial.has_hole) && samples.len() > 2000 {
            true => usual_score(&trials),
            false => score(
                residuals.iter().zip(values).map(|(&error, &value)| (within(bounds, value, error), 1.0)),
            ),
        };
    validation::clear_neighbours(&head.report.method, samples, column, &mut residuals, context)?;
    let listed = scatter.worst(column, bounds, &mut residuals);
    let (put, sigma) = rayon::join(
        || residuals::put(encoder.field, &listed, encoder.draft),
        || SigmaHead::fit(encoder.field, &scatter.sorted, &residuals, &trials, encoder.draft),
    );
    head.sigma = put.and(sigma)?;
    Ok(head)
}
