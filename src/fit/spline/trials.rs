//! Trials: points predicted without themselves, and without all that lies near them.
//!
//! Leaving out just the point flatters smooth kernels on tracks and digitised contours, where the
//! next point is a step away but the map's gaps are wide. So there are rounds: points chosen evenly
//! by count with only themselves left out; and points chosen evenly by area, with holes that make
//! their gaps once, twice and four times as wide as the map's usual one.

use rayon::prelude::*;

use super::gather::{Gatherer, Neighbourhood, Want};
use super::tree::Tree;
use super::{Measured, Settings, solve_all};
use crate::error::Result;
use crate::fit::order::quantile;

pub(super) const ROUNDS: usize = 4;
/// For each round by area: its gap as a multiple of the usual one, and its number of trials.
const HOLES: [(f64, usize); ROUNDS - 1] = [(1.0, 1000), (2.0, 500), (4.0, 400)];
const TRIALS_BY_COUNT: usize = 1000;
/// The near points of a trial: fewer than a patch's, since it predicts at its centre only.
const TRIAL_POINTS: [usize; 6] = [12, 28, 40, 64, 80, 96];
/// Trials solved by one thread at a time.
const RUN: usize = 64;

pub(super) struct Trials {
    /// The median distance from a place in the covered ground to its nearest point.
    pub gap: f64,
    /// Whether that is well above the usual distance between a point and its nearest.
    pub has_wide_gaps: bool,
    pub cases: Vec<Case>,
    hoods: Vec<Neighbourhood>,
}

#[derive(Clone, Copy)]
pub(super) struct Case {
    pub point: usize,
    pub round: usize,
    /// How often the point was drawn.
    pub weight: f64,
    /// To the nearest point that was not left out.
    pub distance: f64,
}

impl Trials {
    /// `places` are spread evenly over the covered ground.
    pub fn new(tree: &Tree, places: &[f64]) -> Self {
        let samples = tree.samples;
        let by_area: Vec<_> =
            places.par_chunks(samples.dimensions).map(|place| tree.nearest(place, None)).collect();
        let by_count = evenly(samples.len(), TRIALS_BY_COUNT);
        let spacing = |point: usize| tree.nearest(samples.point(point), Some(point)).0;
        let drawn = by_area.par_iter().take(HOLES[2].1).map(|found| spacing(found.1));
        let spacing = quantile(drawn.collect::<Vec<_>>(), 0.5);
        // Places fall on the points themselves where there is next to no ground between them.
        let gap = quantile(by_area.iter().map(|found| found.0), 0.5).max(spacing / 4.0);
        let gap = if gap.is_normal() { gap } else { 1.0 };
        let mut wanted: Vec<_> = by_count.map(|point| (0, point, 1.0, 0.0)).collect();
        for (round, (width, count)) in (1..).zip(HOLES) {
            let mut points: Vec<usize> = by_area.iter().take(count).map(|found| found.1).collect();
            points.sort_unstable();
            let hole = ((width * gap).powi(2) - spacing * spacing).max(0.0).sqrt();
            wanted
                .extend(points.chunk_by(|a, b| a == b).map(|same| (round, same[0], same.len() as f64, hole)));
        }
        let prepare = |gatherer: &mut Gatherer, &(round, point, weight, hole): &(usize, usize, f64, f64)| {
            let (centre, depth) = (samples.point(point), tree.root.depth());
            // A place that far from any point is served by a patch about this large.
            let own = tree.towards(depth, tree.root.key(centre)).1;
            let level = own.min((tree.root.size / (crate::knob("HL", 1.5) * hole)).log2().floor() as u8);
            let want = Want {
                level,
                count: crate::knob("TP", TRIAL_POINTS[samples.dimensions - 1] as f64) as usize,
                hole: Some(hole),
                owned: 0..0,
            };
            let hood = gatherer.gather(tree, centre, &want);
            let apart =
                |&member: &u32| crate::surface::squared_distance(centre, samples.point(member as usize));
            let distance = hood.members.iter().map(apart).fold(f64::INFINITY, f64::min).sqrt();
            (hood.members.len() > samples.dimensions)
                .then_some((Case { point, round, weight, distance }, hood))
        };
        let (cases, hoods) = wanted.par_iter().map_init(Gatherer::default, prepare).flatten_iter().unzip();
        Self { gap, has_wide_gaps: gap > 2.0 * spacing, cases, hoods }
    }

    /// Observed minus predicted, for each case.
    pub fn errors(&self, data: Measured, settings: &Settings) -> Result<Vec<f64>> {
        let runs = self.hoods.par_chunks(RUN).zip(self.cases.par_chunks(RUN)).map(|(hoods, cases)| {
            let solved = solve_all(data, settings, hoods)?.into_iter().zip(hoods).zip(cases);
            let errors = solved.map(|((solved, hood), case)| {
                let (centre, member) = (data.samples.point(case.point), |i: usize| hood.members[i] as usize);
                data.values[case.point]
                    - solved.piece.radial(&data.samples.coords, centre, member)
                    - solved.piece.polynomial[0]
            });
            Ok(errors.collect::<Vec<_>>())
        });
        Ok(runs.collect::<Result<Vec<_>>>()?.concat())
    }
}

/// Up to `most` of `count` indices, one from each equal run, at places in it that no grid shares.
fn evenly(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    let mut random = fastrand::Rng::with_seed(0);
    (0..taken).map(move |run| random.usize(run * count / taken..(run + 1) * count / taken))
}
