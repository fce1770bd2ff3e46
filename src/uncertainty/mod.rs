//! Standard errors, and the largest residuals.

pub(crate) mod calibration;
mod growth;
pub(crate) mod largest;
pub(crate) mod variance;
