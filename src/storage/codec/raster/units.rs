//! Turns a tile's values into whole numbers, its codes, and back.
//!
//! If each code is kept to within `error_bound`, each value is kept to within the tolerance. Prediction residuals are
//! then coded in steps of 2·bound + 1, so whole metres at a tolerance of 1 m take steps of 3 m, not 2.

use super::ans::{AnsBitModel, AnsDecoder, AnsEncoder};
use super::palette::ValueList;
use super::{nearest, power_of_two};

/// Codes stay below 2⁴⁰, so that sums of them in `f64` keep a fraction.
pub(super) const CODE_BITS: i32 = 40;
const MAX_CODE: f64 = (1u64 << CODE_BITS) as f64;
const MAX_DIGITS: u32 = 12;
/// The error bound of rounded values: fine enough that rounding a prediction to a code costs nothing.
const ROUNDED_ERROR_BOUND: u64 = 15;
/// The bits of a rounded value's unit that are kept: the sign, the exponent and 12 of the fraction.
const UNIT_BITS: u32 = 24;
/// Binary units stay in this range, in which scaling by them is exact.
const EXPONENTS: std::ops::RangeInclusive<i32> = -900..=1024 - CODE_BITS;

#[derive(Clone, Debug)]
pub(super) enum Units {
    /// `code · multiple` with a decimal point before its last `digits`.
    Decimal { digits: u32, multiple: u64, arithmetic: Arithmetic },
    /// `code · unit`, rounded to `f32` if `single`.
    Rounded { unit: f64, single: bool },
    /// `code · 2^exponent` and a tail of plain bits: as many as make `precision` significant ones,
    /// but `depth` at most.
    Binary { exponent: i32, precision: u32, depth: u32 },
    /// The value of that rank in a list.
    Listed(ValueList),
}

/// The ways in which programs make a float of a decimal. They differ in the last bit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arithmetic {
    Quotient,
    Product,
    SingleQuotient,
    SingleProduct,
}

impl Arithmetic {
    const ALL: [Self; 4] = [Self::Quotient, Self::Product, Self::SingleQuotient, Self::SingleProduct];

    #[inline(always)]
    fn value(self, whole: f64, power: f64) -> f64 {
        match self {
            Self::Quotient => whole / power,
            Self::Product => whole * (1.0 / power),
            Self::SingleQuotient => f64::from((whole / power) as f32),
            Self::SingleProduct => f64::from(whole as f32 * (1.0 / power) as f32),
        }
    }

    fn is_single(self) -> bool {
        matches!(self, Self::SingleQuotient | Self::SingleProduct)
    }
}

fn held(cells: &[f64]) -> impl Iterator<Item = f64> {
    cells.iter().copied().filter(|cell| cell.is_finite())
}

fn power_of_ten(digits: u32) -> f64 {
    10u64.pow(digits) as f64
}

impl Units {
    /// The units that give the widest steps, and their error bound.
    pub fn choose(cells: &[f64], tolerance: f64) -> (Self, u64) {
        let largest =
            held(cells).fold(0.0, |largest, cell| if cell.abs() > largest { cell.abs() } else { largest });
        // What rounding may add to an error. Where it costs little, the bound allows for `f32`, and
        // so holds in a grid that is written in single precision too.
        let single_margin = (largest + tolerance) * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE);
        let single = largest + tolerance < f64::from(f32::MAX)
            && (single_margin < tolerance / 64.0 || held(cells).all(|cell| f64::from(cell as f32) == cell));
        let margin = if single { single_margin } else { (largest + tolerance) * 4.0 * f64::EPSILON };

        let unit = (tolerance - margin) / (ROUNDED_ERROR_BOUND as f64 + 0.5);
        let unit = f64::from_bits(unit.to_bits() >> (64 - UNIT_BITS) << (64 - UNIT_BITS));
        let can_round = margin < tolerance / 2.0 && unit.is_normal() && largest / unit < MAX_CODE;

