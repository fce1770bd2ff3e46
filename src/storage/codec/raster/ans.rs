//! The entropy coder: range asymmetric numeral systems (Duda), with a 64-bit state that moves 32
//! bits at a time. Decoding takes one multiplication a symbol and no division.

/// Probabilities are whole parts of 2¹⁵.
pub(super) const PROBABILITY_BITS: u32 = 15;
pub(super) const CERTAIN: u32 = 1 << PROBABILITY_BITS;

/// The state stays in `FLOOR..FLOOR << 32`.
const FLOOR: u64 = 1 << 31;
/// The most plain bits that one step can take.
pub(super) const STEP_BITS: u32 = 24;

/// The part `start..start + size` of `0..1 << bits`.
#[derive(Clone, Copy)]
struct SymbolSpan {
    start: u32,
    size: u16,
    bits: u8,
}

/// The decoder undoes the encoder's steps last first, so they are kept and taken in reverse.
#[derive(Clone, Default)]
pub(super) struct AnsEncoder(Vec<SymbolSpan>);

impl AnsEncoder {
    #[inline(always)]
    pub fn symbol(&mut self, start: u32, size: u32) {
        self.0.push(SymbolSpan { start, size: size as u16, bits: PROBABILITY_BITS as u8 });
    }

    /// The low `count` bits of `value`, the lowest first.
    #[inline(always)]
    pub fn bits(&mut self, mut value: u64, mut count: u32) {
        while count > 0 {
            let bits = count.min(STEP_BITS);
            self.0.push(SymbolSpan { start: value as u32 & ((1 << bits) - 1), size: 1, bits: bits as u8 });
            value >>= bits;
            count -= bits;
        }
    }

    pub fn flag(&mut self, flag: bool) {
        self.bits(flag.into(), 1);
    }

    /// Elias's gamma code of `value + 1`.
    pub fn number(&mut self, value: u64) {
        let length = (value + 1).ilog2();
        (0..=length).for_each(|bit| self.flag(bit == length));
        self.bits(value + 1, length);
    }

    pub fn signed(&mut self, value: i64) {
        self.number(fold(value));
    }

    pub fn finish(self) -> Vec<u8> {
        let (mut state, mut words) = (FLOOR, Vec::new());
        for SymbolSpan { start, size, bits } in self.0.into_iter().rev() {
            let size = u64::from(size);
            if state >> (63 - bits) >= size {
                words.push(state as u32);
                state >>= 32;
            }
            state = ((state / size) << bits) + state % size + u64::from(start);
        }
        state.to_le_bytes().into_iter().chain(words.into_iter().rev().flat_map(u32::to_le_bytes)).collect()
    }
}

/// Gives some answer whatever the bytes are; [`AnsDecoder::is_finished`] tells whether they were sound.
pub(super) struct AnsDecoder<'a> {
    state: u64,
    words: &'a [[u8; 4]],
    taken: usize,
}

impl<'a> AnsDecoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let (state, rest) = bytes.split_first_chunk()?;
        let (state, (words, odd)) = (u64::from_le_bytes(*state), rest.as_chunks());
        (odd.is_empty() && (FLOOR..FLOOR << 32).contains(&state)).then_some(Self { state, words, taken: 0 })
    }

    /// A number within the next symbol's span.
    #[inline(always)]
    pub fn peek(&self) -> u32 {
        self.state as u32 % CERTAIN
    }

    /// Passes the symbol whose span holds [`AnsDecoder::peek`].
    #[inline(always)]
    pub fn symbol(&mut self, start: u32, size: u32) {
        self.refill(u64::from(size) * (self.state >> PROBABILITY_BITS) + u64::from(self.peek() - start));
    }

    /// Codes at most [`STEP_BITS`] bits.
    #[inline(always)]
    pub fn few_bits(&mut self, count: u32) -> u64 {
        let value = self.state & ((1 << count) - 1);
        self.refill(self.state >> count);
        value
    }

    pub fn bits(&mut self, count: u32) -> u64 {
        let (mut value, mut done) = (0, 0);
        while done < count {
            value |= self.few_bits((count - done).min(STEP_BITS)) << done;
            done += STEP_BITS;
        }
        value
    }

    pub fn flag(&mut self) -> bool {
        self.bits(1) == 1
    }

    /// Less than 2⁶³.
    #[cold]
    pub fn number(&mut self) -> u64 {
        let length = (0..62).find(|_| self.flag()).unwrap_or(62);
        (1 << length | self.bits(length)) - 1
    }

    pub fn signed(&mut self) -> i64 {
        unfold(self.number())
    }

    pub fn is_finished(&self) -> bool {
        self.state == FLOOR && self.taken == self.words.len()
    }

    #[inline(always)]
    fn refill(&mut self, state: u64) {
        self.state = state;
        if state < FLOOR {
            let word = self.words.get(self.taken).map_or(0, |&word| u32::from_le_bytes(word));
            self.state = state << 32 | u64::from(word);
            self.taken += 1;
        }
    }
}

/// 0, −1, 1, −2, … as 0, 1, 2, 3, …
#[inline(always)]
pub(super) fn fold(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

#[inline(always)]
pub(super) fn unfold(folded: u64) -> i64 {
    (folded >> 1) as i64 ^ -((folded & 1) as i64)
}

/// The length of [`AnsEncoder::signed`].
pub(super) fn signed_bits(value: i64) -> u32 {
    2 * (fold(value) + 1).ilog2() + 1
}

/// A yes or no whose probability is learnt as it is coded.
#[derive(Clone, Copy, Default)]
pub(super) struct AnsBitModel([u32; 2]);

impl AnsBitModel {
    /// The span of "no", by counts that each start at a quarter.
    fn split(self) -> u32 {
        let [no, yes] = self.0;
        (CERTAIN * (4 * no + 1) / (4 * (no + yes) + 2)).clamp(1, CERTAIN - 1)
    }

    fn learn(&mut self, answer: bool) -> (u32, u32) {
        let split = self.split();
        self.0[usize::from(answer)] += 1;
        if self.0[usize::from(answer)] == CERTAIN / 2 {
            self.0 = self.0.map(|count| count / 2);
        }
        if answer { (split, CERTAIN - split) } else { (0, split) }
    }

    pub fn write(&mut self, writer: &mut AnsEncoder, answer: bool) {
        let (start, size) = self.learn(answer);
        writer.symbol(start, size);
    }

    pub fn read(&mut self, reader: &mut AnsDecoder) -> bool {
        let answer = reader.peek() >= self.split();
        let (start, size) = self.learn(answer);
        reader.symbol(start, size);
        answer
    }
}
