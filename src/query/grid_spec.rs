//! From `bbox`, `size` and `cell` to a window.

use serde::Deserialize;
use utoipa::IntoParams;

use super::check_work;
use super::view::{Quantity, View};
use crate::analysis::sampler::bounds;
use crate::analysis::window::Window;
use crate::dataset::RasterGrid;
use crate::error::{Error, Result};
use crate::geo::crs::wrap_longitude;
use crate::limits::Limits;

/// By default, three cells span the usual gap between points...
const CELLS_A_POINT: f64 = 9.0;
/// ...but there are enough for smooth lines, and few enough to send.
const USUAL_CELLS: [f64; 2] = [256.0 * 256.0, 2048.0 * 2048.0];
/// A default grid of a costly model is kept to this many terms: a second or two.
const USUAL_WORK: f64 = 1e9;
/// A part of the data gets up to this many cells, however few of its own it holds.
const CLOSE_UP_CELLS: f64 = 1024.0 * 1024.0;
/// Sides in a greater ratio than this are most likely in different units.
const MAX_ASPECT: f64 = 64.0;
/// A box this near to a whole number of cells has that many.
const CELL_SLACK: f64 = 1e-6;
/// A cell of less than this share of its coordinates leaves no digits for places inside it.
const LEAST_CELL: f64 = 1e-11;

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query, style = Form)]
pub(crate) struct GridSpec {
    /// The outer edge: west,south,east,north. West > east crosses 180°. The default is the data's box.
    #[param(explode = false, min_items = 4, max_items = 4, value_type = Option<Vec<f64>>)]
    pub bbox: Option<[f64; 4]>,
    /// Columns,rows. The default is a raster's own size, or one that suits the data's spacing.
    #[param(explode = false, min_items = 2, max_items = 2, value_type = Option<Vec<u64>>)]
    pub size: Option<[u64; 2]>,
    /// In place of `size`: a cell's side, or its width,height, in the units of `crs`. The box grows to
    /// the east and the south to hold whole cells.
    #[param(explode = false, min_items = 1, max_items = 2)]
    pub cell: Option<Vec<f64>>,
}

impl GridSpec {
    /// The box that is asked for, before it grows.
    pub fn bbox(&self, view: &View) -> Result<[f64; 4]> {
        self.bbox.map_or_else(|| data_box(view), |bbox| view.coordinates.read_box(bbox))
    }

    pub fn is_sized(&self) -> bool {
        self.size.is_some() || self.cell.is_some()
    }

    pub fn window(&self, view: &View, of: Quantity, limits: &Limits) -> Result<Window> {
        let mut bbox = self.bbox(view)?;
        let sides = sides(bbox);
        let size = match (self.size, self.cell.as_deref()) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `size` or `cell`, but not both")),
            (Some([0, _] | [_, 0]), _) => return Err(Error::invalid("`size` must be at least 1,1")),
            (Some(size), _) => size.map(|count| count as f64),
            (_, Some(&([width @ height] | [width, height]))) if width > 0.0 && height > 0.0 => {
                let size =
                    [sides[0] / width, sides[1] / height].map(|count| (count - CELL_SLACK).ceil().max(1.0));
                (bbox[2], bbox[1]) = (bbox[0] + size[0] * width, bbox[3] - size[1] * height);
                size
            }
            (_, Some(_)) => return Err(Error::invalid("`cell` must be one number above 0, or two")),
            _ => usual_size(view, of, bbox, limits)?,
        };
        checked(bbox, size, view.cost(of), limits)
    }

    /// The same, for a query that does not hand the grid out: where the default one is past the
    /// limit, its cells are made a whole number of times larger. Also gives that number.
    pub fn working_window(&self, view: &View, limits: &Limits) -> Result<(Window, u64)> {
        if self.is_sized() {
            return Ok((self.window(view, Quantity::Value, limits)?, 1));
        }
        let bbox = self.bbox(view)?;
        let size = usual_size(view, Quantity::Value, bbox, limits)?;
        let factor = (size[0] * size[1] / limits.max_grid_cells.max(1) as f64).sqrt().ceil();
        let size = size.map(|count| (count / factor).floor().max(1.0));
        Ok((checked(bbox, size, view.cost(Quantity::Value), limits)?, factor as u64))
    }
}

fn sides([west, south, east, north]: [f64; 4]) -> [f64; 2] {
    [east - west, north - south]
}

