//! The kernel of a surface spline (Duchon, 1977): φ(r) = ±r^β, times ln r where β is even.
//!
//! The sign (−1)^(⌊β/2⌋+1) makes it conditionally positive definite. It is taken as a function of
//! s = r², which needs no root for the distance itself.

use pulp::{Arch, Simd, WithSimd};

use crate::surface::lanes::{Lanes, WIDEST};
use crate::surface::real::Real;

/// Stands in for a squared distance of 0 under a logarithm or a division.
pub(crate) const TINY: f64 = 1e-300;
/// Terms summed between refills of the buffer of distances.
const RUN: usize = 16 * WIDEST;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Kernel {
    pub power: f64,
    sign: f64,
    /// 2β, where that is whole: such a kernel needs square roots only, or one logarithm.
    halves: u8,
}

impl Kernel {
    pub fn new(power: f64) -> Self {
        let sign = if (power / 2.0).floor() % 2.0 == 0.0 { -1.0 } else { 1.0 };
        Self { power, sign, halves: if (power * 2.0).fract() == 0.0 { (power * 2.0) as u8 } else { 0 } }
    }

    fn has_logarithm(self) -> bool {
        self.halves > 0 && self.halves.is_multiple_of(4)
    }

    /// At a distance of 0, where some powers have a cusp, the derivatives are taken as 0.
    pub fn at<T: Real>(self, squared: T) -> T {
        squared.chain(|s| {
            if s < TINY {
                return [0.0; 3];
            }
            let p = self.power / 2.0;
            let plain = self.sign * s.powf(p);
            if !self.has_logarithm() {
                return [plain, p * plain / s, p * (p - 1.0) * plain / s / s];
            }
            let (half, ln) = (plain / 2.0, s.ln());
            [half * ln, half * (p * ln + 1.0) / s, half * (p * (p - 1.0) * ln + 2.0 * p - 1.0) / s / s]
        })
    }

    #[inline(always)]
    pub fn across<S: Simd>(self, s: Lanes<S>) -> Lanes<S> {
        match self.halves {
            1 => s.sqrt().sqrt() * -1.0,
            2 => s.sqrt() * -1.0,
            3 => {
                let r = s.sqrt();
                r * r.sqrt() * -1.0
            }
            4 => s * s.at_least(TINY).ln() * 0.5,
            5 => s * s.sqrt().sqrt(),
            6 => s * s.sqrt(),
            _ => {
                let ln = s.at_least(TINY).ln();
                let plain = (ln * (self.power / 2.0)).exp() * self.sign;
                let value = if self.has_logarithm() { plain * ln * 0.5 } else { plain };
                s.if_above(Lanes::splat(s.0, TINY), value, Lanes::splat(s.0, 0.0))
            }
        }
    }

    /// φ′(r) / r, given φ there. For the powers below 4.
    #[inline(always)]
    pub fn steepness<S: Simd>(self, s: Lanes<S>, value: Lanes<S>) -> Lanes<S> {
        let ratio = value * self.power / s.at_least(TINY);
        if self.halves == 4 { ratio + 1.0 } else { ratio }
    }

    /// Σ weights[i] · φ(√squared(i)).
    #[inline(always)]
    pub fn sum(self, weights: &[f64], squared: impl Fn(usize) -> f64) -> f64 {
        Arch::new().dispatch(Sum(self, weights, squared))
    }
}

struct Sum<'a, F>(Kernel, &'a [f64], F);

impl<F: Fn(usize) -> f64> WithSimd for Sum<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self(kernel, weights, squared) = self;
        let (mut total, mut buffer) = (Lanes::splat(simd, 0.0), [1.0; RUN]);
        for (run, weights) in weights.chunks(RUN).enumerate() {
            for (index, slot) in buffer[..weights.len()].iter_mut().enumerate() {
                *slot = squared(run * RUN + index);
            }
            let ((whole, rest), distances) = (S::as_simd_f64s(weights), S::as_simd_f64s(&buffer).0);
            for (&weight, &s) in whole.iter().zip(distances) {
                total = kernel.across(Lanes(simd, s)).mul_add(Lanes(simd, weight), total);
            }
            if !rest.is_empty() {
                let weight = Lanes(simd, simd.partial_load_f64s(rest));
                total = kernel.across(Lanes(simd, distances[whole.len()])).mul_add(weight, total);
            }
        }
        simd.reduce_sum_f64s(total.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_signs_are_the_published_ones() {
        let r = 3.0f64;
        let known = [-r, r * r * r.ln(), r.powi(3), -r.powi(4) * r.ln(), -r.powi(5)];
        for (power, known) in (1..).zip(known) {
            assert!((Kernel::new(f64::from(power)).at(r * r) - known).abs() < 1e-12);
        }
    }

    #[test]
    fn vector_kernels_agree_with_plain_ones_on_any_processor() {
        let mut random = fastrand::Rng::with_seed(3);
        for power in [0.01, 0.5, 0.77, 1.0, 1.5, 2.0, 2.5, 3.0, 3.3, 4.0, 5.0, 6.0, 7.0] {
            let kernel = Kernel::new(power);
            assert!(kernel.sum(&[1.0], |_| 0.0) == 0.0);
            for _ in 0..200 {
                let s = (random.f64() * 60.0 - 40.0).exp();
                let weights = [0.125; 8 * 17 + 3];
                let known = kernel.at(s) * weights.iter().sum::<f64>();
                let plain = Arch::Scalar.dispatch(Sum(kernel, &weights, |_| s));
                for found in [kernel.sum(&weights, |_| s), plain] {
                    assert!((found / known - 1.0).abs() < 1e-13, "{power} at {s}: {found} for {known}");
                }
            }
        }
    }
}
