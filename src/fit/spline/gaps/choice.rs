//! Chooses the settings of the gap surface by its errors at points that were left out with all
//! around them.

use rayon::prelude::*;

use super::kriging::Kriging;
use super::means::{MeanTree, Outlook, Scratch, Sight};
use super::{GapSettings, MOST_RATIO, Usual, rounded};
use crate::error::Result;
use crate::fit::input::bounds;
use crate::fit::repeats::MergedPoints;
use crate::fit::spline::RUN;
use crate::fit::spline::choice::Prior;
use crate::fit::spline::search::{Candidate, Scorer, Search, between, trust};
use crate::fit::spline::targets::{Target, evenly};
use crate::fit::validation::exclusion::Exclusion;
use crate::progress::Progress;
use crate::surface::spline::Stretch;

const POWER_STEP: f64 = 0.25;
/// Far from the data the power is no higher than this. A higher one carries the slopes at the rim across a wide gap, in ways that no hole in the data tests.
const MOST_FAR_POWER: f64 = 1.5;
/// In spacings.
const NOISE_LENGTHS: [f64; 9] = [0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0];
const ANISOTROPY_STEP: f64 = 0.3;
/// The anisotropy of the whole survey is sought as the vector ln(ratio)·(cos, sin)(2·bearing), which
/// is smooth where the ratio is 1, in these steps.
const RATIO_STEP: f64 = 0.35;
/// The targets look about them again once the ratio has moved this many steps, up to `LOOKS` times.
const STALE: i32 = 2;
const LOOKS: usize = 3;
/// An anisotropy of more steps than this is strong.
const STRONG: i32 = 4;
/// The most targets that choose.
const CHOOSING: usize = 960;
/// The targets are divided by their distance into bands with these weights. Wide holes overlap, so
/// the errors of a far band hold fewer independent facts.
const BANDS: [f64; 4] = [8.0, 4.0, 2.0, 1.0];
/// Candidates whose errors differ by about this part are averaged.
const CLOSENESS: f64 = 0.003;
/// Few gaps are independent of each other, so a prior matters however many points there are. Each
/// spread from it costs this part of the error.
const PRIOR_COST: f64 = 0.003;
const POWER_PRIOR: Prior = Prior { usual: 1.25, spread: 0.75 };
const LOG_RATIO_PRIOR: Prior = Prior { usual: 0.0, spread: 0.3 };
/// A ratio that the data has shown to be large is not held back.
const MOST_RATIO_PENALTY: f64 = 25.0;

/// One field's points, and those of them that are predicted across gaps.
pub(in crate::fit::spline) struct GapTrials<'a> {
    pub points: &'a MergedPoints<'a>,
    pub values: &'a [f64],
    /// The group of each point's pass, if there are passes.
    pub groups: &'a [u8],
    pub targets: &'a [Target],
    pub usual: Usual,
    /// Whether the survey is one straight line.
    pub is_line: bool,
}

/// What some targets see, in the order of their distances from the data.
struct Seen {
    targets: Vec<usize>,
    sights: Vec<Sight>,
    stretch: Stretch,
}

/// Looks from points that are left out.
pub(in crate::fit::spline) fn look_from(
    tree: &MeanTree,
    left_out: &[([f64; 2], Exclusion)],
    spacing: f64,
) -> Vec<Sight> {
    let look = |scratch: &mut Scratch, ([x, y], exclusion): &([f64; 2], Exclusion)| {
        let place = tree.stretch.in_plane(*x, *y);
        tree.look(
            &Outlook { place, least_distance: spacing / 2.0, blur: 0.0, exclusion: Some(exclusion) },
            scratch,
        )
    };
    left_out.par_iter().map_init(Scratch::default, look).collect()
}

