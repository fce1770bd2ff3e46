//! Where, within its extent, a model answers.

pub(crate) mod distance;
pub(crate) mod hull;
pub(crate) mod polygon;

use hull::Hull;
use polygon::Polygons;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Mask {
    None,
    /// The data's own box.
    Box,
    /// The convex hull in the model's coordinates.
    Hull(Hull),
    /// The convex hull on the frame's chart, for data that surrounds a pole.
    PolarHull(Hull),
    Polygons(Polygons),
    /// Within this distance of the points of a [`distance::DistanceMask`], which is stored apart.
    Distance(f64),
}
