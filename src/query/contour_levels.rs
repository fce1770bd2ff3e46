//! From `interval`, `offset`, `levels` and `count` to a plan for tracing.

use super::check_work;
use super::options::Quantity;
use super::view::View;
use crate::analysis::contour::TracePlan;
use crate::analysis::levels::{Levels, round_interval};
use crate::analysis::sampler::Samplers;
use crate::analysis::window::Window;
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;

pub(super) const USUAL_COUNT: u64 = 20;

/// The range and the roughness of a window are estimated from a preview of at most this size.
const PREVIEW_COLUMNS: usize = 256;
const PREVIEW_ROWS: usize = 24;

/// Levels beyond the range that the preview saw, on either side.
const SPARE_LEVELS: u64 = 1000;

/// An interval outside these shares of the values' size makes levels that have no digits of their own.
const LEAST_INTERVAL_SHARE: f64 = 1e-13;
const MOST_INTERVAL_SHARE: f64 = 1e30;

/// Values read for a vertex, on average and at worst.
const READS_A_VERTEX: f64 = 2.0;

/// The `interval`, `offset`, `levels` and `count` of a query.
#[derive(Clone, Default)]
pub(crate) struct ContourLevels {
    pub interval: Option<f64>,
    pub offset: Option<f64>,
    pub levels: Option<Vec<f64>>,
    pub count: Option<u64>,
}

impl ContourLevels {
    pub fn check(&self, limits: &Limits) -> Result<()> {
        let given = [self.interval.is_some(), self.levels.is_some(), self.count.is_some()];
        if given.into_iter().filter(|&given| given).count() > 1 {
            return Err(Error::invalid("give only one of `interval`, `levels` and `count`"));
        }
        if self.levels.is_some() && self.offset.is_some() {
            return Err(Error::invalid("`offset` moves a series of levels, so it cannot go with `levels`"));
        }
        if self.interval.is_some_and(|interval| interval <= 0.0) || self.count == Some(0) {
            return Err(Error::invalid("`interval` and `count` must be above 0"));
        }
        let count = self.levels.as_ref().map(|levels| levels.len() as u64).or(self.count).unwrap_or(0);
        if count > limits.max_contour_levels {
            let cause = format!("{count} levels are too many: ask for fewer");
            return Err(Error::too_large("max-contour-levels", limits.max_contour_levels, cause));
        }
        Ok(())
    }

    /// `of_data` is the view's [range](View::value_range), and `is_whole` says that the window shows all of that.
    /// Also gives a warning for each level that lies on a flat.
    pub(super) fn plan(
        &self,
        view: &View,
        samplers: &Samplers,
        window: &Window,
        (of_data, is_whole): ([f64; 2], bool),
        limits: &Limits,
    ) -> Result<(TracePlan, Vec<Warning>)> {
        self.check(limits)?;
        let preview = Window {
            width: window.width.min(PREVIEW_COLUMNS),
            height: window.height.min(PREVIEW_ROWS),
            ..*window
        };
        let mut values = vec![0.0; preview.width * preview.height];
        samplers().block(&preview.xs(), &preview.ys(), &mut values)?;
        let resolution = view.resolution();
        let start = if is_whole { of_data } else { [f64::INFINITY, f64::NEG_INFINITY] };
        let seen = values.iter().fold(start, |[low, high], &value| [low.min(value), high.max(value)]);
        let is_blank = seen[0] > seen[1];
        let range = if is_blank { of_data } else { seen };

        let mut levels = match &self.levels {
            Some(levels) => Levels::listed(levels.clone()),
            None => {
                // Flat ground has no relief to take an interval from.
                let reliefs = [range[1] - range[0], of_data[1] - of_data[0], range[0].abs()];
                let relief = reliefs.into_iter().find(|&relief| relief > USUAL_COUNT as f64 * resolution);
                let count = self.count.unwrap_or(USUAL_COUNT.min(limits.max_contour_levels));
                let interval =
                    self.interval.unwrap_or_else(|| round_interval(relief.unwrap_or(1.0) / count as f64));
                self.series(interval, range, limits)?
            }
        };
        let warnings = view.avoid_flats(&mut levels, of_data)?;
        let steps = values.chunks(preview.width).flat_map(|row| row.array_windows());
        let crossings =
            steps.filter(|[a, b]| !(a + b).is_nan()).map(|&[a, b]| levels.band(a).abs_diff(levels.band(b)));
        // As many again lie on the edges that run north.
        let density = 2.0 * crossings.sum::<usize>() as f64 / (preview.height * window.width) as f64;
        let places = window.cells() * (1.0 + READS_A_VERTEX * density);
        check_work(places, view.cost(Quantity::Value), limits, "ask for fewer levels or a larger `cell`")?;
        Ok((TracePlan::new(levels, density, of_data[1] - of_data[0], resolution, limits), warnings))
    }

    fn series(&self, interval: f64, range @ [low, high]: [f64; 2], limits: &Limits) -> Result<Levels> {
        let (size, most) = (low.abs().max(high.abs()), limits.max_contour_levels);
        let is_too_many =
            self.interval.is_some() && (high / interval).floor() - (low / interval).floor() > most as f64;
        if is_too_many || interval < LEAST_INTERVAL_SHARE * size {
            let cause = format!(
                "an interval of {interval:?} makes too many levels between {low:.6} and {high:.6}: \
                 use a larger `interval` or a smaller `bbox`"
            );
            return Err(Error::too_large("max-contour-levels", most, cause));
        }
        if interval > MOST_INTERVAL_SHARE * size.max(1.0) {
            return Err(Error::invalid(format!(
                "the `interval` is out of all proportion to values near {size}"
            )));
        }
        Ok(Levels::series(interval, self.offset.unwrap_or(0.0), range, most.min(SPARE_LEVELS) as usize))
    }
}
