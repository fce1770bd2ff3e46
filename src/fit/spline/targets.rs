//! Picks the points that are predicted in cross-validation, and what is left out with each.
//!
//! Leaving out one point flatters a map whose gaps are wider than the steps between its points. So
//! after a round of single points, chosen evenly by count, come three rounds of points that are
//! chosen evenly by area and left out with their surroundings.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::gaps::Usual;
use super::gaps::choice::look_from;
use super::gaps::handover::WIDEST;
use super::gaps::means::MeanTree;
use super::tree::Tree;
use crate::fit::input::Samples;
use crate::fit::order::{quantile, spacing_among_eight};
use crate::fit::repeats::MergedPoints;
use crate::fit::validation::exclusion::{Disc, Exclusion};
use crate::fit::validation::{Scheme, passes};
use crate::surface::spline::Stretch;

const BY_COUNT: usize = 1000;
/// For each round by area on even ground: its gap as a multiple of the usual one, and its targets.
const HOLES: [(f64, usize); 3] = [(1.0, 1000), (2.0, 500), (4.0, 400)];
/// The targets of each round by area where there are gaps.
const IN_GAPS: [usize; 3] = [500, 900, 900];
/// Gaps are wide if the usual one is this many times the distance between a point and its nearest.
const WIDE: f64 = 2.0;
/// A place is in a gap if it is this many spacings from the data, as one in a hundred is among
/// random points. A survey has gaps if more than `GAP_SHARE` of its ground is in one.
const IN_GAP: f64 = 0.75;
const GAP_SHARE: f64 = 0.04;
/// Fewer points than this cannot spare whole neighbourhoods.
const LEAST_FOR_GAPS: usize = 200;
/// A place in a gap is seldom in its middle. A hole has this many times its target's distance from
/// its edge as its radius.
const OFF_CENTRE: f64 = 2.0;
/// A target lies about this many times its distance from the data away from the gap that it stands for.
const NEARBY: f64 = 4.0;
/// A target is no further from the data than this part of the data's width.
const FURTHEST: f64 = 0.06;
/// A pass is left out for this many times the distance of a usual place in a gap.
const PASS_REACH: f64 = 12.0;
/// Passes beside a point are sought among this many of its neighbours.
const BESIDE: usize = 16;
/// The tangent of the angle within which a point is in line with a pass.
const IN_LINE: f64 = 0.05;

#[derive(Clone, Copy)]
pub(super) struct Target {
    pub point: usize,
    pub round: usize,
    /// How much of its round it stands for.
    pub weight: f64,
    /// How much of the map it stands for.
    pub area: f64,
    /// All points within this distance are left out.
    pub hole: f64,
    /// What else is left out, where the gap surface is validated too.
    pub exclusion: Option<Exclusion>,
    /// The distance to the nearest point that is not left out.
    pub distance: f64,
    /// That distance in spacings where the gap surface is validated too, and otherwise 0.
    pub spacings: f64,
}

impl Target {
    fn new(point: usize, round: usize, weight: f64, area: f64, hole: f64) -> Self {
        Self { point, round, weight, area, hole, exclusion: None, distance: hole, spacings: 0.0 }
    }
}

pub(super) struct Plan {
    pub scheme: Scheme,
    /// The usual distance from the ground that patches serve to its nearest point.
    pub gap: f64,
    pub has_wide_gaps: bool,
    pub is_run_twice: bool,
    pub targets: Vec<Target>,
    /// The group of each point's pass, if there are passes.
    pub groups: Vec<u8>,
}

/// A place on the map.
#[derive(Clone, Copy)]
struct Ground {
    nearest: usize,
    distance: f64,
}

