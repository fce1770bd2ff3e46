//! Standard errors, and the largest residuals.

pub(crate) mod calibration;
pub(crate) mod largest;
pub(crate) mod variance;
