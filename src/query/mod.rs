//! Asking a model in the user's terms: their coordinates, their box, their levels.

mod contour_levels;
mod coordinates;
mod earthworks;
mod grid_spec;
mod isolines;
mod map;
mod pixel_sampler;
mod profile;
mod reader;
mod readings;
mod style;
mod view;

pub(crate) use contour_levels::ContourLevels;
pub(crate) use coordinates::{Coordinates, plan_box};
pub(crate) use earthworks::{Site, earthworks};
pub(crate) use grid_spec::GridSpec;
pub(crate) use isolines::Isolines;
pub(crate) use map::Map;
pub(crate) use profile::{Profile, Sampling};
pub(crate) use reader::{Extra, Extras, Reader};
pub(crate) use readings::{Column, Entry, Readings};
pub(crate) use style::Style;
pub(crate) use view::View;

use crate::error::{Error, Result};
use crate::limits::Limits;

/// Derivatives take about this many times the work of a value.
const DERIVATIVE_COST: u64 = 8;

/// Refuses to sum `cost` terms at each of so many places. `hint` says how to ask for fewer.
fn check_work(places: f64, cost: u64, limits: &Limits, hint: &str) -> Result<()> {
    if places * cost as f64 > limits.max_query_work as f64 {
        let cause = format!(
            "{places:.0} places at {cost} terms each are too much work: {hint}, or fit the model with a `tolerance`"
        );
        return Err(Error::too_large("max-query-work", limits.max_query_work, cause));
    }
    Ok(())
}
