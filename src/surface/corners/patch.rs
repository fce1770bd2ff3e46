//! Silver's curved formulas through the four corners of a cell, and through three points in a row.
//!
//! The corners are A at (0, 0), C at (1, 0), G at (0, 1) and I at (1, 1). Every formula is a sum of
//! products Σ mᵢⱼ Xᵢ(x) Yⱼ(y) of three functions of each axis, which makes sampling it cheap.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::surface::real::Real;

/// A difference below this part of the values that it came from is rounding, and cannot be divided by.
const ROUNDING: f64 = 1e-12;

/// The formula in each cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = CornerRule)]
#[non_exhaustive]
pub enum Rule {
    /// Exact on planes and their squares.
    #[default]
    Algebraic,
    /// Exact on P·eᵘ + Q·e⁻ᵘ and on P·sin(u + c), where u is linear in x and y.
    Exponential,
    /// Exact on a constant plus one exponential.
    ShiftedExponential,
    /// Straight along each axis.
    Bilinear,
}

/// The three functions of one axis.
#[derive(Clone, Copy, Debug)]
enum Family {
    /// 1, t, t(t − 1)
    Powers,
    /// s(1 − t), s(t), where s(t) = sinh(kt) / sinh k
    Hyperbolic { rate: f64, unit: f64 },
    /// The same with sines.
    Circular { rate: f64, unit: f64 },
    /// 1, and the real and imaginary parts of uᵗ − 1, where ln |u| is `rate`.
    Growth { rate: f64, negative: bool },
    /// 1, t, |t|
    Broken,
}

impl Family {
    /// The family whose k has this hyperbolic cosine.
    fn with_cosh(cosh: f64) -> Option<Self> {
        if cosh > 1.0 {
            Some(Self::Hyperbolic { rate: cosh.acosh(), unit: cosh.acosh().sinh() })
        } else {
            // At 1 the rate is 0, and the limit s(t) = t is what a tiny rate gives.
            let rate = cosh.acos().max(f64::EPSILON);
            (cosh > -1.0 + ROUNDING).then(|| Self::Circular { rate, unit: rate.sin() })
        }
    }

    /// The family whose u is 1 + `excess`.
    fn with_ratio(excess: f64) -> Option<Self> {
        let rate = if excess > -1.0 { excess.ln_1p() } else { (-1.0 - excess).ln() };
        ((1.0 + excess).abs() > ROUNDING).then_some(Self::Growth { rate, negative: excess < -1.0 })
    }

    #[inline(always)]
    fn at<T: Real>(self, t: T) -> [T; 3] {
        let (zero, one) = (T::constant(0.0), T::constant(1.0));
        match self {
            Self::Powers => [one, t, t * (t - 1.0)],
            Self::Hyperbolic { rate, unit } => {
                let s = |t: T| (t * rate).chain(|v| [v.sinh(), v.cosh(), v.sinh()]) / unit;
                [s(one - t), s(t), zero]
            }
            Self::Circular { rate, unit } => {
                let s = |t: T| (t * rate).sin_cos().0 / unit;
                [s(one - t), s(t), zero]
            }
            Self::Growth { rate, negative: false } => {
                [one, (t * rate).chain(|v| [v.exp_m1(), v.exp(), v.exp()]), zero]
            }
            Self::Growth { rate, negative: true } => {
                let (size, (sin, cos)) = ((t * rate).exp(), (t * PI).sin_cos());
                [one, size * cos - 1.0, size * sin]
            }
            Self::Broken => [one, t, if t.value() < 0.0 { -t } else { t }],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CornerPatch {
    families: [Family; 2],
    /// The coefficients, indexed by the function of y and then by that of x.
    matrix: [[f64; 3]; 3],
}

impl CornerPatch {
    pub fn bilinear([a, c, g, i]: [f64; 4]) -> Self {
        Self {
            families: [Family::Powers; 2],
            matrix: [[a, c - a, 0.0], [g - a, a - c - g + i, 0.0], [0.0; 3]],
        }
    }

    /// `None` where the rule is undefined.
    pub fn curved(rule: Rule, corners: [f64; 4]) -> Option<Self> {
        let [a, c, g, i] = corners;
        let size = corners.iter().fold(0.0, |most, corner| f64::max(most, corner.abs()));
        let over = |top: f64, bottom: f64, size: f64| (bottom.abs() > ROUNDING * size).then(|| top / bottom);
        let twist = (a - c) - (g - i);
        let mut patch = Self::bilinear(corners);
        match rule {
            Rule::Bilinear => {}
            Rule::Algebraic => {
                let (along_x, along_y) = ((a - c) + (g - i), (a - g) + (c - i));
                patch.matrix[0][2] = twist * over(along_x, along_y, size)? / 2.0;
                patch.matrix[2][0] = twist * over(along_y, along_x, size)? / 2.0;
            }
            Rule::Exponential => {
                let family = |[a, c, g, i]: [f64; 4]| {
                    Family::with_cosh(over((a - g) * (a + g) + (c - i) * (c + i), a * c - g * i, 1.0)? / 2.0)
                };
                let families =
                    [family([a, c, g, i].map(|v| v / size))?, family([a, g, c, i].map(|v| v / size))?];
                patch = Self { families, matrix: [[a, c, 0.0], [g, i, 0.0], [0.0; 3]] };
            }
            Rule::ShiftedExponential => {
                // A + (uˣvʸ − 1)(A − G)(A − C)/twist, which stays accurate as u and v near 1.
                let gain = over(a - g, twist, size)? * (a - c);
                let family = |step: f64| Family::with_ratio(over(-twist, step, size)?);
                let matrix = [[a, gain, 0.0], [gain, gain, 0.0], [0.0, 0.0, -gain]];
                patch = Self { families: [family(a - g)?, family(a - c)?], matrix };
            }
        }
        Some(patch)
    }

    /// Straight lines from B at −1 through C at 0 to D at 1.
    pub fn lines([b, c, d]: [f64; 3]) -> Self {
        let matrix = [[c, (d - b) / 2.0, (b + d) / 2.0 - c], [0.0; 3], [0.0; 3]];
        Self { families: [Family::Broken, Family::Powers], matrix }
    }

    /// qⁿ (C + Q) − Q through the same, written as C + (qⁿ − 1)(C + Q). `None` where it is undefined.
    pub fn curve([b, c, d]: [f64; 3]) -> Option<Self> {
        let (bend, least) = ((b - c) - (c - d), ROUNDING * b.abs().max(c.abs()).max(d.abs()));
        if bend.abs() <= least || (b - c).abs() <= least {
            return None;
        }
        let matrix = [[c, (c - d) / bend * (b - c), 0.0], [0.0; 3], [0.0; 3]];
        Some(Self { families: [Family::with_ratio(-bend / (b - c))?, Family::Powers], matrix })
    }

    /// The three functions of one axis at t.
    #[inline(always)]
    pub fn along<T: Real>(&self, axis: usize, t: T) -> [T; 3] {
        self.families[axis].at(t)
    }

    /// The value, from the functions of both axes.
    #[inline(always)]
    pub fn combine<T: Real>(&self, x: [T; 3], y: [T; 3]) -> T {
        let [first, second, third] = self.matrix.map(|row| x[0] * row[0] + x[1] * row[1] + x[2] * row[2]);
        first * y[0] + second * y[1] + third * y[2]
    }

    #[inline(always)]
    pub fn at<T: Real>(&self, x: T, y: T) -> T {
        self.combine(self.along(0, x), self.along(1, y))
    }
}
