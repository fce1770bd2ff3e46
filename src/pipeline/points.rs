//! Fits scattered points: sorts them, runs the method, stores each field and validates it.

use rayon::prelude::*;

use super::Work;
use super::encoder::{self, Encoder};
use super::ground::Ground;
use super::plan::FieldPlan;
use super::table::{Group, Table};
use crate::error::{Result, Warning};
use crate::fit::input::Samples;
use crate::fit::order::{Sorted, root_for};
use crate::fit::validation::CrossValidation;
use crate::fit::{Context, LeftOut, Precision};
use crate::geo::crs::wrap_longitude;
use crate::geo::frame::Frame;
use crate::progress::Progress;
use crate::storage::description::Residual;
use crate::storage::header::{FieldHead, bounded};
use crate::storage::layout::Layout;
use crate::storage::residuals;
use crate::storage::sigma::SigmaHead;
use crate::uncertainty::largest::{clear_neighbours, largest};

/// Returns a group's rows in the frame.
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
    /// The point's input coordinates, with longitude wrapped to ±180°.
    pub fn at(&self, point: usize) -> Vec<f64> {
        let mut at = self.table.point(self.group.row(self.sorted.order[point] as usize)).to_vec();
        if self.geographic {
            at[0] = wrap_longitude(at[0]);
        }
        at
    }

    /// Makes `residuals` those of predictions within the bounds, and lists the largest.
    pub fn largest_residuals(
        &self,
        column: usize,
        bounds: [Option<f64>; 2],
        residuals: &mut [f64],
    ) -> Vec<Residual> {
        let values = &self.sorted.samples.fields[column];
        for (residual, &value) in residuals.iter_mut().zip(values) {
            *residual = within(bounds, value, *residual);
        }
        let item = |point: usize| {
            let (observed, residual) = (values[point], residuals[point]);
            Residual { at: self.at(point), observed, predicted: observed - residual, residual }
        };
        // A row that the file repeats is listed once.
        let mut listed: Vec<_> = largest(residuals, 2 * residuals::KEPT).into_iter().map(item).collect();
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
        let natural = layout.with_default_extent();
        let (sorted, ground) = rayon::join(
            || Sorted::covering(&unsorted, root_for(&unsorted, &natural.domain()), &domain),
            || Ground::new(&natural, table, warnings),
        );
        drop(unsorted);
        let scatter = Scatter { table, group, sorted, geographic: layout.data.geographic };
        let (samples, mut heads) = (&scatter.sorted.samples, Vec::new());
        let precision = |(&field, values): (&usize, &Vec<f64>)| Precision {
            asked: self.plans[field].tolerance,
            finest: if table.dimensions == 2 { encoder::finest_tolerance(values) } else { f64::INFINITY },
        };
        let precisions: Vec<_> = group.fields.iter().zip(&samples.fields).map(precision).collect();
        let context = Context {
            is_shown: &|place| ground.shows(place),
            ..self.context(layout, &domain, &ground.places, progress)
        };
        self.method.fit_points(&scatter.sorted, &precisions, &context, &mut |column, fitted| {
            let share = |done: f64| (column as f64 + done) / group.fields.len() as f64;
            let (field, validating) = (group.fields[column], progress.part(share(0.9), share(1.0)));
            let encoder = Encoder {
                field,
                plan: &self.plans[field],
                samples,
                column,
                layout,
                draft: &self.draft,
                progress: &progress.part(share(0.5), share(0.9)),
            };
            warnings.extend(fitted.warnings);
            let mut head = encoder.head(encoder.solution(fitted.solution, warnings)?, fitted.method)?;
            validate(
                &encoder,
                &mut head,
                fitted.left_out,
                &scatter,
                &Context { progress: &validating, ..context },
            )?;
            heads.push((field, head));
            Ok(())
        })?;
        Ok(heads)
    }
}

/// Gives a field its validation, its largest residuals and its standard errors.
pub(super) fn validate(
    encoder: &Encoder,
    head: &mut FieldHead,
    left_out: LeftOut,
    scatter: &Scatter,
    context: &Context,
) -> Result<()> {
    let (samples, column, bounds) = (encoder.samples, encoder.column, encoder.plan.bounds);
    context.progress.report("validating", 0.0)?;
    let method = &head.report.method;
    let Some(mut found) = CrossValidation::new(left_out, method, samples, column, context)? else {
        return Ok(());
    };
    if bounds != [None; 2] {
        found.map_errors(|point, error| within(bounds, samples.fields[column][point], error));
    }
    head.report.validation = found.summary();
    clear_neighbours(method, samples, column, &mut found.residuals, context)?;
    let listed = scatter.largest_residuals(column, bounds, &mut found.residuals);
    let (put, sigma) = rayon::join(
        || residuals::put(encoder.field, &listed, encoder.draft),
        || SigmaHead::fit(encoder.field, &scatter.sorted, &found, encoder.draft),
    );
    head.sigma = put.and(sigma)?;
    Ok(())
}
