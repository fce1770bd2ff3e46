//! Refusing a method's parameter, with its range.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// Whole numbers are read as `i64`, so that a negative one is refused here, with the range.
pub(crate) fn whole(name: &str, value: i64, range: RangeInclusive<i64>) -> Result<()> {
    if !range.contains(&value) {
        return Err(Error::invalid(format!(
            "`{name}` must be from {} to {}, not {value}",
            range.start(),
            range.end()
        )));
    }
    Ok(())
}

pub(crate) fn positive(name: &str, value: f64) -> Result<()> {
    if !(value > 0.0 && value.is_finite()) {
        return Err(Error::invalid(format!("`{name}` must be greater than 0, not {value}")));
    }
    Ok(())
}

pub(crate) fn positive_up_to(name: &str, value: f64, most: f64) -> Result<()> {
    if !(value > 0.0 && value <= most) {
        return Err(Error::invalid(format!(
            "`{name}` must be greater than 0 and at most {most}, not {value}"
        )));
    }
    Ok(())
}
