//! An adaptive binary range coder, in integers only, so that it decodes alike on every processor.
//!
//! The interval is 32 bits wide and is refilled 16 bits at a time. Bytes past the end read as 0.

/// The probability that a bit is 0, in 2^15 parts. It adapts quickly at first and then settles.
#[derive(Clone, Copy)]
pub(crate) struct BitModel {
    zero: u16,
    seen: u8,
}

const PRECISION: u32 = 15;
const WORD: u32 = 16;
/// Plain bits that one step can take from an interval of the least width.
const MOST_PLAIN: u32 = 8;

impl Default for BitModel {
    fn default() -> Self {
        Self { zero: 1 << (PRECISION - 1), seen: 0 }
    }
}

impl BitModel {
    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        /// The adaptation shift for each count of bits seen: about log₂ of that count, so that the probability follows their mean.
        const RATES: [u8; 32] =
            [2, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 6];
        let rate = RATES[usize::from(self.seen) % RATES.len()];
        let (down, up) =
            (self.zero - (self.zero >> rate), self.zero + (((1 << PRECISION) - self.zero) >> rate));
        self.zero = std::hint::select_unpredictable(bit, down, up);
        self.seen = (self.seen + 1).min(RATES.len() as u8 - 1);
    }

    #[inline(always)]
    fn split(self, range: u32) -> u32 {
        ((u64::from(range) * u64::from(self.zero)) >> PRECISION) as u32
    }
}

/// Either end of the coder, so that a format is written once. A writer takes the value given and
/// returns it; a reader ignores it and returns what it read.
pub(crate) trait Coder {
    fn bit(&mut self, model: &mut BitModel, bit: bool) -> bool;

    /// Up to [`MOST_PLAIN`] bits that are as likely 0 as 1.
    fn few(&mut self, count: u32, bits: u32) -> u32;

    /// The last `count` bits, each with probability ½.
    #[inline(always)]
    fn plain(&mut self, mut count: u32, bits: u64) -> u64 {
        let mut coded = 0;
        while count > 0 {
            let taken = count.min(MOST_PLAIN);
            count -= taken;
            coded = coded << taken | u64::from(self.few(taken, (bits >> count) as u32 & ((1 << taken) - 1)));
        }
        coded
    }
}

pub(crate) struct RangeEncoder {
    low: u64,
    range: u32,
    words: Vec<u16>,
}

impl Default for RangeEncoder {
    fn default() -> Self {
        Self { low: 0, range: u32::MAX, words: Vec::new() }
    }
}

impl RangeEncoder {
    #[inline(always)]
    fn refill(&mut self) {
        if self.range < 1 << WORD {
            self.emit();
            self.range <<= WORD;
        }
    }

    fn emit(&mut self) {
        if self.low >> 32 != 0 {
            for word in self.words.iter_mut().rev() {
                *word = word.wrapping_add(1);
                if *word != 0 {
                    break;
                }
            }
        }
        self.words.push((self.low >> WORD) as u16);
        self.low = (self.low & 0xffff) << WORD;
    }

    pub fn finish(mut self) -> Vec<u8> {
        // The interval is at least a word wide, so it holds a number whose last word is 0.
        self.low += 0xffff;
        self.emit();
        self.words.iter().flat_map(|word| word.to_be_bytes()).collect()
    }
}

impl Coder for RangeEncoder {
    #[inline(always)]
    fn bit(&mut self, model: &mut BitModel, bit: bool) -> bool {
        let split = model.split(self.range);
        self.low += u64::from(std::hint::select_unpredictable(bit, split, 0));
        self.range = std::hint::select_unpredictable(bit, self.range - split, split);
        model.learn(bit);
        self.refill();
        bit
    }

    #[inline(always)]
    fn few(&mut self, count: u32, bits: u32) -> u32 {
        self.range >>= count;
        self.low += u64::from(self.range * bits);
        self.refill();
        bits
    }
}

pub(crate) struct RangeDecoder<'a> {
    /// The coded number, less the start of the interval.
    offset: u32,
    range: u32,
    words: std::slice::Iter<'a, [u8; 2]>,
}

impl<'a> RangeDecoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { offset: 0, range: u32::MAX, words: bytes.as_chunks().0.iter() };
        decoder.offset = decoder.word() << WORD | decoder.word();
        decoder
    }

    #[inline(always)]
    fn word(&mut self) -> u32 {
        self.words.next().map_or(0, |&word| u32::from(u16::from_be_bytes(word)))
    }

    #[inline(always)]
    fn refill(&mut self) {
        if self.range < 1 << WORD {
            self.offset = self.offset << WORD | self.word();
            self.range <<= WORD;
        }
    }
}

impl Coder for RangeDecoder<'_> {
    #[inline(always)]
    fn bit(&mut self, model: &mut BitModel, _: bool) -> bool {
        let split = model.split(self.range);
        let bit = self.offset >= split;
        self.offset -= std::hint::select_unpredictable(bit, split, 0);
        self.range = std::hint::select_unpredictable(bit, self.range - split, split);
        model.learn(bit);
        self.refill();
        bit
    }

    #[inline(always)]
    fn few(&mut self, count: u32, _: u32) -> u32 {
        self.range >>= count;
        let bits = (self.offset / self.range).min((1 << count) - 1);
        self.offset -= bits * self.range;
        self.refill();
        bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_come_back_and_cost_about_their_entropy() {
        let mut random = fastrand::Rng::with_seed(5);
        for (count, chance) in [(0, 0.5), (3, 0.5), (20_000, 0.5), (20_000, 0.1), (20_000, 0.99)] {
            let given: Vec<_> = (0..count).map(|_| (random.f64() < chance, random.u64(..1 << 11))).collect();
            let (mut encoder, mut model) = (RangeEncoder::default(), BitModel::default());
            for &(bit, plain) in &given {
                encoder.bit(&mut model, bit);
                encoder.plain(11, plain);
            }
            let bytes = encoder.finish();
            let entropy = -chance * f64::log2(chance) - (1.0 - chance) * f64::log2(1.0 - chance);
            assert!((bytes.len() as f64) < f64::from(count) * (entropy + 11.03) / 8.0 + 4.0);
            let (mut decoder, mut model) = (RangeDecoder::new(&bytes), BitModel::default());
            assert!(given.iter().all(|&pair| (decoder.bit(&mut model, false), decoder.plain(11, 0)) == pair));
        }
    }
}
