//! The weighting functions of Jancaitis and Junkins (1973), which form a partition of unity.
//!
//! J(t) = (2m+1)!/(m!)² ∫₀ᵗ uᵐ(1−u)ᵐ du rises from 0 to 1 with m derivatives that vanish at both
//! ends, and J(t) + J(1−t) = 1. Local functions at a cell's corners, weighted by products of J,
//! therefore join into a surface with m continuous derivatives.

use super::real::Real;
use crate::error::{Error, Result};

pub(crate) const MAX_CONTINUITY: u8 = 8;

pub(crate) fn check_continuity(continuity: u8) -> Result<()> {
    if continuity > MAX_CONTINUITY {
        return Err(Error::invalid(format!(
            "`continuity` must be from 0 to {MAX_CONTINUITY}, not {continuity}"
        )));
    }
    Ok(())
}

/// J(t) for continuity m; 0 below 0 and 1 above 1.
#[inline]
pub(crate) fn weight<T: Real>(continuity: u8, t: T) -> T {
    if !(0.0..=1.0).contains(&t.value()) {
        return T::constant(t.value().clamp(0.0, 1.0));
    }
    let u = -t + 1.0;
    match continuity {
        0 => t,
        1 => t * t * (u * 2.0 + 1.0),
        2 => t * t * t * ((u * 6.0 + 3.0) * u + 1.0),
        _ => {
            // J = t^(m+1) Σₖ C(m+k, k) (1−t)ᵏ. Like the Bernstein form it has no negative term,
            // whereas plain powers of t lose six digits at m = 8.
            let (mut term, mut sum, mut lead) = (T::constant(1.0), T::constant(1.0), t);
            for k in 1..=continuity {
                term = term * u * (f64::from(continuity + k) / f64::from(k));
                sum = sum + term;
                lead = lead * t;
            }
            lead * sum
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From t^(2m+1) down to t^(m+1).
    const POWERS: [&[f64]; 9] = [
        &[1.],
        &[-2., 3.],
        &[6., -15., 10.],
        &[-20., 70., -84., 35.],
        &[70., -315., 540., -420., 126.],
        &[-252., 1386., -3080., 3465., -1980., 462.],
        &[924., -6006., 16380., -24024., 20020., -9009., 1716.],
        &[-3432., 25740., -83160., 150150., -163800., 108108., -40040., 6435.],
        &[12870., -109395., 408408., -875160., 1178100., -1021020., 556920., -175032., 24310.],
    ];

    #[test]
    fn weights_are_the_published_polynomials_and_sum_to_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for (m, powers) in POWERS.iter().enumerate() {
            for _ in 0..200 {
                let t = random.f64();
                let plain = powers.iter().fold(0.0, |sum, c| sum * t + c) * t.powi(m as i32 + 1);
                assert!((weight(m as u8, t) - plain).abs() < 1e-8);
                assert!((weight(m as u8, t) + weight(m as u8, 1.0 - t) - 1.0).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn a_weight_leaves_zero_with_the_order_of_its_continuity() {
        for m in 0..=MAX_CONTINUITY {
            let order = (weight(m, 2e-6) / weight(m, 1e-6)).log2();
            assert!((order - f64::from(m + 1)).abs() < 1e-3);
        }
    }
}
