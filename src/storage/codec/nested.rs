//! The bytes of a nested lattice's tile. `docs/model-file.md` specifies them.
//!
//! Details are coded row by row, each with a bit model chosen by the sizes of the details just before it.

use crate::storage::codec::range_coder::{BitModel, Coder, RangeDecoder, RangeEncoder};
use crate::surface::nested::tile::{BLOCKS, Details, MAX_FINENESS, NODES, span};

/// Classes of the size expected of a detail, two to each doubling.
const CLASSES: usize = 40;
/// Details are kept below 2^this.
pub(crate) const MOST_BITS: u32 = 60;
/// The answers after this many share the bit model of the last.
const QUESTIONS: usize = 8;

pub(crate) fn encode(details: &mut Details) -> Vec<u8> {
    let mut encoder = RangeEncoder::default();
    code(&mut encoder, details);
    encoder.finish()
}

/// Any bytes give some tile: the checksum around them is what finds damage.
pub(crate) fn decode(bytes: &[u8]) -> Details {
    let mut details = Details::default();
    code(&mut RangeDecoder::new(bytes), &mut details);
    details
}

fn code(coder: &mut impl Coder, details: &mut Details) {
    let busy = code_blocks(coder, details);
    let mut model = [[[BitModel::default(); QUESTIONS]; CLASSES]; 4];
    // The sizes of the last three rows of details, with two zeros before each and one after.
    let mut sizes = [[0u32; NODES + 3]; 3];
    for (row, busy) in busy.into_iter().enumerate() {
        for y in span(row) {
            sizes.rotate_left(1);
            let [before, above, here] = &mut sizes;
            here.fill(0);
            let steps = &mut details.steps[y * NODES..][..NODES];
            for x in (0..BLOCKS).filter(|column| busy >> column & 1 == 1).flat_map(span) {
                let i = x + 2;
                let near =
                    2 * (here[i - 1] + above[i]) + above[i - 1] + above[i + 1] + here[i - 2] + before[i];
                // Nodes that the level above has too, those between two of them, and those between four.
                let model = &mut model[x & 1 | (y & 1) << 1];
                let expected = if (x | y) & 1 == 0 { 4 * (here[i - 2] + before[i]) } else { near };
                steps[x] = code_number(coder, &mut model[class(expected)], expected, steps[x]);
                here[i] = steps[x].unsigned_abs().min(1 << 24) as u32;
            }
        }
    }
    code_voids(coder, &mut details.voids);
}

/// Codes each block's fineness, and whether any of its details is not 0: which it returns, as bits.
fn code_blocks(coder: &mut impl Coder, details: &mut Details) -> [u32; BLOCKS] {
    let (mut active_model, mut busy_model) = ([BitModel::default(); 4], [BitModel::default(); 4]);
    let mut change_model = [BitModel::default(); QUESTIONS];
    let (mut active, mut busy, mut last) = ([0u32; BLOCKS], [0u32; BLOCKS], 0);
    for block in 0..BLOCKS * BLOCKS {
        let (column, row) = (block % BLOCKS, block / BLOCKS);
        let beside = |bits: &[u32; BLOCKS]| {
            let below = row.checked_sub(1).map_or(0, |row| bits[row] >> column & 1);
            ((bits[row] << 1 >> column & 1) + 2 * below) as usize
        };
        if !coder.bit(&mut active_model[beside(&active)], details.fineness[block].is_some()) {
            continue;
        }
        active[row] |= 1 << column;
        let change =
            code_number(coder, &mut change_model, 0, i64::from(details.fineness[block].unwrap_or(0)) - last);
        last = (last + change).clamp(0, MAX_FINENESS.into());
        details.fineness[block] = Some(last as u8);
        let any = span(row).any(|y| details.steps[y * NODES..][span(column)].iter().any(|&steps| steps != 0));
        busy[row] |= u32::from(coder.bit(&mut busy_model[beside(&busy)], any)) << column;
    }
    busy
}

#[inline(always)]
fn class(expected: u32) -> usize {
    let exponent = (expected | 2).ilog2();
    ((2 * exponent - 2 + (expected >> (exponent - 1))) as usize).min(CLASSES - 1)
}

/// `expected` is about seven times the number's likely size. Its last bits are plain where that is
/// large; the rest is coded in unary up to 3, and past that by its length in unary and its bits.
#[inline(always)]
fn code_number(coder: &mut impl Coder, model: &mut [BitModel; QUESTIONS], expected: u32, number: i64) -> i64 {
    const UNARY: u64 = 3;
    let (size, low_bits) = (number.unsigned_abs(), (expected >> 3 | 1).ilog2());
    let given = size >> low_bits;
    let mut high = 0;
    while high < UNARY && coder.bit(&mut model[high as usize], given > high) {
        high += 1;
    }
    if high == UNARY {
        let excess = given.saturating_sub(UNARY) + 1;
        let mut length = 0;
        while length + low_bits < MOST_BITS
            && coder
                .bit(&mut model[(UNARY as usize + length as usize).min(QUESTIONS - 1)], excess >> length > 1)
        {
            length += 1;
        }
        high += (1 << length | coder.plain(length, excess)) - 1;
    }
    let size = (high << low_bits | coder.plain(low_bits, size)) as i64;
    if size == 0 {
        return 0;
    }
    size * (1 - 2 * i64::from(coder.few(1, u32::from(number < 0))))
}

fn code_voids(coder: &mut impl Coder, voids: &mut Vec<bool>) {
    if coder.few(1, u32::from(!voids.is_empty())) == 0 {
        return;
    }
    voids.resize(NODES * NODES, false);
    let mut model = [BitModel::default(); 4];
    for node in 0..NODES * NODES {
        let earlier = |back: usize| usize::from(node.checked_sub(back).is_some_and(|node| voids[node]));
        voids[node] = coder.bit(&mut model[earlier(1) + 2 * earlier(NODES)], voids[node]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn details_of_any_size_come_back() {
        let mut random = fastrand::Rng::with_seed(6);
        for most_bits in [0, 1, 4, 20, MOST_BITS] {
            let mut details = Details::default();
            for block in (0..BLOCKS * BLOCKS).filter(|block| block % 7 != 0) {
                details.fineness[block] = Some(random.u8(..=MAX_FINENESS));
                for (y, x) in span(block / BLOCKS).flat_map(|y| span(block % BLOCKS).map(move |x| (y, x))) {
                    let most = (1 << random.u32(..=most_bits)) - 1;
                    details.steps[y * NODES + x] = random.i64(-most..=most);
                }
            }
            if most_bits == 4 {
                details.voids = (0..NODES * NODES).map(|_| random.bool()).collect();
            }
            assert!(decode(&encode(&mut details.clone())) == details);
        }
    }

    #[test]
    fn any_bytes_decode_to_a_tile_within_the_ranges() {
        let mut random = fastrand::Rng::with_seed(7);
        for round in 0..40 {
            let bytes: Vec<u8> =
                (0..round * 50).map(|_| if round % 4 == 0 { 255 } else { random.u8(..) }).collect();
            assert!(decode(&bytes).fineness.iter().flatten().all(|&fineness| fineness <= MAX_FINENESS));
        }
    }
}
