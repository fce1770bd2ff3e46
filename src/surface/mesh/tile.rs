//! A run of a mesh's faces with their index: finds the face under a place, and fills grids.

use std::ops::Range;

use super::box_tree::{Aabb, BoxTree};
use super::patch::{FacePatch, barycentric};
use super::{Tin, Xy, cross, minus, nearest_on};

/// A face that spans more columns than this is cut to its width in each row.
const WIDE_COLUMNS: usize = 16;

pub(crate) struct MeshTile {
    pub tin: Tin,
    tree: BoxTree,
}

/// A face at or near a place.
#[derive(Clone, Copy)]
pub(crate) struct FaceHit {
    pub face: usize,
    /// The barycentric coordinates of the face's point that is nearest to the place.
    pub weights: [f64; 3],
    /// The distance to that point, which is 0 inside the face.
    pub distance: f64,
}

/// The coordinates of a grid's columns or rows in rising order, each with its index.
pub(crate) struct SortedAxis(Vec<(f64, usize)>);

impl SortedAxis {
    pub fn new(coordinates: impl Iterator<Item = f64>) -> Self {
        let mut sorted: Vec<_> = coordinates.zip(0..).filter(|(x, _)| !x.is_nan()).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(sorted)
    }

    #[inline(always)]
    fn within(&self, among: Range<usize>, low: f64, high: f64) -> Range<usize> {
        let run = &self.0[among.clone()];
        let first = run.partition_point(|&(x, _)| x < low);
        among.start + first..among.start + first + run[first..].partition_point(|&(x, _)| x <= high)
    }
}

/// A grid whose values are being found.
pub(crate) struct GridNodes {
    pub axes: [SortedAxis; 2],
    pub width: usize,
    /// A node this close to a face takes that face's value, if no face holds it.
    pub reach: f64,
}

impl GridNodes {
    #[inline(always)]
    fn within(&self, among: &[Range<usize>; 2], bounds: &Aabb) -> [Range<usize>; 2] {
        let Aabb { low, high } = bounds.grown(self.reach);
        [0, 1].map(|k| self.axes[k].within(among[k].clone(), low[k], high[k]))
    }

    /// Returns the columns and rows that lie in a box, if there are both.
    pub fn in_box(&self, bounds: &Aabb) -> Option<[Range<usize>; 2]> {
        let found = self.within(&[0, 1].map(|k| 0..self.axes[k].0.len()), bounds);
        found.iter().all(|range| !range.is_empty()).then_some(found)
    }
}

impl MeshTile {
    /// The faces must be in spatial order, or searches will be slow.
    pub fn new(tin: Tin) -> Self {
        Self { tree: BoxTree::of_ordered(tin.faces.len(), |face| Aabb::of(tin.outline(face))), tin }
    }

    /// Indexes a mesh whose faces are in any order.
    pub fn sorted(tin: &Tin) -> Self {
        Self::new(tin.part(tin.spatial_order().into_iter().map(|face| face as usize)))
    }

    /// Returns the value on the nearest face within `reach`, or NaN.
    pub fn value(&self, at: Xy, reach: f64) -> f64 {
        self.locate(at, reach).map_or(f64::NAN, |hit| FacePatch::new(&self.tin, hit.face).at(hit.weights))
    }

    /// Visits every face whose box meets `bounds`, and a few more.
    pub fn faces_near(&self, bounds: &Aabb, visit: impl FnMut(usize)) {
        self.tree.search(|other| other.meets(bounds), visit);
    }

    /// Returns about how much memory the tile holds.
    pub fn bytes(&self) -> usize {
        32 * self.tin.vertices.len() + 24 * self.tin.faces.len()
    }

    /// Finds the nearest face within `reach` of a place.
    pub fn locate(&self, at: Xy, reach: f64) -> Option<FaceHit> {
        let (around, mut best) = (Aabb::of([at]).grown(reach), None::<FaceHit>);
        self.tree.search(
            |bounds| bounds.meets(&around),
            |face| {
                if best.is_none_or(|best| best.distance > 0.0)
                    && let Some((weights, distance)) = nearest_in(self.tin.outline(face), at, reach)
                    && best.is_none_or(|best| distance < best.distance)
                {
                    best = Some(FaceHit { face, weights, distance });
                }
            },
        );
        best
    }

