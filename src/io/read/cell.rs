//! One cell of a table: a number as people type it, a mark for no value, or text.

use super::fault::excerpt;
use crate::error::Error;

/// What spreadsheets, databases and people write where there is no value, in lower case.
const NO_VALUE: &[&str] = &[
    "", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "\\n", "none", "nil", "nodata", "no data", "nd",
    "n.d.", "missing", "-", "--", "---", "–", "—", ".", "?", "*", "#n/a", "#nv", "#div/0!", "#value!",
    "#ref!", "#num!", "#name?", "#null!",
];

/// No number is typed longer than this; a double written out in full has 310 digits before its point.
const LONGEST_NUMBER: usize = 400;

/// The decimal mark of a table. The other mark may then set thousands apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decimal {
    Point,
    Comma,
    /// Nothing has shown it: `1.234` has a decimal point, and `1,234` is ambiguous.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TableCell {
    Number(f64),
    Missing,
    Text,
    Infinite,
    /// A number under the other decimal mark, or under either.
    Ambiguous,
}

impl TableCell {
    pub fn of(number: f64) -> Self {
        match number {
            _ if number.is_nan() => Self::Missing,
            _ if number.is_infinite() => Self::Infinite,
            _ => Self::Number(number),
        }
    }

    pub fn parse(text: &[u8], decimal: Decimal) -> Self {
        let text = text.trim_ascii();
        if (decimal != Decimal::Comma || !text.contains(&b'.'))
            && let Ok(number) = fast_float2::parse(text)
        {
            return Self::of(number);
        }
        if NO_VALUE.iter().any(|mark| mark.as_bytes().eq_ignore_ascii_case(text)) {
            return Self::Missing;
        }
        // Only where the comma is known for the decimal mark is `1,` a number.
        let whole =
            text.strip_suffix(b",").filter(|whole| decimal == Decimal::Comma && !whole.contains(&b','));
        let Some(plain) = plain_digits(whole.unwrap_or(text)) else {
            return angle(text).map_or(Self::Text, Self::of);
        };
        match (decimal, with_mark(&plain, '.'), with_mark(&plain, ',')) {
            (_, None, None) => Self::Text,
            (Decimal::Point, Some(number), _) | (Decimal::Comma, _, Some(number)) => Self::of(number),
            (Decimal::Unknown, Some(number), None) | (Decimal::Unknown, None, Some(number)) => {
                Self::of(number)
            }
            (Decimal::Unknown, Some(number), _) if !plain.contains(',') => Self::of(number),
            _ => Self::Ambiguous,
        }
    }

    /// Whether the cell was meant as a number, usable or not.
    pub fn is_numeric(self) -> bool {
        !matches!(self, Self::Missing | Self::Text)
    }

    /// Why a cell that has to be a number cannot be used. `place` is such as "line 7".
    pub fn refusal(self, text: &[u8], place: &str, column: &str) -> Error {
        let cause = match self {
            Self::Infinite => "is not a finite number: correct it, or leave the cell empty",
            Self::Ambiguous => {
                "is ambiguous, since its mark could set apart decimals or thousands: use one decimal mark \
                 throughout, and no thousands separators"
            }
            _ => "is not a number: correct it, or leave the cell empty",
        };
        Error::unusable(format!("{place}, column `{column}`: `{}` {cause}", excerpt(text)))
    }
}

/// The decimal mark that a number shows, `Unknown` if it could have either, `None` if it has no mark.
pub(super) fn mark_shown(text: &[u8]) -> Option<Decimal> {
    let plain = plain_digits(text).filter(|plain| plain.contains(['.', ',']))?;
    match (with_mark(&plain, '.'), with_mark(&plain, ',')) {
        (Some(_), Some(_)) => Some(Decimal::Unknown),
        (Some(_), None) => Some(Decimal::Point),
        (None, Some(_)) => Some(Decimal::Comma),
        (None, None) => None,
    }
}

/// The text in ASCII with its sign in front, if it has only the characters of a number. Spaces and
/// apostrophes, which can only set thousands apart, become `_`.
fn plain_digits(text: &[u8]) -> Option<String> {
    let text = std::str::from_utf8(text).ok().filter(|text| text.len() <= LONGEST_NUMBER)?;
    // A spreadsheet is told to keep a number as it is typed by '1.50 or ="1.50".
    let text = text.trim().trim_start_matches(['\'', '=']).trim_matches('"');
    // Only metres, so that a column of mixed units is a fault.
    let letters = text.strip_suffix(['°', 'm']).unwrap_or(text).trim_end().chars().map(|c| match c {
        '0'..='9' | '.' | ',' | '+' | '-' | '(' | ')' => Some(c),
        '０'..='９' | '．' | '，' | '＋' | '－' => {
            char::from_u32(u32::from(c) + u32::from('0') - u32::from('０'))
        }
        'e' | 'E' => Some('e'),
        // Fortran's, which has a point and a sign as a label such as 1D2 has not.
        'd' | 'D' if text.contains('.') && text.contains(['+', '-']) => Some('e'),
        '−' | '–' => Some('-'),
        ' ' | '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '’' => Some('_'),
        _ => None,
    });
    let plain: String = letters.collect::<Option<_>>()?;
    let bracketed = plain.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    Some(bracketed.or(plain.strip_suffix('-')).map(|size| format!("-{size}")).unwrap_or(plain))
}

