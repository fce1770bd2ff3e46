//! A short list of the floats that a tile holds, as when whole feet were turned into metres. A
//! cell's code is then its rank in the list.

use rustc_hash::FxHashSet;

use super::ans::{AnsDecoder, AnsEncoder, fold, unfold};
use crate::surface::raster::TILE;

/// With fewer cells than this for each value, the list costs more than it can save.
const CELLS_A_VALUE: usize = 4;

/// A tile's distinct values, in rising order.
#[derive(Clone, Debug)]
pub(super) struct ValueList(Vec<f64>);

/// The magnitude's bits less the lowest `shift`, signed: it rises with the value.
fn key(value: f64, shift: u32) -> i64 {
    (value.abs().to_bits() >> shift) as i64 * if value < 0.0 { -1 } else { 1 }
}

impl ValueList {
    pub fn of(cells: &[f64]) -> Option<Self> {
        let mut seen = FxHashSet::default();
        for cell in cells.iter().filter(|cell| cell.is_finite()) {
            // Adding 0 turns −0 into 0.
            if seen.insert((cell + 0.0).to_bits()) && seen.len() * CELLS_A_VALUE > cells.len() {
                return None;
            }
        }
        let mut values: Vec<f64> = seen.into_iter().map(f64::from_bits).collect();
        values.sort_unstable_by(f64::total_cmp);
        Some(Self(values))
    }

    pub fn rank(&self, cell: f64) -> f64 {
        self.0.partition_point(|&value| value < cell) as f64
    }

    /// Infinite past the list's end.
    pub fn value(&self, rank: f64) -> f64 {
        if rank.is_nan() { rank } else { self.0.get(rank as usize).copied().unwrap_or(f64::INFINITY) }
    }

    /// Evenly spaced values have evenly spaced keys, so only the changes of their gaps are written.
    pub fn write(&self, writer: &mut AnsEncoder) {
        let shift = self.0.iter().fold(1 << 52, |bits, value| bits | value.to_bits()).trailing_zeros();
        writer.number(self.0.len() as u64);
        writer.bits(shift.into(), 6);
        let (mut last, mut gap) = (0i64, 0i64);
        for key in self.0.iter().map(|&value| key(value, shift)) {
            let change = fold(key.wrapping_sub(last).wrapping_sub(gap));
            let length = u64::BITS - change.leading_zeros();
            writer.number(length.into());
            writer.bits(change, length);
            (last, gap) = (key, key.wrapping_sub(last));
        }
    }

    pub fn read(reader: &mut AnsDecoder) -> Option<Self> {
        let count = Some(reader.number()).filter(|&count| count <= (TILE * TILE) as u64)?;
        let shift = reader.bits(6);
        let (mut key, mut gap) = (0i64, 0i64);
        let values = (0..count).map(|_| {
            let length = u32::try_from(reader.number()).ok().filter(|&length| length <= u64::BITS)?;
            gap = gap.wrapping_add(unfold(reader.bits(length)));
            key = key.wrapping_add(gap);
            Some(f64::from_bits(key.unsigned_abs() << shift).copysign(key as f64))
                .filter(|value| value.is_finite())
        });
        values.collect::<Option<_>>().map(Self)
    }
}
