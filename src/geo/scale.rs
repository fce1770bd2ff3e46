//! How a projection's coordinates stand to true lengths on the ellipsoid.

use super::crs::{Crs, Transform};
use super::frame::geocentric;
use super::rect::{Point, Rect};
use crate::error::{Result, Warning};

/// The step of the differences that give the scale: far above the rounding of a projection, and far below
/// the distance over which its scale changes.
const STEP_METRES: f64 = 10.0;

/// A projection whose scale is further off than this somewhere in the data gets a warning.
const TOLERATED_DISTORTION: f64 = 0.01;

/// The scale at one place, as the ground that one unit of each coordinate covers. Lengths on the ground are
/// in the CRS's own unit, so a perfect projection has the identity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LocalScale {
    /// The length of a unit step in y.
    along_y: f64,
    /// A unit step in x: its part at right angles to the y axis, and its part along it.
    across: f64,
    shear: f64,
}

impl LocalScale {
    pub const TRUE: Self = Self { along_y: 1.0, across: 1.0, shear: 0.0 };

    /// Turns a gradient by x and y into one by true length, across the y axis and along it.
    pub fn gradient(self, [by_x, by_y]: [f64; 2]) -> [f64; 2] {
        let along = by_y / self.along_y;
        [(by_x - along * self.shear) / self.across, along]
    }

    /// The true area of a unit square.
    pub fn area(self) -> f64 {
        self.across * self.along_y
    }

    /// The true length of a short step.
    pub fn length(self, [dx, dy]: [f64; 2]) -> f64 {
        (dx * self.across).hypot(dx * self.shear + dy * self.along_y)
    }

    /// The most by which a length on the map differs from the true one, as a share of that. These are the
    /// axes of Tissot's indicatrix.
    pub fn distortion(self) -> f64 {
        let [sum, difference] = [1.0, -1.0].map(|sign| (self.across + sign * self.along_y).hypot(self.shear));
        let [long, short] = [sum + difference, sum - difference].map(|axis| (2.0 / axis - 1.0).abs());
        long.max(short)
    }
}

/// The scale of a projected CRS at any place.
#[derive(Clone)]
pub(crate) struct ProjectionScale {
    to_degrees: Transform,
    metres_per_unit: f64,
}

impl ProjectionScale {
    /// `None` for a geographic CRS, or for none.
    pub fn of(crs: Option<&Crs>) -> Result<Option<Self>> {
        let Some(crs) = crs.filter(|crs| !crs.is_geographic()) else { return Ok(None) };
        Ok(Some(Self {
            to_degrees: Transform::new(crs, &Crs::wgs84())?,
            metres_per_unit: crs.metres_per_unit(),
        }))
    }

    pub fn metres_per_unit(&self) -> f64 {
        self.metres_per_unit
    }

    /// The warning `distorted-crs`, if the scale is too far off in a box.
    pub fn warning(&self, bbox: Rect) -> Option<Warning> {
        let places = bbox.corners().into_iter().chain([bbox.centre()]);
        let distortion = places.map(|at| self.at(at).distortion()).fold(0.0, f64::max);
        let message = format!(
            "lengths in this projection are up to {:.1} % off here: slopes allow for that, and lines and volumes do with `ground=true`",
            100.0 * distortion
        );
        (distortion > TOLERATED_DISTORTION).then(|| Warning::new("distorted-crs", message))
    }

    /// Outside the projection's domain, the map is taken to be true.
    pub fn at(&self, [x, y]: Point) -> LocalScale {
        let step = STEP_METRES / self.metres_per_unit;
        let in_space = |at: Point| {
            self.to_degrees.apply(at).map(|[longitude, latitude]| geocentric(longitude, latitude))
        };
        let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        let measured = || {
            let (here, ends) = (in_space([x, y])?, [in_space([x + step, y])?, in_space([x, y + step])?]);
            let [east, north] = ends.map(|end| [0, 1, 2].map(|axis| (end[axis] - here[axis]) / STEP_METRES));
            let along_y = dot(north, north).sqrt();
            let shear = dot(east, north) / along_y;
            let scale = LocalScale { along_y, across: (dot(east, east) - shear * shear).sqrt(), shear };
            scale.area().is_normal().then_some(scale)
        };
        measured().unwrap_or(LocalScale::TRUE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scale(code: u32, degrees: Point) -> LocalScale {
        let crs = Crs::from_epsg(code).unwrap();
        let at = Transform::new(&Crs::wgs84(), &crs).unwrap().apply(degrees).unwrap();
        ProjectionScale::of(Some(&crs)).unwrap().unwrap().at(at)
    }

    #[test]
    fn projections_have_their_defining_scales() {
        assert!((scale(32632, [9.0, 50.0]).length([0.6, 0.8]) - 1.0 / 0.9996).abs() < 1e-7);
        // Web Mercator at 60° is 2 on its sphere, and 1.995 to 1.998 on the ellipsoid.
        assert!((scale(3857, [10.0, 60.0]).distortion() - 0.9983).abs() < 1e-4);
        assert!(scale(2263, [-74.0, 40.8]).distortion() < 1e-4);
        let equal_area = scale(3035, [40.0, 35.0]);
        assert!((equal_area.area() - 1.0).abs() < 1e-5 && equal_area.distortion() > 0.02);
    }
}