impl Plan {
    /// `places` are spread evenly over the map. `usual` is given if a gap surface will serve.
    pub fn new(tree: &Tree, points: &MergedPoints, places: &[f64], usual: Option<Usual>) -> Self {
        let samples = tree.samples;
        let locate = |place: &[f64]| {
            let (distance, nearest) = tree.nearest(place, None);
            Ground { nearest, distance }
        };
        let ground: Vec<Ground> = places.par_chunks(samples.dimensions).map(locate).collect();
        let step = |place: &Ground| tree.nearest(samples.point(place.nearest), Some(place.nearest)).0;
        let step = quantile(ground.par_iter().take(HOLES[2].1).map(step).collect::<Vec<_>>(), 0.5);
        // Places fall on the points themselves where there is next to no ground between them.
        let gap = quantile(ground.iter().map(|place| place.distance), 0.5).max(step / 4.0);
        let gap = if gap.is_normal() { gap } else { 1.0 };
        let has_wide_gaps = gap > WIDE * step;
        let is_buffered = has_wide_gaps && samples.len() >= LEAST_FOR_GAPS;
        let mut plan = Self {
            scheme: if is_buffered { Scheme::Buffered } else { Scheme::LeaveOneOut },
            gap,
            has_wide_gaps,
            is_run_twice: false,
            targets: evenly(samples.len(), BY_COUNT)
                .map(|point| Target::new(point, 0, 1.0, 0.0, 0.0))
                .collect(),
            groups: Vec::new(),
        };
        // The nearest point is about a step away even with no hole.
        let hole = |distance: f64| (distance * distance - step * step).max(0.0).sqrt();
        if let Some(usual) = usual.filter(|_| samples.len() >= LEAST_FOR_GAPS && !ground.is_empty()) {
            let neighbours = |point: usize, count: usize| tree.neighbours(point, count);
            let is_in_gap = |place: &Ground| {
                place.distance > IN_GAP * spacing_among_eight(samples, place.nearest).min(4.0 * usual.spacing)
            };
            let (far, near): (Vec<Ground>, Vec<Ground>) = ground.iter().partition(|place| is_in_gap(place));
            if passes::lie_in_passes(samples, &neighbours) {
                plan.groups = passes::groups(samples, &neighbours);
                plan.is_run_twice = passes::are_run_twice(samples, &neighbours);
            }
            if !plan.groups.is_empty() || far.len() as f64 > GAP_SHARE * ground.len() as f64 {
                plan.scheme = if plan.groups.is_empty() { Scheme::Buffered } else { Scheme::Passes };
                plan.gap = gap.min(usual.spacing / 2.0);
                plan.add_gaps(tree, &near, &far, usual, &hole);
                plan.measure(points, usual);
                return plan;
            }
        }
        for (round, (width, count)) in (1..).zip(HOLES) {
            let mut points: Vec<usize> = ground.iter().take(count).map(|place| place.nearest).collect();
            points.sort_unstable();
            plan.targets.extend(points.chunk_by(|a, b| a == b).map(|same| {
                let weight = same.len() as f64;
                Target::new(same[0], round, weight, if round == 1 { weight } else { 0.0 }, hole(width * gap))
            }));
        }
        plan
    }

    /// Whether the gap surface is validated too.
    pub fn has_gaps(&self) -> bool {
        self.targets.iter().any(|target| target.exclusion.is_some())
    }

