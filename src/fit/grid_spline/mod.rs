//! `grid-spline`: the thin plate through a regular grid, found without a dense solve (Dyn and Levin).
//!
//! The kernel grows with distance and the weights cancel it, so rounding grows with the grid's
//! length: as its square in the plane, and as its cube on a line. The fit measures what is lost.

mod energy;
mod far;
mod fourier;
mod holes;
mod solve;
mod spectrum;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::energy::{Energy, stiffness};
use self::far::KernelTable;
use self::holes::HoleGroups;
use self::solve::{MAX_STEPS, Solver, largest};
use super::input::{Input, Shape};
use super::method::{Method, Smoothing};
use super::{Context, Fitted, Fitter, LeftOut, Needs, parameter};
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::grid_spline::{GridPlate, MAX_PLATE_DIMENSIONS};

/// Rounding noise in the surface, as a part of the values' relief, that earns a warning.
const NOTABLE_NOISE: f64 = 1e-5;

/// The same that gets a fit refused.
const RUINOUS_NOISE: f64 = 1e-2;

/// The thin plate for a raster or a full grid of one to three dimensions, by iteration with an FFT.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GridSpline {
    /// Stop after this many steps, which smooths a little. By default, run until converged.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1, maximum = 10_000)]
    pub iterations: Option<i64>,
    /// The length of each of the `iterations`, when there is no `smoothing`. On square cells in the
    /// plane it is above 0 and below 1/(4π); the default is half the most that the cells allow.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(exclusive_minimum = 0)]
    pub relaxation: Option<f64>,
    /// λ in the data's units, as for `spline`; or `"auto"`, to choose it by generalised cross-validation.
    pub smoothing: Smoothing,
}

impl Fitter for GridSpline {
    type Form = GridPlate;

    const NEEDS: Needs = Needs::Grid;

    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        self.smoothing.check()?;
        self.iterations
            .map_or(Ok(()), |steps| parameter::whole("iterations", steps, 1..=MAX_STEPS as i64))?;
        if shape.dimensions > MAX_PLATE_DIMENSIONS {
            return Err(Error::unusable(format!(
                "the thin plate of `grid-spline` exists in 1 to 3 dimensions, and this data has {}: use `lattice` or `spline`",
                shape.dimensions
            )));
        }
        self.check_relaxation(stiffness(shape.dimensions))?;
        check_size(shape.count << shape.dimensions, limits)
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        let Input::Grid(grid) = input else { return Err(Error::internal("`grid-spline` was given no grid")) };
        if grid.shape.iter().any(|&count| count < 2) {
            return Err(Error::unusable(
                "`grid-spline` needs at least 2 nodes along each axis: use `spline`",
            ));
        }
        context.progress.report("iterating", 0.0)?;
        let energy = Energy::new(grid);
        let top = energy.top_eigenvalue();
        self.check_relaxation(top)?;
        let table = KernelTable::plan(&energy, context.domain);
        let periods =
            table.as_ref().map_or_else(|| solve::periods(&grid.shape), |table| table.periods.clone());
        check_size(periods.iter().map(|&period| period as u64).product(), context.limits)?;

        let holes = HoleGroups::new(&grid.fields[0], &energy, context.limits)?;
        let solver = Solver::new(&energy, holes, grid.variances.as_deref());
        let (relaxation, count) = (self.relaxation.unwrap_or(1.0 / top), grid.fields.len() as f64);
        let fit_field = |(field, values): (usize, &Vec<f64>)| {
            let progress = context.progress.part(field as f64 / count, (field + 1) as f64 / count);
            self.fit_field(&solver, table.as_ref(), values, relaxation, &progress)
        };
        grid.fields.iter().enumerate().map(fit_field).collect()
    }
}

impl GridSpline {
    /// The iteration diverges once ω times an eigenvalue of Λ K passes 2.
    fn check_relaxation(&self, top_eigenvalue: f64) -> Result<()> {
        match self.relaxation {
            Some(relaxation) if !(relaxation > 0.0 && relaxation * top_eigenvalue < 2.0) => {
                Err(Error::invalid(format!(
                    "`relaxation` must be greater than 0 and less than {:.5}, past which the iteration diverges on these \
                 cells, not {relaxation}",
                    2.0 / top_eigenvalue
                )))
            }
            _ => Ok(()),
        }
    }

    fn fit_field(
        &self,
        solver: &Solver,
        table: Option<&KernelTable>,
        values: &[f64],
        relaxation: f64,
        progress: &Progress,
    ) -> Result<Fitted> {
        let energy = solver.energy;
        // In the user's lengths the kernel is larger by this, up to terms that the plane takes up.
        let kernel_unit = energy.unit.powi(4 - energy.shape.len() as i32);
        let smoothing = match self.smoothing {
            Smoothing::Given(smoothing) => smoothing,
            Smoothing::Chosen(_) => solver.best_ridge(values) * kernel_unit,
        };
        let ridge = smoothing / kernel_unit;
        let steps = self.iterations.map(|steps| steps as usize);
        let weights = match steps {
            Some(steps) if ridge == 0.0 => solver.relax(values, relaxation, steps, progress)?,
            _ => solver.descend(values, ridge, steps, progress)?,
        };

        let (left, plane) = solver.remainder(values, &weights, ridge);
        let relief = largest(&solver.levelled(values.to_vec()).0).max(largest(&plane) * f64::EPSILON.sqrt());
        let warnings =
            Vec::from_iter(check_convergence(largest(&left) / relief.max(f64::MIN_POSITIVE), steps)?);
        let far = table.map(|table| table.fill(energy, &weights));
        let shape = energy.shape.iter().map(|&count| count as u32).collect();
        let method = Self { relaxation: Some(relaxation), smoothing: Smoothing::Given(smoothing), ..*self };
        Ok(Fitted {
            method: Method::GridSpline(method),
            surface: Box::new(GridPlate {
                shape,
                unit: energy.unit,
                spacing: energy.spacing.clone(),
                weights,
                plane,
                far,
            }),
            left_out: LeftOut::Meaningless,
            warnings,
        })
    }
}

/// What a converged solve leaves unexplained is rounding; an early stop is meant to leave some.
fn check_convergence(unexplained: f64, steps: Option<usize>) -> Result<Option<Warning>> {
    let cause = "the grid is so long, or its cells so narrow, that rounding spoils the thin plate";
    match steps {
        Some(_) if unexplained <= 1.0 / RUINOUS_NOISE => Ok(None),
        None if unexplained <= NOTABLE_NOISE => Ok(None),
        None if unexplained <= RUINOUS_NOISE => {
            let message = format!(
                "{cause} by {unexplained:.0e} of its relief: `spline` and `lattice` do not suffer this"
            );
            Ok(Some(Warning::new("ill-conditioned", message)))
        }
        _ => Err(Error::unusable(format!("{cause}: use `spline` or `lattice`"))),
    }
}

fn check_size(transformed: u64, limits: &Limits) -> Result<()> {
    if transformed > limits.max_coefficients {
        let cause = format!(
            "`grid-spline` would transform {transformed} numbers at once: use `lattice` or `polynomial`"
        );
        return Err(Error::too_large("max-coefficients", limits.max_coefficients, cause));
    }
    Ok(())
}
