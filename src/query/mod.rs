//! The questions that a model answers. Each is a method of [`QueryContext`], with typed options in and a
//! typed answer out. The routes, the command line and the library all call these methods.

mod contour_levels;
mod contours;
mod coordinates;
pub(crate) mod export;
mod grid;
mod grid_spec;
mod line;
mod map;
pub(crate) mod options;
mod pixel_sampler;
mod places;
mod points;
mod readings;
mod residuals;
mod style;
mod tiles;
mod view;
mod volume;

use contour_levels::ContourLevels;
pub(crate) use contours::Isolines;
pub(crate) use coordinates::{Coordinates, horizontal_box};
use grid_spec::GridSpec;
pub(crate) use line::{PathInput, Sampling};
pub(crate) use options::*;
pub(crate) use places::Places;
pub(crate) use points::PointReader;
pub(crate) use readings::{ReadingColumn, ReadingEntry, Readings};
pub(crate) use tiles::TileLayer;
pub(crate) use view::View;
pub use volume::Volume;

use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::model::Model;
use crate::progress::Progress;

/// Derivatives take about this many times the work of a value.
const DERIVATIVE_COST: u64 = 8;

/// What every question needs beside its own options.
#[derive(Clone, Copy)]
pub(crate) struct QueryContext<'m> {
    pub model: &'m Model,
    pub limits: &'m Limits,
    pub progress: &'m Progress,
}

impl<'m> QueryContext<'m> {
    pub fn new(model: &'m Model, limits: &'m Limits, progress: &'m Progress) -> Self {
        Self { model, limits, progress }
    }

    /// The coordinates that `crs=` names.
    pub fn coordinates(self, crs: Option<&str>) -> Result<Coordinates<'m>> {
        Coordinates::named(self.model, crs)
    }

    fn view(self, crs: Option<&str>, field: Option<&str>, fix: Option<&[f64]>) -> Result<View<'m>> {
        View::new(self.coordinates(crs)?, field, fix)
    }
}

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