    /// Sets the values of the nodes that lie on the tile's faces. `nodes` are those in the tile's box.
    pub fn fill(&self, grid: &GridNodes, nodes: &[Range<usize>; 2], values: &mut [f64]) {
        let [xs, ys] = [&grid.axes[0].0, &grid.axes[1].0];
        let corner = |column: usize, row: usize| [xs[column].0, ys[row].0];
        let window = [corner(nodes[0].start, nodes[1].start), corner(nodes[0].end - 1, nodes[1].end - 1)];
        let window = Aabb::of(window).grown(grid.reach);
        self.tree.search(
            |bounds| bounds.meets(&window),
            |face| {
                let outline = self.tin.outline(face);
                let [columns, rows] = grid.within(nodes, &Aabb::of(outline));
                let mut patch = None;
                for &(y, row) in &ys[rows] {
                    let mut columns = columns.clone();
                    if columns.len() > WIDE_COLUMNS {
                        let [west, east] = width_at(outline, y, grid.reach);
                        columns = grid.axes[0].within(columns, west, east);
                    }
                    for &(x, column) in &xs[columns] {
                        let value = &mut values[row * grid.width + column];
                        if let Some((weights, distance)) = nearest_in(outline, [x, y], grid.reach)
                            && (distance == 0.0 || value.is_nan())
                        {
                            *value = patch.get_or_insert_with(|| FacePatch::new(&self.tin, face)).at(weights);
                        }
                    }
                }
            },
        );
    }
}

/// Returns the least and the greatest x of a triangle's points that are within `reach` of `y`.
pub(crate) fn width_at(outline: [Xy; 3], y: f64, reach: f64) -> [f64; 2] {
    let strip = Aabb { low: [f64::MIN, y - reach], high: [f64::MAX, y + reach] };
    let ends = (0..3).flat_map(|k| {
        let (a, b) = (outline[k], outline[(k + 1) % 3]);
        strip.clip([a, b]).into_iter().flatten().map(move |share| super::lerp(a, b, share))
    });
    let found = Aabb::of(ends).grown(reach);
    [found.low[0], found.high[0]]
}

/// Finds a triangle's nearest point within `reach` of a place: its barycentric coordinates and its distance.
#[inline(always)]
pub(crate) fn nearest_in(outline: [Xy; 3], at: Xy, reach: f64) -> Option<([f64; 3], f64)> {
    let (mut is_inside, mut is_far) = (true, false);
    for k in 0..3 {
        let along = minus(outline[(k + 1) % 3], outline[k]);
        let (side, margin) = (cross(along, minus(at, outline[k])), reach * (along[0].abs() + along[1].abs()));
        // Close to an edge's line, rounding decides the sign, and a sliver would claim places far along it.
        is_inside &= side > margin;
        is_far |= side < -margin;
    }
    if is_far {
        None
    } else if is_inside {
        Some((barycentric(outline, at), 0.0))
    } else {
        near_an_edge(outline, at, reach)
    }
}

#[cold]
fn near_an_edge(outline: [Xy; 3], at: Xy, reach: f64) -> Option<([f64; 3], f64)> {
    let on_edge = |k: usize| {
        let (share, distance) = nearest_on([outline[k], outline[(k + 1) % 3]], at);
        let mut weights = [0.0; 3];
        (weights[k], weights[(k + 1) % 3]) = (1.0 - share, share);
        (weights, distance)
    };
    let nearest = (0..3).map(on_edge).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let weights = barycentric(outline, at);
    let bounds = Aabb::of(outline);
    let is_inside = weights.iter().all(|&weight| weight >= 0.0);
    if is_inside && super::double_area(outline) > reach * bounds.diagonal() {
        return Some((weights, 0.0));
    }
    (nearest.1 <= reach).then_some(nearest)
}
