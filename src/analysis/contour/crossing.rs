//! Where along an edge the surface takes a level.

use crate::error::Result;

/// Halvings enough for the steepest cliff; a search that has not ended by then is at a jump.
const MAX_STEPS: usize = 48;

/// How closely the edge of a flat is found, as a share of the edge.
const FLAT_PRECISION: f64 = 1.0 / 256.0;

/// The longest step, as a share of the edge, that is taken without looking where it lands.
const MAX_BLIND_STEP: f64 = 0.02;

/// The values along an edge as far as the samples tell, from its low end (t = 0) to its high end.
#[derive(Clone, Copy)]
pub(super) struct EdgeCubic {
    low: f64,
    high: f64,
    /// The coefficients of t, t² and t³.
    coefficients: [f64; 3],
}

impl EdgeCubic {
    /// The Catmull–Rom cubic through four samples in a row. Either outer one may be NaN.
    pub fn new([before, low, high, after]: [f64; 4]) -> Self {
        let (near, far) = (before - 2.0 * low + high, low - 2.0 * high + after);
        let (near, far) = match (near.is_nan(), far.is_nan()) {
            (false, false) => (near, far),
            (false, true) => (near, near),
            (true, false) => (far, far),
            (true, true) => (0.0, 0.0),
        };
        Self { low, high, coefficients: [high - low - 0.5 * near, near - 0.5 * far, 0.5 * (far - near)] }
    }

    /// Two Newton steps from the chord's root. Gives t, and dt/dvalue there.
    #[inline]
    pub fn guess(&self, level: f64) -> (f64, f64) {
        let [a, b, c] = self.coefficients;
        let chord = 1.0 / (self.high - self.low);
        let linear = (level - self.low) * chord;
        let (mut t, mut run) = (linear, chord);
        for _ in 0..2 {
            run = 1.0 / (a + t * (2.0 * b + 3.0 * c * t));
            t -= (self.low - level + t * (a + t * (b + t * c))) * run;
        }
        if run > 0.0 && t > 0.0 && t < 1.0 { (t, run) } else { (linear, chord) }
    }
}

/// How closely levels are met.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// A value this near to its level ends the search, with one more step towards it.
    pub tolerance: f64,
    /// Values this near to a level are equal to it: the rest is rounding noise.
    pub resolution: f64,
}

impl Accuracy {
    /// Where the level is, if a [`EdgeCubic::guess`] that missed it by `residual` is near enough to tell.
    #[inline]
    pub(super) fn settle(&self, (t, run): (f64, f64), residual: f64) -> Option<f64> {
        let step = residual * run;
        (residual.abs() <= self.tolerance && step.abs() <= MAX_BLIND_STEP && run > 0.0).then_some(t - step)
    }

    /// The t in `from..1` at which `value(t)` rises to `level`.
    pub(super) fn solve(
        &self,
        cubic: &EdgeCubic,
        level: f64,
        from: f64,
        mut value: impl FnMut(f64) -> Result<f64>,
    ) -> Result<f64> {
        let (mut below, mut above) = (from, 1.0);
        // Every place on a flat at the level is a root. The one wanted is where the flat begins.
        let mut on_flat = cubic.high - level <= self.resolution;
        let (mut t, mut run) = if on_flat { (1.0 - FLAT_PRECISION, 0.0) } else { cubic.guess(level) };
        let mut previous = None;
        for step in 0..MAX_STEPS {
            if !(t > below && t < above) {
                t = 0.5 * (below + above);
            }
            let residual = value(t)? - level;
            if residual.is_nan() {
                // A hole too small for the grid to see.
                return Ok(if on_flat { above } else { t });
            }
            *(if residual < -self.resolution { &mut below } else { &mut above }) = t;
            if on_flat {
                on_flat = residual <= self.resolution;
                if on_flat && above - below <= FLAT_PRECISION {
                    return Ok(above);
                }
                t = 0.5 * (below + above);
                continue;
            }
            if let Some((last_t, last_residual)) = previous {
                run = (t - last_t) / (residual - last_residual);
            }
            if let Some(root) = self.settle((t, run), residual) {
                return Ok(root.clamp(from, 1.0));
            } else if residual.abs() <= self.tolerance && above - below <= MAX_BLIND_STEP {
                return Ok(t);
            }
            previous = Some((t, residual));
            // Secants can creep along one side of a cliff, so every third step halves.
            t = if step % 3 == 2 { 0.5 * (below + above) } else { t - residual * run };
        }
        Ok(above)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ACCURACY: Accuracy = Accuracy { tolerance: 1e-3, resolution: 1e-12 };

    /// The root, and the calls that it took.
    fn solve(f: impl Fn(f64) -> f64, level: f64) -> (f64, usize) {
        let mut calls = 0;
        let cubic = EdgeCubic::new([-1.0, 0.0, 1.0, 2.0].map(&f));
        let root = ACCURACY.solve(&cubic, level, 0.0, |t| {
            calls += 1;
            Ok(f(t))
        });
        (root.unwrap(), calls)
    }

    #[test]
    fn a_gentle_curve_takes_one_call() {
        let (root, calls) = solve(|t| (0.3 * t).exp(), 1.2);
        assert!((root - 1.2f64.ln() / 0.3).abs() < 1e-5);
        assert_eq!(calls, 1);
    }

    #[test]
    fn a_cliff_between_the_samples_is_found() {
        let cliff = |t: f64| (500.0 * (t - 0.83)).tanh();
        assert!((cliff(solve(cliff, 0.5).0) - 0.5).abs() < 1e-3);
    }

    #[test]
    fn a_flat_at_the_level_is_met_where_it_begins() {
        assert!((solve(|t| t.min(0.4), 0.4).0 - 0.4).abs() <= FLAT_PRECISION);
        assert_eq!(solve(|t| t, 1.0), (1.0, 1));
    }
}
