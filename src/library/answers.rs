//! The answers to the library's questions.

use crate::error::Warning;
use crate::query::{Extra, Readings};

/// What a model says of one place. A member is `None` where there is no value, or if it was not asked for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointValue {
    /// The value of the field that was picked.
    pub value: Option<f64>,
    /// The derivative by each axis; per metre east and north on longitude and latitude.
    pub gradient: Option<Vec<f64>>,
    /// The second derivatives, row after row.
    pub hessian: Option<Vec<f64>>,
    /// Degrees from the horizontal.
    pub slope: Option<f64>,
    /// The downhill direction, in degrees clockwise from the model's y axis. Level ground has none.
    pub aspect: Option<f64>,
    /// The standard error of a new measurement.
    pub sigma: Option<f64>,
}

impl PointValue {
    pub(super) fn all_of(readings: &Readings) -> Vec<Self> {
        let point = |(place, value): (usize, crate::query::ReadingEntry)| {
            let extra =
                |extra| Some(readings.extra(extra)?.entry(place).numbers).filter(|all| !all[0].is_nan());
            Self {
                value: Some(value.numbers[0]).filter(|value| !value.is_nan()),
                gradient: extra(Extra::Gradient).map(<[f64]>::to_vec),
                hessian: extra(Extra::Hessian).map(<[f64]>::to_vec),
                slope: extra(Extra::Slope).map(|numbers| numbers[0]),
                aspect: extra(Extra::Aspect).map(|numbers| numbers[0]),
                sigma: extra(Extra::Sigma).map(|numbers| numbers[0]),
            }
        };
        readings.values().entries().enumerate().map(point).collect()
    }
}

/// One sample of a profile.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LineSample {
    /// The distance along the path: in metres on longitude and latitude, else in the model's units.
    pub distance: f64,
    /// The sample's coordinates.
    pub at: Vec<f64>,
    /// What the model says there.
    pub point: PointValue,
}

/// Values at the centres of a grid's cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The outer edge: west, south, east, north. Across 180°, the east is above 180.
    pub bbox: [f64; 4],
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// Row after row from the north, with NaN for no value.
    pub values: Vec<f64>,
    /// What may make a difference of two models mislead.
    pub warnings: Vec<Warning>,
}

/// A line of equal value, with higher ground on its left.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contour {
    /// The value along the line.
    pub level: f64,
    /// Whether the level is a fifth multiple of the interval.
    pub major: bool,
    /// The vertices. A ring's last is its first.
    pub points: Vec<[f64; 2]>,
}

/// The contour lines of a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contours {
    /// The lines, in an order that does not depend on the number of threads.
    pub lines: Vec<Contour>,
    /// The step between levels, unless they were listed.
    pub interval: Option<f64>,
    /// What limited or changed the tracing.
    pub warnings: Vec<Warning>,
}

/// The ground from one level up to the next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// The least value in the band.
    pub lower: f64,
    /// The level at which the next band begins.
    pub upper: f64,
    /// Each polygon is its shell, anticlockwise, and then its holes. A ring's last point is its first.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
}

/// The filled contours of a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bands {
    /// The bands that have any ground, the lowest first.
    pub bands: Vec<Band>,
    /// What limited or changed the tracing.
    pub warnings: Vec<Warning>,
}
