//! Where a model has values, and how fine its detail is there.

use super::Model;
use crate::error::Result;
use crate::geo::footprint::Footprint;
use crate::geo::frame::Kind;
use crate::geo::mask::Mask;
use crate::geo::rect::Rect;
use crate::storage::form::StoredForm;
use crate::surface::cells::Root;
use crate::surface::nested::{DEEPEST_LEVEL, Outline, QuadKey, TILE, TILE_LEVELS};

/// A cell may be this many of a lattice's node spacings wide. The lattice has about two nodes to the gap
/// between points, and its filter holds no feature narrower than two of them.
const CELL_OF_LATTICE: f64 = 1.25;
/// A model with no cells of its own gets this many to the gap between its points.
const CELLS_A_GAP: f64 = 2.0;
/// The gap between points is judged from so many of their neighbours, so that a close pair counts for little.
const NEIGHBOURS: usize = 16;
/// Cells along a quadtree cell of the map that is made from a model's points.
const MAPPED_CELLS: f64 = 16.0;

/// The detail of one field.
pub(crate) enum DetailMap<'m> {
    /// A quadtree on the frame's chart, with so many cells along each of its leaves.
    Quadtree { root: &'m Root, outline: &'m Outline, cells: f64 },
    /// The cells of a grid, which are the unit squares of the chart.
    GridCells,
    /// The same cell everywhere, in the model's coordinates.
    Even([f64; 2]),
}

impl Model {
    /// May block.
    pub fn detail(&self, field: usize) -> Result<DetailMap<'_>> {
        let frame = &self.header.layout.frame;
        if let StoredForm::Nested(nested) = &self.forms[field] {
            let cells = TILE as f64 / CELL_OF_LATTICE;
            return Ok(DetailMap::Quadtree { root: &nested.head.root, outline: &nested.outline, cells });
        }
        if let Kind::Grid { .. } = frame.kind {
            return Ok(DetailMap::GridCells);
        }
        let Some(sigma) = self.header.fields[field].sigma.as_ref().filter(|_| frame.dimensions() == 2) else {
            return Ok(DetailMap::Even(self.spacing().map(|gap| gap / CELLS_A_GAP)));
        };
        let mapped = &self.point_density[field];
        if mapped.get().is_none() {
            let (root, mut outline) = (&sigma.root, Outline::default());
            for (at, gap) in sigma.cluster_index(&self.header, field, &self.tiles, true)?.gaps(NEIGHBOURS) {
                let halvings = (root.size * CELLS_A_GAP / (gap * MAPPED_CELLS)).log2().round();
                let halvings = (halvings as u8).min(DEEPEST_LEVEL - TILE_LEVELS);
                let index = |axis: usize| {
                    (((at[axis] - root.origin[axis]) / root.side(halvings)) as i64)
                        .clamp(0, (1 << halvings) - 1)
                };
                outline.insert(QuadKey { level: TILE_LEVELS + halvings, column: index(0), row: index(1) });
            }
            mapped.get_or_init(|| outline);
        }
        Ok(DetailMap::Quadtree {
            root: &sigma.root,
            outline: mapped.get_or_init(Outline::default),
            cells: MAPPED_CELLS,
        })
    }

    /// How many cells the width and the height of a box need. `footprint` is that box in the model's coordinates.
    pub fn cells_across(&self, detail: &DetailMap, footprint: Footprint) -> [f64; 2] {
        let counts = match *detail {
            DetailMap::Even(cell) => {
                footprint.map(|[x, y]| [self.header.layout.data.near(x) / cell[0], y / cell[1]]).lengths()
            }
            DetailMap::GridCells => self.on_chart(footprint).lengths(),
            DetailMap::Quadtree { root, outline, cells } => {
                let in_root = self
                    .on_chart(footprint)
                    .map(|[x, y]| [(x - root.origin[0]) / root.size, (y - root.origin[1]) / root.size]);
                let within = in_root.bounds().unwrap_or(Rect::new(0.0, 0.0, 1.0, 1.0));
                let leaves =
                    (f64::from(deepest(outline, QuadKey::TOP, within)) - f64::from(TILE_LEVELS)).exp2();
                in_root.lengths().map(|length| length * leaves * cells)
            }
        };
        // The blobs of a distance mask must be seen, however smooth the surface in them is.
        let Mask::Distance(distance) = self.header.layout.mask else { return counts };
        let lengths = self.header.layout.in_lengths(footprint).lengths();
        [0, 1].map(|axis| counts[axis].max(lengths[axis] / distance))
    }

    /// False only if the model has no value anywhere in the footprint.
    pub fn may_have_values(&self, footprint: Footprint) -> bool {
        self.header.layout.may_admit(footprint, self.distance_mask.as_ref())
    }

    fn on_chart(&self, footprint: Footprint) -> Footprint {
        let frame = &self.header.layout.frame;
        footprint.map(|[x, y]| frame.chart(frame.column(x), frame.row(y)))
    }
}

/// The deepest level of the tiles under `tile` that meet a box, which is given in shares of the root.
fn deepest(outline: &Outline, tile: QuadKey, within: Rect) -> u8 {
    let children = outline.children(tile).unwrap_or(0);
    let meets = |child: &QuadKey| {
        let side = TILE as f64 / (1u64 << child.level) as f64;
        let (west, south) = (child.column as f64 * side, child.row as f64 * side);
        Rect::new(west, south, west + side, south + side).meets(within)
    };
    let present =
        (0..4).filter(|quadrant| children >> quadrant & 1 == 1).map(|quadrant| tile.child(quadrant));
    present.filter(meets).map(|child| deepest(outline, child, within)).max().unwrap_or(tile.level)
}
