//! Each answer as a file. The routes send these bytes, and the command line saves them.

mod contours;
mod grid;
mod residuals;
mod samples;
mod table;

pub(crate) use residuals::{ResidualFormat, write_residuals};
pub(crate) use samples::{PointJson, PointsJson, ProfileJson};
