//! Which quantity a grid or a map tile shows, and in what colours.

use std::ops::Range;

use super::Coordinates;
use super::options::Quantity;
use super::view::{Channel, View};
use crate::analysis::shading::{hillshade, shade_picture};
use crate::analysis::window::Window;
use crate::error::{Error, Result};
use crate::geo::path::Path;
use crate::io::write::{Palette, Ramp};
use crate::progress::Progress;

/// Slopes and standard errors have no range until they are sampled: at about so many places.
const RANGE_SAMPLES: f64 = 256.0;

/// The `palette`, `stops` and `shade` of a picture.
#[derive(Clone, Default)]
pub(crate) struct Colors {
    pub palette: Option<Palette>,
    pub stops: Option<String>,
    pub shade: Option<f64>,
}

impl View<'_> {
    /// About the least and the greatest value of a channel, over the whole model.
    pub fn range(&self, channel: Channel) -> Result<[f64; 2]> {
        Ok(match channel.of {
            Quantity::Value => self.value_range()?,
            Quantity::Aspect => [0.0, 360.0],
            Quantity::Hillshade => [0.0, 255.0],
            Quantity::Slope | Quantity::Sigma => {
                [0.0, self.sample(channel, RANGE_SAMPLES)?.pop().unwrap_or(0.0)]
            }
        })
    }
}

impl Colors {
    pub fn are_given(&self) -> bool {
        self.palette.is_some() || self.stops.is_some() || self.shade.is_some()
    }

    pub fn style(&self, view: &View, channel: Channel) -> Result<Style> {
        let usual = match channel.of {
            Quantity::Value if view.minus.is_some() => Palette::Diverging,
            Quantity::Value => Palette::Terrain,
            Quantity::Slope | Quantity::Sigma => Palette::Viridis,
            Quantity::Aspect => Palette::Compass,
            Quantity::Hillshade => Palette::Grey,
        };
        let ramp = match (&self.stops, self.palette) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `palette` or `stops`, but not both")),
            (Some(stops), _) => Ramp::parse(stops)?,
            (_, palette) => Ramp::spread(palette.unwrap_or(usual), view.range(channel)?),
        };
        let shade = self.shade.unwrap_or(0.0);
        if !(0.0..=1.0).contains(&shade) {
            return Err(Error::invalid("`shade` must be from 0 to 1"));
        }
        Ok(Style { ramp, shade, z_factor: channel.z_factor })
    }
}

/// A colour ramp, and how much hillshade is mixed into it.
pub(crate) struct Style {
    pub ramp: Ramp,
    pub(super) shade: f64,
    z_factor: f64,
}

impl Style {
    /// Red, green, blue and alpha of each value. `shades` is empty, or has the hillshade of each.
    pub(super) fn paint(&self, values: &[f64], shades: &[f64]) -> Vec<[u8; 4]> {
        let mut colors = self.ramp.colors(values);
        let per_level_ground = hillshade([0.0; 2]).recip();
        for (color, shade) in colors.iter_mut().zip(shades).filter(|(_, shade)| !shade.is_nan()) {
            // Level ground keeps its colour; the rest moves towards black or white.
            let light = (self.shade * (shade * per_level_ground - 1.0)) as f32;
            let towards = if light > 0.0 { 255.0 } else { 0.0 };
            for channel in &mut color[..3] {
                *channel = (f32::from(*channel) + (towards - f32::from(*channel)) * light.abs() + 0.5) as u8;
            }
        }
        colors
    }

    /// The colours of some rows of a grid.
    pub fn paint_rows(
        &self,
        view: &View,
        window: &Window,
        rows: Range<usize>,
        values: &[f64],
        progress: &Progress,
    ) -> Result<Vec<[u8; 4]>> {
        if self.shade == 0.0 {
            return Ok(self.paint(values, &[]));
        }
        let with_halo =
            window.with_halo().rows(&view.samplers(Channel::VALUE), rows.start..rows.end + 2, progress)?;
        let is_geographic = Coordinates::own(view.model()).is_geographic();
        let pixel = |row: usize| {
            [0, 1].map(|axis| {
                let mut ends = [[window.x(window.width / 2), window.y(rows.start + row)]; 2];
                ends[0][axis] -= window.cell()[axis] / 2.0;
                ends[1][axis] += window.cell()[axis] / 2.0;
                ends.iter_mut().for_each(|end| view.coordinates.to_model(end));
                let [from, to] = ends;
                let length = match view.model().projection_scale() {
                    Some(scale) => scale.at(from).length([to[0] - from[0], to[1] - from[1]]),
                    None => Path::new(ends.as_flattened(), 2, is_geographic).length(),
                };
                length / self.z_factor
            })
        };
        Ok(self.paint(values, &shade_picture(&with_halo, window.width, pixel)))
    }
}
