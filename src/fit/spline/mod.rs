//! Surface splines (Duchon, 1977; Meinguet, 1979): the smoothest surface near the points.
//!
//! S(x) = Σ αᵢ φ(|x − xᵢ|) + p(x), where (K + λ·diag(σᵢ²)) α + P c = z and Pᵀα = 0. A few points
//! are solved as one system, and many as nested patches. A high power overshoots in wide gaps and
//! between close, noisy points; a low one peaks at each point.

mod anisotropy;
mod batch;
mod buffered;
mod choice;
pub(crate) mod driver;
mod exact;
mod factor;
mod gaps;
mod gather;
mod nodes;
mod plan;
mod problem;
mod sample;
mod search;
mod targets;
#[cfg(test)]
mod tests;
mod tree;
mod whole;

use gaps::GapSettings;
pub use gaps::Gaps;
use gather::Neighbourhood;
pub(crate) use problem::SplineProblem;
use serde::{Deserialize, Serialize};
pub(crate) use tree::serving_level;
use utoipa::ToSchema;

use super::input::{Input, Samples, Shape};
use super::method::Smoothing;
use super::order::Sorted;
use super::{Context, Fitted, Fitter, Needs, Precision, Receiver};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::surface::blend::check_continuity;
use crate::surface::spline::patches::MAX_PATCH_DIMENSIONS;
use crate::surface::spline::{self, MAX_DEGREE, Piece};

/// Up to this many points are one spline, and more are patches.
const MOST_WHOLE: usize = 2000;
/// Patches solved by one thread at a time.
const RUN: usize = 64;
const DEFAULT_CONTINUITY: u8 = 2;
/// λσ² past this, in a piece's own units, leaves nothing of a point but its part in the trend.
const MOST_SMOOTHING: f64 = 1e100;

/// A surface spline: the thin plate and its kin.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Spline {
    /// The order of the derivatives whose squares are minimised, up to 4. The default is 2, or the
    /// least that the dimension allows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub order: Option<u8>,
    /// The kernel's power, between 0 and 6, instead of `order`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power: Option<f64>,
    /// How far the surface may pass beside the points, to bend less. At 0 it passes through them.
    #[serde(default)]
    pub smoothing: Smoothing,
    /// Continuous derivatives of the blend between patches, from 0 to 8. The default is 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub continuity: Option<u8>,
    /// How strongly each patch follows the local direction of ridges and valleys, from 0 (the default)
    /// to 1. For two dimensions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anisotropy: Option<f64>,
    /// The surface between tracks and across holes. In two dimensions, a spline has one if it has
    /// more than 2,000 points or an `anisotropy`, or if this is given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gaps: Option<Gaps>,
}

/// A spline with every choice made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub power: f64,
    degree: u8,
    smoothing: f64,
    anisotropy: f64,
    continuity: u8,
    gaps: Option<GapSettings>,
}

/// One field at its points.
#[derive(Clone, Copy)]
struct Measured<'a> {
    samples: &'a Samples,
    values: &'a [f64],
    /// The points' squared radii if they are cell means, and otherwise empty.
    radii: &'a [f64],
}

/// The spline of a [`Neighbourhood`], about its centre.
#[derive(Clone, Default)]
struct Solved {
    piece: Piece,
    /// Observed minus predicted, for each owned member.
    left_out: Vec<f64>,
    /// The usual error of predicting a near member from those further out.
    roughness: f64,
}

impl Settings {
    /// Returns λ for coordinates in which `unit` is 1.
    fn smoothing_within(&self, unit: f64) -> f64 {
        if self.smoothing == 0.0 { 0.0 } else { (self.smoothing / unit.powf(self.power)).min(MOST_SMOOTHING) }
    }

    /// The patches' share at a place that is this many spacings from the data.
    fn share(&self, spacings: f64) -> f64 {
        self.gaps.map_or(1.0, |gaps| gaps.share(spacings))
    }

    /// Whether patches can go straight to a lattice.
    pub fn can_stream(&self) -> bool {
        batch::can_solve(self)
    }
}

/// Rounds a power to a twentieth, and to 2 where the fast solver cannot take it.
fn solvable_power(power: f64) -> f64 {
    let power = (power * 20.0).round() / 20.0;
    if (power - 2.0).abs() < 0.1 { 2.0 } else { power }
}

