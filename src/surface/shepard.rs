//! Shepard's weighted mean with any decreasing weight (Szalkai, 1999):
//!
//! U(x) = Σ zᵢ mᵢ w(dᵢ) / Σ mᵢ w(dᵢ), where mᵢ is a point's own weight, 1/σ².
//!
//! Weights are taken as logarithms, and relative to the nearest point's. Far from the data
//! exp(−d²) would otherwise give 0/0, and close to a point d⁻² would swamp the derivatives.

use serde::{Deserialize, Serialize};

use super::neighbors::KdTree;
use super::real::Real;
use super::{Formula, squared_distance};

/// A weight is a product of at most this many factors.
pub(crate) const MAX_FACTORS: usize = 16;

/// A function of d, the distance over the factor's length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Decay {
    /// d^−α
    Power(f64),
    /// 1 / (1 + d^α)
    Rational(f64),
    /// exp(−λ d^β)
    Exponential { lambda: f64, beta: f64 },
    /// 1 / ln(1 + d)
    InverseLog,
    /// −ln d below 1
    Log,
    /// arccot d
    Arccot,
    /// (1 − d²)² below 1, which ends with no step and no kink
    Taper,
}

impl Decay {
    /// ln w, and its first two derivatives.
    #[inline(always)]
    fn logarithm(self, d: f64) -> [f64; 3] {
        let ln = |[w, slope, curvature]: [f64; 3]| [w.ln(), slope / w, curvature / w - (slope / w).powi(2)];
        let negated = |jet: [f64; 3]| jet.map(|v| -v);
        let power = |exponent: f64| {
            let v = if exponent == 2.0 { d * d } else { d.powf(exponent) };
            [v, exponent * v / d, exponent * (exponent - 1.0) * v / (d * d)]
        };
        match self {
            Self::Log | Self::Taper if d >= 1.0 => [f64::NEG_INFINITY, 0.0, 0.0],
            Self::Power(alpha) => [-alpha * d.ln(), -alpha / d, alpha / (d * d)],
            Self::Rational(alpha) => match power(alpha) {
                [v, ..] if v > 1.0 / f64::EPSILON => [-alpha * d.ln(), -alpha / d, alpha / (d * d)],
                [v, slope, curvature] => negated(ln([1.0 + v, slope, curvature])),
            },
            Self::Exponential { lambda, beta } => power(beta).map(|v| -lambda * v),
            Self::InverseLog => negated(ln([d.ln_1p(), 1.0 / (1.0 + d), -1.0 / (1.0 + d).powi(2)])),
            Self::Log => ln([-d.ln(), -1.0 / d, 1.0 / (d * d)]),
            Self::Arccot => ln([1f64.atan2(d), -1.0 / (1.0 + d * d), 2.0 * d / (1.0 + d * d).powi(2)]),
            Self::Taper => ln([1.0 - d * d, -2.0 * d, -2.0]).map(|v| 2.0 * v),
        }
    }

    /// The α for which w grows as d^−α towards 0; NaN if it grows more slowly than any power.
    fn pole(self) -> f64 {
        match self {
            Self::Power(alpha) => alpha,
            Self::InverseLog => 1.0,
            Self::Log => f64::NAN,
            _ => 0.0,
        }
    }

