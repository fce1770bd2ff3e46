//! From `bbox`, `size` and `cell` to a window.

use super::check_work;
use super::options::Quantity;
use super::view::View;
use crate::analysis::refinement::LEAST_CELL;
use crate::analysis::window::Window;
use crate::dataset::RasterGrid;
use crate::error::{Error, Result};
use crate::geo::crs::wrap_longitude;
use crate::geo::rect::Rect;
use crate::limits::Limits;

/// By default, three cells span the usual gap between points...
const CELLS_A_POINT: f64 = 9.0;
/// ...but there are enough for smooth lines, and few enough to send.
const LEAST_USUAL_CELLS: f64 = 256.0 * 256.0;
const MOST_USUAL_CELLS: f64 = 2048.0 * 2048.0;
/// A default grid of a costly model is kept to this many terms: a second or two.
const USUAL_WORK: f64 = 1e9;
/// A part of the data gets up to this many cells, however few of its own it holds.
const CLOSE_UP_CELLS: f64 = 1024.0 * 1024.0;
/// Sides in a greater ratio than this are most likely in different units.
const MAX_ASPECT: f64 = 64.0;
/// A box this near to a whole number of cells has that many.
pub(super) const CELL_ROUNDING: f64 = 1e-6;
/// The `bbox`, `size` and `cell` of a query.
#[derive(Clone, Default)]
pub(crate) struct GridSpec {
    pub bbox: Option<[f64; 4]>,
    pub size: Option<[u64; 2]>,
    pub cell: Option<Vec<f64>>,
}

impl GridSpec {
    /// The box that is asked for, before it grows.
    pub fn bbox(&self, view: &View) -> Result<Rect> {
        self.bbox.map_or_else(|| data_box(view), |bbox| view.coordinates.read_box(bbox))
    }

    pub fn is_sized(&self) -> bool {
        self.size.is_some() || self.cell.is_some()
    }

    pub fn window(&self, view: &View, of: Quantity, limits: &Limits) -> Result<Window> {
        let mut bbox = self.bbox(view)?;
        let sides = bbox.sides();
        let size = match (self.size, self.cell.as_deref()) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `size` or `cell`, but not both")),
            (Some([0, _] | [_, 0]), _) => return Err(Error::invalid("`size` must be at least 1,1")),
            (Some(size), _) => size.map(|count| count as f64),
            (_, Some(&([width @ height] | [width, height]))) if width > 0.0 && height > 0.0 => {
                let size = [sides[0] / width, sides[1] / height]
                    .map(|count| (count - CELL_ROUNDING).ceil().max(1.0));
                (bbox.east, bbox.south) = (bbox.west + size[0] * width, bbox.north - size[1] * height);
                size
            }
            (_, Some(_)) => return Err(Error::invalid("`cell` must be one number above 0, or two")),
            _ => usual_size(view, of, bbox, limits)?,
        };
        checked(bbox, size, view.cost(of), limits)
    }

    /// The window of a query that does not hand the grid out. Where the default one is past the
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

fn upright_raster<'m>(view: &View<'m>) -> Option<&'m RasterGrid> {
    view.model().raster().filter(|raster| raster.transform[2] == 0.0 && raster.transform[4] == 0.0)
}

/// Whether the default grid of a view is the cells of its raster.
pub(super) fn has_own_cells(view: &View) -> bool {
    upright_raster(view).is_some() && view.coordinates.towards_model().is_none()
}

/// The box that a query covers by default. For a difference it is the part that both models cover, if any.
pub(super) fn data_box(view: &View) -> Result<Rect> {
    if view.minus.is_some() {
        let [first, second] = [0, 1].map(|operand| data_box(&view.operands()?[operand]));
        let first = first?;
        return Ok(first.shared_with(second?, view.coordinates.is_geographic()).unwrap_or(first));
    }
    let description = view.model().description();
    // Cells that are centred on the poles or on 180° reach past any extent, and must keep their places.
    if let Some(raster) = upright_raster(view).filter(|_| view.coordinates.towards_model().is_none()) {
        let frame =
            Rect::around(&[raster.place(0.0, 0.0), raster.place(raster.width as f64, raster.height as f64)]);
        if view.coordinates.is_geographic()
            && (frame.south < -90.0 || frame.north > 90.0 || frame.width() > 360.0)
        {
            let turn = if frame.width() < 360.0 { wrap_longitude(frame.west) - frame.west } else { 0.0 };
            return Ok(frame.shifted(turn));
        }
    }
    let bbox = view.coordinates.box_of(&view.model().header.layout.ground().extent())?;
    // Data on one line has no box of its own, and takes the model's.
    if bbox.has_area() { Ok(bbox) } else { view.coordinates.box_of(&description.extent) }
}

/// Columns and rows that would hold one point of the data each.
pub(super) fn own_size(view: &View) -> Result<[f64; 2]> {
    let model = view.model();
    if let Some(raster) = upright_raster(view) {
        return Ok([raster.width as f64, raster.height as f64]);
    }
    let sides = data_box(&view.seen_in(None)?)?.sides();
    let size = [0, 1].map(|axis| sides[axis] / model.spacing()[axis]);
    Ok(size.map(|count| if count.is_finite() { count.max(1.0) } else { 1.0 }))
}

/// The columns and rows of a default grid. A difference has those of its finer model.
fn usual_size(view: &View, of: Quantity, bbox: Rect, limits: &Limits) -> Result<[f64; 2]> {
    if view.minus.is_none() {
        return suited_size(view, view.cost(of), false, bbox, limits);
    }
    let sizes =
        view.operands()?.into_iter().map(|operand| suited_size(&operand, view.cost(of), true, bbox, limits));
    let sizes = sizes.collect::<Result<Vec<_>>>()?;
    Ok(sizes
        .into_iter()
        .fold([1.0; 2], |most, size| if size[0] * size[1] > most[0] * most[1] { size } else { most }))
}

/// The size that suits one model. A raster that stands alone keeps its cells, whatever they cost.
fn suited_size(view: &View, cost: u64, is_operand: bool, bbox: Rect, limits: &Limits) -> Result<[f64; 2]> {
    let (own, whole, asked) = (own_size(view)?, data_box(view)?.sides(), bbox.sides());
    let (mut cells, mut aspect) =
        (own[0] * own[1], (asked[0] / asked[1]).clamp(1.0 / MAX_ASPECT, MAX_ASPECT));
    let is_raster = view.model().raster().is_some();
    if !is_raster {
        cells = (CELLS_A_POINT * cells).clamp(LEAST_USUAL_CELLS, MOST_USUAL_CELLS);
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
    if !is_raster || is_operand {
        // A quarter of the work that is allowed leaves room for the vertices of contours.
        let work = USUAL_WORK.min(limits.max_query_work as f64 / 4.0);
        cells = cells.min(work / cost.max(1) as f64).min(limits.max_grid_cells as f64);
    }
    let width = (cells * aspect).sqrt().min(cells).round().max(1.0);
    Ok([width, (cells / width + CELL_ROUNDING).floor().max(1.0)])
}

fn checked(bbox: Rect, [width, height]: [f64; 2], cost: u64, limits: &Limits) -> Result<Window> {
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
        cell.is_normal() && cell > LEAST_CELL * bbox.low()[axis].abs().max(bbox.high()[axis].abs())
    };
    if !(has_digits(0) && has_digits(1)) {
        return Err(Error::invalid(
            "cells of this size cannot be told apart here: change `bbox`, `size` or `cell`",
        ));
    }
    Ok(window)
}
