//! Predicts the nodes of a pass, and how far off each prediction will be.
//!
//! Encoder and decoder both run this code. It uses only +, −, × and ÷, in a fixed order and never
//! fused, and so gives the same bits on every CPU.

use std::array::from_fn;

use super::ans::unfold;
use super::edges::Edges;
use super::level::{CodingLevel, EARLY_TAPS, Pass, TAPS};
use super::{TILE, nearest, vectorized};

/// Signs of how far off a prediction will be: the residuals of groups of neighbours, and the relief.
pub(super) const CONTEXTS: usize = 12;
/// All but the last two, which are the residuals of the nodes just before.
const EARLY_CONTEXTS: usize = CONTEXTS - 2;

pub(super) struct Predictor {
    /// They sum to one.
    pub weights: [f64; TAPS],
    /// The expected folded residual is the sum of the contexts, each times its context weight.
    pub context_weights: [f32; CONTEXTS],
    pub step: f64,
    pub is_curved: bool,
    /// The greatest code; the least is 0.
    pub top: f64,
}

/// What is known of a node before its residual.
pub(super) struct Forecast<'a> {
    /// The prediction, as a whole number.
    pub code: f64,
    /// The step, signed so that a residual of −1 passes the unrounded prediction.
    pub step: f64,
    pub expected: f32,
    row: &'a RowForecast,
    x: usize,
    last_residuals: [f32; 2],
    doubt: f32,
}

impl Forecast<'_> {
    #[inline(always)]
    pub fn contexts(&self) -> [f32; CONTEXTS] {
        from_fn(|i| {
            self.doubt
                * if i < EARLY_CONTEXTS {
                    self.row.contexts[i][self.x]
                } else {
                    self.last_residuals[i - EARLY_CONTEXTS]
                }
        })
    }
}

/// The part of a row's forecasts that does not depend on the row itself, and so is vectorised.
struct RowForecast {
    sums: [f64; TILE],
    contexts: [[f32; TILE]; EARLY_CONTEXTS],
    expected: [f32; TILE],
}

impl RowForecast {
    #[inline(never)]
    fn prepare(&mut self, level: &CodingLevel, pass: &Pass, predictor: &Predictor, first: usize) {
        vectorized(
            #[inline(always)]
            || self.sum(level, pass, predictor, first),
        );
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn sum(&mut self, level: &CodingLevel, pass: &Pass, predictor: &Predictor, first: usize) {
        let width = pass.width.min(TILE);
        let codes = |tap: usize| &level.codes[pass.neighbor(first, tap)..][..width];
        let residuals = |tap: usize| &level.residuals[pass.neighbor(first, tap)..][..width];

        self.sums[..width].fill(0.0);
        for tap in (0..EARLY_TAPS).step_by(4) {
            let (a, b, c, d, w) =
                (codes(tap), codes(tap + 1), codes(tap + 2), codes(tap + 3), &predictor.weights[tap..][..4]);
            for x in 0..width {
                self.sums[x] += (w[0] * a[x] + w[1] * b[x]) + (w[2] * c[x] + w[3] * d[x]);
            }
        }

        for (context, taps) in self.contexts[1..].iter_mut().zip([0..2, 2..4, 4..12, 12..13, 13..16, 16..20])
        {
            context[..width].copy_from_slice(residuals(taps.start));
            for tap in taps.skip(1) {
                context.iter_mut().zip(residuals(tap)).for_each(|(sum, residual)| *sum += residual);
            }
        }
        let per_step = 1.0 / predictor.step;
        // Beside a hole these are NaN, which tells nothing.
        let in_steps = |length: f64| if length.abs() > 0.0 { (length.abs() * per_step) as f32 } else { 0.0 };
        let (a, b, c, d) = (codes(0), codes(1), codes(2), codes(3));
        let (e, f, g, h) = (codes(4), codes(6), codes(9), codes(11));
        for x in 0..width {
            self.contexts[7][x] = in_steps((a[x] - b[x]).abs() + (c[x] - d[x]).abs());
            self.contexts[8][x] = in_steps((a[x] + b[x]) - (c[x] + d[x]));
            self.contexts[9][x] = in_steps(((a[x] + b[x]) + (c[x] + d[x])) - ((e[x] + f[x]) + (g[x] + h[x])));
        }
        for x in 0..width {
            let mut sum = predictor.context_weights[0];
            for context in 1..EARLY_CONTEXTS {
                sum += predictor.context_weights[context] * self.contexts[context][x];
            }
            self.expected[x] = sum;
        }
    }
}

impl Predictor {
    /// Codes the nodes of a pass: `residual` is given each forecast and what the node holds, and
    /// answers the folded residual.
    pub fn walk(&self, level: &mut CodingLevel, pass: &Pass, residual: impl FnMut(&Forecast, f64) -> u64) {
        vectorized(
            #[inline(always)]
            || self.walk_rows(level, pass, residual),
        );
    }

    #[inline(always)]
    fn walk_rows(
        &self,
        level: &mut CodingLevel,
        pass: &Pass,
        mut residual: impl FnMut(&Forecast, f64) -> u64,
    ) {
        let Self {
            step,
            top,
            weights: [.., far_weight, near_weight],
            context_weights: [.., far_context_weight, near_context_weight],
            ..
        } = *self;
        let within = |code: f64| {
            let code = if code > 0.0 { code } else { 0.0 };
            if code < top { code } else { top }
        };
        let mut row =
            RowForecast { sums: [0.0; TILE], contexts: [[1.0; TILE]; EARLY_CONTEXTS], expected: [0.0; TILE] };
        let mut edges = Edges::new(pass, &self.weights, self.is_curved);
        let (per_step, mut latest) = (1.0 / step, nearest(top / 2.0));
        for y in 0..pass.height {
            row.prepare(level, pass, self, pass.row(y).start);
            let (mut last_codes, mut last_residuals) = ([f64::NAN; 2], [0.0; 2]);
            let first = pass.row(y).start;
            for x in 0..pass.width.min(TILE) {
                let index = first + x;
                let held = level.codes[index];
                if held.is_nan() {
                    (last_codes, last_residuals) = ([last_codes[1], held], [last_residuals[1], 0.0]);
                    continue;
                }
                let mut predicted = row.sums[x] + far_weight * last_codes[0] + near_weight * last_codes[1];
                let mut expected = row.expected[x]
                    + far_context_weight * last_residuals[0]
                    + near_context_weight * last_residuals[1];
                let mut doubt = 1.0;
                if predicted.is_nan() {
                    (predicted, doubt) = edges.predict(level, index).unwrap_or((latest, 0.0));
                    expected = if doubt > 0.0 { expected * doubt } else { (top * per_step / 4.0) as f32 };
                }
                predicted = within(predicted);
                let code = nearest(predicted);
                if level.is_speck[index] {
                    (level.codes[index], level.residuals[index]) = (code, last_residuals[1] / 2.0);
                    (last_codes, last_residuals) = ([last_codes[1], code], [last_residuals[1]; 2]);
                    continue;
                }
                let step = step.copysign(code - predicted);
                let folded =
                    residual(&Forecast { code, step, expected, row: &row, x, last_residuals, doubt }, held);
                latest = within(code + unfold(folded) as f64 * step);
                level.codes[index] = latest;
                level.residuals[index] = ((latest - predicted).abs() * per_step) as f32;
                (last_codes, last_residuals) =
                    ([last_codes[1], latest], [last_residuals[1], folded as i64 as f32]);
            }
        }
    }
}