    /// Copies the map's own distances from the data: round 1 those of the ground `near` it, and
    /// round 2 those of the ground `far` from it. Round 3 leaves out whole passes if there are any,
    /// and otherwise tries the distances at which the patches hand over.
    fn add_gaps(
        &mut self,
        tree: &Tree,
        near: &[Ground],
        far: &[Ground],
        usual: Usual,
        hole: &dyn Fn(f64) -> f64,
    ) {
        let (samples, mut random) = (tree.samples, fastrand::Rng::with_seed(1));
        let (places, all) = (samples.coords.as_chunks::<2>().0, [near, far].concat());
        let bounds = samples.bounds();
        let furthest = FURTHEST * (bounds[2] - bounds[0]).max(bounds[3] - bounds[1]);
        let usual_far = quantile(far.iter().map(|place| place.distance), 0.5).max(usual.spacing);
        let has_passes = !self.groups.is_empty();
        // With passes, half of the map is judged without them, for the errors that they share.
        let area = |part: &[Ground], round: usize| {
            part.len() as f64 / IN_GAPS[round - 1] as f64 / if has_passes { 2.0 } else { 1.0 }
        };
        for (round, count) in (1..).zip(IN_GAPS) {
            for index in 0..count {
                let mut pick = |part: &[Ground]| {
                    part[(index * part.len() / count + random.usize(..part.len().div_ceil(count)))
                        % part.len()]
                };
                let (place, area) = match round {
                    1 if near.is_empty() => break,
                    1 => (pick(near), area(near, 1)),
                    2 if !far.is_empty() => (pick(far), area(far, 2)),
                    2 => {
                        (Ground { distance: usual.spacing * f64::from(1 << (index % 4)), ..pick(&all) }, 0.0)
                    }
                    _ if has_passes => (pick(&all), if far.is_empty() { 0.0 } else { area(&all, 3) }),
                    _ => {
                        let place = pick(&all);
                        let spacings = [0.35, 0.5, 0.75][index % 3];
                        (
                            Ground {
                                distance: spacings * spacing_among_eight(samples, place.nearest),
                                ..place
                            },
                            0.0,
                        )
                    }
                };
                let mut direction = || {
                    let (sin, cos) = (TAU * random.f64()).sin_cos();
                    [cos, sin]
                };
                let moved =
                    |from: [f64; 2], way: [f64; 2], by: f64| [0, 1].map(|axis| from[axis] + by * way[axis]);
                // A hole on the very rim of a gap would only widen it, so the target is a point nearby.
                let distance = place.distance.min(furthest);
                let point =
                    tree.nearest(&moved(places[place.nearest], direction(), NEARBY * distance), None).1;
                let point = if round == 1 { place.nearest } else { point };
                let inner = hole(distance).max(1e-6 * usual.spacing);
                let radius = if round == 1 { inner } else { OFF_CENTRE * inner };
                let reach = Disc {
                    centre: places[point],
                    radius: (PASS_REACH * usual_far.max(distance)).min(3.0 * furthest),
                };
                let exclusion = Exclusion {
                    hole: Disc { centre: moved(places[point], direction(), radius - inner), radius },
                    pass: (round == 3 && has_passes).then(|| (self.groups_near(tree, point, inner), reach)),
                };
                self.targets.push(Target {
                    exclusion: Some(exclusion),
                    ..Target::new(point, round, 1.0, area, inner)
                });
            }
        }
    }

    /// Returns the groups of a point's pass and of those that run beside it within `radius`, a bit
    /// for each. A line that was run twice would otherwise give itself away.
    fn groups_near(&self, tree: &Tree, point: usize, radius: f64) -> u64 {
        let places = tree.samples.coords.as_chunks::<2>().0;
        let step = |other: usize| [0, 1].map(|axis| places[other][axis] - places[point][axis]);
        let near = tree.neighbours(point, BESIDE);
        // Points straight ahead or behind are of the same pass, though a crossing may have cut it.
        let next = near.iter().find(|&&other| self.groups[other] == self.groups[point]).or(near.first());
        let [u, v] = next.map_or([0.0; 2], |&next| step(next));
        let is_taken = |&&other: &&usize| {
            let [x, y] = step(other);
            x.hypot(y) <= radius || (x * v - y * u).abs() < IN_LINE * (x * u + y * v).abs()
        };
        near.iter()
            .filter(is_taken)
            .chain([&point])
            .fold(0, |groups, &other| groups | 1 << self.groups[other])
    }

    /// Finds how far the targets with exclusions are from the data, and drops those that see too little.
    fn measure(&mut self, points: &MergedPoints, usual: Usual) {
        let samples: &Samples = &points.samples;
        let tree = MeanTree::new(samples, &points.keys, &samples.fields[0], &self.groups, Stretch::NONE);
        let place = |target: &Target| Some((samples.coords.as_chunks().0[target.point], target.exclusion?));
        let left_out: Vec<_> = self.targets.iter().filter_map(place).collect();
        let mut sights = look_from(&tree, &left_out, usual.spacing).into_iter();
        self.targets.retain_mut(|target| {
            let Some(sight) = target.exclusion.and_then(|_| sights.next()) else { return true };
            target.distance = sight.distance;
            target.spacings =
                sight.distance / spacing_among_eight(samples, target.point).min(WIDEST * usual.spacing);
            sight.means.len() > 3
        });
    }
}

/// Returns up to `most` of `count` indices, one from each equal run, at places in it that no grid shares.
pub(super) fn evenly(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    let mut random = fastrand::Rng::with_seed(0);
    (0..taken).map(move |run| random.usize(run * count / taken..(run + 1) * count / taken))
}