impl GapTrials<'_> {
    /// Returns the gap surface's prediction at each target, and NaN where it has no share.
    pub fn predictions(&self, settings: &GapSettings) -> Vec<f64> {
        let (seen, mut all) = (self.look(settings, 1.0), vec![f64::NAN; self.targets.len()]);
        // A hole in a line is bridged with the line's slopes, but beside the line no slope is known.
        // The error there is that of the nearest value.
        let nearest = || {
            seen.sights.iter().map(|sight| sight.means.first().map_or(f64::NAN, |mean| mean.value)).collect()
        };
        let values = if self.is_line { nearest() } else { self.predict(&seen, settings) };
        seen.targets.iter().zip(values).for_each(|(&target, value)| all[target] = value);
        all
    }

    /// Returns `None` if there is nothing to choose by.
    pub fn choose(&self, progress: &Progress) -> Result<Option<GapSettings>> {
        /// Targets at which the patches have more than this share do not choose.
        const MOST_SHARE: f64 = 0.7;
        let (mut best, mut chosen): (Candidate<5>, _) = ([5, 1, 0, 0, 0], None);
        for look in 0..LOOKS {
            let (start, first) = (best, self.settings(best.map(f64::from)));
            let seen = self.look(&first, MOST_SHARE);
            let targets = || seen.targets.iter().map(|&target| &self.targets[target]);
            let observed: Vec<f64> = targets().map(|target| self.values[target.point]).collect();
            let errors = |settings: &GapSettings| -> Vec<f64> {
                self.predict(&seen, settings)
                    .iter()
                    .zip(&observed)
                    .map(|(value, observed)| observed - value)
                    .collect()
            };
            let parts = targets().enumerate().map(|(rank, target)| {
                (
                    rank * BANDS.len() / observed.len(),
                    trust(self.points.samples.variance(target.point), self.usual.variance),
                )
            });
            let range = bounds(1, &observed);
            let Some(scorer) = Scorer::new(&BANDS, parts.collect(), &errors(&first), range[1] - range[0])
            else {
                break;
            };
            let measure = |candidate: Candidate<5>| {
                progress.report("choosing", look as f64 / LOOKS as f64)?;
                let settings = self.settings(candidate.map(f64::from));
                let penalty = POWER_PRIOR.penalty(settings.power)
                    + LOG_RATIO_PRIOR.penalty(settings.ratio.ln()).min(MOST_RATIO_PENALTY);
                Ok(scorer.score(&errors(&settings)) + PRIOR_COST * penalty)
            };
            let ratios = (MOST_RATIO.ln() / RATIO_STEP) as i32;
            let noises = 0..=NOISE_LENGTHS.len() as i32 - 1;
            let mut search =
                Search::new([1..=12, noises, 0..=3, -ratios..=ratios, -ratios..=ratios], &measure);
            let both_ways = |axis: usize| {
                [1, -1].map(|step| std::array::from_fn(|other| step * i32::from(other == axis)))
            };
            // More power needs more noise for the same effect, so the valley runs across both.
            let valley = [[1, 1, 0, 0, 0], [-1, -1, 0, 0, 0]];
            let steps = [&[3, 4, 0, 1].map(both_ways).concat()[..], &valley, &both_ways(2)].concat();
            // The local anisotropy doubles the work, so it is tried last.
            best = search.descend(best, &steps[..steps.len() - 2])?;
            best = search.descend(best, &steps)?;
            // At a large ratio the valley is narrow, and may run between the two axes.
            if best[3].abs() + best[4].abs() > STRONG {
                let across = [[1, 1], [1, -1], [-1, 1], [-1, -1]].map(|[cos, sin]| [0, 0, 0, cos, sin]);
                best = search.descend(best, &[&across[..], &steps].concat())?;
            }
            chosen = Some(self.settings(search.average(best, CLOSENESS)));
            if (best[3] - start[3]).abs() + (best[4] - start[4]).abs() <= STALE {
                break;
            }
        }
        Ok(chosen)
    }

    fn settings(&self, [power, noise, anisotropy, cos, sin]: [f64; 5]) -> GapSettings {
        let hundredths = |value: f64| (value * 100.0).round() / 100.0;
        let ratio = hundredths((RATIO_STEP * cos.hypot(sin)).exp().min(MOST_RATIO));
        GapSettings {
            power: hundredths(POWER_STEP * power),
            far_power: hundredths(POWER_STEP * power).min(MOST_FAR_POWER),
            noise_length: rounded(hundredths(between(&NOISE_LENGTHS, noise)) * self.usual.spacing),
            // A slight local anisotropy is not worth the second solve.
            anisotropy: if anisotropy < 0.5 { 0.0 } else { hundredths(ANISOTROPY_STEP * anisotropy) },
            ratio,
            bearing: if ratio > 1.0 {
                (5.0 * sin.atan2(cos).to_degrees().rem_euclid(360.0)).round() / 10.0
            } else {
                0.0
            },
            spacing: self.usual.spacing,
        }
    }

    /// Looks from the targets at which the patches' share is below `most_share`.
    fn look(&self, settings: &GapSettings, most_share: f64) -> Seen {
        let (samples, stretch) = (&*self.points.samples, settings.stretch());
        let tree = MeanTree::new(samples, &self.points.keys, self.values, self.groups, stretch);
        let mut targets: Vec<usize> = (0..self.targets.len())
            .filter(|&index| settings.share(self.targets[index].spacings) < most_share)
            .collect();
        if most_share < 1.0 {
            // Along a pass the next points give a target away, however wide its hole.
            let is_without_pass =
                |&index: &usize| self.targets[index].exclusion.is_some_and(|left| left.pass.is_some());
            if targets.iter().any(is_without_pass) {
                targets.retain(is_without_pass);
            }
            targets = evenly(targets.len(), CHOOSING).map(|index| targets[index]).collect();
        }
        targets.sort_by(|&a, &b| self.targets[a].distance.total_cmp(&self.targets[b].distance));
        let left_out = targets
            .iter()
            .map(|&index| &self.targets[index])
            .filter_map(|target| Some((samples.coords.as_chunks().0[target.point], target.exclusion?)));
        let sights = look_from(&tree, &left_out.collect::<Vec<_>>(), self.usual.spacing);
        Seen { targets, sights, stretch }
    }

    fn predict(&self, seen: &Seen, settings: &GapSettings) -> Vec<f64> {
        let stretch = [seen.stretch.undone(), settings.stretch()];
        let kriging = Kriging { settings: *settings, usual_variance: self.usual.variance, stretch };
        let runs = seen
            .sights
            .par_chunks(RUN / 2)
            .map(|run| kriging.predict(run, run[run.len() / 2].distance, [[0.0; 2]]));
        runs.collect::<Vec<_>>().concat().concat()
    }
}
