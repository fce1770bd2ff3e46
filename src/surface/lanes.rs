//! Arithmetic on as many numbers at once as the processor allows, chosen at run time.
//!
//! Everything here must be inlined into a `pulp` dispatch to be compiled for that processor.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

/// The lanes of the widest vector.
pub(crate) const WIDEST: usize = 8;

/// Part of `space` as `count` aligned vectors, whatever it held.
pub(crate) fn vectors<S: Simd>(space: &mut Vec<f64>, count: usize) -> &mut [S::f64s] {
    space.resize(space.len().max(count * S::F64_LANES + WIDEST), 0.0);
    let start = space.as_ptr().addr().wrapping_neg() / size_of::<f64>() % WIDEST;
    &mut S::as_mut_simd_f64s(&mut space[start..]).0[..count]
}

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(pub S, pub S::f64s);

const MANTISSA: u64 = (1 << 52) - 1;
/// Where a float's exponent starts in its upper 32 bits. The vector shifts are 32 bits wide.
const EXPONENT_SHIFT: u32 = 20;
/// The float whose bit 32 counts one.
const WHOLE: f64 = (1 << EXPONENT_SHIFT) as f64;
const EXPONENT_BIAS: f64 = 1023.0;
/// Adding this and taking it away rounds to a whole number.
const ROUNDER: f64 = (3u64 << 51) as f64;

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// self · factor + term.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    /// self − a · b.
    #[inline(always)]
    pub fn less(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(a.1, b.1, self.1))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    #[inline(always)]
    pub fn at_least(self, floor: f64) -> Self {
        Self(self.0, self.0.max_f64s(self.1, self.0.splat_f64s(floor)))
    }

    /// `then` where this is above `bar`, else `otherwise`.
    #[inline(always)]
    pub fn if_above(self, bar: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0, self.0.select_f64s(self.0.greater_than_f64s(self.1, bar.1), then.1, otherwise.1))
    }

    /// Of positive, normal numbers.
    #[inline(always)]
    pub fn ln(self) -> Self {
        if S::F64_LANES == 1 {
            return self.alone(f64::ln);
        }
        let simd = self.0;
        let bits = simd.transmute_u64s_f64s(self.1);
        let upper = bytemuck::cast(simd.and_u64s(bits, simd.splat_u64s(!MANTISSA)));
        let exponent = bytemuck::cast(simd.wrapping_dyn_shr_u32s(upper, simd.splat_u32s(EXPONENT_SHIFT)));
        let exponent = self.joined(exponent, WHOLE) - (WHOLE + EXPONENT_BIAS);
        let mantissa = self.joined(simd.and_u64s(bits, simd.splat_u64s(MANTISSA)), 1.0);
        let bar = Self::splat(simd, SQRT_2);
        let exponent = mantissa.if_above(bar, exponent + 1.0, exponent);
        let mantissa = mantissa.if_above(bar, mantissa * 0.5, mantissa);
        // ln m = 2 (t + t³/3 + t⁵/5 + …) for t = (m − 1)/(m + 1), which is within ±0.172.
        const SERIES: [f64; 10] =
            [2., 2. / 3., 2. / 5., 2. / 7., 2. / 9., 2. / 11., 2. / 13., 2. / 15., 2. / 17., 2. / 19.];
        let t = (mantissa - 1.0) / (mantissa + 1.0);
        (t * t).polynomial(&SERIES).mul_add(t, exponent * LN_2)
    }

    /// Of numbers up to 700; those below −700 count as that.
    #[inline(always)]
    pub fn exp(self) -> Self {
        const SERIES: [f64; 14] = {
            let (mut series, mut k) = ([1.0; 14], 1);
            while k < series.len() {
                series[k] = series[k - 1] / k as f64;
                k += 1;
            }
            series
        };
        if S::F64_LANES == 1 {
            return self.alone(f64::exp);
        }
        let (simd, x) = (self.0, self.at_least(-700.0));
        let twos = (x * LOG2_E + ROUNDER) - ROUNDER;
        let biased = bytemuck::cast((twos + (WHOLE + EXPONENT_BIAS)).1);
        let power = bytemuck::cast(simd.wrapping_dyn_shl_u32s(biased, simd.splat_u32s(EXPONENT_SHIFT)));
        x.less(twos, Self::splat(simd, LN_2)).polynomial(&SERIES) * Self(simd, power)
    }

    /// For a processor with no vectors.
    #[inline(always)]
    fn alone(self, function: fn(f64) -> f64) -> Self {
        Self::splat(self.0, function(self.0.reduce_sum_f64s(self.1)))
    }

    #[inline(always)]
    fn joined(self, bits: S::u64s, with: f64) -> Self {
        Self(self.0, self.0.transmute_f64s_u64s(self.0.or_u64s(bits, self.0.splat_u64s(with.to_bits()))))
    }

    /// With an even number of coefficients, the constant first. Two chains halve the latency.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let square = self * self;
        let mut even = Self::splat(self.0, coefficients[N - 2]);
        let mut odd = Self::splat(self.0, coefficients[N - 1]);
        for pair in (0..N / 2 - 1).rev() {
            even = even.mul_add(square, Self::splat(self.0, coefficients[2 * pair]));
            odd = odd.mul_add(square, Self::splat(self.0, coefficients[2 * pair + 1]));
        }
        odd.mul_add(self, even)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $vector:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$vector(self.1, other.1))
            }
        }

        impl<S: Simd> $name<f64> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0, self.0.$vector(self.1, self.0.splat_f64s(other)))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);
