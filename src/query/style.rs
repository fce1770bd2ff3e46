//! Which quantity a grid or a map tile shows, and in what colours.

use std::ops::Range;

use serde::Deserialize;
use utoipa::IntoParams;

use super::Coordinates;
use super::grid_spec::data_box;
use super::view::{Look, Quantity, View};
use crate::analysis::shading::{hillshade, shade_picture};
use crate::analysis::window::Window;
use crate::error::{Error, Result};
use crate::geo::path::Path;
use crate::io::write::{Palette, Ramp};
use crate::progress::Progress;

/// Slopes and standard errors have no range until they are sampled: on so many cells a side.
const SAMPLED_SIDE: usize = 16;

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Style {
    /// Another quantity than the value. Hillshade runs from 0 to 255, lit from the north-west.
    #[param(inline)]
    pub of: Option<Quantity>,
    /// Turns values into the model's lengths, for slopes, shading and terrain tiles.
    #[param(default = 1)]
    pub z_factor: Option<f64>,
    /// For pictures: colours spread over the range of the data.
    #[param(inline)]
    pub palette: Option<Palette>,
    /// In place of `palette`: up to 64 of `value:rrggbb`, rising, with commas between. A value given
    /// twice makes a hard break.
    pub stops: Option<String>,
    /// For pictures: how much of the value's hillshade is mixed into the colours.
    #[param(minimum = 0, maximum = 1, default = 0)]
    pub shade: Option<f64>,
}

impl Style {
    pub fn look(&self) -> Look {
        Look { of: self.of.unwrap_or_default(), z_factor: self.z_factor.unwrap_or(1.0), pixel: None }
    }

    pub fn has_colors(&self) -> bool {
        self.palette.is_some() || self.stops.is_some() || self.shade.is_some()
    }

    /// About the least and the greatest of the quantity, over the whole model.
    pub fn range(&self, view: &View) -> Result<[f64; 2]> {
        Ok(match self.look().of {
            Quantity::Value => view.model().range(view.field),
            Quantity::Aspect => [0.0, 360.0],
            Quantity::Hillshade => [0.0, 255.0],
            Quantity::Slope | Quantity::Sigma => {
                let own = view.seen_in(None)?;
                let window = Window { bbox: data_box(&own)?, width: SAMPLED_SIDE, height: SAMPLED_SIDE };
                let values =
                    window.rows(&own.samplers(self.look()), 0..SAMPLED_SIDE, &Progress::default())?;
                [0.0, values.into_iter().fold(0.0, f64::max)]
            }
        })
    }

    pub fn painter(&self, view: &View) -> Result<Painter> {
        let usual = match self.look().of {
            Quantity::Value => Palette::Terrain,
            Quantity::Slope | Quantity::Sigma => Palette::Viridis,
            Quantity::Aspect => Palette::Compass,
            Quantity::Hillshade => Palette::Grey,
        };
        let ramp = match (&self.stops, self.palette) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `palette` or `stops`, but not both")),
            (Some(stops), _) => Ramp::parse(stops)?,
            (_, palette) => Ramp::spread(palette.unwrap_or(usual), self.range(view)?),
        };
        let shade = self.shade.unwrap_or(0.0);
        if !(0.0..=1.0).contains(&shade) {
            return Err(Error::invalid("`shade` must be from 0 to 1"));
        }
        Ok(Painter { ramp, shade, z_factor: self.look().z_factor })
    }
}

pub(crate) struct Painter {
    pub ramp: Ramp,
    pub(super) shade: f64,
    z_factor: f64,
}

impl Painter {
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

    /// The same for some rows of a grid.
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
            window.with_rim().rows(&view.samplers(Look::VALUE), rows.start..rows.end + 2, progress)?;
        let is_geographic = Coordinates::own(view.model()).is_geographic();
        let pixel = |row: usize| {
            [0, 1].map(|axis| {
                let mut ends = [[window.x(window.width / 2), window.y(rows.start + row)]; 2];
                ends[0][axis] -= window.cell()[axis] / 2.0;
                ends[1][axis] += window.cell()[axis] / 2.0;
                ends.iter_mut().for_each(|end| view.coordinates.to_model(end));
                Path::new(ends.as_flattened(), 2, is_geographic).length() / self.z_factor
            })
        };
        Ok(self.paint(values, &shade_picture(&with_halo, window.width, pixel)))
    }
}
