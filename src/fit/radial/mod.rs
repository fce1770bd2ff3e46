//! `radial`, interpolation by radial basis functions. It solves (K + λ·diag σ²) k = z, where Kᵢⱼ = φ(|xᵢ − xⱼ| / a). There is no polynomial part.
//!
//! One symmetric indefinite factorisation serves every field. Cholesky's would not do: the
//! multiquadric is never positive definite, and above three dimensions `cone` and `wendland` need
//! not be. A kernel that is nearly flat between neighbours makes K singular to rounding, which
//! shows as weights so large that their sum cancels into noise.

mod paraboloid;
#[cfg(test)]
mod tests;

use faer::linalg::solvers::{Lblt, Solve};
use faer::{Mat, Side};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::input::{Input, Samples, Shape};
use super::method::Method;
use super::repeats::Positions;
use super::{Context, Fitted, Fitter, LeftOut, Needs, dense, parameter};
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::neighbors::KdTree;
use crate::surface::radial::{RadialKernel, RadialSum};
use crate::surface::squared_distance;

/// Rounding noise in the surface, as a part of the largest value, that earns a warning.
const NOTABLE_NOISE: f64 = 1e-6;

/// Rounding noise, as a part of the largest value, at which a fit is refused.
const RUINOUS_NOISE: f64 = 1e-3;

/// A default range is halved, at most this often, until rough data would be fitted without notable noise.
const MAX_HALVINGS: usize = 3;

/// Each leave-one-out residual costs a solve. Past this many positions, an even sample is left out.
const MAX_LEFT_OUT: usize = 2000;

/// Right-hand sides solved between two checks for cancellation.
const BLOCK: usize = 256;

/// The diameter is sought among this many points, those farthest from the middle.
const DIAMETER_CANDIDATES: usize = 8000;

/// A sum of one radial function about every point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Radial {
    /// The radial basis function.
    pub kernel: RadialKernel,
    /// The length by which distances are divided. The default is twice the data's diameter for
    /// `paraboloid` and `cone`, and a multiple of the point spacing for the others.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(exclusive_minimum = 0)]
    pub range: Option<f64>,
    /// The variance of the noise over that of the signal. At 0 the surface passes through the points.
    #[schema(minimum = 0)]
    pub smoothing: f64,
}

impl Fitter for Radial {
    type Form = RadialSum;

    const NEEDS: Needs = Needs::Points;

    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        self.range.map_or(Ok(()), |range| parameter::positive("range", range))?;
        if !(self.smoothing >= 0.0 && self.smoothing.is_finite()) {
            return Err(Error::invalid(format!("`smoothing` must be 0 or more, not {}", self.smoothing)));
        }
        if self.kernel != RadialKernel::Paraboloid && shape.count > limits.max_solve_points {
            let other = if shape.dimensions <= 3 { "`spline`" } else { "`polynomial`" };
            let cause =
                format!("`radial` solves for all {} points at once: use {other} or `auto`", shape.count);
            return Err(Error::too_large("max-solve-points", limits.max_solve_points, cause));
        }
        Ok(())
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        let samples = input.samples();
        context.progress.report("solving", 0.0)?;
        if self.kernel == RadialKernel::Paraboloid {
            return Ok(paraboloid::fit(self, &samples));
        }
        let positions = Positions::new(&samples);
        let merged = &positions.merged;
        let spacing = spacing(merged);
        let system = self.factorise(merged, spacing, context.progress)?;
        let inverse_diagonal = system.inverse_diagonal(&context.progress.part(0.5, 1.0))?;

        let fit_field = |(observed, means): (&Vec<f64>, &Vec<f64>)| {
            let weights = system.solve(means);
            let mut warnings = Vec::from_iter(system.check_conditioning(means, &weights)?);
            if self.kernel != RadialKernel::Multiquadric && merged.len() > 1 && system.range < spacing / 2.0 {
                let message = format!(
                    "`range` is short beside the point spacing of about {spacing:.3e}, so the surface falls to 0 between \
                     the points: raise it, or leave it out"
                );
                warnings.push(Warning::new("range-too-short", message));
            }
            // Rippa's identity: without position i, the surface misses it by kᵢ / (K⁻¹)ᵢᵢ.
            let residual = |(value, &position): (&f64, &u32)| {
                let i = position as usize;
                value - means[i] + weights[i] / inverse_diagonal[i]
            };
            let residuals = observed.iter().zip(&positions.of_point).map(residual).collect();
            let (kernel, range) = (self.kernel, system.range);
            Ok(Fitted {
                method: Method::Radial(Self { range: Some(range), ..*self }),
                surface: Box::new(RadialSum::Terms {
                    kernel,
                    range,
                    centres: merged.coords.clone(),
                    weights,
                }),
                left_out: LeftOut::Residuals(residuals),
                warnings,
            })
        };
        samples.fields.iter().zip(&merged.fields).map(fit_field).collect()
    }
}

impl Radial {
    /// The default range depends on the positions alone, so a field is the same with others or without.
    fn factorise(&self, points: &Samples, spacing: f64, progress: &Progress) -> Result<KernelSystem> {
        let mut range = match (self.range, self.kernel) {
            (Some(range), _) => return KernelSystem::new(self, points, range),
            (None, RadialKernel::Paraboloid | RadialKernel::Cone) => {
                return KernelSystem::new(self, points, 2.0 * diameter(points));
            }
            (None, RadialKernel::Wendland) => 8.0 * spacing,
            (None, RadialKernel::Gaussian) => 1.25 * spacing,
            (None, RadialKernel::Multiquadric) => 0.75 * spacing,
        };
        let mut random = fastrand::Rng::with_seed(0);
        let rough: Vec<f64> = (0..points.len()).map(|_| random.f64() - 0.5).collect();
        for halving in 0..MAX_HALVINGS {
            let system = KernelSystem::new(self, points, range)?;
            if system.noise(&rough, &system.solve(&rough)) <= NOTABLE_NOISE {
                return Ok(system);
            }
            progress.report("solving", 0.1 * (halving + 1) as f64)?;
            range /= 2.0;
        }
        KernelSystem::new(self, points, range)
    }
}