fn upright_raster<'m>(view: &View<'m>) -> Option<&'m RasterGrid> {
    view.model().raster().filter(|raster| raster.transform[2] == 0.0 && raster.transform[4] == 0.0)
}

/// Data on one line has no box of its own, and takes the model's.
pub(super) fn data_box(view: &View) -> Result<[f64; 4]> {
    let description = view.model().description();
    // Cells that are centred on the poles or on 180° reach past any extent, and must keep their places.
    if let Some(raster) = upright_raster(view).filter(|_| view.coordinates.towards_model().is_none()) {
        let frame =
            bounds(&[raster.place(0.0, 0.0), raster.place(raster.width as f64, raster.height as f64)]);
        if view.coordinates.is_geographic()
            && (frame[1] < -90.0 || frame[3] > 90.0 || frame[2] - frame[0] > 360.0)
        {
            let turn = if frame[2] - frame[0] < 360.0 { wrap_longitude(frame[0]) - frame[0] } else { 0.0 };
            return Ok([frame[0] + turn, frame[1], frame[2] + turn, frame[3]]);
        }
    }
    let bbox = view.coordinates.plan_of(&description.data_extent)?;
    if sides(bbox).iter().all(|&side| side > 0.0) {
        Ok(bbox)
    } else {
        view.coordinates.plan_of(&description.extent)
    }
}

/// Columns and rows that would hold one point of the data each.
pub(super) fn own_size(view: &View) -> Result<[f64; 2]> {
    let model = view.model();
    if let Some(raster) = upright_raster(view) {
        return Ok([raster.width as f64, raster.height as f64]);
    }
    let sides = sides(data_box(&view.seen_in(None)?)?);
    let size = [0, 1].map(|axis| sides[axis] / model.spacing()[axis]);
    Ok(size.map(|count| if count.is_finite() { count.max(1.0) } else { 1.0 }))
}

fn usual_size(view: &View, of: Quantity, bbox: [f64; 4], limits: &Limits) -> Result<[f64; 2]> {
    let (own, whole, asked) = (own_size(view)?, sides(data_box(view)?), sides(bbox));
    let (mut cells, mut aspect) =
        (own[0] * own[1], (asked[0] / asked[1]).clamp(1.0 / MAX_ASPECT, MAX_ASPECT));
    let is_raster = view.model().raster().is_some();
    if !is_raster {
        cells = (CELLS_A_POINT * cells).clamp(USUAL_CELLS[0], USUAL_CELLS[1]);
    } else if view.coordinates.towards_model().is_none() {
        aspect = (asked[0] / whole[0] * own[0]) / (asked[1] / whole[1] * own[1]);
    }
    // A smaller box gets finer cells, and a larger one more of them.
    let share = (asked[0] / whole[0]) * (asked[1] / whole[1]);
    cells = if share <= 1.0 {
        cells.min((4.0 * share * cells).max(CLOSE_UP_CELLS))
    } else {
        cells.max((share * cells).min(CLOSE_UP_CELLS))
    };
    if !is_raster {
        // A quarter of the work that is allowed leaves room for the vertices of contours.
        let work = USUAL_WORK.min(limits.max_query_work as f64 / 4.0);
        cells = cells.min(work / view.cost(of).max(1) as f64).min(limits.max_grid_cells as f64);
    }
    let width = (cells * aspect).sqrt().min(cells).round().max(1.0);
    Ok([width, (cells / width + CELL_SLACK).floor().max(1.0)])
}

fn checked(bbox: [f64; 4], [width, height]: [f64; 2], cost: u64, limits: &Limits) -> Result<Window> {
    let hint = "ask for a smaller `size` or a larger `cell`";
    if width * height > limits.max_grid_cells as f64 {
        let cause =
            format!("a grid of {width:?} × {height:?} has too many cells: {hint}").replace(".0 ", " ");
        return Err(Error::too_large("max-grid-cells", limits.max_grid_cells, cause));
    }
    check_work(width * height, cost, limits, hint)?;
    let window = Window { bbox, width: width as usize, height: height as usize };
    let has_digits = |axis: usize| {
        let cell = window.cell()[axis];
        cell.is_normal() && cell > LEAST_CELL * bbox[axis].abs().max(bbox[axis + 2].abs())
    };
    if !(has_digits(0) && has_digits(1)) {
        return Err(Error::invalid(
            "cells of this size cannot be told apart here: change `bbox`, `size` or `cell`",
        ));
    }
    Ok(window)
}
