//! The nodes that a query's contours are traced between: an even grid, or cells that follow the model.

use super::detail::ViewDetail;
use super::options::Quantity;
use super::view::View;
use crate::analysis::contour::{NodeGrid, TracePlan};
use crate::analysis::refinement::CellRules;
use crate::analysis::window::Window;
use crate::error::Result;
use crate::geo::rect::Rect;
use crate::limits::Limits;
use crate::progress::Progress;

/// An even grid serves if its cells are at most this many times what the finest detail needs.
const EVEN_ENOUGH: f64 = 1.25;
/// The finest cells are this share of what is needed, so that the scale of a projection, which varies over the
/// box, seldom halves them again.
const FINEST_SHARE: f64 = 0.9;
/// The ground has at least this many cells, so that lines are smooth where the model is coarse.
const LEAST_CELLS: f64 = 256.0 * 256.0;
/// Cells that the query did not ask for are kept to this many terms: a few seconds.
const MOST_WORK: f64 = 2e9;
/// They are also kept so few that the vertices expected are this share of those that bands may hold.
const VERTEX_SHARE: f64 = 0.25;

/// A part of a window, and how far east it is moved to be drawn.
pub(super) struct WindowPart {
    pub window: Window,
    pub bbox: Rect,
    pub shift: f64,
}

/// The parts of a window that lie in a box: one, or in degrees one on either side of 180°.
pub(super) fn window_parts(&window: &Window, bbox: Rect, is_geographic: bool) -> Vec<WindowPart> {
    let cell = window.cell()[0];
    if is_geographic && bbox.width() >= 360.0 - cell / 2.0 && (bbox.west < -180.0 || bbox.east > 180.0) {
        // All the way round, the only cut is at 180°.
        let (west, width) = (bbox.west - cell * ((bbox.west + 180.0) / cell).ceil(), window.width + 2);
        let wider = Rect { west, east: west + cell * width as f64, ..window.bbox };
        return vec![WindowPart {
            window: Window { bbox: wider, width, ..window },
            bbox: bbox.unwrapped(),
            shift: 0.0,
        }];
    }
    if !is_geographic || bbox.east <= 180.0 {
        return vec![WindowPart { window, bbox, shift: 0.0 }];
    }
    let parts = [(Rect { east: 180.0, ..bbox }, 0.0), (Rect { west: 180.0, ..bbox }, -360.0)];
    let parts = parts.into_iter().filter(|(part, _)| part.width() > NodeGrid::LEAST_PART * cell);
    parts.map(|(bbox, shift)| WindowPart { window, bbox, shift }).collect()
}

pub(super) struct PlannedNodes {
    pub grids: Vec<NodeGrid>,
    /// The smallest cell, if the cells follow the model.
    pub finest: Option<[f64; 2]>,
    /// How many times as large as the model's detail needs the cells had to be.
    pub coarsening: f64,
}

impl PlannedNodes {
    pub fn even(parts: &[WindowPart]) -> Self {
        let grids = parts.iter().map(|part| NodeGrid::part(&part.window, part.bbox, part.shift)).collect();
        Self { grids, finest: None, coarsening: 1.0 }
    }

    /// Cells that follow the view's detail, if the window's own are too large for it anywhere.
    pub fn following(
        view: &View,
        parts: &[WindowPart],
        plan: &TracePlan,
        limits: &Limits,
        progress: &Progress,
    ) -> Result<Self> {
        let (detail, window) = (ViewDetail::new(view)?, parts[0].window);
        let bbox = Rect::around(&parts.iter().flat_map(|part| part.bbox.corners()).collect::<Vec<_>>());
        let needed = detail.needed(bbox);
        let excess = |cell: [f64; 2]| (cell[0] / needed[0]).max(cell[1] / needed[1]);
        if excess(window.cell()) <= EVEN_ENOUGH {
            return Ok(Self::even(parts));
        }

        let work =
            MOST_WORK.min(limits.max_query_work as f64 / 4.0) / view.cost(Quantity::Value).max(1) as f64;
        // Vertices grow as the root of the cells.
        let growth = VERTEX_SHARE * limits.max_held_vertices as f64 / (plan.density * window.cells());
        let most_cells = work.min(limits.max_grid_cells as f64).min(window.cells() * growth * growth);
        let coarsest = detail.covering(bbox, LEAST_CELLS)?;
        let unit = [0, 1].map(|axis| (FINEST_SHARE * needed[axis]).min(coarsest[axis]));
        let (mut grids, mut finest, mut coarsening) = (Vec::new(), [f64::INFINITY; 2], 1.0f64);
        for part in parts {
            let most_cells = most_cells * part.bbox.width() / bbox.width();
            let rules = CellRules { bbox: part.bbox, origin: part.bbox.low(), unit, coarsest, most_cells };
            let cells = detail.refine(rules, |_| true, progress)?;
            finest = [0, 1].map(|axis| finest[axis].min(cells.finest()[axis]));
            coarsening = coarsening.max(cells.coarsening);
            grids.push(NodeGrid::following(&cells, part.shift));
        }
        if coarsening > 1.0 && excess(finest) >= excess(window.cell()) {
            return Ok(Self { coarsening: excess(window.cell()), ..Self::even(parts) });
        }
        let is_coarse = coarsening > 1.0 && excess(finest) > EVEN_ENOUGH;
        Ok(Self { grids, finest: Some(finest), coarsening: if is_coarse { excess(finest) } else { 1.0 } })
    }
}
