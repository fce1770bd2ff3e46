//! Where the nodes stand.

use crate::surface::axis::Axis;

/// Nodes laid out from a budget stand this part of a cell inside the data's box. A node on the edge
/// would serve only half as much ground as the others, for as many coefficients.
const INSET: f64 = 0.25;

/// As many nodes along each axis as it takes to cover the box at these spacings. They are floats,
/// because a tiny spacing can ask for more than any integer holds.
pub(super) fn counts_for(bounds: &[f64], spacings: &[f64]) -> Vec<f64> {
    // A width that is a whole number of cells, but for rounding, gets no further cell.
    let cells = |(width, spacing): (f64, &f64)| (width / spacing * (1.0 - 4.0 * f64::EPSILON)).ceil();
    widths(bounds).zip(spacings).map(|axis| cells(axis) + 1.0).collect()
}

/// Even axes, centred on the box.
pub(super) fn centred(bounds: &[f64], spacings: &[f64], counts: &[f64]) -> Vec<Axis> {
    let axis = |a: usize| Axis::Even {
        first: bounds[a].midpoint(bounds[counts.len() + a]) - spacings[a] * (counts[a] - 1.0) / 2.0,
        spacing: spacings[a],
        count: counts[a] as u32,
    };
    (0..counts.len()).map(axis).collect()
}

/// The finest lattice of at most `nodes` nodes whose cells are about square.
pub(super) fn within_budget(bounds: &[f64], nodes: u64) -> Vec<Axis> {
    let widths: Vec<f64> = widths(bounds).collect();
    let widest = widths.iter().copied().fold(0.0, f64::max);
    let mut counts = vec![1_u64; widths.len()];
    let spacing = |axis: usize, count: u64| widths[axis] / (count as f64 - 1.0 + 2.0 * INSET);
    loop {
        // The coarsest axis that the budget allows gains a node, unless it is much the finest already.
        let total: u64 = counts.iter().product();
        let coarsest = (0..widths.len()).map(|axis| spacing(axis, counts[axis])).fold(0.0, f64::max);
        let next = (0..widths.len())
            .filter(|&axis| {
                total + total / counts[axis] <= nodes && spacing(axis, counts[axis]) > coarsest / 4.0
            })
            .max_by(|&a, &b| spacing(a, counts[a]).total_cmp(&spacing(b, counts[b])));
        match next {
            Some(axis) => counts[axis] += 1,
            None => break,
        }
    }
    let unit = |axis: usize| match counts[axis] {
        1 => [widths[axis], widest].into_iter().find(|&width| width > 0.0).unwrap_or(1.0),
        count => spacing(axis, count),
    };
    let spacings: Vec<f64> = (0..widths.len()).map(unit).collect();
    centred(bounds, &spacings, &counts.iter().map(|&count| count as f64).collect::<Vec<_>>())
}

fn widths(bounds: &[f64]) -> impl Iterator<Item = f64> {
    let (low, high) = bounds.split_at(bounds.len() / 2);
    low.iter().zip(high).map(|(low, high)| high - low)
}
