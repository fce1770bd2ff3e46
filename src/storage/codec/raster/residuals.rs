//! Codes the prediction residuals, each by the frequencies learnt for its expected size.

use std::array::from_fn;
use std::sync::LazyLock;

use super::ans::{AnsDecoder, AnsEncoder, CERTAIN, STEP_BITS};

const SYMBOLS: usize = 16;
/// A symbol stands for the folded residuals from its entry here up to the next, told apart by plain
/// bits. The last is followed by a number of any size.
const FIRST: [u64; SYMBOLS] = [0, 1, 2, 3, 4, 5, 7, 9, 11, 15, 19, 27, 43, 75, 139, 395];
const PLAIN_BITS: [u32; SYMBOLS] = [0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 6, 8, 0];
const ESCAPE: usize = SYMBOLS - 1;

/// Expected sizes are graded in quarters of an octave, from 2⁻⁷ up.
const LEAST_EXPONENT: i32 = -7;
/// From an expected size of 4, each octave moves one more low bit out of the symbol.
const FIRST_SHIFTED_OCTAVE: usize = 9;
const MAX_GRADE: usize = 4 * 48 - 1;

/// What one sighting adds to a count, and what the counts add up to before any.
const SIGHTING: u32 = 64;
const PRIOR: f64 = 48.0 * SIGHTING as f64;
/// Counts are halved at this sum, so that they follow a change of ground.
const MEMORY: u32 = 4096 * SIGHTING;
/// The spans are worked out anew after 4, 8, … and at last this many symbols.
const MAX_PERIOD: u16 = 128;

#[derive(Clone, Copy)]
#[repr(C, align(128))]
struct Frequencies {
    /// Where each symbol's span starts, and where the last ends.
    starts: [u16; SYMBOLS + 1],
    due: u16,
    period: u16,
    counts: [u32; SYMBOLS],
}

impl Frequencies {
    /// A bell with heavy tails for folded residuals of this mean: the share of those from m up is
    /// (1 + u/8 + u²/32)⁻⁵ with u = m / (mean + ½), or near it.
    fn expecting(mean: f64) -> Self {
        let beyond = |symbol: usize| {
            let Some(&first) = FIRST.get(symbol) else { return 0.0 };
            let u = first as f64 / (mean + 0.5);
            let root = 1.0 / (1.0 + u / 8.0 + u * u / 32.0);
            let share = root * root * root * root * root;
            if first > 0 && mean < 1.0 { share * mean } else { share }
        };
        let counts = from_fn(|symbol| (PRIOR * (beyond(symbol) - beyond(symbol + 1))) as u32);
        let mut frequencies = Self { starts: [0; SYMBOLS + 1], due: 0, period: 2, counts };
        frequencies.share_out();
        frequencies
    }

    #[cold]
    #[inline(never)]
    fn share_out(&mut self) {
        let total: u32 = self.counts.iter().sum();
        let scale = (u64::from(CERTAIN - SYMBOLS as u32) << 32) / u64::from(total);
        let mut sum = 0;
        for symbol in 0..SYMBOLS {
            self.starts[symbol] = ((sum * scale) >> 32) as u16 + symbol as u16;
            sum += u64::from(self.counts[symbol]);
        }
        self.starts[SYMBOLS] = CERTAIN as u16;
        if total >= MEMORY {
            self.counts = self.counts.map(|count| count / 2);
        }
        self.period = (2 * self.period).min(MAX_PERIOD);
        self.due = self.period;
    }

    /// Counts the spans that start at or before `slot`, four to a word: a subtraction from `slot`
    /// with bit 15 set leaves that bit set for just those.
    #[inline(always)]
    fn symbol_at(&self, slot: u16) -> usize {
        const LANES: u64 = 0x0001_0001_0001_0001;
        let slots = (u64::from(slot) | 1 << 15) * LANES;
        let words: [u64; 4] = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&self.starts[..SYMBOLS]));
        let [a, b, c, d] = words.map(|starts| (slots - starts) & LANES << 15);
        ((a | b >> 1) | (c >> 2 | d >> 3)).count_ones().wrapping_sub(1) as usize % SYMBOLS
    }

    /// The symbol's span, before it is counted.
    #[inline(always)]
    fn take(&mut self, symbol: usize) -> (u32, u32) {
        let (start, end) = (self.starts[symbol], self.starts[symbol + 1]);
        self.counts[symbol] += SIGHTING;
        self.due -= 1;
        if self.due == 0 {
            self.share_out();
        }
        (start.into(), (end - start).into())
    }
}

#[derive(Clone)]
pub(super) struct ResidualCoder(Box<[Frequencies; MAX_GRADE + 1]>);

impl ResidualCoder {
    pub fn new() -> Self {
        static UNTAUGHT: LazyLock<ResidualCoder> = LazyLock::new(|| {
            ResidualCoder(Box::new(from_fn(|grade| {
                let octave = (1u64 << (grade / 4 - shift(grade) as usize)) as f64;
                Frequencies::expecting(
                    octave * (1.125 + (grade % 4) as f64 / 4.0) / f64::from(1 << -LEAST_EXPONENT),
                )
            })))
        });
        UNTAUGHT.clone()
    }

    #[inline(always)]
    pub fn write(&mut self, writer: &mut AnsEncoder, expected: f32, folded: u64) {
        let grade = grade(expected);
        let (shift, high) = (shift(grade), folded >> shift(grade));
        let symbol = usize::from(SYMBOL_OF[high.min(FIRST[ESCAPE]) as usize]);
        let (start, size) = self.0[grade].take(symbol);
        writer.symbol(start, size);
        let rest = folded - (FIRST[symbol] << shift);
        match symbol {
            ESCAPE => writer.number(rest),
            _ => writer.bits(rest, PLAIN_BITS[symbol] + shift),
        }
    }

    #[inline(always)]
    pub fn read(&mut self, reader: &mut AnsDecoder, expected: f32) -> u64 {
        let grade = grade(expected);
        let (shift, frequencies, slot) = (shift(grade), &mut self.0[grade], reader.peek() as u16);
        let symbol = frequencies.symbol_at(slot);
        let (start, size) = frequencies.take(symbol);
        reader.symbol(start, size);
        let rest = match symbol {
            ESCAPE => reader.number(),
            _ if PLAIN_BITS[symbol] + shift <= STEP_BITS => reader.few_bits(PLAIN_BITS[symbol] + shift),
            _ => reader.bits(PLAIN_BITS[symbol] + shift),
        };
        (FIRST[symbol] << shift) + rest
    }
}

/// The symbol of each folded residual up to the escape's first.
const SYMBOL_OF: [u8; FIRST[ESCAPE] as usize + 1] = {
    let (mut table, mut residual) = ([0; FIRST[ESCAPE] as usize + 1], 1);
    while residual < table.len() {
        let last = table[residual - 1];
        table[residual] = last + (FIRST[last as usize + 1] == residual as u64) as u8;
        residual += 1;
    }
    table
};

/// The exponent and the first two bits of the fraction.
#[inline(always)]
fn grade(expected: f32) -> usize {
    ((expected.to_bits() >> 21) as i32 - 4 * (127 + LEAST_EXPONENT)).clamp(0, MAX_GRADE as i32) as usize
}

#[inline(always)]
fn shift(grade: usize) -> u32 {
    (grade / 4).saturating_sub(FIRST_SHIFTED_OCTAVE) as u32
}
