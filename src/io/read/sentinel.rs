//! Numbers that stand for "no value": those that are declared, and those that were meant so but are not.

use super::fault::counted;
use super::upload::Upload;

/// Marks that are suspect whenever nothing lies beyond them.
const MARKS: [f64; 7] = [-9999.0, -99999.0, -999999.0, -9999.9, -32767.0, -32768.0, i32::MIN as f64];

/// Marks that are also ordinary measurements, and so suspect only far from all the others.
const LONE_MARKS: [f64; 8] = [-999.0, -999.25, -999.9, 9999.0, 99999.0, 999999.0, 32767.0, 65535.0];

/// Nothing is measured this large; the marks of single precision are 1e30 and up.
const HUGE: f64 = 1e29;

/// A huge mark is often declared with two or three digits of the number that the cells hold.
const HUGE_SLACK: f64 = 0.01;

/// A declared mark.
#[derive(Clone, Copy, Debug)]
pub(super) struct NoData {
    range: [f64; 2],
    /// The mark as single precision has it.
    single: f64,
}

impl NoData {
    pub fn new(mark: f64) -> Self {
        let slack = if mark.is_finite() && mark.abs() >= HUGE { HUGE_SLACK * mark.abs() } else { 0.0 };
        Self { range: [mark - slack, mark + slack], single: (mark as f32).into() }
    }

    /// The mark and all above it.
    pub fn at_least(mark: f64) -> Self {
        let exact = Self::new(mark);
        Self { range: [exact.range[0], f64::INFINITY], ..exact }
    }

    pub fn clear(&self, values: &mut [f64]) {
        let Self { range: [low, high], single } = *self;
        for value in values {
            *value = if (low <= *value) & (*value <= high) | (*value == single) { f64::NAN } else { *value };
        }
    }
}

/// One end of a column's range, as a minimum: the upper end is kept negated.
#[derive(Clone, Copy, Debug)]
struct End {
    value: f64,
    count: u64,
    next: f64,
}

impl Default for End {
    fn default() -> Self {
        Self { value: f64::INFINITY, count: 0, next: f64::INFINITY }
    }
}

impl End {
    #[inline]
    fn add(&mut self, value: f64) {
        if value < self.next {
            if value < self.value {
                *self = Self { value, count: 1, next: self.value };
            } else if value == self.value {
                self.count += 1;
            } else {
                self.next = value;
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Extremes {
    low: End,
    high: End,
}

impl Extremes {
    pub fn add(&mut self, values: &[f64]) {
        for &value in values {
            self.low.add(value);
            self.high.add(-value);
        }
    }

    pub fn report(&self, column: &str, upload: &mut Upload) {
        if self.low.count == 0 {
            return upload.warn("empty-column", format!("column `{column}` has no values"));
        }
        let ends = if self.low.next.is_finite() { 2 } else { 1 };
        for (end, sign) in [(self.low, 1.0), (self.high, -1.0)].into_iter().take(ends) {
            let value = sign * end.value;
            let is_among = |marks: &[f64]| marks.iter().any(|&mark| mark as f32 == value as f32);
            let is_lone = end.next.is_finite() && end.next - end.value > 0.5 * value.abs();
            if is_among(&MARKS) || (is_lone && (value.abs() >= HUGE || is_among(&LONE_MARKS))) {
                let value = if value.abs() >= HUGE { format!("{value:e}") } else { value.to_string() };
                let times = counted(end.count, "time");
                let message = format!(
                    "`{column}` holds {value} ({times}), which often means no value: if so, upload with nodata={value}"
                );
                upload.warn("undeclared-nodata", message);
            }
        }
    }
}
