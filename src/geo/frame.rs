//! A model's frame: from its own coordinates to the centred lengths that surfaces are fitted in.

use serde::{Deserialize, Serialize};

use super::region::turned;
use crate::surface::MAX_DIMENSIONS;
use crate::surface::real::Real;

/// The ellipsoid is that of WGS 84. Other datums differ too little to change a fit.
const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_141_316;
const MEAN_RADIUS: f64 = 6_371_008.8;
const RADIAN: f64 = std::f64::consts::PI / 180.0;

/// A place in a frame. Axes past the frame's own are 0.
pub(crate) type Place<T> = [T; MAX_DIMENSIONS];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frame {
    pub kind: Kind,
    pub centre: Vec<f64>,
    pub scale: Vec<f64>,
}

/// How the first two axes are mapped. Any others are only centred and scaled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Plane,
    /// Stereographic, from the sphere that fits the ellipsoid at the centre: so shapes are kept.
    /// `squeeze` is the radius of the meridian there over `radius`, that of the prime vertical.
    Conformal {
        radius: f64,
        squeeze: f64,
        sin: f64,
        cos: f64,
    },
    /// Three axes through the globe, for data that is wider than a hemisphere.
    Sphere,
    /// `centre` is a grid's first node, `scale` and `shear` give a place's indices, and those are
    /// multiplied by `spacing`. Longitudes are taken within half a turn of `middle`.
    Grid {
        shear: [f64; 2],
        spacing: Vec<f64>,
        middle: Option<f64>,
    },
}

/// Metres in a degree east and in a degree north.
pub(crate) fn metres_a_degree(latitude: f64) -> [f64; 2] {
    // A degree east has no length at a pole itself.
    let (sin, cos) = (latitude.clamp(-90.0 + 1e-7, 90.0 - 1e-7) * RADIAN).sin_cos();
    let flat = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let prime = EQUATORIAL_RADIUS / flat.sqrt() * RADIAN;
    [prime * cos, prime * (1.0 - ECCENTRICITY_SQUARED) / flat]
}

/// Metres from the Earth's centre along three axes, on the ellipsoid.
pub(crate) fn geocentric(longitude: f64, latitude: f64) -> [f64; 3] {
    let ((east, along), (sin, cos)) = ((longitude * RADIAN).sin_cos(), (latitude * RADIAN).sin_cos());
    let prime = EQUATORIAL_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    [prime * cos * along, prime * cos * east, prime * (1.0 - ECCENTRICITY_SQUARED) * sin]
}

impl Frame {
    pub fn conformal(centre: Vec<f64>, scale: Vec<f64>) -> Self {
        let (sin, cos) = (centre[1] * RADIAN).sin_cos();
        let flat = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
        let kind = Kind::Conformal {
            radius: EQUATORIAL_RADIUS / flat.sqrt(),
            squeeze: (1.0 - ECCENTRICITY_SQUARED) / flat,
            sin,
            cos,
        };
        Self { kind, centre, scale }
    }

    pub fn is_sphere(&self) -> bool {
        self.kind == Kind::Sphere
    }

    pub fn dimensions(&self) -> usize {
        self.centre.len() + usize::from(self.is_sphere())
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        let fits = match &self.kind {
            Kind::Plane => true,
            Kind::Conformal { .. } | Kind::Sphere => dimensions >= 2,
            Kind::Grid { spacing, .. } => spacing.len() == dimensions,
        };
        fits && self.centre.len() == dimensions
            && self.scale.len() == dimensions
            && self.dimensions() <= MAX_DIMENSIONS
    }

    /// Where a surface is asked for the place `at`.
    #[inline(always)]
    pub fn place<T: Real>(&self, at: &[T]) -> Place<T> {
        let mut place = [T::constant(0.0); MAX_DIMENSIONS];
        let first = if at.len() == 1 { 0 } else { 2 };
        for (axis, &x) in at.iter().enumerate().skip(first) {
            place[axis + usize::from(self.is_sphere())] = (x - self.centre[axis]) * self.scale[axis];
        }
        if let [x, y, ..] = *at {
            if self.is_sphere() {
                let ((east, along), (sin, cos)) = ((x * RADIAN).sin_cos(), (y * RADIAN).sin_cos());
                place[..3].copy_from_slice(
                    &[cos * along, cos * east, sin].map(|x| x * (MEAN_RADIUS * self.scale[0])),
                );
            } else {
                place[..2].copy_from_slice(&self.chart(self.column(x), self.row(y)));
            }
        }
        if let Kind::Grid { spacing, .. } = &self.kind {
            place.iter_mut().zip(spacing).for_each(|(index, &spacing)| *index = *index * spacing);
        }
        place
    }

