//! Asking a model in the user's terms: their coordinates, their box, their levels.

mod coordinates;
mod earthworks;
mod framing;
mod isolines;
mod map;
mod painting;
mod pixel_sheet;
mod profile;
mod reader;
mod readings;
mod spacing;
mod view;

pub(crate) use coordinates::{Coordinates, plan_box};
pub(crate) use earthworks::{Site, earthworks};
pub(crate) use framing::Framing;
pub(crate) use isolines::Isolines;
pub(crate) use map::Map;
pub(crate) use painting::Painting;
pub(crate) use profile::{Profile, Sampling};
pub(crate) use reader::{Extra, Extras, Reader};
pub(crate) use readings::{Column, Entry, Readings};
pub(crate) use spacing::Spacing;
pub(crate) use view::View;

use crate::error::{Error, Result};
use crate::limits::Limits;

/// Derivatives take about this many times the work of a value.
const DERIVATIVE_COST: u64 = 8;

/// Refuses to sum `cost` terms at each of so many places. `mend` says how to ask for fewer.
fn check_work(places: f64, cost: u64, limits: &Limits, mend: &str) -> Result<()> {
    if places * cost as f64 > limits.max_query_work as f64 {
        let cause = format!(
            "{places:.0} places at {cost} terms each are too much work: {mend}, or fit the model with a `tolerance`"
        );
        return Err(Error::too_large("max-query-work", limits.max_query_work, cause));
    }
    Ok(())
}
