//! The curved formulas divide by zero on ordinary data, and explode near it. One is kept only if
//! its weighted difference from the straight form stays within half the spread of its nodes.

use std::array::from_fn;

use crate::surface::blend;
use crate::surface::corners::patch::CornerPatch;
use crate::surface::corners::{CornerGrid, Verdict};

/// Samples along an axis to a cell. The sharpest formula that is not caught between them has a
/// half wave to the cell.
const PER_CELL: usize = 8;

/// A local function has weight for one cell to each side.
const SAMPLES: usize = 2 * PER_CELL + 1;

#[derive(Clone, Copy)]
struct Station {
    /// The distance from the local function's own place, in grid steps.
    offset: f64,
    weight: f64,
    /// Whether it lies past the grid's last nodes.
    outside: bool,
}

/// Where one of the local functions along an axis has weight. The first and last go on at full weight.
fn samples(grid: &CornerGrid, axis: usize, index: usize) -> [Station; SAMPLES] {
    let (is_first, is_last) = (index == 0, index + 1 == grid.patches_along(axis));
    let to_last_node = if grid.shape.len() == 1 { 1.0 } else { 0.5 };
    from_fn(|sample| {
        let offset = sample as f64 / PER_CELL as f64 - 1.0;
        let alone = if offset < 0.0 { is_first } else { is_last };
        let weight = if alone { 1.0 } else { blend::weight(grid.continuity, 1.0 - offset.abs()) };
        Station { offset, weight, outside: alone && offset.abs() > to_last_node }
    })
}

fn allowance(values: &[f64]) -> f64 {
    (values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)) / 2.0
}

pub(super) fn on_line(grid: &CornerGrid, first: usize) -> Verdict {
    let values = grid.three_values(first);
    let Some(curve) = CornerPatch::curve(values) else { return Verdict::Straight };
    let (lines, allowance) = (CornerPatch::lines(values), allowance(&values));
    let tame =
        |at: &Station| at.weight * (curve.at(at.offset, 0.0) - lines.at(at.offset, 0.0)).abs() <= allowance;
    if samples(grid, 0, first).iter().all(tame) { Verdict::Curved } else { Verdict::Straight }
}

pub(super) fn on_plane(grid: &CornerGrid, column: usize, row: usize) -> Verdict {
    let corners = grid.corner_nodes(column, row).map(|node| grid.values[node]);
    let Some(curved) = CornerPatch::curved(grid.rule, corners) else { return Verdict::Straight };
    let (flat, allowance) = (CornerPatch::bilinear(corners), allowance(&corners));
    let [across, up] = [(0, column), (1, row)].map(|(axis, index)| {
        samples(grid, axis, index)
            .map(|at| (at, curved.along(axis, at.offset + 0.5), flat.along(axis, at.offset + 0.5)))
    });
    let mut verdict = Verdict::Curved;
    for (y, curved_y, flat_y) in up {
        for &(x, curved_x, flat_x) in &across {
            let difference = curved.combine(curved_x, curved_y) - flat.combine(flat_x, flat_y);
            match (x.weight * y.weight * difference.abs() <= allowance, x.outside || y.outside) {
                (true, _) => {}
                (false, true) => verdict = Verdict::CurvedInside,
                (false, false) => return Verdict::Straight,
            }
        }
    }
    verdict
}
