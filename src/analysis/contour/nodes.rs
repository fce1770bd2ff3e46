//! The nodes that contours are found between, and the digits that vertices are given.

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

/// A window's cell centres, and a ring of nodes on its edge so that lines run all the way to it.
pub(crate) struct NodeGrid {
    pub(super) x: NodeAxis,
    pub(super) y: NodeAxis,
    pub quantum: Quantum,
}

impl NodeGrid {
    /// A part narrower than this share of a cell is a rounding error.
    pub const LEAST_PART: f64 = 1e-6;

    pub fn new(window: &Window) -> Self {
        Self::part(window, window.bbox, 0.0)
    }

    /// The part of a window inside `bbox`, moved along x by `shift`.
    pub fn part(window: &Window, Rect { west, south, east, north }: Rect, shift: f64) -> Self {
        let cell = window.cell();
        let [width, height] = [east - west, north - south];
        let narrowest = cell[0].min(cell[1]).min(width).min(height);
        let quantum = Quantum::at_most((narrowest * QUANTUM_OF_CELL).min(width.max(height) * QUANTUM_OF_BOX));
        let axis = |mut centres: Vec<f64>, low: f64, high: f64, cell: f64| {
            centres.retain(|centre| (centre - low).min(high - centre) > LEAST_EDGE_CELL * cell);
            let with_ends = |inner: Vec<f64>| [vec![low], inner, vec![high]].concat();
            let drawn = with_ends(centres.iter().map(|&centre| quantum.round(centre)).collect());
            NodeAxis { sampled: with_ends(centres), drawn }
        };
        let xs = window.xs().into_iter().map(|x| x + shift).collect();
        let ys = window.ys().into_iter().rev().collect();
        Self { x: axis(xs, west + shift, east + shift, cell[0]), y: axis(ys, south, north, cell[1]), quantum }
    }
}
