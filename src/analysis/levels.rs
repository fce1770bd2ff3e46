//! The levels that contours are drawn at.

/// Every so many multiples of the interval, a level is a major one.
const MAJOR_EVERY: i64 = 5;

/// The most decimals that a user's interval is taken to have been written with.
const MAX_DECIMALS: i32 = 15;

/// Levels in rising order. Band `b` lies from level `b − 1` up to, but not including, level `b`.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    values: Vec<f64>,
    /// The values that are traced: the levels themselves, or a little less where one lies on a flat.
    thresholds: Vec<f64>,
    /// For a regular series: the interval, and which multiple of it the first level is.
    series: Option<(f64, i64)>,
}

impl Levels {
    pub fn listed(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        values.dedup();
        Self { thresholds: values.clone(), values, series: None }
    }

    /// `offset + k · interval` over `range`, and `spare` more on either side: the range of a
    /// surface is only known roughly until it has been traced.
    pub fn series(interval: f64, offset: f64, [low, high]: [f64; 2], spare: usize) -> Self {
        // An offset far from the values would leave no digits for them.
        let offset = offset % (MAJOR_EVERY as f64 * interval);
        let first = (((low - offset) / interval).floor() as i64).saturating_sub(spare as i64);
        let last = (((high - offset) / interval).ceil() as i64).saturating_add(spare as i64);
        // Counting in whole decimal units makes the third multiple of 0.1 be 0.3.
        let is_whole = |v: f64| (v - v.round()).abs() <= 1e-9 * v.abs();
        let mut scales = (0..=MAX_DECIMALS).map(|decimals| 10f64.powi(decimals));
        let scale = scales.find(|scale| is_whole(interval * scale) && is_whole(offset * scale));
        let level = |k: i64| match scale {
            Some(scale) => ((offset * scale).round() + k as f64 * (interval * scale).round()) / scale,
            None => offset + k as f64 * interval,
        };
        let values: Vec<f64> = (first..=last).map(level).collect();
        Self { thresholds: values.clone(), values, series: Some((interval, first)) }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn thresholds(&self) -> &[f64] {
        &self.thresholds
    }

    /// Traces a level lower by up to `depth`, but no more than half way to the next. Returns by how much.
    pub fn lower(&mut self, level: usize, depth: f64) -> f64 {
        let room = level
            .checked_sub(1)
            .map_or(f64::INFINITY, |below| (self.values[level] - self.thresholds[below]) / 2.0);
        self.thresholds[level] = self.values[level] - depth.min(room);
        depth.min(room)
    }

    /// Traces a level higher by `shift`, or lower if that is negative, and with it all those beyond it on that side.
    pub fn push_away(&mut self, level: usize, shift: f64) {
        let moved = if shift < 0.0 { 0..level + 1 } else { level..self.values.len() };
        self.thresholds[moved].iter_mut().for_each(|threshold| *threshold += shift);
    }

    pub fn interval(&self) -> Option<f64> {
        self.series.map(|(interval, _)| interval)
    }

    pub fn is_major(&self, level: usize) -> bool {
        self.series.is_some_and(|(_, first)| (first + level as i64) % MAJOR_EVERY == 0)
    }

    pub fn band(&self, value: f64) -> usize {
        self.thresholds.partition_point(|&level| level <= value)
    }

    /// The least step from one level to the next; infinite for a single level.
    pub fn least_step(&self) -> f64 {
        let steps = self.values.windows(2).map(|pair| pair[1] - pair[0]);
        self.interval().unwrap_or_else(|| steps.fold(f64::INFINITY, f64::min))
    }
}

/// The round number (1, 2, 2.5 or 5 times a power of ten) that is nearest to `step` in ratio.
pub(crate) fn round_interval(step: f64) -> f64 {
    let exponent = step.log10().floor() as i32;
    let power = 10f64.powi(exponent.abs());
    let rounds =
        [1.0, 2.0, 2.5, 5.0, 10.0].map(|lead| if exponent < 0 { lead / power } else { lead * power });
    let ratio = |round: &f64| (round / step).ln().abs();
    rounds.into_iter().min_by(|a, b| ratio(a).total_cmp(&ratio(b))).unwrap_or(step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_is_in_the_decimals_that_were_asked_for() {
        assert_eq!(Levels::series(0.1, 0.0, [0.11, 0.39], 0).values(), [0.1, 0.2, 0.3, 0.4]);
        assert_eq!(Levels::series(0.1, 1000.05, [0.11, 0.3], 0).values(), [0.05, 0.15, 0.25, 0.35]);
    }

    #[test]
    fn every_fifth_multiple_is_major() {
        let levels = Levels::series(10.0, 0.0, [-55.0, 55.0], 1);
        let major = (0..levels.values().len()).filter(|&level| levels.is_major(level));
        assert_eq!(major.map(|level| levels.values()[level]).collect::<Vec<_>>(), [-50.0, 0.0, 50.0]);
    }

    #[test]
    fn a_value_on_a_level_is_above_it() {
        let levels = Levels::listed(vec![2.0, 1.0, 2.0]);
        assert_eq!([0.5, 1.0, 1.5, 2.0].map(|value| levels.band(value)), [0, 1, 1, 2]);
    }

    #[test]
    fn intervals_are_round() {
        assert_eq!([385.0, 0.021, 0.9, 26.0].map(round_interval), [500.0, 0.02, 1.0, 25.0]);
    }
}
