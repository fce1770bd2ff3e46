//! Cells that follow a surface's detail: fine where it has some, coarse where it has none, and absent where
//! it has no values.
//!
//! The box is cut into swaths from south to north. The rows of a swath are evenly spaced, at the finest height
//! that any part of it needs, and its columns come in runs, each as fine as its own part needs. So a swath
//! is a rectilinear grid, on which marching squares and scanline integration work as on an even one.

use crate::error::Result;
use crate::geo::rect::{Point, Rect};
use crate::progress::Progress;

/// Cells along a run, and rows in a swath. Fewer follow a narrow survey more closely, and make more seams.
const RUN_CELLS: f64 = 16.0;

/// A cell this little larger than what is needed is as good, so that rounding splits no raster's cells.
const CELL_ROUNDING: f64 = 1.0 + 1e-6;

/// A cell of less than this share of its coordinates leaves no digits for places inside it.
pub(crate) const LEAST_CELL: f64 = 1e-11;

/// The width and height of the largest cell that shows all of a surface within the first box. `None` promises
/// that the surface has no value within the second box, which is the first with a margin.
pub(crate) type Detail<'a> = dyn Fn(Rect, Rect) -> Option<[f64; 2]> + Sync + 'a;

/// [`RUN_CELLS`] equal cells along one axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub start: f64,
    pub cell: f64,
}

impl Run {
    pub fn end(self) -> f64 {
        self.start + RUN_CELLS * self.cell
    }

    /// The places a `share` of the way through each cell, with the cells made `scale` times as large.
    pub fn places(self, scale: f64, share: f64) -> impl Iterator<Item = f64> {
        (0..(RUN_CELLS / scale) as usize).map(move |k| self.start + (k as f64 + share) * self.cell * scale)
    }

    fn halves(self) -> [Self; 2] {
        let first = Self { start: self.start, cell: self.cell / 2.0 };
        [first, Self { start: first.end(), ..first }]
    }
}

/// Its runs may pass the edge of the box.
#[derive(Debug)]
pub(crate) struct Swath {
    pub rows: Run,
    /// From west to east, with gaps where there are no values.
    pub columns: Vec<Run>,
}

impl Swath {
    /// How many cells it has, if they are made `scale` times as large.
    pub fn cells(&self, scale: f64) -> f64 {
        self.columns.len() as f64 * (RUN_CELLS / scale).powi(2)
    }
}

/// How cells may be laid over a box.
#[derive(Clone, Copy)]
pub(crate) struct CellRules {
    pub bbox: Rect,
    /// Every cell is `unit` times a power of two, and they are counted from `origin`, which is not east or
    /// north of the box's south-west corner.
    pub origin: Point,
    pub unit: [f64; 2],
    /// No cell is larger than this, unless there would be more than `most_cells`.
    pub coarsest: [f64; 2],
    pub most_cells: f64,
}

/// No cell's centre that is next to a gap has a value, so a gap never has to be looked into.
#[derive(Debug)]
pub(crate) struct Refinement {
    pub bbox: Rect,
    pub swaths: Vec<Swath>,
    /// How many cells there are.
    pub cells: f64,
    /// How many times larger than the surface needs its finest cells had to be: 1, or a power of two.
    pub coarsening: f64,
}

impl Refinement {
    pub fn new(rules: CellRules, detail: &Detail, progress: &Progress) -> Result<Self> {
        let CellRules { bbox, origin, unit, coarsest, .. } = rules;
        let root = [0, 1].map(|axis| {
            let units = (bbox.high()[axis] - origin[axis]) / (RUN_CELLS * unit[axis]);
            Run { start: origin[axis], cell: unit[axis] * units.log2().ceil().exp2() }
        });
        let needed = detail(bbox, bbox).unwrap_or(coarsest);
        let mut coarsening = 1.0;
        loop {
            progress.check()?;
            let finest = [0, 1].map(|axis| {
                let digits = 2.0 * LEAST_CELL * bbox.low()[axis].abs().max(bbox.high()[axis].abs());
                // The need of a whole box in degrees is only an estimate of that of its parts.
                let limit =
                    if coarsening > 1.0 { coarsening * needed[axis].min(coarsest[axis]) } else { 0.0 };
                limit.max(digits).max(f64::MIN_POSITIVE)
            });
            let refinement = Self { bbox, swaths: Vec::new(), cells: 0.0, coarsening };
            let mut planner = SwathPlanner { rules, detail, finest, refinement };
            if planner.add(root[1], vec![root[0]]) {
                return Ok(planner.refinement);
            }
            coarsening *= 2.0;
        }
    }

