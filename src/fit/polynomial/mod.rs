//! `polynomial`: a least-squares polynomial at every node of a lattice (Jancaitis and Junkins, 1973).
//!
//! Its size is set by the lattice and not by the data, so it smooths and compresses. It fails where
//! the points are very uneven: one spacing is too coarse for the clusters and too fine for the gaps.

mod basis;
mod cells;
mod layout;
mod local;
mod problem;
mod refine;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::basis::Basis;
use self::problem::LeastSquares;
use super::input::{Input, Shape};
use super::method::Method;
use super::{Context, Fitted, Fitter, LeftOut, Needs, parameter};
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;
use crate::surface::axis::Axis;
use crate::surface::blend::MAX_CONTINUITY;
use crate::surface::polynomial::{MAX_DEGREE, Quilt, term_count};

/// The default budget is a coefficient for this many points, which leaves enough to average noise.
const POINTS_PER_COEFFICIENT: u64 = 4;

/// The default budget stops here: 8 MB a field.
const MAX_DEFAULT_BUDGET: u64 = 1_000_000;

/// Beside its normal matrix, a fit holds about this many numbers for each coefficient.
const WORKING_COPIES: u64 = 6;

/// Against the limit, each point that a fit holds counts as this many coefficients.
const COEFFICIENTS_PER_POINT: u64 = 4;

/// Local least-squares polynomials on a lattice, blended into one surface. Give at most one of
/// `spacing`, `coefficients` and `knots`; the default is a coefficient for every four points.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Polynomial {
    /// The total degree of each node's polynomial.
    #[schema(minimum = 0, maximum = 5)]
    pub degree: i64,
    /// How many derivatives are continuous.
    #[schema(minimum = 0, maximum = 8)]
    pub continuity: i64,
    /// The distance between nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spacing: Option<Spacing>,
    /// The most coefficients to keep for each field.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1)]
    pub coefficients: Option<i64>,
    /// In one dimension, where the nodes stand: two or more, increasing.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2)]
    pub knots: Option<Vec<f64>>,
    /// After the local fits, minimise the residual of the blended surface.
    pub refine: bool,
}

/// The distance between nodes: one length, or one for each axis.
/// The distance between the nodes of blended polynomials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "`spacing` must be a length, or a list of one for each axis")]
#[schema(as = NodeSpacing)]
#[non_exhaustive]
pub enum Spacing {
    /// The same along every axis.
    Even(f64),
    /// One for each axis.
    ByAxis(Vec<f64>),
}

impl Spacing {
    fn by_axis(&self, dimensions: usize) -> Vec<f64> {
        match self {
            Self::Even(spacing) => vec![*spacing; dimensions],
            Self::ByAxis(spacings) => spacings.clone(),
        }
    }
}

impl Default for Polynomial {
    fn default() -> Self {
        Self { degree: 2, continuity: 1, spacing: None, coefficients: None, knots: None, refine: true }
    }
}

impl Fitter for Polynomial {
    type Form = Quilt;

    const NEEDS: Needs = Needs::Either;

    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        parameter::whole("degree", self.degree, 0..=MAX_DEGREE.into())?;
        parameter::whole("continuity", self.continuity, 0..=MAX_CONTINUITY.into())?;
        if shape.count > limits.max_coefficients / COEFFICIENTS_PER_POINT {
            let cause = format!(
                "`polynomial` holds all its points at once, and {} are too many: use `auto`",
                shape.count
            );
            return Err(Error::too_large("max-coefficients", limits.max_coefficients, cause));
        }
        let terms = term_count(shape.dimensions, self.degree as u8);
        match (&self.spacing, self.coefficients, &self.knots) {
            (None, None, None) => Ok(()),
            (Some(spacing), None, None) => {
                let (spacings, axes) = (spacing.by_axis(shape.dimensions), shape.dimensions);
                if spacings.len() != axes {
                    return Err(Error::invalid(format!(
                        "`spacing` must be one length, or a list of {axes}: one an axis"
                    )));
                }
                spacings.into_iter().try_for_each(|spacing| parameter::positive("spacing", spacing))
            }
            (None, Some(budget), None) if budget < terms as i64 => Err(Error::invalid(format!(
                "`coefficients` must be at least {terms}, which is one node of degree {}, not {budget}",
                self.degree
            ))),
            (None, Some(budget), None) => check_size((budget as usize / terms) as f64, terms, limits),
            (None, None, Some(_)) if shape.dimensions != 1 => {
                Err(Error::invalid("`knots` are for data of one dimension: give `spacing` or `coefficients`"))
            }
            (None, None, Some(knots)) if !Axis::Knots(knots.clone()).is_valid() => {
                Err(Error::invalid("`knots` must be at least 2 numbers, each greater than the one before"))
            }
            (None, None, Some(knots)) => check_size(knots.len() as f64, terms, limits),
            _ => Err(Error::invalid("give only one of `spacing`, `coefficients` and `knots`")),
        }
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        context.progress.report("fitting", 0.0)?;
        let samples = input.samples();
        let (degree, continuity) = (self.degree as u8, self.continuity as u8);
        let (count, terms) = (samples.len(), term_count(samples.dimensions, degree));
        let mut method = self.clone();
        if (&self.spacing, self.coefficients, &self.knots) == (&None, None, &None) {
            let most = MAX_DEFAULT_BUDGET.min(most_nodes(terms, context.limits) * terms as u64);
            method.coefficients =
                Some((count as u64 / POINTS_PER_COEFFICIENT).min(most).max(terms as u64) as i64);
        }
        let axes = method.axes(&samples.bounds(), terms, context)?;
        let problem = LeastSquares::new(&samples, axes, Basis::determined(&samples, degree), continuity);
        drop(samples);