    /// The coefficient of d² in ln w at 0, where w is smooth. A cusp counts as level.
    fn bend(self) -> f64 {
        match self {
            Self::Rational(2.0) => -1.0,
            Self::Exponential { lambda, beta: 2.0 } => -lambda,
            Self::Taper => -2.0,
            _ => 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Factor {
    pub decay: Decay,
    pub length: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WeightedMean {
    pub points: KdTree,
    /// The values, in the order of `points`, like `masses`.
    pub values: Vec<f64>,
    pub masses: Vec<f64>,
    pub factors: Vec<Factor>,
    /// The p of the Lp metric, from 1 to infinity.
    pub metric: f64,
    pub neighbors: Option<u32>,
    /// About how many points have weight at a place.
    pub crowd: u64,
}

impl WeightedMean {
    /// The distance from which the weight is 0.
    fn reach(&self) -> f64 {
        let ending = self.factors.iter().filter(|factor| matches!(factor.decay, Decay::Log | Decay::Taper));
        ending.map(|factor| factor.length).fold(f64::INFINITY, f64::min)
    }

    pub fn uses_all_points(&self) -> bool {
        self.neighbors.is_none_or(|count| count as usize >= self.points.len()) && self.reach().is_infinite()
    }

    /// The nearest points that have weight, `spare` more than are used.
    pub fn neighborhood(&self, place: &[f64], spare: usize) -> Vec<(f64, usize)> {
        let count = self.neighbors.map_or(usize::MAX, |count| count as usize + spare);
        self.points.nearest_by(place, count, self.reach(), |point| self.distance(place, point))
    }

    #[inline(always)]
    fn distance<T: Real>(&self, place: &[T], point: &[f64]) -> T {
        if self.metric == 2.0 {
            return squared_distance(place, point).sqrt();
        }
        // |0| is given no slope: the mean of its two sides.
        let sizes = place
            .iter()
            .zip(point)
            .map(|(&x, &p)| (x - p).chain(|v| [v.abs(), if v == 0.0 { 0.0 } else { v.signum() }, 0.0]));
        let zero = T::constant(0.0);
        let largest =
            sizes.clone().fold(zero, |most, size| if size.value() > most.value() { size } else { most });
        if self.metric.is_infinite() || largest.value() == 0.0 {
            return largest;
        }
        if self.metric == 1.0 {
            return sizes.fold(zero, |sum, size| sum + size);
        }
        let raise = |base: T, p: f64| {
            base.chain(|v| match v.powf(p) {
                0.0 => [0.0; 3],
                power => [power, p * power / v, p * (p - 1.0) * power / (v * v)],
            })
        };
        let unit = largest.value();
        raise(sizes.fold(zero, |sum, size| sum + raise(size / unit, self.metric)), 1.0 / self.metric) * unit
    }

    #[inline(always)]
    fn log_weight_at<T: Real>(&self, distance: T) -> T {
        let term = |factor: &Factor| (distance / factor.length).chain(|d| factor.decay.logarithm(d));
        self.factors.iter().fold(T::constant(0.0), |sum, factor| sum + term(factor))
    }

    #[inline(always)]
    fn log_weight<T: Real>(&self, place: &[T], index: usize) -> T {
        let distance = self.distance(place, self.points.point(index));
        if distance.value() > 0.0 {
            return self.log_weight_at(distance);
        }
        let bend: f64 = self.factors.iter().map(|factor| factor.decay.bend() / factor.length.powi(2)).sum();
        squared_distance(place, self.points.point(index)) * bend + self.log_weight_at(0.0)
    }

    /// The mean over `used`, among which `nearest` is the nearest.
    fn mean<T: Real>(&self, place: &[T], nearest: usize, used: impl Iterator<Item = usize>) -> T {
        let (base, top) = (self.values[nearest], self.log_weight(place, nearest));
        let others = used.filter(|&index| index != nearest);
        let sums = |relative_to: T| {
            others.fold((T::constant(0.0), T::constant(0.0)), |(moment, total), index| {
                let weight = (self.log_weight(place, index) - relative_to).exp() * self.masses[index];
                if weight.value() > 0.0 {
                    (moment + weight * (self.values[index] - base), total + weight)
                } else {
                    (moment, total)
                }
            })
        };
        if top.value() < f64::INFINITY {
            let (moment, total) = sums(top);
            return moment / (total + self.masses[nearest]) + base;
        }

        // On a point of infinite weight. Only under a pole like d⁻² is the curvature finite and not 0.
        if self.factors.iter().map(|factor| factor.decay.pole()).sum::<f64>() != 2.0 || self.metric != 2.0 {
            return T::constant(base);
        }
        let tiny = f64::MIN_POSITIVE.powf(0.25);
        let moment = sums(T::constant(self.log_weight_at(tiny) + 2.0 * tiny.ln())).0.value();
        let curvature = moment / self.masses[nearest];
        squared_distance(place, self.points.point(nearest))
            * if curvature.is_finite() { curvature } else { 0.0 }
            + base
    }

    /// The value at one of the points, from the others.
    pub fn without(&self, index: usize) -> f64 {
        let place = self.points.point(index);
        let mut near = match self.uses_all_points() {
            true => self.points.nearest_by(place, 2, f64::INFINITY, |point| self.distance(place, point)),
            false => self.neighborhood(place, 1),
        };
        near.retain(|found| found.1 != index);
        match near.first() {
            None => f64::NAN,
            Some(&(_, nearest)) if self.uses_all_points() => {
                self.mean(place, nearest, (0..self.points.len()).filter(|&other| other != index))
            }
            Some(&(_, nearest)) => self.mean(place, nearest, near.iter().map(|found| found.1)),
        }
    }

    /// The usual weight needs no logarithms. Not finite on a point, or at absurd distances.
    fn inverse_square_mean(&self, place: &[f64]) -> f64 {
        let base = self.values[0];
        let (mut moment, mut total) = (0.0, 0.0);
        let mut add = |squared: f64, value: f64, mass: f64| {
            let weight = mass / squared;
            moment += weight * (value - base);
            total += weight;
        };
        if !self.uses_all_points() {
            self.neighborhood(place, 0).iter().for_each(|&(d, i)| add(d * d, self.values[i], self.masses[i]));
        } else if let &[x, y] = place {
            for (([px, py], &value), &mass) in
                self.points.coords().as_chunks().0.iter().zip(&self.values).zip(&self.masses)
            {
                add((x - px) * (x - px) + (y - py) * (y - py), value, mass);
            }
        } else {
            for (index, (&value, &mass)) in self.values.iter().zip(&self.masses).enumerate() {
                add(squared_distance(place, self.points.point(index)), value, mass);
            }
        }
        base + moment / total
    }
}

impl Formula for WeightedMean {
    fn at<T: Real>(&self, place: &[T]) -> T {
        let mut plain = [0.0; super::MAX_DIMENSIONS];
        plain.iter_mut().zip(place).for_each(|(slot, x)| *slot = x.value());
        let plain = &plain[..place.len()];
        let near = match self.uses_all_points() {
            true => self.points.nearest_by(plain, 1, f64::INFINITY, |point| self.distance(plain, point)),
            false => self.neighborhood(plain, 0),
        };
        match near.first() {
            None => T::constant(f64::NAN),
            Some(&(_, nearest)) if self.uses_all_points() => self.mean(place, nearest, 0..self.points.len()),
            Some(&(_, nearest)) => self.mean(place, nearest, near.iter().map(|found| found.1)),
        }
    }

    fn value_at(&self, place: &[f64]) -> f64 {
        let usual =
            self.metric == 2.0 && matches!(self.factors[..], [Factor { decay: Decay::Power(2.0), .. }]);
        usual
            .then(|| self.inverse_square_mean(place))
            .filter(|v| v.is_finite())
            .unwrap_or_else(|| self.at(place))
    }

    fn terms(&self) -> u64 {
        self.crowd
    }

    fn coefficients(&self) -> u64 {
        self.values.len() as u64
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        self.points.is_valid(dimensions)
            && !self.values.is_empty()
            && self.values.len() == self.points.len()
            && self.masses.len() == self.points.len()
            && (1..=MAX_FACTORS + 1).contains(&self.factors.len())
            && self.metric >= 1.0
            && self.neighbors != Some(0)
            && (1..=self.values.len() as u64).contains(&self.crowd)
    }
}