/// Degrees as a navigator writes them: `24°30'15"N`, `W 112° 30.5'` or `112.5W`.
fn angle(text: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(text).ok().filter(|text| text.len() <= LONGEST_NUMBER)?;
    let is_hemisphere = |c: char| "NSEWnsew".contains(c);
    let bare = text.strip_prefix(is_hemisphere).or(text.strip_suffix(is_hemisphere));
    // 12N and N12 are labels.
    if !(text.contains(['°', 'º']) || (bare.is_some() && text.contains(['.', ',']))) {
        return None;
    }
    let size = bare.or(text.strip_prefix(['-', '−', '+'])).unwrap_or(text);
    let parts: Vec<_> = size.split(|c| "°º'′’\"″” ".contains(c)).filter(|part| !part.is_empty()).collect();
    let mut degrees = 0.0;
    for (index, part) in parts.iter().enumerate() {
        let is_digit = |c: char| c.is_ascii_digit() || (index + 1 == parts.len() && ".,".contains(c));
        let number: f64 = part.replace(',', ".").parse().ok().filter(|_| part.chars().all(is_digit))?;
        let &(most, share) = [(360.0, 1.0), (60.0, 60.0), (60.0, 3600.0)].get(index)?;
        degrees += Some(number).filter(|&number| number <= most)? / share;
    }
    let is_negative = text.contains(['S', 'W', 's', 'w', '-', '−']);
    (!parts.is_empty()).then_some(if is_negative { -degrees } else { degrees })
}

/// The number, if `mark` is its decimal mark and any other marks stand between whole thousands.
fn with_mark(plain: &str, mark: char) -> Option<f64> {
    let size = plain.trim_start_matches(['+', '-']);
    let (whole, tail) = size.split_at(size.find([mark, 'e']).unwrap_or(size.len()));
    let mut groups = whole.split(['.', ',', '_']);
    let first = groups.next()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0') && !tail.contains('e');
    let fraction = tail.strip_prefix(mark).unwrap_or(tail);
    if !groups.all(|group| leads && group.len() == 3) || fraction.contains(['.', ',']) || tail == "," {
        return None;
    }
    let sign = &plain[..plain.len() - size.len()];
    fast_float2::parse(format!("{sign}{}{}", whole.replace(['.', ',', '_'], ""), tail.replace(',', "."))).ok()
}

#[cfg(test)]
mod tests {
    use super::Decimal::*;
    use super::TableCell::*;
    use super::*;

    #[test]
    fn numbers_are_read_as_people_type_them() {
        for (text, decimal, cell) in [
            (" +1.5E3 ", Point, Number(1500.0)),
            ("1,234.5", Point, Number(1234.5)),
            ("1.234,5", Comma, Number(1234.5)),
            ("1.234", Comma, Number(1234.0)),
            ("1.234", Unknown, Number(1.234)),
            ("1\u{a0}234,5", Comma, Number(1234.5)),
            ("1'234.5", Point, Number(1234.5)),
            ("-1,5e-1", Comma, Number(-0.15)),
            ("0,125", Unknown, Number(0.125)),
            ("−2.5", Point, Number(-2.5)),
            ("(2.5)", Point, Number(-2.5)),
            ("2.5-", Point, Number(-2.5)),
            ("１２．５", Point, Number(12.5)),
            ("12.5°", Point, Number(12.5)),
            ("-636 m", Point, Number(-636.0)),
            ("'1.5", Point, Number(1.5)),
            ("=\"1.5\"", Point, Number(1.5)),
            ("1.5D+02", Point, Number(150.0)),
            ("24°30'45\"N", Point, Number(24.5125)),
            ("W 112° 7,5'", Comma, Number(-112.125)),
            ("-0°30'", Point, Number(-0.5)),
            ("33.5S", Point, Number(-33.5)),
            ("24°75'N", Point, Text),
            ("12N", Point, Text),
            ("5 ft", Point, Text),
            ("1,234", Unknown, Ambiguous),
            ("1,5", Point, Ambiguous),
            ("1.5", Comma, Ambiguous),
            ("1e999", Point, Infinite),
            ("-Inf", Comma, Infinite),
            ("NaN", Point, Missing),
            ("#N/A", Point, Missing),
            ("21.12.2026", Comma, Text),
            ("2026-12-21", Point, Text),
            ("12 5", Point, Text),
            ("1,", Unknown, Text),
        ] {
            assert_eq!(TableCell::parse(text.as_bytes(), decimal), cell, "{text}");
        }
    }
}
