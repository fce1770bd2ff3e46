//! Shepard's weights and metrics, as a request spells them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::fit::parameter::{positive, positive_up_to};
use crate::surface::shepard::{Decay, Factor, MAX_FACTORS};

/// At this power the mean is the nearest point's value already.
const MAX_ALPHA: f64 = 100.0;

/// Keeps d^β finite at any distance that coordinates can resolve.
const MAX_BETA: f64 = 16.0;

fn one() -> f64 {
    1.0
}

fn two() -> f64 {
    2.0
}

/// How a point's weight falls with d, its distance divided by `length` (default 1).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "kebab-case", deny_unknown_fields)]
#[schema(as = ShepardWeight)]
#[non_exhaustive]
pub enum Weight {
    /// d^−alpha, with alpha (default 2) above 0 and at most 100. The one weight that is free of units.
    InversePower {
        /// The power of the distance.
        #[serde(default = "two")]
        alpha: f64,
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// 1 / (1 + d^alpha).
    Rational {
        /// The power of the distance.
        #[serde(default = "two")]
        alpha: f64,
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// exp(−lambda · d^beta), with lambda (default 1) above 0, and beta (default 1) above 0 and at most 16.
    Exponential {
        /// The rate of the decay.
        #[serde(default = "one")]
        lambda: f64,
        /// The power of the distance in the exponent.
        #[serde(default = "one")]
        beta: f64,
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// exp(−lambda · d^beta) / d^alpha.
    ExponentialPower {
        /// The power of the distance.
        #[serde(default = "two")]
        alpha: f64,
        /// The rate of the decay.
        #[serde(default = "one")]
        lambda: f64,
        /// The power of the distance in the exponent.
        #[serde(default = "one")]
        beta: f64,
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// 1 / ln(1 + d).
    InverseLog {
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// −ln d below 1, else 0.
    Log {
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// arccot d.
    Arccot {
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
    /// The product of other weights.
    Product {
        /// The weights that are multiplied.
        #[schema(no_recursion)]
        factors: Vec<Weight>,
        /// The length that distances are divided by.
        #[serde(default = "one")]
        length: f64,
    },
}

impl Default for Weight {
    fn default() -> Self {
        Self::InversePower { alpha: 2.0, length: 1.0 }
    }
}

impl Weight {
    /// The weight as a flat product. Fails on a parameter out of range.
    pub(crate) fn factors(&self) -> Result<Vec<Factor>> {
        let power = |alpha: f64| positive_up_to("alpha", alpha, MAX_ALPHA).map(|()| alpha);
        let exponential = |lambda: f64, beta: f64| -> Result<Decay> {
            positive("lambda", lambda)?;
            positive_up_to("beta", beta, MAX_BETA)?;
            Ok(Decay::Exponential { lambda, beta })
        };
        let plain = |decays: &[Decay]| decays.iter().map(|&decay| Factor { decay, length: 1.0 }).collect();
        let (factors, length): (Vec<Factor>, f64) = match *self {
            Self::InversePower { alpha, length } => (plain(&[Decay::Power(power(alpha)?)]), length),
            Self::Rational { alpha, length } => (plain(&[Decay::Rational(power(alpha)?)]), length),
            Self::Exponential { lambda, beta, length } => (plain(&[exponential(lambda, beta)?]), length),
            Self::ExponentialPower { alpha, lambda, beta, length } => {
                (plain(&[exponential(lambda, beta)?, Decay::Power(power(alpha)?)]), length)
            }
            Self::InverseLog { length } => (plain(&[Decay::InverseLog]), length),
            Self::Log { length } => (plain(&[Decay::Log]), length),
            Self::Arccot { length } => (plain(&[Decay::Arccot]), length),
            Self::Product { ref factors, length } => {
                (factors.iter().map(Self::factors).collect::<Result<Vec<_>>>()?.concat(), length)
            }
        };
        if !(1..=MAX_FACTORS).contains(&factors.len()) {
            let count = factors.len();
            return Err(Error::invalid(format!(
                "`factors` must hold from 1 to {MAX_FACTORS} weights in all, not {count}"
            )));
        }
        let stretched = |factor: Factor| {
            let length = factor.length * length;
            positive("length", length).map(|()| Factor { length, ..factor })
        };
        factors.into_iter().map(stretched).collect()
    }
}

/// The p of the Lp metric: a number from 1 up, or `"inf"` for the largest difference along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "`metric` must be a number from 1 up, or \"inf\"")]
#[non_exhaustive]
pub enum Metric {
    /// The p of the Lp norm.
    Finite(f64),
    /// The largest difference along any axis.
    Largest(InfWord),
}

/// The word `inf`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InfWord {
    /// `inf`.
    Inf,
}

impl Default for Metric {
    fn default() -> Self {
        Self::Finite(2.0)
    }
}

impl Metric {
    pub(crate) fn p(self) -> Result<f64> {
        match self {
            Self::Finite(p) if p >= 1.0 => Ok(p),
            Self::Finite(p) => {
                Err(Error::invalid(format!("`metric` must be a number from 1 up, or \"inf\", not {p}")))
            }
            Self::Largest(_) => Ok(f64::INFINITY),
        }
    }
}