fn solve_all(data: Measured, settings: &Settings, hoods: &[Neighbourhood]) -> Result<Vec<Solved>> {
    if batch::can_solve(settings) {
        return Ok(batch::solve(data, settings, hoods));
    }
    hoods.iter().map(|hood| whole::solve_patch(data, settings, hood)).collect()
}

impl Spline {
    /// The smoothing is 0 where it is yet to be chosen.
    pub(crate) fn settings(&self, dimensions: usize) -> Settings {
        let order = self.order.unwrap_or((dimensions as u8 / 2 + 1).max(2));
        let (power, degree) = match self.power {
            Some(power) => (power, ((power / 2.0) as u8).max(1)),
            None => (2.0 * f64::from(order) - dimensions as f64, order.saturating_sub(1)),
        };
        let smoothing = if let Smoothing::Given(smoothing) = self.smoothing { smoothing } else { 0.0 };
        let anisotropy = self.anisotropy.filter(|_| dimensions == 2).unwrap_or(0.0);
        let continuity = self.continuity.unwrap_or(DEFAULT_CONTINUITY);
        let near = Settings { power, degree, smoothing, anisotropy, continuity, gaps: None };
        Settings {
            gaps: self.gaps.filter(|_| dimensions == 2).and_then(|gaps| gaps.settings(&near, None)),
            ..near
        }
    }

    /// Returns this spline with every choice as `settings` has it.
    fn resolved(&self, settings: &Settings) -> Self {
        Self {
            order: self.power.is_none().then_some(settings.degree + 1),
            power: self.power.map(|_| settings.power),
            smoothing: Smoothing::Given(settings.smoothing),
            continuity: Some(settings.continuity),
            anisotropy: Some(settings.anisotropy).filter(|&anisotropy| anisotropy > 0.0),
            gaps: settings.gaps.map(Gaps::from),
        }
    }
}

impl Fitter for Spline {
    type Form = spline::Spline;

    const NEEDS: Needs = Needs::Points;

    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        self.smoothing.check()?;
        self.continuity.map_or(Ok(()), check_continuity)?;
        self.gaps.as_ref().map_or(Ok(()), Gaps::check)?;
        let dimensions = shape.dimensions;
        let orders = dimensions as u8 / 2 + 1..=MAX_DEGREE + 1;
        let fault = match (self.order, self.power, self.anisotropy) {
            (Some(_), Some(_), _) => "give `order` or `power`, not both".to_owned(),
            (Some(order), ..) if !orders.contains(&order) => {
                format!(
                    "in {dimensions} dimensions `order` must be from {} to {}, not {order}",
                    orders.start(),
                    orders.end()
                )
            }
            (_, Some(power), _) if !(power > 0.0 && power < 6.0) => {
                format!("`power` must be above 0 and below 6, not {power}")
            }
            (.., Some(anisotropy)) if !(0.0..=1.0).contains(&anisotropy) => {
                format!("`anisotropy` must be from 0 to 1, not {anisotropy}")
            }
            (.., Some(anisotropy))
                if anisotropy > 0.0 && !(dimensions == 2 && self.settings(2).can_stream()) =>
            {
                "`anisotropy` needs two dimensions, and a `power` of 2, up to 1.9, or from 2.1 to 3.6"
                    .to_owned()
            }
            _ if self.gaps.is_some() && dimensions != 2 => "`gaps` needs two dimensions".to_owned(),
            _ if dimensions > MAX_PATCH_DIMENSIONS && shape.count > limits.max_solve_points => {
                let cause = format!(
                    "in {dimensions} dimensions a spline is one solve, for which {} points are too many: use \
                     `polynomial`, or `shepard` with `neighbors`",
                    shape.count
                );
                return Err(Error::too_large("max-solve-points", limits.max_solve_points, cause));
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(fault))
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        driver::fit_exactly(Some(self), input, context)
    }

    fn fit_points(
        &self,
        points: &Sorted,
        precisions: &[Precision],
        context: &Context,
        receive: &mut Receiver,
    ) -> Result<()> {
        driver::fit_points(Some(self), points, precisions, context, receive)
    }
}
