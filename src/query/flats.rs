//! Flats that lie on a contour level: a lake, a sea at zero, a level yard, ground that did not change.
//!
//! A smooth surface through a flat and the slope beside it rings, so it crosses the flat's level again and again,
//! and each dip would be a small ring. A value on a level counts as above it, so the cure is to trace such a
//! level a little lower, under the dips. A raster has a sharper cure of its own: see
//! [`Evaluator::flat_above`](crate::model::Evaluator::flat_above).

use super::view::{Channel, View};
use crate::analysis::levels::Levels;
use crate::error::{Result, Warning};

/// Places at which the surface is compared with a level.
const SAMPLES: f64 = 4096.0;
/// A level is on a flat if this share of the ground lies within this share of the relief from it. An even slope
/// has a tenth as much there.
const LEAST_AREA: f64 = 0.02;
const NEAR: f64 = 1e-3;
/// Observations this near to a level, as a share of the relief, are on it...
const ON_LEVEL: f64 = 1e-6;
/// ...and a flat has at least so many among the largest residuals, unless it is the top or the bottom of the data.
const LEAST_OBSERVED: usize = 3;
/// The deepest dip is taken to be this many times the largest leave-one-out residual on the flat. On random points
/// it was measured at up to 1.5 times that at the foot of a slope, and 0.3 times on the top of the data.
const DIP_OF_TERRACE: f64 = 2.0;
const DIP_OF_PLATEAU: f64 = 0.5;

enum Remedy {
    /// The surface may dip this far under the flat.
    Lower(f64),
    /// All of the data is above the level (−1), or under it (1).
    NoLines(f64),
}

impl View<'_> {
    /// Lowers each level that lies on a flat, and says so. `range` is that of the view's data.
    pub(super) fn avoid_flats(
        &self,
        levels: &mut Levels,
        range @ [low, high]: [f64; 2],
    ) -> Result<Vec<Warning>> {
        let (model, relief) = (self.model(), high - low);
        if relief <= 0.0 || self.minus.is_none() && model.stores_cells(self.field) {
            return Ok(Vec::new());
        }
        let (mut sample, mut warnings) = (None, Vec::new());
        for (index, level) in levels.values().to_vec().into_iter().enumerate() {
            let Some(remedy) = self.remedy(level, range)? else { continue };
            let sample: &Vec<f64> = match &mut sample {
                Some(sample) => sample,
                none => none.insert(self.sample(Channel::VALUE, SAMPLES)?),
            };
            let [first, end] =
                [-NEAR, NEAR].map(|share| sample.partition_point(|&value| value < level + share * relief));
            if (end - first) as f64 <= LEAST_AREA * sample.len() as f64 {
                continue;
            }
            let outcome = match remedy {
                Remedy::Lower(dip) => {
                    format!(
                        "so that level is traced {:.2e} lower, under the surface's ripples",
                        levels.lower(index, dip)
                    )
                }
                Remedy::NoLines(side) => {
                    levels.push_away(index, side * relief);
                    "and no data lies beyond it, so the surface's ripples there have no lines".to_owned()
                }
            };
            warnings
                .push(Warning::new("flat-on-level", format!("a flat lies on the level {level}, {outcome}")));
        }
        Ok(warnings)
    }

    /// What to do if there is a flat at this level, or `None` if the data shows no sign of one.
    fn remedy(&self, level: f64, [low, high]: [f64; 2]) -> Result<Option<Remedy>> {
        let (model, relief) = (self.model(), high - low);
        if self.minus.is_some() {
            return Ok((level == 0.0).then_some(Remedy::Lower(NEAR * relief)));
        }
        let is_on = |value: f64| (value - level).abs() <= ON_LEVEL * relief;
        // A surface that is clamped to a bound is exactly flat there.
        let is_far = !(low - NEAR * relief..=high + NEAR * relief).contains(&level);
        if is_far || model.header.fields[self.field].bounds.contains(&Some(level)) {
            return Ok(None);
        }
        if level < low || is_on(low) {
            return Ok(Some(Remedy::NoLines(-1.0)));
        }
        if level > high && !is_on(high) {
            return Ok(Some(Remedy::NoLines(1.0)));
        }
        let residuals = model.residuals_by_value(self.field)?;
        let first = residuals.partition_point(|&[observed, _]| observed < level && !is_on(observed));
        let on_level = residuals[first..].iter().take_while(|[observed, _]| is_on(*observed));
        let (count, largest) = on_level
            .fold((0, 0.0f64), |(count, largest), [_, residual]| (count + 1, largest.max(residual.abs())));
        let dip = largest * if is_on(high) { DIP_OF_PLATEAU } else { DIP_OF_TERRACE };
        Ok((count >= LEAST_OBSERVED || is_on(high)).then(|| Remedy::Lower(dip.max(NEAR * relief))))
    }
}
