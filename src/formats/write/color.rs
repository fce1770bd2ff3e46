//! Colours for values.

use serde::Deserialize;
use utoipa::ToSchema;

/// Shades in a ramp: so many that neighbours differ by one level of a channel at most.
const SHADES: usize = 1024;

/// A run of colours, from the least value to the greatest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Palette {
    /// Deep teal through green and sand to white, ever lighter, so that it reads under a hillshade.
    #[default]
    Terrain,
    Viridis,
    Grey,
    /// Ends as it begins, for directions.
    Compass,
}

impl Palette {
    /// Evenly spaced.
    #[rustfmt::skip]
    pub fn stops(self) -> &'static [[u8; 3]] {
        match self {
            Self::Terrain => &[
                [32, 62, 102], [36, 101, 130], [52, 139, 133], [104, 168, 120], [168, 190, 122],
                [218, 204, 143], [236, 220, 188], [251, 247, 240],
            ],
            Self::Viridis => &[
                [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
                [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
            ],
            Self::Grey => &[[0; 3], [255; 3]],
            Self::Compass => &[[64, 110, 190], [80, 178, 130], [238, 208, 92], [208, 92, 112], [64, 110, 190]],
        }
    }
}

pub(crate) struct Ramp {
    shades: Vec<[u8; 4]>,
    /// The shade of a value is `(value − low) · scale + lift`, rounded down.
    low: f64,
    scale: f64,
    lift: f64,
}

/// Spreads a palette over a range. Values past its ends take their colours.
pub(crate) fn ramp(palette: Palette, [low, high]: [f64; 2]) -> Ramp {
    let stops = palette.stops();
    let last = (SHADES - 1) as f64;
    let shade = |index: usize| {
        let along = index as f64 / last * (stops.len() - 1) as f64;
        let stop = (along as usize).min(stops.len() - 2);
        let mix = |channel: usize| {
            let [from, to] = [stops[stop][channel], stops[stop + 1][channel]].map(f64::from);
            (from + (to - from) * (along - stop as f64)).round() as u8
        };
        [mix(0), mix(1), mix(2), u8::MAX]
    };
    // A constant surface takes the middle colour.
    let (scale, lift) = if high > low { (last / (high - low), 0.5) } else { (0.0, last / 2.0) };
    Ramp { shades: (0..SHADES).map(shade).collect(), low, scale, lift }
}

impl Ramp {
    /// Red, green, blue and alpha. No value is clear.
    #[inline]
    pub fn color(&self, value: f64) -> [u8; 4] {
        if value.is_nan() {
            return [0; 4];
        }
        self.shades[(((value - self.low) * self.scale + self.lift) as usize).min(SHADES - 1)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_spans_its_range_and_holds_its_ends() {
        let grey = ramp(Palette::Grey, [0.0, 255.0]);
        assert!((0..=255).all(|level| grey.color(level.into()) == [level, level, level, 255]));
        assert_eq!([-9.0, 1e300, f64::NAN].map(|v| grey.color(v)), [[0, 0, 0, 255], [255; 4], [0; 4]]);
        assert_eq!(ramp(Palette::Grey, [5.0, 5.0]).color(5.0), [127, 127, 127, 255]);
    }
}
