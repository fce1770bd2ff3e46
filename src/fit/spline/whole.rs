//! The general solver: one spline of any size and any degree.
//!
//! With Q an orthonormal basis of the trend's terms at the points and Π = I − QQᵀ, the matrix
//! A = Π(K + λ·diag(σ²))Π + τ·QQᵀ is positive definite, and α = A⁻¹Πz.

use faer::{Col, Mat};
use nalgebra::DMatrix;

use super::gather::Neighbourhood;
use super::{Measured, Settings, Solved};
use crate::error::{Error, Result};
use crate::fit::dense::{Cholesky, matrix};
use crate::fit::input::Samples;
use crate::surface::spline::kernel::Kernel;
use crate::surface::spline::{Piece, Stretch, monomials};
use crate::surface::squared_distance;

/// A combination of terms that is this small at every point, against the constant, is undetermined.
/// It is well above the rounding of coordinates that are printed to eight digits.
const UNDETERMINED: f64 = 1e-7;
/// Added to the diagonal in turn, as parts of the kernel's largest value, until A has factors.
const JITTERS: [f64; 5] = [0.0, 1e-14, 1e-12, 1e-10, 1e-7];
/// A point that alone fixes a term lies this close to the span of Q, and cannot be left out.
const ESSENTIAL: f64 = 1e-9;

/// The trend's terms at some points, in coordinates that put them within 1 of their mean.
pub(super) struct Trend {
    pub mean: Vec<f64>,
    radius: f64,
    basis: Mat<f64>,
    /// From coefficients of the basis to those of the terms.
    back: Mat<f64>,
}

impl Trend {
    pub fn new(samples: &Samples, members: &[u32], degree: u8) -> Self {
        let points = || members.iter().map(|&member| samples.point(member as usize));
        let mean = |axis: usize| points().map(|point| point[axis]).sum::<f64>() / members.len() as f64;
        let mean: Vec<f64> = (0..samples.dimensions).map(mean).collect();
        let radius = points().map(|point| squared_distance(&mean, point)).fold(0.0, f64::max).sqrt();
        let radius = if radius > 0.0 { radius } else { 1.0 };
        let own =
            |point: &[f64]| point.iter().zip(&mean).map(|(x, mean)| (x - mean) / radius).collect::<Vec<_>>();
        let rows: Vec<_> = points().map(|point| monomials(&own(point), degree)).collect();
        let terms = monomials(&mean, degree).len();
        let size = (rows.len() as f64).sqrt();
        let mut basis = DMatrix::from_element(rows.len(), 1, 1.0 / size);
        let mut back = DMatrix::from_fn(terms, 1, |j, _| f64::from(j == 0) / size);
        // A degree at a time, so that a term which the points cannot tell from lower ones gives way to them.
        for grade in 1..=degree {
            let [from, to] = [grade - 1, grade].map(|grade| monomials(&mean, grade).len());
            let mut rest = DMatrix::from_fn(rows.len(), to - from, |i, k| rows[i][from + k]);
            let mut mix = DMatrix::from_fn(terms, to - from, |j, k| f64::from(j == from + k));
            // Twice, to be orthogonal to rounding.
            for _ in 0..2 {
                let shared = basis.tr_mul(&rest);
                rest -= &basis * &shared;
                mix -= &back * &shared;
            }
            let parts = rest.svd(true, true);
            let (Some(u), Some(v_t)) = (parts.u, parts.v_t) else { continue };
            for (k, &value) in
                parts.singular_values.iter().enumerate().filter(|&(_, &value)| value > UNDETERMINED * size)
            {
                let last = basis.ncols();
                (basis, back) = (basis.insert_column(last, 0.0), back.insert_column(last, 0.0));
                basis.set_column(last, &u.column(k));
                back.set_column(last, &(&mix * v_t.row(k).transpose() / value));
            }
        }
        let [basis, back] =
            [basis, back].map(|part| Mat::from_fn(part.nrows(), part.ncols(), |i, k| part[(i, k)]));
        Self { mean, radius, basis, back }
    }

    pub fn undetermined(&self) -> usize {
        self.back.nrows() - self.back.ncols()
    }
}

/// A system with its factors, which serve any values.
pub(super) struct System<'a> {
    hood: &'a Neighbourhood,
    power: f64,
    pub trend: Trend,
    factors: Cholesky,
    /// (K + λ·diag(σ²))·Q.
    pulled: Mat<f64>,
    /// Cᵢᵢ of the owned members, where α = Cz.
    diagonal: Vec<f64>,
    pub needed_jitter: bool,
}

