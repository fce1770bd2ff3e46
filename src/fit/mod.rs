//! From samples to a surface: a file per method, and what they share.

pub(crate) mod auto;
pub(crate) mod compile;
pub(crate) mod corners;
pub(crate) mod dense;
pub(crate) mod grid_spline;
pub(crate) mod input;
pub(crate) mod lattice;
pub(crate) mod method;
pub(crate) mod options;
pub(crate) mod order;
pub(crate) mod parameter;
pub(crate) mod polynomial;
pub(crate) mod radial;
pub(crate) mod repeats;
pub(crate) mod shepard;
pub(crate) mod spline;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod validation;

use serde::de::DeserializeOwned;

use crate::error::{Result, Warning};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::{Formula, Surface};
use input::{Input, Shape};
use method::Method;

/// The data that a method works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Needs {
    /// Always given [`Input::Points`]: a raster's cells become points.
    Points,
    /// Always given [`Input::Grid`]: points must form a full regular grid.
    Grid,
    /// Given a raster as a grid, and points as points.
    Either,
}

/// A method's parameters, as a request spells them.
pub(crate) trait Fitter {
    type Form: Formula + DeserializeOwned;

    const NEEDS: Needs;

    /// Refuses parameters out of range, and data that the method cannot serve, before any work.
    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()>;

    /// Fits each of the input's fields.
    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>>;
}

/// What a fit may know beside its data.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    /// The box in which the surface will be asked: all minima, then all maxima.
    pub domain: &'a [f64],
    /// Places spread evenly over the ground that the data covers, one after another.
    pub places: &'a [f64],
    /// In one dimension, the frame's coordinate is `(x − origin) · scale` for the user's x.
    pub origin: f64,
    pub scale: f64,
    pub limits: &'a Limits,
    pub progress: &'a Progress,
}

/// One field's surface.
pub(crate) struct Fitted {
    /// The method with every choice made, so that it can be sent back.
    pub method: Method,
    pub surface: Box<dyn Surface>,
    pub left_out: LeftOut,
    pub warnings: Vec<Warning>,
}

/// How well each point is predicted without itself.
pub(crate) enum LeftOut {
    /// Observed minus predicted for each input point, NaN where unknown.
    Residuals(Vec<f64>),
    /// The same, and trials that also leave out whole neighbourhoods.
    Tried(Vec<f64>, Vec<Trial>),
    /// The method has no short cut: find out by fitting it again on parts of the points.
    ByRefitting,
    /// A full grid cannot spare a point.
    Meaningless,
}

/// One point predicted without itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub point: usize,
    /// How often the point was drawn.
    pub weight: f64,
    /// To the nearest point that the prediction knew.
    pub distance: f64,
    /// Observed minus predicted.
    pub error: f64,
    /// Whether its neighbours were left out too.
    pub has_hole: bool,
    /// Whether it stands for a usual place on the map.
    pub is_usual: bool,
}
