//! Converts places from one system to another.

use std::f64::consts::FRAC_PI_2;

use super::definition::Shift;
use super::{Crs, wrap_longitude};
use crate::error::Result;

/// The radius of Web Mercator's sphere.
const WEB_RADIUS: f64 = 6_378_137.0;

#[derive(Clone)]
pub(crate) struct Transform(Way);

#[derive(Clone)]
enum Way {
    Same,
    /// Maps ask for these two far more than for any other.
    FromWebMercator,
    ToWebMercator,
    General {
        from: Crs,
        to: Crs,
        /// Whether the way leads through geocentric coordinates, which takes as long again.
        changes_datum: bool,
    },
}

impl Transform {
    pub fn new(from: &Crs, to: &Crs) -> Result<Self> {
        let shifts = [&from.0.shift, &to.0.shift];
        let changes_datum = shifts[0] != shifts[1] && !shifts.contains(&&Shift::Unknown);
        let is_plain = |crs: &Crs| {
            let proj = &crs.0.bare;
            !changes_datum && proj.is_latlong() && proj.from_greenwich() == 0.0 && proj.is_normalized_axis()
        };
        Ok(Self(match (from.epsg(), to.epsg()) {
            _ if from == to || (is_plain(from) && is_plain(to)) => Way::Same,
            (Some(3857), _) if is_plain(to) => Way::FromWebMercator,
            (_, Some(3857)) if is_plain(from) => Way::ToWebMercator,
            _ => Way::General { from: from.clone(), to: to.clone(), changes_datum },
        }))
    }

    /// Whether every place has the same numbers in both systems.
    pub fn is_identity(&self) -> bool {
        matches!(self.0, Way::Same)
    }

    /// `None` where the place is outside the domain of either system.
    #[inline]
    pub fn apply(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let at = match &self.0 {
            Way::Same => return Some([x, y]),
            Way::FromWebMercator => {
                [wrap_longitude((x / WEB_RADIUS).to_degrees()), (y / WEB_RADIUS).sinh().atan().to_degrees()]
            }
            Way::ToWebMercator if y.abs() >= 90.0 => return None,
            Way::ToWebMercator => {
                [wrap_longitude(x).to_radians(), y.to_radians().tan().asinh()].map(|v| v * WEB_RADIUS)
            }
            Way::General { from, to, changes_datum } => general(from, to, *changes_datum, [x, y])?,
        };
        (at[0].is_finite() && at[1].is_finite()).then_some(at)
    }
}

pub(super) fn general(from: &Crs, to: &Crs, changes_datum: bool, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
    let [from, to] = [from, to].map(|crs| if changes_datum { &crs.0.shifted } else { &crs.0.bare });
    let mut at =
        if from.is_latlong() { (wrap_longitude(x).to_radians(), y.to_radians(), 0.0) } else { (x, y, 0.0) };
    if !(x.is_finite() && y.is_finite()) || (from.is_latlong() && y.abs() > 90.0) {
        return None;
    }
    proj4rs::transform::transform(from, to, &mut at).ok()?;
    if !to.is_latlong() {
        return Some([at.0, at.1]);
    }
    (at.1.abs() <= FRAC_PI_2).then(|| [wrap_longitude(at.0.to_degrees()), at.1.to_degrees()])
}
