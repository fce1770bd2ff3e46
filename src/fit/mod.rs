//! From samples to a surface: a file per method, and what they share.

pub(crate) mod auto;
pub(crate) mod compile;
pub(crate) mod corners;
pub(crate) mod dense;
pub(crate) mod grid_spline;
pub(crate) mod input;
pub(crate) mod lattice;
pub(crate) mod mesh;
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
use crate::surface::cells::Root;
use crate::surface::{Formula, Surface};
use compile::Blocks;
use input::{Input, Shape};
use method::Method;
use order::Sorted;
pub(crate) use validation::LeftOut;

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

    /// Fits scattered points, and hands each field to `receive` when it is ready. A method overrides
    /// this if it can make a lattice without ever holding its exact form.
    fn fit_points(
        &self,
        points: &Sorted,
        precisions: &[Precision],
        context: &Context,
        receive: &mut Receiver,
    ) -> Result<()> {
        let progress = &context.progress.part(0.0, 0.5);
        let fields = self.fit(&Input::Points(points.samples.clone()), &Context { progress, ..*context })?;
        fields.into_iter().zip(precisions).enumerate().try_for_each(|(field, (fitted, precision))| {
            let Fitted { method, surface, left_out, warnings } = fitted;
            let solution = Solution::Exact { surface, tolerance: precision.asked };
            receive(field, FittedField { method, solution, left_out, warnings })
        })
    }
}

/// What a fit may know beside its data.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    /// The box in which the surface will be asked: all minima, then all maxima.
    pub domain: &'a [f64],
    /// Places spread evenly over the ground that the map will show, one after another.
    pub places: &'a [f64],
    /// In the plane, tells whether the mask may keep a place.
    pub is_shown: &'a (dyn Fn([f64; 2]) -> bool + Sync),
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

/// One field of scattered points, ready to be stored.
pub(crate) struct FittedField {
    pub method: Method,
    pub solution: Solution,
    pub left_out: LeftOut,
    pub warnings: Vec<Warning>,
}

/// A surface in the shape in which a method hands it over to be stored.
pub(crate) enum Solution {
    /// The method's own coefficients, which are to be compiled if there is a `tolerance`.
    Exact { surface: Box<dyn Surface>, tolerance: Option<f64> },
    /// The blocks of a nested lattice in the points' root, which can be updated in place.
    Lattice { blocks: Blocks, root: Root, tolerance: f64 },
}

/// How closely the stored form of one field must follow its surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// The user's `tolerance`, where 0 asks for the exact form.
    pub asked: Option<f64>,
    /// The least tolerance of a lattice. It is infinite where no lattice can be stored.
    pub finest: f64,
}

/// Takes a field's index and its surface.
pub(crate) type Receiver<'a> = dyn FnMut(usize, FittedField) -> Result<()> + 'a;
