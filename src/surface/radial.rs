//! Sums of one radial function about every point (Arthur): f(x) = Σ kᵢ φ(|x − xᵢ| / a).

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::real::Real;
use super::{Formula, squared_distance};

/// The radial function, of q: the distance divided by `range`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RadialKernel {
    /// 1 − q². Any sum of these is one paraboloid, so it is a trend and does not pass through the points.
    Paraboloid,
    /// (1 − q)², and 0 past 1.
    #[default]
    Cone,
    /// (1 − q)⁴ (1 + 4q), and 0 past 1.
    Wendland,
    /// exp(−q²).
    Gaussian,
    /// √(1 + q²).
    Multiquadric,
}

impl RadialKernel {
    /// φ as a function of q², in which the smooth kernels have derivatives at their centres too.
    #[inline(always)]
    pub(crate) fn of_square<T: Real>(self, square: T) -> T {
        match self {
            Self::Cone | Self::Wendland if square.value() >= 1.0 => T::constant(0.0),
            Self::Paraboloid => -square + 1.0,
            Self::Cone => {
                let rest = -square.sqrt() + 1.0;
                rest * rest
            }
            Self::Wendland => square.chain(|s| {
                let (q, rest) = (s.sqrt(), 1.0 - s.sqrt());
                let cube = rest * rest * rest;
                [
                    cube * rest * (1.0 + 4.0 * q),
                    -10.0 * cube,
                    if q > 0.0 { 15.0 * rest * rest / q } else { 0.0 },
                ]
            }),
            Self::Gaussian => (-square).exp(),
            Self::Multiquadric => (square + 1.0).sqrt(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum RadialSum {
    /// `centres` stand one after another.
    Terms { kernel: RadialKernel, range: f64, centres: Vec<f64>, weights: Vec<f64> },
    /// A sum of paraboloids, gathered: with u = x − centre, constant + slope · u + curvature |u|².
    Gathered { centre: Vec<f64>, constant: f64, slope: Vec<f64>, curvature: f64 },
}

impl Formula for RadialSum {
    fn at<T: Real>(&self, place: &[T]) -> T {
        match self {
            Self::Terms { kernel, range, centres, weights } => {
                let scale = 1.0 / (range * range);
                centres.chunks_exact(place.len()).zip(weights).fold(
                    T::constant(0.0),
                    |sum, (centre, &weight)| {
                        sum + kernel.of_square(squared_distance(place, centre) * scale) * weight
                    },
                )
            }
            Self::Gathered { centre, constant, slope, curvature } => {
                let bowl = squared_distance(place, centre) * *curvature + *constant;
                place
                    .iter()
                    .zip(centre)
                    .zip(slope)
                    .fold(bowl, |sum, ((&x, &c), &slope)| sum + (x - c) * slope)
            }
        }
    }

    fn terms(&self) -> u64 {
        self.coefficients()
    }

    fn coefficients(&self) -> u64 {
        match self {
            Self::Terms { weights, .. } => weights.len() as u64,
            Self::Gathered { slope, .. } => slope.len() as u64 + 2,
        }
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        match self {
            Self::Terms { range, centres, weights, .. } => {
                *range > 0.0 && centres.len() == weights.len() * dimensions
            }
            Self::Gathered { centre, slope, .. } => centre.len() == dimensions && slope.len() == dimensions,
        }
    }
}
