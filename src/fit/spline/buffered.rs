//! Buffered cross-validation of patches: points predicted without themselves, and without all that lies near them.
//!
//! Leaving out just the point flatters smooth kernels on tracks and digitised contours, where the
//! next point is a step away but the map's gaps are wide. So there are rounds: points chosen evenly
//! by count with only themselves left out; and points chosen evenly by area, with holes that make
//! their gaps once, twice and four times as wide as the map's usual one. A contour gives itself
//! away across any hole, so on digitised contours the last two rounds leave out the whole line.

use rayon::prelude::*;

use super::gather::{Gatherer, Neighbourhood, Want};
use super::tree::Tree;
use super::{Measured, Settings, solve_all};
use crate::error::Result;
use crate::fit::order::quantile;
use crate::surface::squared_distance;

pub(super) const ROUNDS: usize = 4;
/// For each round by area: its gap as a multiple of the usual one, and its number of trials.
const HOLES: [(f64, usize); ROUNDS - 1] = [(1.0, 1000), (2.0, 500), (4.0, 400)];
const TRIALS_BY_COUNT: usize = 1000;
/// The near points of a trial: fewer than a patch's, since it predicts at its centre only.
const TRIAL_POINTS: [usize; 6] = [16, 24, 40, 64, 80, 96];
/// Gaps are wide if the usual one is this many times the points' own spacing.
const WIDE: f64 = 2.0;
/// A place that was measured more often weighs no more than this.
const MOST_REPEATS: usize = 4;
/// Trials solved by one thread at a time.
const RUN: usize = 64;

pub(super) struct Buffered {
    /// The median distance from a place in the covered ground to its nearest point.
    pub gap: f64,
    /// Whether that is well above the usual distance between a point and its nearest.
    pub has_wide_gaps: bool,
    /// Whether the points were digitised along contours.
    pub is_contoured: bool,
    pub targets: Vec<Target>,
    hoods: Vec<Neighbourhood>,
}

#[derive(Clone, Copy)]
pub(super) struct Target {
    pub point: usize,
    pub round: usize,
    /// How often the point was drawn.
    pub weight: f64,
    /// To the nearest point that was not left out.
    pub distance: f64,
}

impl Buffered {
    /// `places` are spread evenly over the covered ground. `repeats` counts a point's measurements.
    pub fn new(tree: &Tree, places: &[f64], repeats: impl Fn(usize) -> usize + Sync) -> Self {
        let samples = tree.samples;
        let by_area: Vec<_> =
            places.par_chunks(samples.dimensions).map(|place| tree.nearest(place, None)).collect();
        let beside = |found: &(f64, usize)| (found.1, tree.nearest(samples.point(found.1), Some(found.1)));
        let pairs: Vec<_> = by_area.par_iter().take(HOLES[2].1).map(beside).collect();
        let spacing = quantile(pairs.iter().map(|pair| pair.1.0), 0.5);
        // Places fall on the points themselves where there is next to no ground between them.
        let gap = quantile(by_area.iter().map(|found| found.0), 0.5).max(spacing / 4.0);
        let gap = if gap.is_normal() { gap } else { 1.0 };
        let values =
            pairs.iter().map(|&(point, (_, other))| [point, other].map(|point| samples.fields[0][point]));
        let (has_wide_gaps, is_contoured) =
            (gap > WIDE * spacing, gap > spacing && lie_on_contours(values.collect()));
        let mut wanted: Vec<_> =
            evenly(samples.len(), TRIALS_BY_COUNT).map(|point| (0, point, 1.0, 0.0)).collect();
        for (round, (width, count)) in (1..).zip(HOLES) {
            let mut points: Vec<usize> = by_area.iter().take(count).map(|found| found.1).collect();
            points.sort_unstable();
            let hole = ((width * gap).powi(2) - spacing * spacing).max(0.0).sqrt();
            let hole = if is_contoured && round > 1 { 0.0 } else { hole };
            if is_contoured && round == ROUNDS - 1 {
                points = evenly(samples.len(), TRIALS_BY_COUNT).collect();
            }
            wanted
                .extend(points.chunk_by(|a, b| a == b).map(|same| (round, same[0], same.len() as f64, hole)));
        }
        let prepare = |gatherer: &mut Gatherer,
                       &(round, point, mut weight, hole): &(usize, usize, f64, f64)| {
            let (centre, count) = (samples.point(point), TRIAL_POINTS[samples.dimensions - 1]);
            // A place that far from any point is served by a patch about this large.
            let own = tree.towards(tree.root.depth(), tree.root.key(centre)).1;
            let level = own.min((tree.root.size / (1.5 * hole)).log2().floor() as u8);
            let contour = (is_contoured && round > 1).then(|| samples.fields[0][point]);
            let is_thinned = has_wide_gaps && hole > 0.0;
            let count = count * if is_thinned { 3 } else { 1 + usize::from(contour.is_some()) };
            let mut hood =
                gatherer.gather(tree, centre, &Want { level, count, hole: Some(hole), contour, owned: 0..0 });
            if is_thinned {
                thin(tree, &mut hood, hole / 2.0, count * 2 / 3);
            }
            // With one measurement of a repeated place left out, the others still stand there.
            if round == 0 && repeats(point) > 1 {
                hood.members.push(point as u32);
                weight = repeats(point).min(MOST_REPEATS) as f64;
            }
            let apart = |&member: &u32| squared_distance(centre, samples.point(member as usize));
            let distance = hood.members.iter().map(apart).fold(f64::INFINITY, f64::min).sqrt();
            (hood.members.len() > samples.dimensions)
                .then_some((Target { point, round, weight, distance }, hood))
        };
        let (targets, hoods) = wanted.par_iter().map_init(Gatherer::default, prepare).flatten_iter().unzip();
        Self { gap, has_wide_gaps, is_contoured, targets, hoods }
    }

