//! Predicts the nodes of a pass, and how far off each prediction will be.
//!
//! Encoder and decoder both run this code. It uses only +, −, × and ÷, in a fixed order and never
//! fused, and so gives the same bits on every CPU.

use std::array::from_fn;

use super::ans::unfold;
use super::edges::Edges;
use super::level::{EARLY_TAPS, Level, Pass, TAPS};
use super::{TILE, nearest, vectorized};

/// Signs of how far off a prediction will be: the misses of groups of neighbours, and the relief.
pub(super) const HINTS: usize = 12;
/// All but the last two, which are the misses of the nodes just before.
const EARLY_HINTS: usize = HINTS - 2;

pub(super) struct Predictor {
    /// They sum to one.
    pub weights: [f64; TAPS],
    /// The expected folded miss is the sum of the hints, each times its trust.
    pub trusts: [f32; HINTS],
    pub step: f64,
    pub is_curved: bool,
    /// The greatest code; the least is 0.
    pub top: f64,
}

/// What is known of a node before its miss.
pub(super) struct Forecast<'a> {
    /// The prediction, as a whole number.
    pub code: f64,
    /// The step, signed so that a miss of −1 passes the unrounded prediction.
    pub step: f64,
    pub expected: f32,
    row: &'a Row,
    x: usize,
    last_misses: [f32; 2],
    doubt: f32,
}

impl Forecast<'_> {
    #[inline(always)]
    pub fn hints(&self) -> [f32; HINTS] {
        from_fn(|i| {
            self.doubt
                * if i < EARLY_HINTS { self.row.hints[i][self.x] } else { self.last_misses[i - EARLY_HINTS] }
        })
    }
}

/// The part of a row's forecasts that does not depend on the row itself, and so is vectorised.
struct Row {
    sums: [f64; TILE],
    hints: [[f32; TILE]; EARLY_HINTS],
    expected: [f32; TILE],
}

impl Row {
    #[inline(never)]
    fn prepare(&mut self, level: &Level, pass: &Pass, predictor: &Predictor, first: usize) {
        vectorized(
            #[inline(always)]
            || self.sum(level, pass, predictor, first),
        );
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn sum(&mut self, level: &Level, pass: &Pass, predictor: &Predictor, first: usize) {
        let width = pass.width.min(TILE);
        let codes = |tap: usize| &level.codes[pass.neighbor(first, tap)..][..width];
        let misses = |tap: usize| &level.misses[pass.neighbor(first, tap)..][..width];

        self.sums[..width].fill(0.0);
        for tap in (0..EARLY_TAPS).step_by(4) {
            let (a, b, c, d, w) =
                (codes(tap), codes(tap + 1), codes(tap + 2), codes(tap + 3), &predictor.weights[tap..][..4]);
            for x in 0..width {
                self.sums[x] += (w[0] * a[x] + w[1] * b[x]) + (w[2] * c[x] + w[3] * d[x]);
            }
        }

        for (hint, taps) in self.hints[1..].iter_mut().zip([0..2, 2..4, 4..12, 12..13, 13..16, 16..20]) {
            hint[..width].copy_from_slice(misses(taps.start));
            for tap in taps.skip(1) {
                hint.iter_mut().zip(misses(tap)).for_each(|(sum, miss)| *sum += miss);
            }
        }
        let per_step = 1.0 / predictor.step;
        // Beside a hole these are NaN, which tells nothing.
        let in_steps = |length: f64| if length.abs() > 0.0 { (length.abs() * per_step) as f32 } else { 0.0 };
        let (a, b, c, d) = (codes(0), codes(1), codes(2), codes(3));
        let (e, f, g, h) = (codes(4), codes(6), codes(9), codes(11));
        for x in 0..width {
            self.hints[7][x] = in_steps((a[x] - b[x]).abs() + (c[x] - d[x]).abs());
            self.hints[8][x] = in_steps((a[x] + b[x]) - (c[x] + d[x]));
            self.hints[9][x] = in_steps(((a[x] + b[x]) + (c[x] + d[x])) - ((e[x] + f[x]) + (g[x] + h[x])));
        }
        for x in 0..width {
            let mut sum = predictor.trusts[0];
            for hint in 1..EARLY_HINTS {
                sum += predictor.trusts[hint] * self.hints[hint][x];
            }
            self.expected[x] = sum;
        }
    }
}

impl Predictor {
    /// Codes the nodes of a pass: `miss` is given each forecast and what the node holds, and
    /// answers the folded miss.
    pub fn walk(&self, level: &mut Level, pass: &Pass, miss: impl FnMut(&Forecast, f64) -> u64) {
        vectorized(
            #[inline(always)]
            || self.walk_rows(level, pass, miss),
        );
    }

    #[inline(always)]
    fn walk_rows(&self, level: &mut Level, pass: &Pass, mut miss: impl FnMut(&Forecast, f64) -> u64) {
        let Self {
            step,
            top,
            weights: [.., far_weight, near_weight],
            trusts: [.., far_trust, near_trust],
            ..
        } = *self;
        let within = |code: f64| {
            let code = if code > 0.0 { code } else { 0.0 };
            if code < top { code } else { top }
        };
        let mut row = Row { sums: [0.0; TILE], hints: [[1.0; TILE]; EARLY_HINTS], expected: [0.0; TILE] };
        let mut edges = Edges::new(pass, &self.weights, self.is_curved);
        let (per_step, mut latest) = (1.0 / step, nearest(top / 2.0));
        for y in 0..pass.height {
            row.prepare(level, pass, self, pass.row(y).start);
            let (mut last_codes, mut last_misses) = ([f64::NAN; 2], [0.0; 2]);
            let first = pass.row(y).start;
            for x in 0..pass.width.min(TILE) {
                let index = first + x;
                let held = level.codes[index];
                if held.is_nan() {
                    (last_codes, last_misses) = ([last_codes[1], held], [last_misses[1], 0.0]);
                    continue;
                }
                let mut predicted = row.sums[x] + far_weight * last_codes[0] + near_weight * last_codes[1];
                let mut expected = row.expected[x] + far_trust * last_misses[0] + near_trust * last_misses[1];
                let mut doubt = 1.0;
                if predicted.is_nan() {
                    (predicted, doubt) = edges.predict(level, index).unwrap_or((latest, 0.0));
                    expected = if doubt > 0.0 { expected * doubt } else { (top * per_step / 4.0) as f32 };
                }
                predicted = within(predicted);
                let code = nearest(predicted);
                if level.is_speck[index] {
                    (level.codes[index], level.misses[index]) = (code, last_misses[1] / 2.0);
                    (last_codes, last_misses) = ([last_codes[1], code], [last_misses[1]; 2]);
                    continue;
                }
                let step = step.copysign(code - predicted);
                let folded = miss(&Forecast { code, step, expected, row: &row, x, last_misses, doubt }, held);
                latest = within(code + unfold(folded) as f64 * step);
                level.codes[index] = latest;
                level.misses[index] = ((latest - predicted).abs() * per_step) as f32;
                (last_codes, last_misses) = ([last_codes[1], latest], [last_misses[1], folded as i64 as f32]);
            }
        }
    }
}
