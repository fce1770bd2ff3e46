//! The default method: a spline chosen by validation, or what serves where a spline cannot.

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::input::{Input, Shape};
use super::method::Method;
use super::order::Sorted;
use super::spline::{Spline, driver};
use super::{Context, Fitted, Fitter, Needs, Precision, Receiver};
use crate::error::Result;
use crate::limits::Limits;
use crate::surface::spline::patches::MAX_PATCH_DIMENSIONS;

/// Points get a `spline` chosen by validation; a raster gets a `lattice`. With lines, validation chooses
/// between `mesh-spline` and `triangles`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Auto {}

impl Auto {
    /// Returns the method that serves instead, for data that no spline suits.
    pub(crate) fn stand_in(shape: &Shape, limits: &Limits) -> Option<Method> {
        let method = if shape.is_raster {
            json!({"type": "lattice"})
        } else if shape.dimensions > MAX_PATCH_DIMENSIONS && shape.count > limits.max_solve_points {
            json!({"type": "shepard", "neighbors": 4 * shape.dimensions})
        } else {
            return None;
        };
        serde_json::from_value(method).ok()
    }
}

impl Fitter for Auto {
    type Form = <Spline as Fitter>::Form;

    const NEEDS: Needs = Needs::Points;

    fn check(&self, _: &Shape, _: &Limits) -> Result<()> {
        Ok(())
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        driver::fit_exactly(None, input, context)
    }

    fn fit_points(
        &self,
        points: &Sorted,
        precisions: &[Precision],
        context: &Context,
        receive: &mut Receiver,
    ) -> Result<()> {
        driver::fit_points(None, points, precisions, context, receive)
    }
}