    /// The part of [`Self::chart`] that depends on the first coordinate only.
    #[inline(always)]
    pub fn column<T: Real>(&self, x: T) -> [T; 2] {
        let offset = match self.kind {
            Kind::Sphere => x + (turned(x.value(), self.centre[0]) - x.value()),
            Kind::Grid { middle: Some(middle), .. } => x + (turned(x.value(), middle) - x.value()),
            _ => x,
        } - self.centre[0];
        if let Kind::Conformal { .. } = self.kind { (offset * RADIAN).sin_cos().into() } else { [offset; 2] }
    }

    /// The part that depends on the second only.
    #[inline(always)]
    pub fn row<T: Real>(&self, y: T) -> [T; 2] {
        let offset = y - self.centre[1];
        let Kind::Conformal { squeeze, .. } = self.kind else { return [offset; 2] };
        ((offset * squeeze + self.centre[1]) * RADIAN).sin_cos().into()
    }

    /// Where a lattice is asked: the frame's first two axes, but a grid's indices, and on the
    /// sphere degrees from the centre.
    #[inline(always)]
    pub fn chart<T: Real>(&self, column: [T; 2], row: [T; 2]) -> [T; 2] {
        let (x, y) = (column[0], row[0]);
        match self.kind {
            Kind::Plane => [x * self.scale[0], y * self.scale[1]],
            Kind::Conformal { radius, sin, cos, .. } => {
                let along = row[1] * column[1];
                let grow = T::constant(2.0 * radius) / (y * sin + along * cos + 1.0);
                [grow * row[1] * x * self.scale[0], grow * (y * cos - along * sin) * self.scale[1]]
            }
            Kind::Sphere => [x, y],
            Kind::Grid { shear, .. } => [
                self.snapped(x * self.scale[0] + y * shear[0], 0),
                self.snapped(x * shear[1] + y * self.scale[1], 1),
            ],
        }
    }

    /// An index within rounding of a node is that node, so that it answers its value to the bit.
    #[inline(always)]
    fn snapped<T: Real>(&self, index: T, axis: usize) -> T {
        let value = index.value();
        let offset = (value + 0.5f64.copysign(value)) as i64 as f64 - value;
        let rounding = 1e-9 + 8.0 * f64::EPSILON * (self.centre[axis] * self.scale[axis]).abs();
        if offset.abs() <= rounding { index + offset } else { index }
    }

    /// From a place on the chart of a model of two dimensions to the same in the frame.
    pub fn place_of_chart(&self, [x, y]: [f64; 2]) -> Place<f64> {
        match &self.kind {
            Kind::Sphere => self.place(&[x + self.centre[0], y + self.centre[1]]),
            Kind::Grid { spacing, .. } => [x * spacing[0], y * spacing[1], 0.0, 0.0, 0.0, 0.0],
            _ => [x, y, 0.0, 0.0, 0.0, 0.0],
        }
    }

    /// The inverse of [`Self::place_of_chart`].
    #[inline]
    pub fn chart_of_place(&self, place: &[f64]) -> [f64; 2] {
        let (x, y) = (place[0], place[1]);
        match &self.kind {
            Kind::Sphere => {
                self.chart(self.column(y.atan2(x) / RADIAN), self.row(place[2].atan2(x.hypot(y)) / RADIAN))
            }
            Kind::Grid { spacing, .. } => [x / spacing[0], y / spacing[1]],
            _ => [x, y],
        }
    }
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{Geodesic, InverseGeodesic};

    use super::*;

    #[test]
    fn a_conformal_frame_is_in_metres_and_keeps_shapes() {
        let frame = Frame::conformal(vec![179.0, 60.0], vec![1.0; 2]);
        let ratio = |[x, y]: [f64; 2], [east, north]: [f64; 2]| {
            let (a, b) = (frame.place(&[x, y]), frame.place(&[x + east, y + north]));
            let metres: f64 = Geodesic::wgs84().inverse(y, x, y + north, x + east);
            (a[0] - b[0]).hypot(a[1] - b[1]) / metres
        };
        for step in [[0.01, 0.0], [0.0, 0.01], [0.01, 0.01]] {
            assert!((ratio([179.0, 60.0], step) - 1.0).abs() < 1e-5);
            assert!((ratio([-170.0, 55.0], step) / ratio([-170.0, 55.0], [0.01, 0.0]) - 1.0).abs() < 1e-3);
        }
    }
}
