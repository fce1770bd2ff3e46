//! A box in a model's own coordinates, which on longitudes may cross 180°.

use serde::{Deserialize, Serialize};

use super::crs::wrap_longitude;
use super::rect::Rect;

/// An edge is inside by this part of the box's size: more than converting a place can move it.
const EDGE: f64 = 1e-9;

/// On longitudes, `high[0]` is always east of `low[0]`, and may be past 180.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Region {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub geographic: bool,
}

/// The same meridian, within half a turn of `middle`.
#[inline(always)]
pub(crate) fn turned(longitude: f64, middle: f64) -> f64 {
    if (longitude - middle).abs() <= 180.0 {
        longitude
    } else {
        longitude - 360.0 * ((longitude - middle) / 360.0).round()
    }
}

impl Region {
    /// From all minima and then all maxima, where a west past the east crosses 180°.
    pub fn new(extent: &[f64], geographic: bool) -> Self {
        let (low, high) = extent.split_at(extent.len() / 2);
        let mut region = Self { low: low.to_vec(), high: high.to_vec(), geographic };
        if geographic && high[0] < low[0] {
            region.high[0] += 360.0;
        }
        region
    }

    /// The inverse of [`Self::new`], with longitudes in −180..=180.
    pub fn extent(&self) -> Vec<f64> {
        let mut extent = [&self.low[..], &self.high].concat();
        if self.geographic {
            let ends = if self.is_round() {
                [-180.0, 180.0]
            } else {
                [self.low[0], self.high[0]].map(wrap_longitude)
            };
            (extent[0], extent[self.low.len()]) = (ends[0], ends[1]);
        }
        extent
    }

    /// Its first two axes.
    pub fn rect(&self) -> Rect {
        Rect::new(self.low[0], self.low[1], self.high[0], self.high[1])
    }

    /// This box with its first two axes replaced.
    pub fn with_rect(&self, rect: Rect) -> Self {
        let mut region = self.clone();
        region.low[..2].copy_from_slice(&rect.low());
        region.high[..2].copy_from_slice(&rect.high());
        region
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        self.low.len() == dimensions && self.high.len() == dimensions && (dimensions > 1 || !self.geographic)
    }

    pub fn is_round(&self) -> bool {
        self.geographic && self.width(0) >= 360.0 * (1.0 - EDGE)
    }

    #[inline(always)]
    pub fn width(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    #[inline(always)]
    pub fn middle(&self, axis: usize) -> f64 {
        (self.low[axis] + self.high[axis]) / 2.0
    }

    /// A first coordinate, in the turn of the circle that the box is in.
    #[inline(always)]
    pub fn near(&self, x: f64) -> f64 {
        if self.geographic { turned(x, self.middle(0)) } else { x }
    }

    /// How far past an edge along an axis a place still counts as on it.
    #[inline(always)]
    pub fn slack(&self, axis: usize) -> f64 {
        EDGE * self.width(axis) + 16.0 * f64::EPSILON * (self.low[axis].abs() + self.high[axis].abs())
    }

    #[inline(always)]
    pub fn spans(&self, axis: usize, x: f64) -> bool {
        let x = if axis == 0 { self.near(x) } else { x };
        (self.low[axis] <= x && x <= self.high[axis])
            || (x - self.middle(axis)).abs() <= self.width(axis) / 2.0 + self.slack(axis)
    }

    #[inline(always)]
    pub fn contains(&self, at: &[f64]) -> bool {
        at.iter().enumerate().all(|(axis, &x)| self.spans(axis, x))
    }

    /// Grown on each side by a margin for each axis, but no further than the globe goes.
    pub fn grown(&self, margin: impl Fn(usize) -> f64) -> Self {
        let mut grown = self.clone();
        for axis in 0..self.low.len() {
            (grown.low[axis], grown.high[axis]) =
                (self.low[axis] - margin(axis), self.high[axis] + margin(axis));
        }
        if self.geographic {
            (grown.low[1], grown.high[1]) = (grown.low[1].max(-90.0), grown.high[1].min(90.0));
            if grown.is_round() {
                (grown.low[0], grown.high[0]) = (-180.0, 180.0);
            }
        }
        grown
    }

    /// The place at a fraction of the way along each axis.
    pub fn at(&self, mut fraction: impl FnMut(usize) -> f64) -> Vec<f64> {
        (0..self.low.len()).map(|axis| self.low[axis] + fraction(axis) * self.width(axis)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_across_the_date_line_takes_longitudes_in_any_turn() {
        let region = Region::new(&[179.0, -1.0, -179.0, 1.0], true);
        assert!([179.0, 180.0, -180.0, -179.0, 181.0].iter().all(|&x| region.contains(&[x, 1.0])));
        assert!([0.0, 178.9, -178.9, 181.1].iter().all(|&x| !region.contains(&[x, 0.0])));
        assert_eq!(region.grown(|_| 0.5).extent(), [178.5, -1.5, -178.5, 1.5]);
        assert_eq!(region.grown(|_| 200.0).extent(), [-180.0, -90.0, 180.0, 90.0]);
    }
}
