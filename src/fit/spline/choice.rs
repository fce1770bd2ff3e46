//! Chooses the power, smoothing and anisotropy of a spline's patches by buffered cross-validation.

use std::cell::Cell;

use super::buffered::Buffered;
use super::gaps::rounded;
use super::search::{Candidate, Scorer, Search, between, trust};
use super::{Measured, Settings, solvable_power};
use crate::error::Result;
use crate::fit::input::bounds;
use crate::progress::Progress;

const POWERS: [f64; 6] = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0];
/// λ = (L·g)^β for these L, where g is the usual gap.
const LENGTHS: [f64; 11] = [0.0, 0.1, 0.3, 0.6, 1.0, 1.5, 2.5, 4.0, 7.0, 12.0, 20.0];
/// Passes get only this many of those. Where they disagree at crossings, heavy smoothing predicts a
/// left-out pass a little better, but it loses the detail that was measured along each.
const LENGTHS_IN_PASSES: usize = 5;
const ANISOTROPIES: [f64; 4] = [0.0, 0.3, 0.6, 0.9];

/// Fewer points than a patch holds show no anisotropy that can be told from chance.
const LEAST_FOR_ANISOTROPY: usize = 50;
/// More points than this get one of `POWERS`, whose kernels take half the time of any other.
const MOST_FOR_ANY_POWER: usize = 50_000;
/// A second start is followed if its error is within this part of the best.
const NEARLY: f64 = 0.03;
/// Candidates whose errors differ by about this part are averaged.
const CLOSENESS: f64 = 0.002;

/// Where there are gaps, a target's weight by its round. The last has the widest holes that patches
/// serve, or leaves out whole passes, and so says the most of the ground between the points.
const ROUND_WEIGHTS: [f64; 4] = [0.25, 1.0, 1.0, 4.0];

/// A prior belief in one parameter.
pub(super) struct Prior {
    pub usual: f64,
    pub spread: f64,
}

impl Prior {
    pub fn penalty(&self, value: f64) -> f64 {
        ((value - self.usual) / self.spread).powi(2)
    }
}

const POWER_PRIOR: Prior = Prior { usual: 1.5, spread: 0.7 };
const LENGTH_PRIOR: Prior = Prior { usual: 0.0, spread: 4.0 };
const ANISOTROPY_PRIOR: Prior = Prior { usual: 0.3, spread: 0.3 };
/// The priors weigh as much as this many points, so they matter only where points are few.
const PRIOR_POINTS: f64 = 2.5;

/// What is left to choose.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Smoothing,
    All,
}

pub(super) struct Choice<'a> {
    pub data: Measured<'a>,
    pub buffered: &'a Buffered,
    pub given: Settings,
    pub freedom: Freedom,
    pub usual_variance: f64,
}

impl Choice<'_> {
    pub fn choose(&self, progress: &Progress) -> Result<Settings> {
        let (samples, targets, start) = (self.data.samples, &self.buffered.targets, [2, 0, 0]);
        let errors = |candidate: Candidate<3>| -> Result<Vec<f64>> {
            let predictions =
                self.buffered.predictions(self.data, &self.settings(candidate.map(f64::from)))?;
            Ok(targets
                .iter()
                .zip(predictions)
                .map(|(target, value)| self.data.values[target.point] - value)
                .collect())
        };
        let parts = targets.iter().map(|target| {
            let weight = target.weight * trust(samples.variance(target.point), self.usual_variance);
            // A pass gives its own points away. Their errors are small, and must not count as much as
            // those between passes, so where there are gaps all rounds are pooled.
            if self.buffered.has_gaps {
                (0, weight * self.given.share(target.spacings) * ROUND_WEIGHTS[target.round])
            } else {
                (target.round, weight)
            }
        });
        let values: Vec<f64> = targets.iter().map(|target| self.data.values[target.point]).collect();
        let (first, range) = (errors(start)?, bounds(1, &values));
        let Some(scorer) = Scorer::new(&[1.0; 4], parts.collect(), &first, range[1] - range[0]) else {
            return Ok(self.given);
        };
        let tried = Cell::new(0.0);
        let measure = |candidate: Candidate<3>| {
            progress.report("choosing", tried.replace(tried.get() + 1.0) / 20.0)?;
            let score =
                if candidate == start { scorer.score(&first) } else { scorer.score(&errors(candidate)?) };
            Ok(score + self.prior(candidate))
        };
        let lengths = if self.buffered.groups.is_empty() { LENGTHS.len() } else { LENGTHS_IN_PASSES };
        let ranges = [POWERS.len(), lengths, ANISOTROPIES.len()].map(|count| 0..=count as i32 - 1);
        let mut search = Search::new(ranges, &measure);
        let (smoothing, power) = ([[0, 1, 0], [0, -1, 0], [0, 2, 0]], [[1, 0, 0], [-1, 0, 0]]);
        // More power needs more smoothing for the same effect, so the valley runs across both.
        let valley = [[1, 1, 0], [-1, -1, 0]];
        let mut best;
        if self.freedom == Freedom::Smoothing {
            best = search.descend(start, &[&smoothing[..], &[[0, 4, 0]]].concat())?;
        } else {
            best = search.descend(start, &[&power[..], &smoothing, &valley].concat())?;
            // On noisy data a low power with little smoothing is a hollow of its own.
            let smooth = [4, (best[1] + 3).min(lengths as i32 - 1), 0];
            if best[1] > 2 && search.score(smooth)? < search.score(best)? + NEARLY {
                let other = search.descend(smooth, &[&smoothing[..], &valley, &power].concat())?;
                best = if search.score(other)? < search.score(best)? { other } else { best };
            }
            if samples.dimensions == 2 && samples.len() >= LEAST_FOR_ANISOTROPY {
                let steps = [[0, 0, 1], [0, 0, -1], power[0], power[1], smoothing[1], smoothing[0]];
                best = search.descend(best, &steps)?;
            }
        }
        let mut chosen = search.average(best, CLOSENESS);
        // No smoothing passes through the data, and no anisotropy halves the work, so both are kept.
        for axis in [1, 2].into_iter().filter(|&axis| best[axis] == 0) {
            chosen[axis] = 0.0;
        }
        if samples.len() > MOST_FOR_ANY_POWER {
            chosen[0] = f64::from(best[0]);
        }
        Ok(self.settings(chosen))
    }

    fn settings(&self, [power, length, anisotropy]: [f64; 3]) -> Settings {
        let mut settings = self.given;
        if self.freedom == Freedom::All {
            settings.power = solvable_power(between(&POWERS, power));
            settings.anisotropy = (between(&ANISOTROPIES, anisotropy) * 100.0).round() / 100.0;
        }
        let length = (between(&LENGTHS, length) * 100.0).round() / 100.0;
        let smoothing = rounded((length * self.buffered.gap).powf(settings.power) / self.usual_variance);
        settings.smoothing = if smoothing.is_finite() { smoothing } else { 0.0 };
        settings
    }

    /// With few points, their errors alone would choose by chance.
    fn prior(&self, candidate: Candidate<3>) -> f64 {
        let [power, length, anisotropy] = candidate.map(|index| index as usize);
        let penalty = POWER_PRIOR.penalty(POWERS[power])
            + LENGTH_PRIOR.penalty(LENGTHS[length].min(LENGTH_PRIOR.spread))
            + ANISOTROPY_PRIOR.penalty(ANISOTROPIES[anisotropy]);
        if self.freedom == Freedom::All {
            PRIOR_POINTS * penalty / self.data.samples.len() as f64
        } else {
            0.0
        }
    }
}
