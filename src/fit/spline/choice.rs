//! Choosing a spline's power, smoothing and anisotropy by buffered cross-validation.

use rustc_hash::FxHashMap;

use super::buffered::{Buffered, ROUNDS};
use super::{Measured, Settings};
use crate::error::Result;
use crate::fit::order::quantile;
use crate::progress::Progress;

const POWERS: [f64; 6] = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0];
/// λ = (L·g)^β for these L, where g is the usual gap.
const LENGTHS: [f64; 11] = [0.0, 0.1, 0.3, 0.6, 1.0, 1.5, 2.5, 4.0, 7.0, 12.0, 20.0];
const ANISOTROPIES: [f64; 4] = [0.0, 0.3, 0.6, 0.9];
/// Errors past this many times nearly all the others count for less than their square, so that a
/// few blunders do not choose for all the points.
const OUTLIER_RATIO: f64 = 3.0;
const NEARLY_ALL: f64 = 0.99;
/// A candidate must beat the best by this part of its error.
const MARGIN: f64 = 2e-4;

/// Fewer points than a patch holds show no anisotropy that can be told from chance.
const LEAST_FOR_ANISOTROPY: usize = 50;
/// A second start is followed if its error is within this part of the best.
const NEARLY: f64 = 0.03;

/// The usual power, length and anisotropy, each with its spread; and the weight of that belief.
const EXPECTED: [(f64, f64); 3] = [(1.5, 0.7), (0.0, 4.0), (0.3, 0.3)];
const PRIOR_POINTS: f64 = 2.5;
/// The weight of the rounds that predict a contour from the rest of itself.
const ON_CONTOUR: f64 = 0.02;

/// An index into each of the three lists.
type Candidate = [usize; 3];

/// What is left to choose.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Smoothing,
    All,
}

struct Search<'a> {
    data: Measured<'a>,
    buffered: &'a Buffered,
    given: Settings,
    freedom: Freedom,
    usual_variance: f64,
    /// For each round, the least error that is not rounding, and the error past which one is outlying.
    scales: [(f64, f64); ROUNDS],
    scores: FxHashMap<Candidate, f64>,
    progress: &'a Progress,
}

/// Walks downhill from a middling candidate. The score is smooth enough that this finds the best of
/// all, or one as good, with a tenth of the work.
pub(super) fn choose(
    data: Measured,
    buffered: &Buffered,
    given: Settings,
    freedom: Freedom,
    progress: &Progress,
) -> Result<Settings> {
    let usual_variance = quantile(buffered.targets.iter().map(|case| data.samples.variance(case.point)), 0.5);
    let scales = [(0.0, 0.0); ROUNDS];
    let mut search = Search {
        data,
        buffered,
        given,
        freedom,
        usual_variance,
        scales,
        scores: FxHashMap::default(),
        progress,
    };
    let start = [2, 0, 0];
    if buffered.targets.is_empty() {
        return Ok(given);
    }
    let errors = buffered.errors(data, &search.settings(start))?;
    if !search.set_scales(&errors) {
        return Ok(given);
    }
    search.scores.insert(start, search.score_of(&errors) + search.prior(start));
    let (smoothing, power) = ([[0, 1, 0], [0, -1, 0], [0, 2, 0]], [[1, 0, 0], [-1, 0, 0]]);
    // More power needs more smoothing for the same effect, so the valley runs across both.
    let valley = [[1, 1, 0], [-1, -1, 0]];
    let best = match freedom {
        Freedom::Smoothing => search.descend(start, &[&smoothing[..], &[[0, 4, 0]]].concat())?,
        Freedom::All => {
            let mut best = search.descend(start, &[&power[..], &smoothing, &valley].concat())?;
            // On noisy data a low power with little smoothing is a hollow of its own.
            let smooth = [4, (best[1] + 3).min(LENGTHS.len() - 1), 0];
            if best[1] > 2 && search.score(smooth)? < search.score(best)? + NEARLY {
                let other = search.descend(smooth, &[&smoothing[..], &valley, &power].concat())?;
                best = if search.score(other)? < search.score(best)? { other } else { best };
            }
            match data.samples.dimensions {
                2 if data.samples.len() >= LEAST_FOR_ANISOTROPY => {
                    search.descend(best, &[[0, 0, 1], [0, 0, -1], power[0], power[1], smoothing[1]])?
                }
                _ => best,
            }
        }
    };
    Ok(search.settings(best))
}

