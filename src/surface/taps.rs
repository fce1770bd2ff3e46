//! The four-tap filter that turns values at evenly spaced nodes into a smooth curve.
//!
//! Each node's local function is the quadratic through it and its two neighbours, and the two at a
//! cell's ends are blended by J. The curve passes through the nodes, reproduces quadratics and has
//! m + 1 continuous derivatives. At m = 0 it is Catmull–Rom.

use super::blend;
use super::real::Real;

/// The weights of the nodes at −1, 0, 1 and 2, for the place `t` from 0 to 1.
#[inline(always)]
pub(crate) fn taps<T: Real>(continuity: u8, t: T) -> [T; 4] {
    // Each quadratic is the chord plus t (t − 1) / 2 times its node's second difference.
    let bow = t * (t - 1.0) * 0.5;
    let right = bow * blend::weight(continuity, t);
    let left = bow - right;
    [left, -t + 1.0 - left * 2.0 + right, t + left - right * 2.0, right]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_taps_reproduce_quadratics_and_are_the_same_at_every_midpoint() {
        for continuity in 0..=blend::MAX_CONTINUITY {
            assert_eq!(taps(continuity, 0.5), [-1.0, 9.0, 9.0, -1.0].map(|tap| tap / 16.0));
            let f = |x: f64| 3.0 * x * x - x + 2.0;
            let filtered: f64 =
                taps(continuity, 0.3).iter().zip(-1..).map(|(w, x)| w * f(f64::from(x))).sum();
            assert!((filtered - f(0.3)).abs() < 1e-12);
        }
    }
}
