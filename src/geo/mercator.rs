//! The Web Mercator tile grid: 2ᶻ × 2ᶻ tiles, counted from the north-west.

use std::f64::consts::{PI, TAU};

use super::rect::Rect;
use crate::error::{Error, Result};

pub(crate) const TILE_PIXELS: usize = 256;

/// A pixel is then under a millimetre, and the digits of a longitude begin to run out.
pub(crate) const MAX_ZOOM: u32 = 28;

/// Where the square world ends: atan(sinh π).
pub(crate) const MAX_LATITUDE: f64 = 85.051_128_779_806_59;

const EQUATOR_METRES: f64 = TAU * 6_378_137.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MapTile {
    pub zoom: u32,
    pub x: u32,
    pub y: u32,
}

impl MapTile {
    pub fn new(zoom: u32, x: u32, y: u32) -> Result<Self> {
        if zoom > MAX_ZOOM {
            return Err(Error::invalid(format!("the zoom must be from 0 to {MAX_ZOOM}")));
        }
        let last = (1 << zoom) - 1;
        if x.max(y) > last {
            return Err(Error::invalid(format!("at zoom {zoom}, a tile's x and y are from 0 to {last}")));
        }
        Ok(Self { zoom, x, y })
    }

    /// The column and row of its north-west corner, in pixels of the whole world.
    pub fn corner(&self) -> [f64; 2] {
        [self.x, self.y].map(|index| f64::from(index) * TILE_PIXELS as f64)
    }

    fn world_pixels(&self) -> f64 {
        f64::from(1u32 << self.zoom) * TILE_PIXELS as f64
    }

    /// The longitude of a column of the whole world's pixels.
    pub fn longitude(&self, column: f64) -> f64 {
        360.0 * column / self.world_pixels() - 180.0
    }

    /// The latitude of a row of the whole world's pixels.
    pub fn latitude(&self, row: f64) -> f64 {
        (PI - TAU * row / self.world_pixels()).sinh().atan().to_degrees()
    }

    /// The side of a pixel on the ground.
    pub fn pixel_metres(&self, latitude: f64) -> f64 {
        EQUATOR_METRES / self.world_pixels() * latitude.to_radians().cos()
    }

    /// Whether it meets a box of longitudes and latitudes that does not wrap.
    pub fn meets(&self, Rect { west, south, east, north }: Rect) -> bool {
        let ([left, top], side) = (self.corner(), TILE_PIXELS as f64);
        self.longitude(left) <= east
            && self.longitude(left + side) >= west
            && self.latitude(top) >= south
            && self.latitude(top + side) <= north
    }
}

/// The width and height of a box of longitudes and latitudes, in pixels at zoom 0.
pub(crate) fn pixel_span(Rect { west, south, east, north }: Rect) -> [f64; 2] {
    let y = |latitude: f64| latitude.clamp(-MAX_LATITUDE, MAX_LATITUDE).to_radians().tan().asinh() / TAU;
    [(east - west) / 360.0, y(north) - y(south)].map(|share| share * TILE_PIXELS as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_lies_where_the_usual_formula_puts_it() {
        // The Brandenburg Gate.
        let gate = Rect::new(13.3777, 52.5163, 13.3777, 52.5163);
        assert!(MapTile::new(17, 70406, 42987).unwrap().meets(gate));
        assert!(!MapTile::new(17, 70406, 42988).unwrap().meets(gate));
        assert!((MapTile::new(0, 0, 0).unwrap().latitude(0.0) - MAX_LATITUDE).abs() < 1e-12);
        assert!(pixel_span(Rect::GLOBE).iter().all(|side| (side - 256.0).abs() < 1e-9));
        assert!(MapTile::new(2, 4, 0).is_err());
    }
}
