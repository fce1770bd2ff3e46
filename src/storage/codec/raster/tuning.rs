//! What each pass tells the decoder before its residuals: how its weights and context weights differ from those
//! of the last pass of its kind.

use std::array::from_fn;

use super::ans::{AnsDecoder, AnsEncoder, signed_bits};
use super::level::{KINDS, TAPS};
use super::power_of_two;
use super::predict::{CONTEXTS, Predictor};

/// What holds for all passes of one level.
#[derive(Clone, Copy)]
pub(super) struct Quantiser {
    /// The most that a node may differ from its code.
    pub error_bound: u64,
    /// Whether the ground is smooth enough for its curvature to be followed past an edge.
    pub is_curved: bool,
}

impl Quantiser {
    pub fn step(self) -> f64 {
        2.0 * self.error_bound as f64 + 1.0
    }

    pub fn write(self, writer: &mut AnsEncoder) {
        writer.number(self.error_bound);
        writer.flag(self.is_curved);
    }

    pub fn read(reader: &mut AnsDecoder) -> Self {
        Self { error_bound: reader.number(), is_curved: reader.flag() }
    }
}

/// A change of weights, in whole parts of 2^−(`FEWEST_BITS` + `fineness`). The first neighbour's
/// is left out: it keeps the sum at one.
#[derive(Clone, Copy)]
pub(super) struct WeightChange {
    pub fineness: u32,
    pub parts: [i64; TAPS - 1],
}

const FEWEST_BITS: u32 = 4;
pub(super) const FINENESS_BITS: u32 = 4;
pub(super) const CONTEXT_WEIGHT_BITS: u32 = 5;

impl WeightChange {
    pub fn part(fineness: u32) -> f64 {
        power_of_two(-((FEWEST_BITS + fineness) as i32))
    }

    pub fn bits(&self) -> u32 {
        FINENESS_BITS + self.parts.iter().map(|&parts| signed_bits(parts)).sum::<u32>()
    }
}

/// 0, and then 2⁻¹², 1.5 · 2⁻¹², 2⁻¹¹, … up to 8.
pub(super) fn context_weight(code: u8) -> f32 {
    if code == 0 { 0.0 } else { f32::from_bits((u32::from(code) - 1 + 2 * (127 - 12)) << 22) }
}

#[derive(Clone, Copy)]
pub(super) struct Tuning {
    pub weights: [f64; TAPS],
    /// Codes of [`context_weight`].
    pub context_weights: [u8; CONTEXTS],
}

impl Tuning {
    /// For each kind of pass, weights that suit most terrain and are exact on planes.
    pub fn first() -> [Self; KINDS] {
        #[rustfmt::skip]
        const SIXTY_FOURTHS: [[i8; TAPS]; KINDS] = [
            [-32, 8, 0, 0, -16, 0, 0, 0, 0, 0, 0, 0, 56, 0, 0, 0, 0, 0, 0, 0, -8, 56],
            [20, 20, 20, 20, -2, -2, -2, -2, -2, -2, -2, -2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            [20, 20, 20, 20, -2, -2, -2, -2, -2, -2, -2, -2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            [22, 22, 22, 22, -1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, -4, -4, -4, -4, 0, 0],
        ];
        const CONTEXT_WEIGHTS: [[u8; CONTEXTS]; KINDS] = [
            [20, 18, 15, 15, 19, 13, 12, 13, 11, 12, 16, 19],
            [18, 14, 14, 11, 19, 14, 10, 13, 14, 7, 14, 18],
            [16, 13, 17, 11, 17, 12, 9, 12, 14, 7, 12, 16],
            [15, 16, 12, 10, 16, 10, 17, 11, 12, 6, 11, 14],
        ];
        from_fn(|kind| Self {
            weights: SIXTY_FOURTHS[kind].map(|parts| f64::from(parts) / 64.0),
            context_weights: CONTEXT_WEIGHTS[kind],
        })
    }

    pub fn predictor(&self, quantiser: Quantiser, top: f64) -> Predictor {
        Predictor {
            weights: self.weights,
            context_weights: self.context_weights.map(context_weight),
            step: quantiser.step(),
            is_curved: quantiser.is_curved,
            top,
        }
    }

    pub fn apply(&mut self, change: &WeightChange) {
        for (tap, parts) in (1..).zip(change.parts) {
            self.weights[tap] += parts as f64 * WeightChange::part(change.fineness);
            self.weights[0] -= parts as f64 * WeightChange::part(change.fineness);
        }
    }

    /// Takes up a change of weights, if any, and writes it.
    pub fn write_weights(&mut self, writer: &mut AnsEncoder, change: Option<WeightChange>) {
        writer.flag(change.is_some());
        if let Some(change) = change {
            writer.bits(change.fineness.into(), FINENESS_BITS);
            change.parts.iter().for_each(|&parts| writer.signed(parts));
            self.apply(&change);
        }
    }

    /// Takes up new context weights, if any, and writes them.
    pub fn write_context_weights(
        &mut self,
        writer: &mut AnsEncoder,
        context_weights: Option<[u8; CONTEXTS]>,
    ) {
        writer.flag(context_weights.is_some());
        if let Some(context_weights) = context_weights {
            context_weights.iter().for_each(|&code| writer.bits(code.into(), CONTEXT_WEIGHT_BITS));
            self.context_weights = context_weights;
        }
    }

    /// Takes up what the two functions above wrote.
    pub fn read(&mut self, reader: &mut AnsDecoder) {
        if reader.flag() {
            self.apply(&WeightChange {
                fineness: reader.bits(FINENESS_BITS) as u32,
                parts: from_fn(|_| reader.signed()),
            });
        }
        if reader.flag() {
            self.context_weights = from_fn(|_| reader.bits(CONTEXT_WEIGHT_BITS) as u8);
        }
    }
}
