//! `shepard`, inverse distance weighting: a weighted mean of the measurements. There is nothing to solve;
//! the formula is in [`crate::surface::shepard`].

#[cfg(test)]
mod tests;
pub(crate) mod weight;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::weight::{Metric, Weight};
use super::input::{Input, Samples, Shape};
use super::method::Method;
use super::repeats::Positions;
use super::{Context, Fitted, Fitter, LeftOut, Needs, parameter};
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::neighbors::KdTree;
use crate::surface::shepard::{Decay, Factor, WeightedMean};

/// A model is asked at about this many places a point while it is compiled and reported on.
const PLACES_PER_POINT: u64 = 5;

/// Terms summed for one field's validation. Past this, an even sample of the points is left out.
const VALIDATION_WORK: u64 = 50_000_000;

/// Points at which the size of a neighbourhood is sampled.
const CROWD_SAMPLES: usize = 64;

/// A mean of the measurements, weighted by distance. It never leaves their range.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Shepard {
    /// How a point's weight falls with its distance.
    pub weight: Weight,
    /// How distances are measured.
    pub metric: Metric,
    /// Use only this many nearest positions. By default, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 1)]
    pub neighbors: Option<i64>,
    /// Taper the weights to 0 at this distance. Where no point is nearer, there is no value.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(exclusive_minimum = 0)]
    pub radius: Option<f64>,
}

impl Shepard {
    fn factors(&self) -> Result<Vec<Factor>> {
        let mut factors = self.weight.factors()?;
        if let Some(length) = self.radius {
            parameter::positive("radius", length)?;
            factors.push(Factor { decay: Decay::Taper, length });
        }
        Ok(factors)
    }
}

impl Fitter for Shepard {
    type Form = WeightedMean;

    const NEEDS: Needs = Needs::Points;

    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        let factors = self.factors()?;
        self.metric.p()?;
        if let Some(neighbors) = self.neighbors {
            parameter::whole("neighbors", neighbors, 1..=i64::from(i32::MAX))?;
        }
        if shape.count > limits.max_coefficients {
            let cause =
                format!("`shepard` would keep all {} points: use `auto` or `polynomial`", shape.count);
            return Err(Error::too_large("max-coefficients", limits.max_coefficients, cause));
        }
        // How many points lie within a radius is known only once they are read.
        if factors.iter().any(|factor| matches!(factor.decay, Decay::Log | Decay::Taper)) {
            return Ok(());
        }
        check_work(
            shape.count,
            self.neighbors.map_or(shape.count, |count| shape.count.min(count as u64)),
            limits,
        )
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        context.progress.report("indexing", 0.0)?;
        let samples = input.samples();
        let positions = Positions::new(&samples);
        let (points, order) = KdTree::new(samples.dimensions, &positions.merged.coords);
        let ordered = positions.merged.select(&order);
        let mut mean = WeightedMean {
            points,
            values: Vec::new(),
            masses: (0..ordered.len()).map(|index| 1.0 / ordered.variance(index)).collect(),
            factors: self.factors()?,
            metric: self.metric.p()?,
            neighbors: self.neighbors.map(|count| count as u32),
            crowd: ordered.len() as u64,
        };
        if !mean.uses_all_points() {
            let probes = (0..ordered.len()).step_by(ordered.len().div_ceil(CROWD_SAMPLES));
            let found: usize =
                probes.clone().map(|index| mean.neighborhood(ordered.point(index), 0).len()).sum();
            mean.crowd = found.div_ceil(probes.len()).max(1) as u64;
        }
        check_work(ordered.len() as u64, mean.crowd, context.limits)?;

        let mut in_tree = vec![0; order.len()];
        order.iter().enumerate().for_each(|(index, &position)| in_tree[position as usize] = index);
        let count = ordered.fields.len() as f64;
        let fit_field = |(field, values): (usize, Vec<f64>)| {
            let mean = WeightedMean { values, ..mean.clone() };
            let progress = context.progress.part(field as f64 / count, (field + 1) as f64 / count);
            let residuals = left_out(&mean, &samples, field, &positions, &in_tree, &progress)?;
            Ok(Fitted {
                method: Method::Shepard(self.clone()),
                warnings: warnings(&mean, samples.dimensions),
                surface: Box::new(mean),
                left_out: LeftOut::Residuals(residuals),
            })
        };
        ordered.fields.into_iter().enumerate().map(fit_field).collect()
    }
}

fn check_work(count: u64, crowd: u64, limits: &Limits) -> Result<()> {
    if count.saturating_mul(crowd).saturating_mul(PLACES_PER_POINT) > limits.max_query_work {
        let cause = format!(
            "`shepard` would sum {crowd} of the {count} points for every value: give it fewer `neighbors` (12 is usual) \
             or a smaller `radius`, or use `auto`"
        );
        return Err(Error::too_large("max-query-work", limits.max_query_work, cause));
    }
    Ok(())
}

fn left_out(
    mean: &WeightedMean,
    samples: &Samples,
    field: usize,
    positions: &Positions,
    in_tree: &[usize],
    progress: &Progress,
) -> Result<Vec<f64>> {
    progress.report("validating", 0.1)?;
    let stride = (samples.len() as u64 * mean.crowd).div_ceil(VALIDATION_WORK) as usize;
    let residual = |(point, &observed): (usize, &f64)| {
        if point % stride != 0 {
            return Ok(f64::NAN);
        }
        progress.check()?;
        Ok(observed - mean.without(in_tree[positions.of_point[point] as usize]))
    };
    samples.fields[field].par_iter().enumerate().map(residual).collect()
}

fn warnings(mean: &WeightedMean, dimensions: usize) -> Vec<Warning> {
    let mut warnings = Vec::new();
    // Far away the weight falls as d^−tail, while the points within d grow as d^N.
    let tail = |factor: &Factor| match factor.decay {
        Decay::Power(alpha) | Decay::Rational(alpha) => alpha,
        Decay::Arccot => 1.0,
        Decay::InverseLog => 0.0,
        Decay::Exponential { .. } | Decay::Log | Decay::Taper => f64::INFINITY,
    };
    if mean.uses_all_points() && mean.factors.iter().map(tail).sum::<f64>() <= dimensions as f64 {
        let message = format!(
            "the weight falls no faster than distance to the power {dimensions}, so the many far points swamp the near \
             ones and the surface sags towards the mean: use an `alpha` above {dimensions}, `neighbors` or `radius`"
        );
        warnings.push(Warning::new("far-points-dominate", message));
    }
    if mean.crowd == 1 && mean.points.len() > 1 && mean.neighbors != Some(1) {
        let message = "no point has another within the reach of its weight, so the surface is level around each \
                       point and has gaps between them: raise `radius`, or the `length` of a `log` weight";
        warnings.push(Warning::new("reach-too-short", message));
    }
    warnings
}