struct KernelSystem {
    factors: Lblt<f64>,
    size: usize,
    range: f64,
    /// The largest entry of K.
    peak: f64,
}

impl KernelSystem {
    fn new(method: &Radial, points: &Samples, range: f64) -> Result<Self> {
        let (size, scale) = (points.len(), 1.0 / (range * range));
        let mut matrix = dense::matrix(size, |row, column| {
            method.kernel.of_square(squared_distance(points.point(row), points.point(column)) * scale)
        });
        let peak = matrix.norm_max();
        let mut ridge = method.smoothing;
        if method.kernel == RadialKernel::Multiquadric {
            // Its matrix has one positive eigenvalue, which carries the mean. The ridge must not cancel it.
            let masses: Vec<f64> = (0..size).map(|i| 1.0 / points.variance(i)).collect();
            let row = |i: usize| {
                masses[i] * matrix.col_as_slice(i).iter().zip(&masses).map(|(k, m)| k * m).sum::<f64>()
            };
            let most = 0.5 * (0..size).map(row).sum::<f64>() / masses.iter().sum::<f64>();
            if ridge > most {
                return Err(Error::unusable(format!(
                    "on this data a `multiquadric` takes a `smoothing` from 0 to {most:.3e}: lower it, or use `spline`"
                )));
            }
            ridge = -ridge;
        }
        (0..size).for_each(|i| matrix[(i, i)] += ridge * points.variance(i));
        Ok(Self { factors: matrix.lblt(Side::Lower), size, range, peak })
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut column = Mat::from_fn(self.size, 1, |row, _| right[row]);
        self.factors.solve_in_place(column.as_mut());
        column.col_as_slice(0).to_vec()
    }

    /// Returns the diagonal of K⁻¹. It is NaN at positions that are not sampled, and for a single one, which leaves nothing to predict from.
    fn inverse_diagonal(&self, progress: &Progress) -> Result<Vec<f64>> {
        let mut diagonal = vec![f64::NAN; self.size];
        let sampled: Vec<usize> = (0..self.size).step_by(self.size.div_ceil(MAX_LEFT_OUT)).collect();
        for block in sampled.chunks(BLOCK).filter(|_| self.size > 1) {
            progress.report("validating", block[0] as f64 / self.size as f64)?;
            let mut columns =
                Mat::from_fn(self.size, block.len(), |row, column| f64::from(row == block[column]));
            self.factors.solve_in_place(columns.as_mut());
            block.iter().enumerate().for_each(|(column, &i)| diagonal[i] = columns[(i, column)]);
        }
        Ok(diagonal)
    }

    /// The rounding error of the sum, as a part of the largest value. NaN if the solve broke down.
    fn noise(&self, values: &[f64], weights: &[f64]) -> f64 {
        let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
        f64::EPSILON * self.peak * weights.iter().map(|weight| weight.abs()).sum::<f64>() / largest
    }

    fn check_conditioning(&self, values: &[f64], weights: &[f64]) -> Result<Option<Warning>> {
        let cause =
            format!("at a `range` of {:.3e} the kernel is so flat between the closest points", self.range);
        let hint = "shorten `range`, add some `smoothing`, or use `spline`";
        match self.noise(values, weights) {
            noise if noise <= NOTABLE_NOISE => Ok(None),
            noise if noise <= RUINOUS_NOISE => {
                let message =
                    format!("{cause} that values are good to only {noise:.0e} of their size: {hint}");
                Ok(Some(Warning::new("ill-conditioned", message)))
            }
            _ => Err(Error::unusable(format!("{cause} that the system is singular: {hint}"))),
        }
    }
}

/// The mean distance to the 2N-th nearest point, which on a grid is its step. 1 for a single point.
fn spacing(points: &Samples) -> f64 {
    let (tree, _) = KdTree::new(points.dimensions, &points.coords);
    let reach =
        |i| tree.nearest(tree.point(i), 2 * points.dimensions + 1, f64::INFINITY).last().map_or(0.0, |n| n.0);
    let mean = (0..points.len()).map(reach).sum::<f64>() / points.len() as f64;
    if mean > 0.0 { mean } else { 1.0 }
}

/// The greatest distance between two points. 1 if they all coincide.
fn diameter(points: &Samples) -> f64 {
    let middle = middle(points);
    let from_middle = |i| (squared_distance(points.point(i), &middle).sqrt(), points.point(i));
    let mut outer: Vec<(f64, &[f64])> = (0..points.len()).map(from_middle).collect();
    outer.sort_by(|a, b| b.0.total_cmp(&a.0));
    outer.truncate(DIAMETER_CANDIDATES);
    let mut longest = 0.0_f64;
    for (rank, &(radius, point)) in outer.iter().enumerate() {
        let so_far = longest;
        for (_, other) in outer[..rank].iter().take_while(|other| radius + other.0 > so_far) {
            longest = longest.max(squared_distance(point, other).sqrt());
        }
    }
    if longest > 0.0 { longest } else { 1.0 }
}

fn middle(points: &Samples) -> Vec<f64> {
    let bounds = points.bounds();
    (0..points.dimensions).map(|axis| bounds[axis].midpoint(bounds[points.dimensions + axis])).collect()
}
