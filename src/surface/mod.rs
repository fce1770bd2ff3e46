//! Surfaces as mathematics: what a fitted model is, and how it is evaluated.
//!
//! Places here are in a model's frame: centred, and in lengths that mean the same on every axis.

pub(crate) mod axis;
pub(crate) mod blend;
pub(crate) mod cells;
pub(crate) mod corners;
pub(crate) mod grid_spline;
pub(crate) mod lanes;
pub(crate) mod lattice;
pub(crate) mod mesh;
pub(crate) mod neighbors;
pub(crate) mod nested;
pub(crate) mod polynomial;
pub(crate) mod radial;
pub(crate) mod raster;
pub(crate) mod real;
pub(crate) mod shepard;
pub(crate) mod spline;
pub(crate) mod stencil;
pub(crate) mod taps;

use real::{Jet, Real};
use serde::Serialize;

use crate::error::{Error, Result};

pub(crate) const MAX_DIMENSIONS: usize = 6;

/// The exact form of a fitted surface. It is written once, for any [`Real`], and so has analytic
/// derivatives for free. Its serde form, in postcard, is a stored format: only ever add to it.
pub(crate) trait Formula: Serialize + Send + Sync + 'static {
    /// The value at a place; NaN where there is none.
    fn at<T: Real>(&self, place: &[T]) -> T;

    /// The same for plain numbers, where a form has a faster way.
    fn value_at(&self, place: &[f64]) -> f64 {
        self.at(place)
    }

    /// About how many terms one value sums.
    fn terms(&self) -> u64;

    fn coefficients(&self) -> u64;

    /// Whether a form read from a file fits together, so that `at` can neither panic nor hang.
    fn is_valid(&self, dimensions: usize) -> bool;
}

/// Any [`Formula`], behind a pointer.
pub(crate) trait Surface: std::any::Any + Send + Sync {
    fn value(&self, place: &[f64]) -> f64;
    fn plane_jet(&self, place: &[Jet<2>]) -> Jet<2>;
    fn full_jet(&self, place: &[Jet<MAX_DIMENSIONS>]) -> Jet<MAX_DIMENSIONS>;
    fn cost(&self) -> u64;
    fn size(&self) -> u64;
    fn to_bytes(&self) -> Result<Vec<u8>>;
}

impl<F: Formula> Surface for F {
    fn value(&self, place: &[f64]) -> f64 {
        self.value_at(place)
    }

    fn plane_jet(&self, place: &[Jet<2>]) -> Jet<2> {
        self.at(place)
    }

    fn full_jet(&self, place: &[Jet<MAX_DIMENSIONS>]) -> Jet<MAX_DIMENSIONS> {
        self.at(place)
    }

    fn cost(&self) -> u64 {
        self.terms()
    }

    fn size(&self) -> u64 {
        self.coefficients()
    }

    fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_stdvec(self)
            .map_err(|cause| Error::internal(format!("a surface cannot be written: {cause}")))
    }
}

/// The inverse of [`Surface::to_bytes`].
pub(crate) fn from_bytes<F>(bytes: &[u8], dimensions: usize) -> Result<Box<dyn Surface>>
where
    F: Formula + serde::de::DeserializeOwned,
{
    match postcard::from_bytes::<F>(bytes) {
        Ok(form) if form.is_valid(dimensions) => Ok(Box::new(form)),
        _ => Err(Error::damaged("the model's coefficients do not fit together")),
    }
}

/// The squared distance from a place to a point.
#[inline(always)]
pub(crate) fn squared_distance<T: Real>(place: &[T], point: &[f64]) -> T {
    place.iter().zip(point).fold(T::constant(0.0), |sum, (&x, &p)| sum + (x - p) * (x - p))
}