    /// Observed minus predicted, for each target.
    pub fn errors(&self, data: Measured, settings: &Settings) -> Result<Vec<f64>> {
        let runs = self.hoods.par_chunks(RUN).zip(self.targets.par_chunks(RUN)).map(|(hoods, targets)| {
            let solved = solve_all(data, settings, hoods)?.into_iter().zip(hoods).zip(targets);
            let errors = solved.map(|((solved, hood), target)| {
                let (centre, member) =
                    (data.samples.point(target.point), |i: usize| hood.members[i] as usize);
                data.values[target.point]
                    - solved.piece.radial(&data.samples.coords, centre, member)
                    - solved.piece.polynomial[0]
            });
            Ok(errors.collect::<Vec<_>>())
        });
        Ok(runs.collect::<Result<Vec<_>>>()?.concat())
    }
}

/// From the values of points and their nearest neighbours: whether nearly all share theirs, and
/// not because most of the ground is one flat.
fn lie_on_contours(mut pairs: Vec<[f64; 2]>) -> bool {
    pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let commonest = pairs.chunk_by(|a, b| a[0] == b[0]).map(<[_]>::len).max().unwrap_or(0);
    let shared = pairs.iter().filter(|[a, b]| a == b).count();
    10 * shared > 7 * pairs.len() && 2 * commonest < pairs.len()
}

/// Keeps up to `count` members, the nearest first, that are `apart` from each other.
/// A track's close points give its slope towards a hole in it, but none towards the gap beside it.
fn thin(tree: &Tree, hood: &mut Neighbourhood, apart: f64, count: usize) {
    let mut kept: Vec<u32> = Vec::new();
    for &member in hood.members.iter().rev() {
        let point = tree.samples.point(member as usize);
        let is_clear =
            |&other: &u32| squared_distance(point, tree.samples.point(other as usize)) >= apart * apart;
        if kept.len() < count && kept.iter().all(is_clear) {
            kept.push(member);
        }
    }
    kept.reverse();
    hood.members = kept;
}

/// Up to `most` of `count` indices, one from each equal run, at places in it that no grid shares.
fn evenly(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    let mut random = fastrand::Rng::with_seed(0);
    (0..taken).map(move |run| random.usize(run * count / taken..(run + 1) * count / taken))
}
