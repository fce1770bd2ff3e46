//! Colours for values.

use std::fmt;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::error::{Error, Result};

/// More than any legend shows.
const MAX_STOPS: usize = 64;

/// A run of colours, from the least value to the greatest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Palette {
    /// Deep teal through green and sand to white, ever lighter, so that it reads under a hillshade.
    #[default]
    Terrain,
    /// Matplotlib's purple to yellow, even in lightness.
    Viridis,
    /// Black to white.
    Grey,
    /// Ends as it begins, for directions.
    Compass,
    /// Blue through white to red, with white at zero, for differences.
    Diverging,
}

impl Palette {
    /// The colours, which are evenly spaced.
    #[rustfmt::skip]
    pub(crate) fn stops(self) -> &'static [[u8; 3]] {
        match self {
            Self::Terrain => &[
                [32, 62, 102], [36, 101, 130], [52, 139, 133], [104, 168, 120], [168, 190, 122],
                [218, 204, 143], [236, 220, 188], [251, 247, 240],
            ],
            Self::Viridis => &[
                [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
                [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
            ],
            Self::Diverging => &[
                [47, 95, 158], [111, 163, 204], [195, 219, 233], [247, 245, 240], [244, 205, 176],
                [221, 133, 99], [169, 58, 56],
            ],
            Self::Grey => &[[0; 3], [255; 3]],
            Self::Compass => &[[64, 110, 190], [80, 178, 130], [238, 208, 92], [208, 92, 112], [64, 110, 190]],
        }
    }
}

/// Colours at rising values. Between two they are mixed in sRGB, and past the ends they are held.
pub(crate) struct Ramp {
    stops: Vec<(f64, [u8; 3])>,
}

impl Ramp {
    /// Spreads a palette over a range.
    pub fn spread(palette: Palette, [low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let [low, high] = if palette == Palette::Diverging { [-size, size] } else { [low, high] };
        // A constant surface takes the middle colour.
        let margin = if high > low { 0.0 } else { low.abs().max(1.0) };
        let step = (high - low + 2.0 * margin) / (palette.stops().len() - 1) as f64;
        let stops = palette.stops().iter().enumerate();
        Self { stops: stops.map(|(index, &color)| (low - margin + step * index as f64, color)).collect() }
    }

    /// Reads `value:rrggbb,value:rrggbb…`.
    pub fn parse(text: &str) -> Result<Self> {
        let stop = |text: &str| {
            let (value, color) = text.split_once(':')?;
            let color = Some(color).filter(|color| color.len() == 6 && !color.starts_with('+'))?;
            let [_, red, green, blue] = u32::from_str_radix(color, 16).ok()?.to_be_bytes();
            // A `+` that was not escaped, as in 1e+6, arrives as a space.
            let value = value.trim().replace(' ', "+").parse::<f64>().ok()?;
            value.is_finite().then_some((value, [red, green, blue]))
        };
        let stops = text.split(',').map(stop).collect::<Option<Vec<_>>>();
        let stops = stops.filter(|stops| stops.len() <= MAX_STOPS && stops.is_sorted_by_key(|stop| stop.0));
        stops.map(|stops| Self { stops }).ok_or_else(|| {
            Error::invalid(format!(
                "`stops` must be up to {MAX_STOPS} of value:rrggbb, rising, with commas between"
            ))
        })
    }

    /// Red, green, blue and alpha for each value. No value is clear.
    pub fn colors(&self, values: &[f64]) -> Vec<[u8; 4]> {
        let stops = &self.stops;
        // From each stop on, and before the first: a value, its colour, and the change per unit.
        let run = |above: usize| {
            let ((from, first), (to, last)) =
                (stops[above.saturating_sub(1)], stops[above.min(stops.len() - 1)]);
            let change = [0, 1, 2].map(|channel| f32::from(last[channel]) - f32::from(first[channel]));
            (from, if to > from { (to - from).recip() } else { 0.0 }, first.map(f32::from), change)
        };
        let runs: Vec<_> = (0..=stops.len()).map(run).collect();
        let mut above = 0;
        let color = |&value: &f64| {
            if value.is_nan() {
                return [0; 4];
            }
            // Neighbours are nearly always between the same stops.
            while stops.get(above).is_some_and(|stop| stop.0 <= value) {
                above += 1;
            }
            while above > 0 && stops[above - 1].0 > value {
                above -= 1;
            }
            let (from, per_unit, first, change) = runs[above];
            let share = ((value - from) * per_unit) as f32;
            let mix = |channel: usize| (first[channel] + change[channel] * share + 0.5) as u8;
            [mix(0), mix(1), mix(2), u8::MAX]
        };
        values.iter().map(color).collect()
    }
}

/// Writes the text that [`Ramp::parse`] reads.
impl fmt::Display for Ramp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stop =
            |(value, [red, green, blue]): &(f64, [u8; 3])| format!("{value}:{red:02x}{green:02x}{blue:02x}");
        out.write_str(&self.stops.iter().map(stop).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_spans_its_range_and_holds_its_ends() {
        let grey = Ramp::spread(Palette::Grey, [0.0, 255.0]);
        assert!((0..=255).all(|level| grey.colors(&[level.into()]) == [[level, level, level, 255]]));
        assert_eq!(grey.colors(&[1e300, -9.0, f64::NAN]), [[255; 4], [0, 0, 0, 255], [0; 4]]);
        assert_eq!(Ramp::spread(Palette::Grey, [5.0, 5.0]).colors(&[5.0]), [[128, 128, 128, 255]]);
    }

    #[test]
    fn a_value_given_twice_is_a_hard_break() {
        let text = "-10:000000,0:0000c8,0:00ff00";
        let coast = Ramp::parse(text).unwrap();
        assert_eq!(coast.to_string(), text);
        assert_eq!(coast.colors(&[-5.0, 0.0, -1e-9]), [[0, 0, 100, 255], [0, 255, 0, 255], [0, 0, 200, 255]]);
        assert!(
            ["", "1:000000,0:ffffff", "0:fff", "nan:000000"].iter().all(|text| Ramp::parse(text).is_err())
        );
    }
}
