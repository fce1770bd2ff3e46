//! Finding a model's standard error from its left-out residuals.

use std::ops::Range;

use rayon::prelude::*;

use crate::fit::order::{Sorted, quantile, spacing_at};
use crate::fit::validation::{Case, Holdout};
use crate::surface::{MAX_DIMENSIONS, squared_distance};
use crate::uncertainty::growth::gap_variance;
use crate::uncertainty::variance::{
    Cluster, ClusterIndex, NEAR_SPACINGS, Omission, Surroundings, VarianceModel, code,
};

/// A cluster's position is kept this many levels finer than its cell.
const POSITION_LEVELS: u8 = 3;
/// The share of errors that 1.96 σ should cover.
const COVERAGE: f64 = 0.95;
pub(super) const COVERING_SIGMAS: f64 = 1.96;
/// The middle of a hole has data all round it, and a place in a gap mostly on one side: it is as
/// unsure as the middle of a hole this many times as wide.
const ONE_SIDED: f64 = 1.75;
/// Far from the data, a prediction is no better than another place's value. So its error levels off
/// at this many standard deviations of the values.
const SILL: f64 = std::f64::consts::SQRT_2;
const LOCALITIES: [f64; 4] = [0.3, 0.55, 0.8, 1.0];
const NUGGETS: [f64; 6] = [0.05, 0.2, 0.5, 0.8, 0.95, 0.99];
const GROWTHS: [f64; 7] = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0];

/// How points are grouped into clusters: none has more than `most`, or a cell above `level`.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Grouping {
    pub most: u8,
    pub level: u8,
}

impl Grouping {
    /// Each point is its own cluster in a small model. A large one is stored in parts, a cell each.
    pub fn new(points: usize, dimensions: usize) -> Self {
        let level = ((points as f64 / 10_000.0).log2() / dimensions as f64).ceil() as u8;
        Self { most: (points / 4000).clamp(1, 48) as u8, level }
    }
}

/// Clusters in Morton's order, each with its run of points and the level of their cell. A point whose
/// residual is NaN counts for nothing.
pub(crate) fn clusters(
    sorted: &Sorted,
    residuals: &[f64],
    grouping: Grouping,
) -> Vec<(Cluster, Range<usize>, u8)> {
    let mut cells = Vec::new();
    split(sorted, 0..residuals.len(), 0, grouping, &mut cells);
    cells
        .into_par_iter()
        .filter_map(|(run, level)| Some((cluster(sorted, residuals, run.clone(), level)?, run, level)))
        .collect()
}

fn split(
    sorted: &Sorted,
    run: Range<usize>,
    level: u8,
    grouping: Grouping,
    cells: &mut Vec<(Range<usize>, u8)>,
) {
    if level == sorted.root.depth() || (run.len() <= grouping.most.into() && level >= grouping.level) {
        return cells.push((run, level));
    }
    let (shift, mut start) =
        (usize::from(sorted.root.depth() - level - 1) * sorted.root.dimensions(), run.start);
    while start < run.end {
        let end = start
            + sorted.keys[start..run.end].partition_point(|key| key >> shift == sorted.keys[start] >> shift);
        split(sorted, start..end, level + 1, grouping, cells);
        start = end;
    }
}

fn cluster(
    Sorted { root, samples, .. }: &Sorted,
    residuals: &[f64],
    run: Range<usize>,
    level: u8,
) -> Option<Cluster> {
    /// A cluster's spacing is the mean over this many of its points.
    const SPACINGS: usize = 4;
    let known = || run.clone().filter(|&point| !residuals[point].is_nan());
    let (count, axes) = (known().count() as f64, samples.dimensions);
    let spacings = known().step_by(run.len().div_ceil(SPACINGS)).map(|point| spacing_at(samples, point));
    let (taken, spacing) =
        spacings.filter(|apart| apart.is_finite()).fold((0.0, 0.0), |(n, sum), apart| (n + 1.0, sum + apart));
    let mut mean = [0.0; MAX_DIMENSIONS];
    known()
        .for_each(|point| mean.iter_mut().zip(samples.point(point)).for_each(|(mean, x)| *mean += x / count));
    let squared =
        known().map(|point| squared_distance(&mean[..axes], samples.point(point))).sum::<f64>() / count;
    let level = (level + POSITION_LEVELS + u8::from(count == 1.0)).min(root.depth());
    (taken > 0.0).then(|| Cluster {
        level,
        key: root.key(&mean[..axes]) >> (usize::from(root.depth() - level) * axes),
        count: count as u8,
        error: code(known().map(|point| residuals[point].abs()).sum::<f64>() / count),
        spacing: code(spacing / taken),
        // The ends of an even line are √3 times its RMS distance from its middle.
        radius: code((3.0 * squared).sqrt().max(spacing / taken / 16.0)),
    })
}

