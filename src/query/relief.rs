//! From a model's gradient to rise over run on the ground.

use super::options::ZFactor;
use crate::error::{Error, Result};
use crate::geo::rect::Point;
use crate::geo::scale::{LocalScale, ProjectionScale};
use crate::model::Model;

/// A projection's scale is taken at the middle of squares of this side, since finding it costs as much as ten
/// gradients. Mercator's changes by 3 parts in 100,000 from there to a square's edge at 60°.
const SCALE_SQUARE_METRES: f64 = 250.0;

/// The factor that turns a field's values into the model's lengths: the one given, or else that of their units.
pub(super) fn z_factor(model: &Model, field: usize, given: Option<ZFactor>) -> Result<f64> {
    match given {
        Some(ZFactor::Given(factor)) => Ok(factor),
        Some(ZFactor::Auto) => Err(Error::invalid(
            "`z_factor=auto` is for shading, and would make slopes and heights untrue: give a number, or leave it out",
        )),
        None => {
            let units = model.metres_a_value(field).zip(model.description().crs.as_ref());
            Ok(units.map_or(1.0, |(metres, crs)| metres / crs.metres_per_unit()))
        }
    }
}

/// Makes gradients true on the ground, on one thread.
pub(super) struct GroundGradient<'m> {
    projection: Option<&'m ProjectionScale>,
    z_factor: f64,
    /// The middle of the last square, and the scale there.
    last: (Point, LocalScale),
}

impl<'m> GroundGradient<'m> {
    pub fn new(model: &'m Model, z_factor: f64) -> Self {
        Self { projection: model.projection_scale(), z_factor, last: ([f64::NAN; 2], LocalScale::TRUE) }
    }

    /// Rise over run, across the model's y axis and along it.
    pub fn at(&mut self, place: &[f64], gradient: &[f64]) -> [f64; 2] {
        let rise = [0, 1].map(|axis| self.z_factor * gradient[axis]);
        let Some(projection) = self.projection else { return rise };
        let side = SCALE_SQUARE_METRES / projection.metres_per_unit();
        let middle = [place[0], place[1]].map(|along| ((along / side).floor() + 0.5) * side);
        if middle != self.last.0 {
            self.last = (middle, projection.at(middle));
        }
        self.last.1.gradient(rise)
    }
}
