//! A sampler over longitudes and latitudes, seen by the columns and rows of a map's pixels.

use crate::analysis::sampler::{Point, Sampler};
use crate::error::Result;
use crate::geo::crs::wrap_longitude;
use crate::geo::mercator::MapTile;
use crate::geo::rect::Rect;

pub(super) struct PixelSampler<'a> {
    pub in_degrees: Box<dyn Sampler + 'a>,
    pub tile: MapTile,
    pub origin: Point,
    /// Only places in this box are read: far from it, a projection may give anything.
    pub near: Rect,
}

impl PixelSampler<'_> {
    fn longitude(&self, column: f64) -> Option<f64> {
        let longitude = self.tile.longitude(self.origin[0] + column);
        let turned = longitude - 360.0 * ((longitude - self.near.west) / 360.0).floor();
        (turned <= self.near.east).then(|| wrap_longitude(longitude))
    }

    fn latitude(&self, row: f64) -> Option<f64> {
        Some(self.tile.latitude(self.origin[1] + row))
            .filter(|latitude| (self.near.south..=self.near.north).contains(latitude))
    }
}

impl Sampler for PixelSampler<'_> {
    fn value(&mut self, [column, row]: Point) -> Result<f64> {
        self.longitude(column)
            .zip(self.latitude(row))
            .map_or(Ok(f64::NAN), |at| self.in_degrees.value(at.into()))
    }

    fn block(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let columns = xs.iter().enumerate().filter_map(|(i, &x)| Some((i, self.longitude(x)?)));
        let rows = ys.iter().enumerate().filter_map(|(j, &y)| Some((j, self.latitude(y)?)));
        let ((columns, longitudes), (rows, latitudes)): ((Vec<_>, Vec<_>), (Vec<_>, Vec<_>)) =
            (columns.unzip(), rows.unzip());
        if columns.len() * rows.len() == out.len() {
            return self.in_degrees.block(&longitudes, &latitudes, out);
        }
        out.fill(f64::NAN);
        let mut near = vec![0.0; columns.len() * rows.len()];
        if !near.is_empty() {
            self.in_degrees.block(&longitudes, &latitudes, &mut near)?;
            for (values, j) in near.chunks(columns.len()).zip(rows) {
                values.iter().zip(&columns).for_each(|(&value, i)| out[j * xs.len() + i] = value);
            }
        }
        Ok(())
    }
}