/// Returns the variance model under which the cases' errors are likeliest, scaled to cover its share of them.
/// `deviation` is the standard deviation of the field's values.
pub(crate) fn variance_model(
    sorted: &Sorted,
    residuals: &[f64],
    clusters: &[(Cluster, Range<usize>, u8)],
    holdout: &Holdout,
    deviation: f64,
) -> Option<VarianceModel> {
    let index =
        ClusterIndex::new(&sorted.root, &clusters.iter().map(|cluster| cluster.0).collect::<Vec<_>>());
    let locate = |case: &Case| {
        let cluster = clusters.partition_point(|cluster| cluster.1.end <= case.point);
        let omission = Omission { distance: case.distance, cluster, error: residuals[case.point].abs() };
        let mut around = index.surroundings(sorted.samples.point(case.point), Some(&omission))?;
        if case.is_buffered && holdout.spans_gaps {
            around.distance = case.distance;
        } else if case.is_buffered {
            around.distance = (case.distance / ONE_SIDED).max(around.spacing.min(case.distance));
        }
        Some((*case, around)).filter(|_| case.error.is_finite())
    };
    let mut known: Vec<(Case, Surroundings)> = holdout.cases.par_iter().filter_map(locate).collect();
    let is_far = |(case, around): &(Case, Surroundings)| {
        holdout.spans_gaps
            && case.is_buffered
            && (case.is_without_pass || around.distance > NEAR_SPACINGS * around.spacing)
    };
    let far: Vec<_> = known.iter().copied().filter(is_far).collect();
    if far.len() < known.len() {
        known.retain(|case| !is_far(case));
    }
    let usual = known.iter().map(|case| case.1.error).sum::<f64>() / known.len() as f64;
    let shapes: Vec<_> =
        LOCALITIES.iter().flat_map(|&locality| GROWTHS.map(|growth| (locality, growth))).collect();
    let fits = shapes.par_iter().map(|&(locality, growth)| {
        let model =
            VarianceModel { factor: 1.0, usual, locality, nugget: 0.0, growth, sill: None, gaps: None };
        let terms: Vec<_> =
            known.iter().map(|&(_, around)| (model.local(around), model.remoteness(around))).collect();
        NUGGETS
            .map(|nugget| VarianceModel { nugget, ..model })
            .map(|model| (negative_log_likelihood(&model, &known, &terms), model))
    });
    let mut model = fits.collect::<Vec<_>>().into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))?.1;
    let usual_cases = || known.iter().filter(|(case, _)| case.weight > 0.0 || !case.is_buffered);
    // Of few errors, the next is more likely to be the largest yet.
    let share = COVERAGE * (1.0 + 1.0 / usual_cases().count().max(1) as f64);
    model.factor =
        quantile(usual_cases().map(|(case, around)| case.error.abs() / model.sigma(*around)), share)
            / COVERING_SIGMAS;
    model.sill = Some(SILL * deviation).filter(|sill| sill.is_finite());
    model.gaps = gap_variance(&model, &far, SILL * deviation);
    (model.factor * model.usual).is_finite().then_some(model)
}

/// The negative log-likelihood of Laplace errors, whose tails suit real ground, at the best factor.
fn negative_log_likelihood(
    model: &VarianceModel,
    known: &[(Case, Surroundings)],
    terms: &[(f64, f64)],
) -> f64 {
    let (mut logs, mut ratios) = (0.0, 0.0);
    for ((case, _), &(local, remoteness)) in known.iter().zip(terms) {
        let sigma = model.join(local, remoteness);
        (logs, ratios) = (logs + sigma.ln(), ratios + case.error.abs() / sigma);
    }
    logs + known.len() as f64 * ratios.ln()
}
