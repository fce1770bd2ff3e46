//! Finds the candidate that validates best, and averages it with those that are nearly as good.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::error::Result;
use crate::fit::order::quantile;

/// A candidate must beat the best by this part of its error.
const MARGIN: f64 = 2e-4;
/// Errors past `OUTLIER_RATIO` times `NEARLY_ALL` the others count for less than their square, so
/// that a few blunders do not choose for all the points.
const OUTLIER_RATIO: f64 = 3.0;
const NEARLY_ALL: f64 = 0.99;

/// Each of a candidate's parameters, in whole steps.
pub(super) type Candidate<const N: usize> = [i32; N];

pub(super) struct Search<'a, const N: usize> {
    ranges: [RangeInclusive<i32>; N],
    /// About the logarithm of a candidate's error.
    measure: &'a (dyn Fn(Candidate<N>) -> Result<f64> + 'a),
    scores: BTreeMap<Candidate<N>, f64>,
}

impl<'a, const N: usize> Search<'a, N> {
    pub fn new(ranges: [RangeInclusive<i32>; N], measure: &'a dyn Fn(Candidate<N>) -> Result<f64>) -> Self {
        Self { ranges, measure, scores: BTreeMap::new() }
    }

    pub fn score(&mut self, candidate: Candidate<N>) -> Result<f64> {
        if let Some(&score) = self.scores.get(&candidate) {
            return Ok(score);
        }
        let score = Some((self.measure)(candidate)?).filter(|score| !score.is_nan()).unwrap_or(f64::INFINITY);
        self.scores.insert(candidate, score);
        Ok(score)
    }

    /// Takes the first step that helps, and tries it again first, until none does. Scores are smooth
    /// enough that this finds the best of all, or one as good, with a tenth of the work.
    pub fn descend(&mut self, mut best: Candidate<N>, steps: &[[i32; N]]) -> Result<Candidate<N>> {
        let (mut step, mut failures) = (0, 0);
        while failures < steps.len() {
            let next: Candidate<N> = std::array::from_fn(|axis| best[axis] + steps[step][axis]);
            let exists = next.iter().zip(&self.ranges).all(|(index, range)| range.contains(index));
            if exists && self.score(next)? < self.score(best)? - MARGIN {
                (best, failures) = (next, 0);
            } else {
                (step, failures) = ((step + 1) % steps.len(), failures + 1);
            }
        }
        Ok(best)
    }

    /// Averages each parameter over `best` and its two neighbours along that axis, with weights that
    /// fall by e for each `closeness` of score. Two candidates that tie give their midpoint,
    /// whichever of them is the best, so a small change of the data makes a small change here.
    pub fn average(&self, best: Candidate<N>, closeness: f64) -> [f64; N] {
        let least = self.scores.get(&best).copied().unwrap_or(0.0);
        std::array::from_fn(|axis| {
            let weight = |step: i32| {
                let mut other = best;
                other[axis] += step;
                self.scores.get(&other).map_or(0.0, |score| ((least - score) / closeness).min(0.0).exp())
            };
            f64::from(best[axis]) + (weight(1) - weight(-1)) / (1.0 + weight(1) + weight(-1))
        })
    }
}

/// Reads a list of a parameter's values at an index that need not be whole.
pub(super) fn between(values: &[f64], index: f64) -> f64 {
    let below = (index as usize).min(values.len() - 2);
    values[below] + (index - below as f64) * (values[below + 1] - values[below])
}

/// Scores errors in several bands, each of which has its weight whatever the size of its errors.
pub(super) struct Scorer {
    /// The band and the weight of each error.
    parts: Vec<(usize, f64)>,
    weights: &'static [f64],
    /// For each band, the error past which one is an outlier.
    outlying: Vec<f64>,
    /// The least error that is more than rounding.
    rounding: f64,
}

impl Scorer {
    /// `errors` are those of a middling candidate, and `range` is that of the values. Returns `None`
    /// if all errors are within rounding, so that there is nothing to choose.
    pub fn new(
        weights: &'static [f64],
        parts: Vec<(usize, f64)>,
        errors: &[f64],
        range: f64,
    ) -> Option<Self> {
        let rounding = (1e-9 * range).max(f64::MIN_POSITIVE);
        let outlying = (0..=parts.iter().map(|part| part.0).max()?).map(|band| {
            let own = parts.iter().zip(errors).filter(|(part, _)| part.0 == band);
            (OUTLIER_RATIO * quantile(own.map(|(_, error)| error.abs()), NEARLY_ALL)).max(rounding)
        });
        let outlying = outlying.collect();
        errors.iter().any(|error| error.abs() > rounding).then_some(Self {
            parts,
            weights,
            outlying,
            rounding,
        })
    }

    /// The weighted mean, over the bands, of the logarithm of the RMS error.
    pub fn score(&self, errors: &[f64]) -> f64 {
        let mut sums = vec![0.0; self.outlying.len()];
        for (&(band, weight), error) in self.parts.iter().zip(errors) {
            let (error, most) = (error.abs(), self.outlying[band]);
            let loss =
                if error <= most { error * error } else { most * most * (1.0 + 2.0 * (error / most).ln()) };
            sums[band] += weight * loss;
        }
        let logs =
            sums.iter().zip(self.weights).map(|(sum, weight)| weight * (sum.sqrt() + self.rounding).ln());
        logs.sum::<f64>() / self.weights[..sums.len()].iter().sum::<f64>()
    }
}

/// How much a point's error says of the surface: little, if its σ² is far above the usual.
pub(super) fn trust(variance: f64, usual_variance: f64) -> f64 {
    let share = (2.0 * usual_variance / variance).min(1.0);
    share * (10.0 * share).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_average_moves_steadily_as_the_best_candidate_changes() {
        let chosen = |truth: f64| {
            let measure =
                |[x, y]: Candidate<2>| Ok(0.01 * (f64::from(x) - truth).powi(2) + f64::from(y - 1).powi(2));
            let mut search = Search::new([0..=9, 0..=9], &measure);
            let best = search.descend([7, 4], &[[1, 0], [-1, 0], [0, 1], [0, -1]]).unwrap();
            search.average(best, 0.005)
        };
        for truth in (0..100).map(|step| 2.0 + f64::from(step) / 50.0) {
            let [x, y] = chosen(truth);
            assert!((x - truth).abs() < 0.1 && (y - 1.0).abs() < 1e-9, "{x}, {y} for {truth}");
        }
    }
}
