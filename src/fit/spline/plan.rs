//! Which patches there are: the finer ones that cover each crowded cell's reach, level by level.

use rayon::prelude::*;

use super::gather::{Gatherer, Neighbourhood, Want};
use super::tree::{FIRST_LEVEL, Tree};
use crate::surface::cells::{Cell, Root};

/// The near points of a patch, by dimension.
const PATCH_POINTS: [usize; 3] = [32, 52, 72];

/// A patch, or the crowded cell that has given way to finer ones.
#[derive(Clone, Debug)]
pub(super) struct PatchCell {
    pub level: u8,
    pub key: u64,
    pub index: Cell,
    pub is_crowded: bool,
    /// The points whose left-out residuals it finds: each point is in one patch's.
    pub owned: std::ops::Range<u32>,
}

impl PatchCell {
    pub fn neighbourhood(&self, tree: &Tree, gatherer: &mut Gatherer) -> Neighbourhood {
        let axes = tree.samples.dimensions;
        let centre: [f64; 3] =
            std::array::from_fn(|axis| tree.root.centre(self.level, self.index[axis], axis % axes));
        let owned = self.owned.start as usize..self.owned.end as usize;
        let want =
            Want { level: self.level, count: PATCH_POINTS[axes - 1], hole: None, left_out: None, owned };
        gatherer.gather(tree, &centre[..axes], &want)
    }
}

/// Returns all that matter in the box `domain`, coarsest first and in Morton's order.
pub(super) fn patch_cells(tree: &Tree, domain: &[f64]) -> Vec<PatchCell> {
    let (root, axes) = (tree.root, tree.samples.dimensions);
    let mut patch_cells = Vec::new();
    for level in FIRST_LEVEL..=tree.split.len() as u8 {
        let mut cells: Vec<(u64, Cell)> = Vec::new();
        if level == FIRST_LEVEL {
            cells.extend(block(root, level, [0; 3]));
        } else {
            cells.par_extend(tree.split[usize::from(level - 1)].par_iter().flat_map_iter(|&key| {
                let first = |axis: usize| if axis < axes { 2 * root.index(key, axis) - 1 } else { 0 };
                block(root, level, std::array::from_fn(first))
            }));
        }
        cells.par_sort_unstable_by_key(|cell| cell.0);
        cells.dedup_by_key(|cell| cell.0);
        // A lattice's filter reads a little past the patches' reach.
        let matters = |cell: &Cell| {
            (0..axes).all(|axis| {
                let centre = root.centre(level, cell[axis], axis);
                (domain[axis] - centre).max(centre - domain[axes + axis]) < 1.25 * root.side(level)
            })
        };
        patch_cells.par_extend(cells.into_par_iter().filter(|(_, cell)| matters(cell)).map(|(key, cell)| {
            let (node, reached) = tree.towards(level, key);
            let is_crowded = reached == level && node.is_split();
            let points = if reached == level && !is_crowded { node.points() } else { 0..0 };
            PatchCell { level, key, index: cell, is_crowded, owned: points.start as u32..points.end as u32 }
        }));
    }
    patch_cells
}

/// Those of the 4^N cells from `first` that lie in the root.
fn block(root: &Root, level: u8, first: Cell) -> impl Iterator<Item = (u64, Cell)> {
    (0..1i64 << (2 * root.dimensions()))
        .map(move |index| std::array::from_fn(|axis| first[axis] + (index >> (2 * axis) & 3)))
        .filter(move |cell: &Cell| cell.iter().all(|index| (0..1 << level).contains(index)))
        .map(|cell| (root.cell_key(cell), cell))
}
