//! `lattice`: a value a node, and nothing else (Jancaitis and Junkins, 1973).
//!
//! Each node's local function is the tensor quadratic through it and its neighbours. Their blend is
//! a four-tap filter along each axis, which passes through the nodes and has `continuity` + 1
//! continuous derivatives. Like any cubic, it overshoots beside a cliff, by up to 7 % of its height.
//!
//! A model keeps a grid of two dimensions in tiles, as it does a raster. This file serves the others.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::input::{Input, Shape};
use super::method::Method;
use super::{Context, Fitted, Fitter, LeftOut, Needs};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::surface::blend::check_continuity;
use crate::surface::lattice::NodeLattice;

/// Passes smoothly through the cells of a raster, or through points on a full grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Lattice {
    /// The surface has one more continuous derivative than this.
    #[schema(maximum = 8)]
    pub continuity: u8,
}

impl Default for Lattice {
    fn default() -> Self {
        Self { continuity: 1 }
    }
}

impl Fitter for Lattice {
    type Form = NodeLattice;

    const NEEDS: Needs = Needs::Grid;

    fn check(&self, _: &Shape, _: &Limits) -> Result<()> {
        check_continuity(self.continuity)
    }

    fn fit(&self, input: &Input, _: &Context) -> Result<Vec<Fitted>> {
        let Input::Grid(grid) = input else { return Err(Error::internal("`lattice` was not given a grid")) };
        if grid.fields[0].iter().any(|value| value.is_nan()) {
            let hint = "use `auto` or `spline`, which need no full grid";
            return Err(Error::unusable(format!(
                "in other than two dimensions, `lattice` needs a value in every row: {hint}"
            )));
        }
        let fitted = |values: &Vec<f64>| Fitted {
            method: Method::Lattice(self.clone()),
            surface: Box::new(NodeLattice {
                continuity: self.continuity,
                shape: grid.shape.clone(),
                spacing: grid.spacing.clone(),
                values: values.clone(),
            }),
            left_out: LeftOut::Meaningless,
            warnings: Vec::new(),
        };
        Ok(grid.fields.iter().map(fitted).collect())
    }
}