    /// The width and the height of the smallest cells.
    pub fn finest(&self) -> [f64; 2] {
        let least =
            |runs: &mut dyn Iterator<Item = &Run>| runs.map(|run| run.cell).fold(f64::INFINITY, f64::min);
        let widths = least(&mut self.swaths.iter().flat_map(|swath| &swath.columns));
        let heights = least(&mut self.swaths.iter().map(|swath| &swath.rows));
        [widths.min(self.bbox.width()), heights.min(self.bbox.height())]
    }
}

struct SwathPlanner<'a> {
    rules: CellRules,
    detail: &'a Detail<'a>,
    /// Cells of this size are not halved.
    finest: [f64; 2],
    refinement: Refinement,
}

impl SwathPlanner<'_> {
    /// Halves rows and runs until they are fine enough, and keeps them. Returns false once there are too many.
    fn add(&mut self, rows: Run, mut columns: Vec<Run>) -> bool {
        let CellRules { bbox, coarsest, most_cells, .. } = self.rules;
        let margin = [0, 1].map(|axis| coarsest[axis].max(self.finest[axis]));
        loop {
            let (mut kept, mut has_split, mut needs_rows, mut cells) = (Vec::new(), false, false, 0.0);
            for run in columns {
                let block = Rect::new(run.start, rows.start, run.end(), rows.end()).intersection(bbox);
                let Some((block, needed)) =
                    block.and_then(|block| Some((block, (self.detail)(block, block.grown(margin))?)))
                else {
                    continue;
                };
                let is_coarse = |axis: usize, cell: f64| {
                    cell > CELL_ROUNDING * needed[axis].min(coarsest[axis]).max(self.finest[axis])
                };
                needs_rows |= is_coarse(1, rows.cell);
                cells += (block.width() / run.cell) * (block.height() / rows.cell);
                if is_coarse(0, run.cell) {
                    has_split = true;
                    kept.extend(run.halves());
                } else {
                    kept.push(run);
                }
            }
            // A limit too small for even one block must not make the search endless.
            if self.refinement.cells + cells > CELL_ROUNDING * most_cells.max(RUN_CELLS * RUN_CELLS) {
                return false;
            }
            if needs_rows {
                let [south, north] = rows.halves();
                return self.add(south, kept.clone()) && self.add(north, kept);
            }
            if !has_split {
                self.refinement.cells += cells;
                self.refinement.swaths.extend((!kept.is_empty()).then_some(Swath { rows, columns: kept }));
                return true;
            }
            columns = kept;
        }
    }
}

/// For tests: cells of `coarse` over a box, and of `fine` in the blocks that `is_fine` picks.
#[cfg(test)]
pub(crate) fn two_sizes(
    bbox: Rect,
    [coarse, fine]: [f64; 2],
    is_fine: impl Fn(Rect) -> Option<bool> + Sync,
) -> Refinement {
    let rules =
        CellRules { bbox, origin: bbox.low(), unit: [coarse; 2], coarsest: [coarse; 2], most_cells: 1e7 };
    let detail = |block, with_margin| {
        is_fine(with_margin)?;
        Some([if is_fine(block) == Some(true) { fine } else { coarse }; 2])
    };
    Refinement::new(rules, &detail, &Progress::default()).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SQUARE: Rect = Rect::new(0.0, 0.0, 4096.0, 4096.0);

    #[test]
    fn a_diagonal_strip_costs_its_length_and_not_its_box() {
        let on_diagonal =
            |block: Rect| (block.west <= block.north && block.south <= block.east).then_some(true);
        let refinement = two_sizes(SQUARE, [2.0, 1.0], on_diagonal);
        assert_eq!((refinement.finest(), refinement.coarsening), ([1.0; 2], 1.0));
        assert!(refinement.cells <= 3.0 * RUN_CELLS * 4096.0);
        assert!(refinement.swaths.array_windows().all(|[a, b]| a.rows.end() == b.rows.start));
    }

    #[test]
    fn cells_grow_until_they_are_within_the_limit() {
        let rules =
            CellRules { bbox: SQUARE, origin: [0.0; 2], unit: [1.0; 2], coarsest: [8.0; 2], most_cells: 1e5 };
        let refinement = Refinement::new(rules, &|_, _| Some([1.0; 2]), &Progress::default()).unwrap();
        assert_eq!((refinement.coarsening, refinement.cells), (16.0, 256.0 * 256.0));
    }
}