impl Search<'_> {
    fn settings(&self, [power, length, anisotropy]: Candidate) -> Settings {
        let mut settings = self.given;
        if self.freedom == Freedom::All {
            (settings.power, settings.anisotropy) = (POWERS[power], ANISOTROPIES[anisotropy]);
        }
        let smoothing = (LENGTHS[length] * self.buffered.gap).powf(settings.power) / self.usual_variance;
        // Four digits: short to read, and the same when the coordinates differ by rounding.
        settings.smoothing =
            format!("{smoothing:.3e}").parse().ok().filter(|value: &f64| value.is_finite()).unwrap_or(0.0);
        settings
    }

    /// Whether any error is more than rounding.
    fn set_scales(&mut self, errors: &[f64]) -> bool {
        let values = || self.buffered.targets.iter().map(|case| self.data.values[case.point]);
        let rounding = 1e-9 * (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min));
        for (round, scales) in self.scales.iter_mut().enumerate() {
            let cases = self.buffered.targets.iter().zip(errors).filter(|(case, _)| case.round == round);
            let most = OUTLIER_RATIO * quantile(cases.map(|(_, error)| error.abs()), NEARLY_ALL);
            *scales = (rounding.max(f64::MIN_POSITIVE), most.max(rounding));
        }
        errors.iter().any(|error| error.abs() > rounding)
    }

    /// The weighted mean, over the rounds, of the logarithm of the RMS error.
    fn score_of(&self, errors: &[f64]) -> f64 {
        let near = if self.buffered.is_contoured { ON_CONTOUR } else { 1.0 };
        let shares = [near, near, 1.0, 1.0];
        let mut sums = [0.0; ROUNDS];
        for (case, error) in self.buffered.targets.iter().zip(errors) {
            let (error, most) = (error.abs(), self.scales[case.round].1);
            let loss =
                if error <= most { error * error } else { most * most * (1.0 + 2.0 * (error / most).ln()) };
            // A point that is known to be poor says little of the surface.
            let trust = (2.0 * self.usual_variance / self.data.samples.variance(case.point)).min(1.0);
            sums[case.round] += case.weight * trust * loss;
        }
        let logs = sums.iter().zip(self.scales).map(|(sum, (rounding, _))| (sum.sqrt() + rounding).ln());
        logs.zip(shares).map(|(log, share)| log * share).sum::<f64>() / shares.iter().sum::<f64>()
    }

    /// A prior, for few points: their errors alone would choose by chance.
    fn prior(&self, [power, length, anisotropy]: Candidate) -> f64 {
        let chosen = [POWERS[power], LENGTHS[length].min(EXPECTED[1].1), ANISOTROPIES[anisotropy]];
        let squares =
            chosen.iter().zip(EXPECTED).map(|(value, (usual, spread))| ((value - usual) / spread).powi(2));
        let open = if self.freedom == Freedom::All { squares.sum() } else { 0.0 };
        PRIOR_POINTS * open / self.data.samples.len() as f64
    }

    fn score(&mut self, candidate: Candidate) -> Result<f64> {
        if let Some(&score) = self.scores.get(&candidate) {
            return Ok(score);
        }
        self.progress.report("choosing", self.scores.len() as f64 / 20.0)?;
        let score = self.score_of(&self.buffered.errors(self.data, &self.settings(candidate))?)
            + self.prior(candidate);
        self.scores.insert(candidate, score);
        Ok(score)
    }

    /// Takes the first step that helps, and tries it again first, until none does.
    fn descend(&mut self, mut best: Candidate, steps: &[[isize; 3]]) -> Result<Candidate> {
        let lengths = [POWERS.len(), LENGTHS.len(), ANISOTROPIES.len()];
        let (mut step, mut failures) = (0, 0);
        while failures < steps.len() {
            let next: Candidate =
                std::array::from_fn(|axis| best[axis].wrapping_add_signed(steps[step][axis]));
            let exists = next.iter().zip(lengths).all(|(&index, length)| index < length);
            if exists && self.score(next)? < self.score(best)? - MARGIN {
                (best, failures) = (next, 0);
            } else {
                (step, failures) = ((step + 1) % steps.len(), failures + 1);
            }
        }
        Ok(best)
    }
}