impl<'a> System<'a> {
    pub fn new(samples: &Samples, settings: &Settings, hood: &'a Neighbourhood) -> Result<Self> {
        let (members, kernel) = (&hood.members, Kernel::new(settings.power));
        let (size, trend) = (members.len(), Trend::new(samples, members, settings.degree));
        let (smoothing, q) = (settings.smoothing_within(trend.radius), &trend.basis);
        let noise = |i: usize| smoothing * samples.variance(members[i] as usize);
        let point = |i: usize| samples.point(members[i] as usize);
        let mut a = matrix(size, |i, j| match i == j {
            true => noise(i),
            false => kernel.at(squared_distance(point(i), point(j)) / (trend.radius * trend.radius)),
        });
        let pulled = &a * q;
        let tau = 1.0 + crate::fit::order::quantile((0..size).map(noise), 0.5);
        // ΠKΠ + τQQᵀ = K − QWᵀ − WQᵀ, for W = KQ − Q(QᵀKQ + τI)/2.
        let inner = q.transpose() * &pulled + Mat::<f64>::identity(q.ncols(), q.ncols()) * tau;
        let w = &pulled - q * inner * 0.5;
        for (left, right) in [(q, &w), (&w, q)] {
            let (add, all) = (faer::Accum::Add, faer::get_global_parallelism());
            faer::linalg::matmul::matmul(&mut a, add, left, right.transpose(), -1.0, all);
        }
        let largest = kernel.at(4.0f64).abs() * (size as f64).sqrt();
        let factored = JITTERS.iter().find_map(|&jitter| {
            (0..size).for_each(|i| a[(i, i)] += jitter * largest);
            Some((Cholesky::new(&a)?, jitter > 0.0))
        });
        drop(a);
        let (factors, needed_jitter) = factored.ok_or_else(|| {
            Error::unusable(
                "the spline's system is singular for these points: give it `smoothing`, or a lower `power`",
            )
        })?;
        let inverse = (hood.owned > 0).then(|| factors.inverse_factor());
        let diagonal = inverse.iter().flat_map(|inverse| {
            (size - hood.owned..size).map(move |i| match q.row(i).squared_norm_l2() {
                leverage if leverage > 1.0 - ESSENTIAL => f64::NAN,
                leverage => inverse.col(i).squared_norm_l2() - leverage / tau,
            })
        });
        let diagonal = diagonal.collect();
        Ok(Self { hood, power: settings.power, trend, factors, pulled, diagonal, needed_jitter })
    }

    /// The piece is about the points' mean.
    pub fn solve(&self, values: &[f64]) -> Solved {
        let (members, q) = (&self.hood.members, &self.trend.basis);
        let base = members.last().map_or(0.0, |&member| values[member as usize]);
        let z = Col::from_fn(members.len(), |i| values[members[i] as usize] - base);
        let project = |column: &Col<f64>| column - q * (q.transpose() * column);
        let weights = self.factors.solve(&project(&z).iter().copied().collect::<Vec<_>>());
        let weights = project(&Col::from_fn(members.len(), |i| weights[i]));
        let polynomial = &self.trend.back * (q.transpose() * &z - self.pulled.transpose() * &weights);
        let (mut polynomial, weights): (Vec<_>, Vec<_>) =
            (polynomial.iter().copied().collect(), weights.iter().copied().collect());
        polynomial[0] += base;
        let owned = weights[members.len() - self.hood.owned..].iter().zip(&self.diagonal);
        let left_out =
            owned.map(|(weight, &entry)| if entry > 0.0 { weight / entry } else { f64::NAN }).collect();
        let stretch = Stretch { factor: self.trend.radius.recip(), shear: [0.0; 2] };
        Solved {
            piece: Piece { power: self.power, stretch, weights, polynomial },
            left_out,
            roughness: f64::NAN,
        }
    }
}

/// One small spline, with its trend moved to the neighbourhood's centre.
pub(super) fn solve_patch(data: Measured, settings: &Settings, hood: &Neighbourhood) -> Result<Solved> {
    let system = System::new(data.samples, settings, hood)?;
    let mut solved = system.solve(data.values);
    let shift = solved.piece.stretch.offset(&hood.centre[..data.samples.dimensions], &system.trend.mean);
    solved.piece.polynomial =
        shifted(&solved.piece.polynomial, &shift[..data.samples.dimensions], settings.degree);
    Ok(solved)
}

/// The coefficients of u ↦ p(u + shift).
fn shifted(polynomial: &[f64], shift: &[f64], degree: u8) -> Vec<f64> {
    // With a prime for each axis, a monomial's value names it, and dividing by one lowers its power.
    let primes = &[2.0, 3.0, 5.0, 7.0, 11.0, 13.0][..shift.len()];
    let names = monomials(primes, degree);
    let mut moved = polynomial.to_vec();
    for (prime, step) in primes.iter().zip(shift) {
        let before = moved.clone();
        for (&name, &coefficient) in names.iter().zip(&before) {
            let power = (1..=i32::from(degree)).take_while(|&k| name % prime.powi(k) == 0.0).count() as i32;
            let mut term = coefficient;
            for k in 1..=power {
                term *= step * f64::from(power - k + 1) / f64::from(k);
                if let Some(lower) = names.iter().position(|&other| other * prime.powi(k) == name) {
                    moved[lower] += term;
                }
            }
        }
    }
    moved
}
