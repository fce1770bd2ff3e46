//! What each pass tells the decoder before its misses: how its weights and trusts differ from those
//! of the last pass of its kind.

use std::array::from_fn;

use super::ans::{Reader, Writer, signed_bits};
use super::level::{KINDS, TAPS};
use super::power_of_two;
use super::predict::{HINTS, Predictor};

/// What holds for all passes of one level.
#[derive(Clone, Copy)]
pub(super) struct Grain {
    /// The most that a node may differ from its code.
    pub slack: u64,
    /// Whether the ground is smooth enough for its curvature to be followed past an edge.
    pub is_curved: bool,
}

impl Grain {
    pub fn step(self) -> f64 {
        2.0 * self.slack as f64 + 1.0
    }

    pub fn write(self, writer: &mut Writer) {
        writer.number(self.slack);
        writer.flag(self.is_curved);
    }

    pub fn read(reader: &mut Reader) -> Self {
        Self { slack: reader.number(), is_curved: reader.flag() }
    }
}

/// A change of weights, in whole parts of 2^−(`FEWEST_BITS` + `fineness`). The first neighbour's
/// is left out: it keeps the sum at one.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub fineness: u32,
    pub parts: [i64; TAPS - 1],
}

const FEWEST_BITS: u32 = 4;
pub(super) const FINENESS_BITS: u32 = 4;
pub(super) const TRUST_BITS: u32 = 5;

impl Change {
    pub fn part(fineness: u32) -> f64 {
        power_of_two(-((FEWEST_BITS + fineness) as i32))
    }

    pub fn bits(&self) -> u32 {
        FINENESS_BITS + self.parts.iter().map(|&parts| signed_bits(parts)).sum::<u32>()
    }
}

/// 0, and then 2⁻¹², 1.5 · 2⁻¹², 2⁻¹¹, … up to 8.
pub(super) fn trust(code: u8) -> f32 {
    if code == 0 { 0.0 } else { f32::from_bits((u32::from(code) - 1 + 2 * (127 - 12)) << 22) }
}

#[derive(Clone, Copy)]
pub(super) struct Tuning {
    pub weights: [f64; TAPS],
    /// Codes of [`trust`].
    pub trusts: [u8; HINTS],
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
        const TRUSTS: [[u8; HINTS]; KINDS] = [
            [20, 18, 15, 15, 19, 13, 12, 13, 11, 12, 16, 19],
            [18, 14, 14, 11, 19, 14, 10, 13, 14, 7, 14, 18],
            [16, 13, 17, 11, 17, 12, 9, 12, 14, 7, 12, 16],
            [15, 16, 12, 10, 16, 10, 17, 11, 12, 6, 11, 14],
        ];
        from_fn(|kind| Self {
            weights: SIXTY_FOURTHS[kind].map(|parts| f64::from(parts) / 64.0),
            trusts: TRUSTS[kind],
        })
    }

    pub fn predictor(&self, grain: Grain, top: f64) -> Predictor {
        Predictor {
            weights: self.weights,
            trusts: self.trusts.map(trust),
            step: grain.step(),
            is_curved: grain.is_curved,
            top,
        }
    }

    pub fn apply(&mut self, change: &Change) {
        for (tap, parts) in (1..).zip(change.parts) {
            self.weights[tap] += parts as f64 * Change::part(change.fineness);
            self.weights[0] -= parts as f64 * Change::part(change.fineness);
        }
    }

    /// Takes up a change of weights, if any, and writes it.
    pub fn write_weights(&mut self, writer: &mut Writer, change: Option<Change>) {
        writer.flag(change.is_some());
        if let Some(change) = change {
            writer.bits(change.fineness.into(), FINENESS_BITS);
            change.parts.iter().for_each(|&parts| writer.signed(parts));
            self.apply(&change);
        }
    }

    /// Takes up new trusts, if any, and writes them.
    pub fn write_trusts(&mut self, writer: &mut Writer, trusts: Option<[u8; HINTS]>) {
        writer.flag(trusts.is_some());
        if let Some(trusts) = trusts {
            trusts.iter().for_each(|&code| writer.bits(code.into(), TRUST_BITS));
            self.trusts = trusts;
        }
    }

    /// Takes up what the two functions above wrote.
    pub fn read(&mut self, reader: &mut Reader) {
        if reader.flag() {
            self.apply(&Change {
                fineness: reader.bits(FINENESS_BITS) as u32,
                parts: from_fn(|_| reader.signed()),
            });
        }
        if reader.flag() {
            self.trusts = from_fn(|_| reader.bits(TRUST_BITS) as u8);
        }
    }
}
