//! Buffered cross-validation of patches: predicts each target from the points that are not left out.

use rayon::prelude::*;

use super::gaps::{MOST_REACH, Usual};
use super::gather::{Gatherer, Neighbourhood, Want};
use super::targets::{Plan, Target};
use super::tree::{PRECISE, Tree};
use super::{Measured, RUN, Settings, solve_all};
use crate::error::Result;
use crate::fit::repeats::MergedPoints;
use crate::fit::validation::Scheme;
use crate::surface::spline::gaps::NO_SHARE;
use crate::surface::squared_distance;

/// The near points of a target, by dimension: fewer than a patch's, since it predicts at its centre only.
const NEAR_POINTS: [usize; 6] = [16, 24, 40, 64, 80, 96];
/// A place that was measured more often weighs no more than this.
const MOST_REPEATS: usize = 4;

pub(super) struct Buffered {
    pub scheme: Scheme,
    /// The usual distance from the ground that patches serve to its nearest point.
    pub gap: f64,
    /// Whether the gap surface is validated too.
    pub has_gaps: bool,
    /// Whether the passes lie in close pairs.
    pub is_run_twice: bool,
    /// The group of each point's pass, if there are passes.
    pub groups: Vec<u8>,
    /// Those at which the patches may have a share come first.
    pub targets: Vec<Target>,
    hoods: Vec<Neighbourhood>,
}

impl Buffered {
    /// `places` are spread evenly over the map. `usual` is given if a gap surface will serve.
    pub fn new(tree: &Tree, points: &MergedPoints, places: &[f64], usual: Option<Usual>) -> Self {
        let plan = Plan::new(tree, points, places, usual);
        let prepare = |gatherer: &mut Gatherer, target: &Target| {
            let (mut target, mut hood) = (*target, neighbourhood(tree, &plan, target, gatherer));
            // With one measurement of a repeated place left out, the others still stand there.
            if target.round == 0 && points.repeats(target.point) > 1 {
                hood.members.push(target.point as u32);
                target.weight = points.repeats(target.point).min(MOST_REPEATS) as f64;
            }
            if target.exclusion.is_none() {
                let centre = tree.samples.point(target.point);
                let apart = |&member: &u32| squared_distance(centre, tree.samples.point(member as usize));
                target.distance = hood.members.iter().map(apart).fold(f64::INFINITY, f64::min).sqrt();
            }
            (hood.members.len() > tree.samples.dimensions).then_some((target, hood))
        };
        let (near, far): (Vec<Target>, Vec<Target>) =
            plan.targets.iter().partition(|target| target.spacings < NO_SHARE * MOST_REACH);
        let (mut targets, hoods): (Vec<_>, _) =
            near.par_iter().map_init(Gatherer::default, prepare).flatten_iter().unzip();
        targets.extend(far);
        let has_gaps = plan.has_gaps();
        Self {
            scheme: plan.scheme,
            gap: plan.gap,
            has_gaps,
            is_run_twice: plan.is_run_twice,
            groups: plan.groups,
            targets,
            hoods,
        }
    }

    /// Returns the patches' prediction at each target where they may have a share.
    pub fn predictions(&self, data: Measured, settings: &Settings) -> Result<Vec<f64>> {
        let runs = self.hoods.par_chunks(RUN).map(|hoods| {
            let values = solve_all(data, settings, hoods)?.into_iter().zip(hoods).map(|(solved, hood)| {
                let (centre, member) =
                    (&hood.centre[..data.samples.dimensions], |i: usize| hood.members[i] as usize);
                solved.piece.radial(&data.samples.coords, centre, member) + solved.piece.polynomial[0]
            });
            Ok(values.collect::<Vec<_>>())
        });
        Ok(runs.collect::<Result<Vec<_>>>()?.concat())
    }

    /// Returns observed minus predicted for each target. `in_gaps` has the gap surface's prediction
    /// for each, where that is validated.
    pub fn errors(&self, data: Measured, settings: &Settings, in_gaps: &[f64]) -> Result<Vec<f64>> {
        let near = self.predictions(data, settings)?;
        let error = |(index, target): (usize, &Target)| {
            let share = settings.share(target.spacings);
            let predicted = match (near.get(index), in_gaps.get(index).filter(|_| share < 1.0)) {
                (Some(near), Some(far)) => far + share * (near - far),
                (near, far) => near.or(far).copied().unwrap_or(f64::NAN),
            };
            data.values[target.point] - predicted
        };
        Ok(self.targets.iter().enumerate().map(error).collect())
    }
}

fn neighbourhood(tree: &Tree, plan: &Plan, target: &Target, gatherer: &mut Gatherer) -> Neighbourhood {
    let (samples, hole) = (tree.samples, target.hole);
    let (centre, count) = (samples.point(target.point), NEAR_POINTS[samples.dimensions - 1]);
    // A place that far from any point is served by a patch about this large.
    let own = tree.towards(tree.root.depth(), tree.root.key(centre)).1;
    let level = own.min((tree.root.size / (1.5 * target.distance)).log2().floor() as u8);
    let is_without_pass = target.exclusion.is_some_and(|exclusion| exclusion.pass.is_some());
    let is_thinned = plan.has_wide_gaps && hole > 0.0 && !is_without_pass && target.round > 0;
    let count = count * if is_thinned { 3 } else { 1 + usize::from(is_without_pass) };
    let is_left_out = |point: usize| {
        let group = plan.groups.get(point).copied().unwrap_or(0);
        target.exclusion.is_some_and(|exclusion| exclusion.holds(samples.point(point), group))
    };
    let left_out = target.exclusion.map(|_| &is_left_out as _);
    let mut hood =
        gatherer.gather(tree, centre, &Want { level, count, hole: Some(hole), left_out, owned: 0..0 });
    if is_thinned {
        thin(tree, &mut hood, hole / 2.0, count * 2 / 3);
    }
    hood
}

/// Keeps up to `count` members, the nearest first, that are `apart` from each other.
/// A track's close points give its slope towards a hole in it, but none towards the gap beside it.
fn thin(tree: &Tree, hood: &mut Neighbourhood, apart: f64, count: usize) {
    let mut kept: Vec<u32> = Vec::new();
    for &member in hood.members.iter().rev() {
        let point = tree.samples.point(member as usize);
        // A precise point is not thinned away by a rough one.
        let variance = PRECISE * tree.samples.variance(member as usize);
        let is_clear = |&other: &u32| {
            squared_distance(point, tree.samples.point(other as usize)) >= apart * apart
                || tree.samples.variance(other as usize) > variance
        };
        if kept.len() < count && kept.iter().all(is_clear) {
            kept.push(member);
        }
    }
    kept.reverse();
    hood.members = kept;
}
