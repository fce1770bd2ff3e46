//! Numbers that can carry their first and second derivatives (forward-mode differentiation).

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A plain `f64`, or a [`Jet`].
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    fn constant(value: f64) -> Self;

    fn value(self) -> f64;

    /// Applies a function of one variable, given as its value and its first two derivatives.
    fn chain(self, function: impl FnOnce(f64) -> [f64; 3]) -> Self;

    /// At 0, where the root has no slope, the derivatives are taken as 0.
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.chain(|v| {
            let root = v.sqrt();
            if v > 0.0 { [root, 0.5 / root, -0.25 / (root * v)] } else { [root, 0.0, 0.0] }
        })
    }

    #[inline(always)]
    fn exp(self) -> Self {
        self.chain(|v| [v.exp(); 3])
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value().sin_cos();
        (self.chain(|_| [sin, cos, -sin]), self.chain(|_| [cos, -sin, -cos]))
    }
}

impl Real for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn chain(self, function: impl FnOnce(f64) -> [f64; 3]) -> Self {
        function(self)[0]
    }
}

/// A value with its gradient and Hessian in `N` variables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet<const N: usize> {
    pub value: f64,
    pub gradient: [f64; N],
    pub hessian: [[f64; N]; N],
}

impl<const N: usize> Jet<N> {
    /// The variable of one axis.
    pub fn variable(value: f64, axis: usize) -> Self {
        let mut jet = Self::constant(value);
        jet.gradient[axis] = 1.0;
        jet
    }

    #[inline(always)]
    fn zip(self, other: Self, each: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            value: each(self.value, other.value),
            gradient: from_fn(|i| each(self.gradient[i], other.gradient[i])),
            hessian: from_fn(|i| from_fn(|j| each(self.hessian[i][j], other.hessian[i][j]))),
        }
    }
}

impl<const N: usize> Real for Jet<N> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; N], hessian: [[0.0; N]; N] }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn chain(self, function: impl FnOnce(f64) -> [f64; 3]) -> Self {
        let [value, slope, curvature] = function(self.value);
        let g = self.gradient;
        Self {
            value,
            gradient: g.map(|d| slope * d),
            hessian: from_fn(|i| from_fn(|j| slope * self.hessian[i][j] + curvature * g[i] * g[j])),
        }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<const N: usize> $name<$right> for Jet<N> {
            type Output = Self;

            #[inline(always)]
            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add, add, Jet<N>, |a, b| a.zip(b, |x, y| x + y));
operator!(Sub, sub, Jet<N>, |a, b| a.zip(b, |x, y| x - y));
operator!(Mul, mul, Jet<N>, |a, b| Self {
    value: a.value * b.value,
    gradient: from_fn(|i| a.value * b.gradient[i] + b.value * a.gradient[i]),
    hessian: from_fn(|i| from_fn(|j| {
        let cross = a.gradient[i] * b.gradient[j] + a.gradient[j] * b.gradient[i];
        a.value * b.hessian[i][j] + b.value * a.hessian[i][j] + cross
    })),
});
operator!(Div, div, Jet<N>, |a, b| a * b.chain(|v| [1.0 / v, -1.0 / (v * v), 2.0 / (v * v * v)]));
operator!(Add, add, f64, |a, b| Self { value: a.value + b, ..a });
operator!(Sub, sub, f64, |a, b| Self { value: a.value - b, ..a });
operator!(Mul, mul, f64, |a, b| a.zip(a, |x, _| x * b));
operator!(Div, div, f64, |a, b| a.zip(a, |x, _| x / b));

impl<const N: usize> Neg for Jet<N> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jet_carries_the_derivatives_found_by_hand() {
        // f = x² y + exp(y) / x at (2, 0).
        let (x, y) = (Jet::<2>::variable(2.0, 0), Jet::<2>::variable(0.0, 1));
        let f = x * x * y + y.exp() / x;
        assert_eq!(f.value, 0.5);
        assert_eq!(f.gradient, [-0.25, 4.5]);
        assert_eq!(f.hessian, [[0.25, 3.75], [3.75, 0.5]]);
    }
}