        if let Some(decimal @ Self::Decimal { digits, multiple, .. }) = Self::decimal(cells, largest) {
            let spacing = multiple as f64 / power_of_ten(digits);
            let room = if digits == 0 { tolerance } else { tolerance - 2.0 * margin };
            let error_bound = (room / spacing).clamp(0.0, MAX_CODE).floor();
            if !can_round || (error_bound + 0.5) * spacing >= tolerance - margin {
                return (decimal, error_bound as u64);
            }
        }
        if can_round {
            (Self::Rounded { unit, single }, ROUNDED_ERROR_BOUND)
        } else {
            (Self::binary(cells, largest), 0)
        }
    }

    fn decimal(cells: &[f64], largest: f64) -> Option<Self> {
        let (digits, arithmetic) = (0..=MAX_DIGITS)
            .flat_map(|digits| Arithmetic::ALL.map(|arithmetic| (digits, arithmetic)))
            .find(|&(digits, arithmetic)| {
                // Any `f32` is some decimal of enough digits, which would be finer than its own bits.
                let limit = if arithmetic.is_single() { power_of_two(24) } else { MAX_CODE };
                let power = power_of_ten(digits);
                largest * power < limit
                    && held(cells).all(|cell| arithmetic.value(nearest(cell * power), power) == cell)
            })?;
        let mut multiple = 0;
        for cell in held(cells) {
            let mut other = nearest(cell.abs() * power_of_ten(digits)) as u64;
            while other != 0 {
                (multiple, other) = (other, multiple % other);
            }
            if multiple == 1 {
                break;
            }
        }
        Some(Self::Decimal { digits, multiple: multiple.max(1), arithmetic })
    }

    fn binary(cells: &[f64], largest: f64) -> Self {
        let top = |value: f64| (value.abs().to_bits() >> 52) as i32 - 1022;
        let (mut precision, mut lowest) = (1, i32::MAX);
        for cell in held(cells).filter(|&cell| cell != 0.0) {
            let significant = 53 - (cell.to_bits() | 1 << 52).trailing_zeros() as i32;
            precision = precision.max(significant);
            lowest = lowest.min(top(cell) - significant);
        }
        let exponent = (top(largest) - precision.min(CODE_BITS)).max(lowest);
        let exponent = exponent.clamp(*EXPONENTS.start(), *EXPONENTS.end());
        Self::Binary { exponent, precision: precision as u32, depth: (exponent - lowest).clamp(0, 63) as u32 }
    }

    /// NaN for a hole.
    pub fn codes(&self, cells: &[f64]) -> Vec<f64> {
        let code = |cell: f64| match *self {
            _ if !cell.is_finite() => f64::NAN,
            Self::Decimal { digits, multiple, .. } => nearest(cell * power_of_ten(digits)) / multiple as f64,
            Self::Rounded { unit, .. } => nearest(cell / unit),
            Self::Binary { exponent, .. } => (cell * power_of_two(-exponent)) as i64 as f64,
            Self::Listed(ref palette) => palette.rank(cell),
        };
        cells.iter().map(|&cell| code(cell)).collect()
    }

    /// Turns codes into values, but for the tails of binary ones.
    pub fn restore(&self, codes: &mut [f64]) {
        match *self {
            Self::Decimal { digits: 0, multiple: 1, .. } | Self::Binary { .. } => {}
            Self::Decimal { digits, multiple, arithmetic } => {
                let power = power_of_ten(digits);
                codes.iter_mut().for_each(|code| *code = arithmetic.value(*code * multiple as f64, power));
            }
            Self::Rounded { unit, single: true } => {
                codes.iter_mut().for_each(|code| *code = f64::from((*code * unit) as f32));
            }
            Self::Rounded { unit, single: false } => codes.iter_mut().for_each(|code| *code *= unit),
            Self::Listed(ref palette) => codes.iter_mut().for_each(|code| *code = palette.value(*code)),
        }
    }

    /// Writes what binary codes leave out of the cells, and turns the codes into values.
    pub fn write_tails(&self, writer: &mut AnsEncoder, cells: &[f64], codes: &mut [f64]) {
        let Self::Binary { exponent, precision, depth } = *self else { return };
        let mut is_zero = AnsBitModel::default();
        for (&cell, code) in cells.iter().zip(codes).filter(|(cell, _)| cell.is_finite()) {
            if *code != 0.0 {
                let bits = tail_bits(*code, precision, depth);
                writer.bits((cell.abs() * power_of_two(-exponent) * power_of_two(bits as i32)) as u64, bits);
            } else {
                is_zero.write(writer, cell == 0.0);
                if cell != 0.0 {
                    writer.bits(cell.to_bits() >> (53 - precision), 11 + precision);
                }
            }
            *code = cell + 0.0;
        }
    }

    pub fn read_tails(&self, reader: &mut AnsDecoder, codes: &mut [f64]) {
        let Self::Binary { exponent, precision, depth } = *self else { return };
        let mut is_zero = AnsBitModel::default();
        for code in codes.iter_mut().filter(|code| !code.is_nan()) {
            if *code != 0.0 {
                let bits = tail_bits(*code, precision, depth);
                let tail = reader.bits(bits) as i64 as f64 * power_of_two(-(bits as i32));
                *code = (*code + tail.copysign(*code)) * power_of_two(exponent);
            } else if !is_zero.read(reader) {
                *code = f64::from_bits(reader.bits(11 + precision) << (53 - precision));
            }
        }
    }

    pub fn write(&self, writer: &mut AnsEncoder) {
        match *self {
            Self::Decimal { digits, multiple, arithmetic } => {
                writer.number(0);
                writer.number(digits.into());
                writer.number(multiple - 1);
                writer.bits(arithmetic as u64, 2);
            }
            Self::Rounded { unit, single } => {
                writer.number(1);
                writer.bits(unit.to_bits() >> (64 - UNIT_BITS), UNIT_BITS);
                writer.flag(single);
            }
            Self::Binary { exponent, precision, depth } => {
                writer.number(2);
                writer.signed(exponent.into());
                writer.bits(precision.into(), 6);
                writer.bits(depth.into(), 6);
            }
            Self::Listed(ref palette) => {
                writer.number(3);
                palette.write(writer);
            }
        }
    }

    pub fn read(reader: &mut AnsDecoder) -> Option<Self> {
        Some(match reader.number() {
            0 => Self::Decimal {
                digits: u32::try_from(reader.number()).ok().filter(|&digits| digits <= MAX_DIGITS)?,
                multiple: reader.number() + 1,
                arithmetic: Arithmetic::ALL[reader.bits(2) as usize],
            },
            1 => Self::Rounded {
                unit: Some(f64::from_bits(reader.bits(UNIT_BITS) << (64 - UNIT_BITS)))
                    .filter(|u| u.is_normal())?,
                single: reader.flag(),
            },
            2 => Self::Binary {
                exponent: i32::try_from(reader.signed())
                    .ok()
                    .filter(|exponent| EXPONENTS.contains(exponent))?,
                precision: Some(reader.bits(6) as u32).filter(|precision| (1..=53).contains(precision))?,
                depth: reader.bits(6) as u32,
            },
            3 => Self::Listed(ValueList::read(reader)?),
            _ => return None,
        })
    }
}

#[inline(always)]
fn tail_bits(code: f64, precision: u32, depth: u32) -> u32 {
    let known = (code.abs().to_bits() >> 52) as u32 - 1022;
    precision.saturating_sub(known).min(depth)
}
