//! The nodes that contours are found between, and the digits that vertices are given.

use crate::analysis::refinement::{Refinement, Run, Swath};
use crate::analysis::window::Window;
use crate::geo::rect::Rect;

/// The quantum is at most this share of a cell, and of the whole box. Rounding to it then moves a
/// vertex by under 0.3 % of the interval, even where a cell holds a dozen levels.
const QUANTUM_OF_CELL: f64 = 2e-4;
const QUANTUM_OF_BOX: f64 = 1e-6;

/// A cell centre nearer than this share of a cell to the box's edge would only make a sliver.
const LEAST_EDGE_CELL: f64 = 0.25;

/// Adding 1.5 · 2⁵² drops the fraction, where `f64::round` would be a call into libm.
const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;

/// A power of ten that coordinates are rounded to, so that they print in few digits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quantum {
    pub size: f64,
    per_unit: f64,
}

impl Quantum {
    /// The largest one that is no more than `size`, or than 1.
    pub fn at_most(size: f64) -> Self {
        let per_unit = 10f64.powi((-size.log10()).ceil().clamp(0.0, 300.0) as i32);
        Self { size: 1.0 / per_unit, per_unit }
    }

    pub fn round(self, coordinate: f64) -> f64 {
        (coordinate * self.per_unit + SHIFT - SHIFT) / self.per_unit
    }
}

/// The nodes along one axis, in rising order.
pub(super) struct NodeAxis {
    /// Where values are taken: exactly at a raster's own cells, whose flats are then flat.
    pub sampled: Vec<f64>,
    /// Where vertices are drawn: the same, rounded except on the box's edge.
    pub drawn: Vec<f64>,
}

impl NodeAxis {
    /// Cell centres, and a node on whichever ends of the box are given.
    fn new(centres: impl Iterator<Item = f64>, [low, high]: [Option<f64>; 2], quantum: Quantum) -> Self {
        let centres: Vec<f64> = centres.collect();
        let with_ends =
            |inner: &mut dyn Iterator<Item = f64>| low.into_iter().chain(inner).chain(high).collect();
        let drawn = with_ends(&mut centres.iter().map(|&centre| quantum.round(centre)));
        Self { sampled: with_ends(&mut centres.into_iter()), drawn }
    }
}

/// Rows of nodes that have the same columns, from one side of the box to the other.
pub(super) struct NodeBlock {
    pub x: NodeAxis,
    pub y: NodeAxis,
}

/// The centres of cells, and a ring of nodes on the edge of their box so that lines run all the way to it.
pub(crate) struct NodeGrid {
    /// From south to north. An even grid is one block.
    pub(super) blocks: Vec<NodeBlock>,
    pub quantum: Quantum,
}

/// The quantum for a box whose smallest cells are of this size.
fn quantum_for(bbox: Rect, [wide, high]: [f64; 2]) -> Quantum {
    let narrowest = wide.min(high).min(bbox.width()).min(bbox.height());
    Quantum::at_most((narrowest * QUANTUM_OF_CELL).min(bbox.width().max(bbox.height()) * QUANTUM_OF_BOX))
}

fn is_well_inside(centre: f64, cell: f64, [low, high]: [f64; 2]) -> bool {
    (centre - low).min(high - centre) > LEAST_EDGE_CELL * cell
}

impl NodeGrid {
    /// A part narrower than this share of a cell is a rounding error.
    pub const LEAST_PART: f64 = 1e-6;

    pub fn new(window: &Window) -> Self {
        Self::part(window, window.bbox, 0.0)
    }

    /// The part of a window inside `bbox`, moved along x by `shift`.
    pub fn part(window: &Window, bbox: Rect, shift: f64) -> Self {
        let (cell, quantum, bbox) = (window.cell(), quantum_for(bbox, window.cell()), bbox.shifted(shift));
        let axis = |centres: &mut dyn Iterator<Item = f64>, cell: f64, ends: [f64; 2]| {
            NodeAxis::new(
                centres.filter(|&centre| is_well_inside(centre, cell, ends)),
                ends.map(Some),
                quantum,
            )
        };
        let x = axis(&mut window.xs().into_iter().map(|x| x + shift), cell[0], [bbox.west, bbox.east]);
        let y = axis(&mut window.ys().into_iter().rev(), cell[1], [bbox.south, bbox.north]);
        Self { blocks: vec![NodeBlock { x, y }], quantum }
    }

    /// A block for each swath of cells, moved along x by `shift`.
    pub fn following(cells: &Refinement, shift: f64) -> Self {
        let (bbox, quantum) = (cells.bbox, quantum_for(cells.bbox, cells.finest()));
        let centres = |run: Run, ends| {
            run.places(1.0, 0.5).filter(move |&centre| is_well_inside(centre, run.cell, ends))
        };
        let block = |(index, swath): (usize, &Swath)| {
            let xs =
                swath.columns.iter().flat_map(|&run| centres(run, [bbox.west, bbox.east])).map(|x| x + shift);
            let ends =
                [(index == 0).then_some(bbox.south), (index + 1 == cells.swaths.len()).then_some(bbox.north)];
            NodeBlock {
                x: NodeAxis::new(xs, [bbox.west + shift, bbox.east + shift].map(Some), quantum),
                y: NodeAxis::new(centres(swath.rows, [bbox.south, bbox.north]), ends, quantum),
            }
        };
        let blocks = cells.swaths.iter().enumerate().map(block).filter(|block| !block.y.drawn.is_empty());
        Self { blocks: blocks.collect(), quantum }
    }
}
