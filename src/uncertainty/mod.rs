//! Standard errors, and the largest residuals.

pub(crate) mod calibration;
pub(crate) mod variance;