        let split = if self.refine { 0.2 } else { 1.0 };
        let mut fields = local::fit(&problem, &context.progress.part(0.0, split))?;
        if self.refine {
            refine::refine(&problem, &mut fields, &context.progress.part(split, 1.0))?;
        }

        let fitted = |found: Vec<f64>| {
            let mut coefficients = vec![0.0; problem.node_count() * terms];
            for (stored, found) in coefficients.chunks_mut(terms).zip(found.chunks(problem.basis.len())) {
                problem.basis.slots.iter().zip(found).for_each(|(&slot, &value)| stored[slot] = value);
            }
            Fitted {
                method: Method::Polynomial(method.clone()),
                surface: Box::new(Quilt { axes: problem.axes.clone(), degree, continuity, coefficients }),
                left_out: if matches!(input, Input::Grid(_)) {
                    LeftOut::Meaningless
                } else {
                    LeftOut::ByRefitting
                },
                warnings: warnings(&problem, degree),
            }
        };
        Ok(fields.into_iter().map(fitted).collect())
    }
}

impl Polynomial {
    fn axes(&self, bounds: &[f64], terms: usize, context: &Context) -> Result<Vec<Axis>> {
        if let Some(knots) = &self.knots {
            let axis =
                Axis::Knots(knots.iter().map(|knot| (knot - context.origin) * context.scale).collect());
            let too_close =
                || Error::unusable("two `knots` are too close to tell apart beside the data: drop one");
            return axis.is_valid().then(|| vec![axis]).ok_or_else(too_close);
        }
        let Some(spacing) = &self.spacing else {
            return Ok(layout::within_budget(bounds, self.coefficients.unwrap_or(0) as u64 / terms as u64));
        };
        let spacings = spacing.by_axis(bounds.len() / 2);
        if spacings.len() != bounds.len() / 2 {
            return Err(Error::unusable(
                "data all over the globe is fitted in space: give one `spacing`, in metres",
            ));
        }
        let counts = layout::counts_for(bounds, &spacings);
        check_size(counts.iter().product(), terms, context.limits)?;
        Ok(layout::centred(bounds, &spacings, &counts))
    }
}

/// The fit's working memory is held to the limit, and not just its result.
fn most_nodes(terms: usize, limits: &Limits) -> u64 {
    let terms = terms as u64;
    (limits.max_coefficients / (terms * (terms.div_ceil(2) + WORKING_COPIES))).clamp(1, u32::MAX.into())
}

fn check_size(nodes: f64, terms: usize, limits: &Limits) -> Result<()> {
    let most = most_nodes(terms, limits);
    if nodes > most as f64 {
        let cause = format!(
            "the lattice would have {nodes:.3e} nodes, and at this degree a fit has room for {most}: use a wider \
             `spacing` (metres on longitude and latitude), fewer `coefficients` or a lower `degree`, or use `auto`"
        );
        return Err(Error::too_large("max-coefficients", limits.max_coefficients, cause));
    }
    Ok(())
}

fn warnings(problem: &LeastSquares, degree: u8) -> Vec<Warning> {
    let (basis, points, mut warnings) = (&problem.basis, problem.samples.len(), Vec::new());
    if basis.full_degree < degree {
        let message = format!(
            "the points are too few, or lie on one line or curved surface, to determine a polynomial of degree {degree}: \
             {} of its {} terms are used, and it is complete to degree {}",
            basis.len(),
            term_count(problem.axes.len(), degree),
            basis.full_degree
        );
        warnings.push(Warning::new("degree-lowered", message));
    }
    let unknowns = problem.node_count() * basis.len();
    if unknowns > points {
        let message = format!(
            "the lattice has {unknowns} coefficients for {points} points, so nodes draw on points beyond their own \
             cells: a coarser lattice would lose little, and `spline` suits sparse points better"
        );
        warnings.push(Warning::new("lattice-finer-than-data", message));
    }
    warnings
}
