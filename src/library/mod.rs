//! The public face of the library: fitting and asking with no server and no runtime.

mod answers;
mod dataset;
mod model;
mod query;

pub use answers::{Band, Bands, Contour, Contours, Grid, LineSample, PointValue};
pub use dataset::Dataset;
pub use model::Model;
pub use query::Query;

use crate::error::{Error, Result};

/// Refuses options that hold NaN or an infinity. Neither JSON nor a query string can spell those, so the
/// engine does not look for them. The derived `Debug` lists every number, also of options that are added later.
fn check_finite(options: &impl std::fmt::Debug) -> Result<()> {
    let listing = format!("{options:#?}");
    let mut numbers = listing.lines().filter_map(|line| line.rsplit(' ').next()?.strip_suffix(','));
    match numbers.find(|number| matches!(*number, "NaN" | "inf" | "-inf")) {
        Some(number) => {
            Err(Error::invalid(format!("every number in the options must be finite, and one is {number}")))
        }
        None => Ok(()),
    }
}
