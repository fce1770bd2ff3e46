//! Little-endian numbers in headers and records, and whole numbers that stand for decimals.

use std::io::Read;

use super::fault::{cut_short, unreadable};
use crate::error::Result;

/// Numbers at fixed offsets. Whoever reads them has checked the length; past the end they are zero.
pub(super) trait Fields {
    fn array<const N: usize>(&self, offset: usize) -> [u8; N];

    fn u16_at(&self, offset: usize) -> u16 {
        u16::from_le_bytes(self.array(offset))
    }

    fn u32_at(&self, offset: usize) -> u32 {
        u32::from_le_bytes(self.array(offset))
    }

    fn i32_at(&self, offset: usize) -> i32 {
        i32::from_le_bytes(self.array(offset))
    }

    fn u64_at(&self, offset: usize) -> u64 {
        u64::from_le_bytes(self.array(offset))
    }

    fn f64_at(&self, offset: usize) -> f64 {
        f64::from_le_bytes(self.array(offset))
    }
}

impl Fields for [u8] {
    #[inline]
    fn array<const N: usize>(&self, offset: usize) -> [u8; N] {
        self.get(offset..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
    }
}

/// The next `length` bytes. Memory is taken as they come, not on the word of whatever gave the length.
pub(super) fn take(input: &mut impl Read, length: u64, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.clear();
    let got = input.take(length).read_to_end(bytes).map_err(unreadable)?;
    if got as u64 == length { Ok(()) } else { Err(cut_short()) }
}

/// The text in a field of fixed width, up to its first NUL.
pub(super) fn until_nul(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// `raw · scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scaling {
    /// `(raw + shift) / divisor`, both whole. This gives the double nearest to the decimal that was meant, 85.3
    /// and not 85.30000000000001, which then prints and compresses as one.
    Decimal {
        shift: f64,
        divisor: f64,
    },
    Linear {
        scale: f64,
        offset: f64,
    },
}

impl Scaling {
    pub fn new(scale: f64, offset: f64) -> Self {
        let is_whole = |number: f64| (number - number.round()).abs() <= 4.0 * f64::EPSILON * number.abs();
        let divisor = scale.recip().round();
        if is_whole(scale.recip()) && is_whole(offset * divisor) {
            Self::Decimal { shift: (offset * divisor).round(), divisor }
        } else {
            Self::Linear { scale, offset }
        }
    }

    #[inline]
    pub fn apply(self, raw: f64) -> f64 {
        match self {
            Self::Decimal { shift, divisor } => (raw + shift) / divisor,
            Self::Linear { scale, offset } => raw * scale + offset,
        }
    }
}
