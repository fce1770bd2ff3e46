//! Approximates any surface by plane faces, by greedy insertion (Garland and Heckbert, 1995).
//!
//! The surface is sampled on a grid. In each round, every face that is too far from a node gains its furthest
//! one as a vertex. The mesh is built in the grid's indices, so that axes in different units do no harm.

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

use crate::analysis::sampler::{Samplers, last_value};
use crate::analysis::window::BLOCK_ROWS;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::patch::barycentric;
use crate::surface::mesh::tile::width_at;
use crate::surface::mesh::{Tin, Xy, centroid, double_area, lerp, xy};

/// The end of the values is found to this share of a cell.
const EDGE_PRECISION: f64 = 1e-4;
/// The nodes are met within this share of the tolerance, which leaves room for the ground between them.
const NODE_SHARE: f64 = 0.8;
/// A face whose area is below this many cells is a sliver along the edge of the values.
const LEAST_AREA: f64 = 1e-9;

/// A column, a row and a height.
struct GridVertex([f64; 3]);

impl HasPosition for GridVertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        xy(self.0).into()
    }
}

struct SampledGrid<'a> {
    axes: [&'a [f64]; 2],
    values: Vec<f64>,
}

/// What the nodes in one face say of it.
#[derive(Default)]
struct FaceError {
    /// The node that is furthest from the face, and how far.
    furthest: Option<([f64; 3], f64)>,
    has_void: bool,
}

/// `axes` are the grid's columns and rows, two or more of each, in rising order.
pub(crate) fn approximate(
    samplers: &Samplers,
    axes: [&[f64]; 2],
    tolerance: f64,
    limits: &Limits,
    progress: &Progress,
) -> Result<Tin> {
    let mut values = vec![0.0; axes[0].len() * axes[1].len()];
    values.par_chunks_mut(BLOCK_ROWS * axes[0].len()).zip(axes[1].par_chunks(BLOCK_ROWS)).try_for_each(
        |(out, ys)| {
            progress.check()?;
            samplers().block(axes[0], ys, out)
        },
    )?;
    let grid = SampledGrid { axes, values };
    let (mut mesh, mut settled) = (DelaunayTriangulation::<GridVertex>::new(), FxHashSet::default());
    let mut added = grid.edge_of_values(samplers)?;
    while !added.is_empty() {
        progress.check()?;
        let before = mesh.num_vertices();
        if (before + added.len()) as u64 > limits.max_triangle_points {
            let cause = "the mesh needs too many vertices: give a larger `tolerance` or a smaller `bbox`";
            return Err(Error::too_large("max-triangle-points", limits.max_triangle_points, cause));
        }
        // Each vertex is sought from the last, so near ones should follow each other.
        for index in crate::surface::mesh::box_tree::spatial_order(added.iter().copied().map(xy)) {
            mesh.insert(GridVertex(added[index as usize]))
                .map_err(|cause| Error::internal(cause.to_string()))?;
        }
        let faces = mesh
            .inner_faces()
            .map(|face| (face.vertices().map(|it| it.fix().index()), face.vertices().map(|it| it.data().0)));
        let fresh: Vec<_> =
            faces.filter(|(numbers, _)| mesh.num_vertices() > before && settled.insert(*numbers)).collect();
        let wanted = |(_, corners): &(_, [[f64; 3]; 3])| {
            let FaceError { furthest, has_void } = grid.error(*corners);
            furthest.filter(|&(_, error)| has_void || error > NODE_SHARE * tolerance).map(|(node, _)| node)
        };
        added = fresh.par_iter().filter_map(wanted).collect();
    }

    let faces = mesh.inner_faces().map(|face| face.vertices().map(|vertex| vertex.fix().index() as u32));
    let mut tin = Tin::plane_faced(mesh.vertices().map(|vertex| vertex.data().0).collect(), faces.collect());
    let has_values = |sampler: &mut Box<dyn crate::analysis::sampler::Sampler + '_>, face: usize| {
        let is_whole = double_area(tin.outline(face)) > LEAST_AREA && !grid.error(tin.corners(face)).has_void;
        Ok(is_whole && !sampler.value(grid.place(centroid(tin.outline(face))))?.is_nan())
    };
    let is_kept: Vec<bool> =
        (0..tin.faces.len()).into_par_iter().map_init(samplers, has_values).collect::<Result<_>>()?;
    tin = tin.part((0..is_kept.len()).filter(|&face| is_kept[face]));
    tin.convert(|at| Some(grid.place(at)));
    Ok(tin)
}

impl SampledGrid<'_> {
    fn node(&self, column: usize, row: usize) -> [f64; 3] {
        [column as f64, row as f64, self.values[row * self.axes[0].len() + column]]
    }

    fn place(&self, indices: Xy) -> Xy {
        [0, 1].map(|axis| {
            let (along, cell) = (self.axes[axis], (indices[axis] as usize).min(self.axes[axis].len() - 2));
            lerp([along[cell]], [along[cell + 1]], indices[axis] - cell as f64)[0]
        })
    }

    /// Returns the grid's corners that have values, and the places between its nodes where values end.
    fn edge_of_values(&self, samplers: &Samplers) -> Result<Vec<[f64; 3]>> {
        let [width, height] = self.axes.map(<[f64]>::len);
        let mut found = [[0, 0], [width - 1, 0], [0, height - 1], [width - 1, height - 1]]
            .map(|[x, y]| self.node(x, y))
            .to_vec();
        found.retain(|node| !node[2].is_nan());
        let mut sampler = samplers();
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column))) {
            for (x, y) in
                [(column + 1, row), (column, row + 1)].into_iter().filter(|&(x, y)| x < width && y < height)
            {
                let (a, b) = (self.node(column, row), self.node(x, y));
                if a[2].is_nan() != b[2].is_nan() {
                    let (inside, outside) = if b[2].is_nan() { (a, b) } else { (b, a) };
                    let last = last_value(
                        &mut *sampler,
                        self.place(xy(inside)),
                        self.place(xy(outside)),
                        EDGE_PRECISION,
                    )?;
                    let (share, value) = last.unwrap_or((0.0, inside[2]));
                    let [x, y] = lerp(xy(inside), xy(outside), share);
                    found.push([x, y, value]);
                }
            }
        }
        Ok(found)
    }

    fn error(&self, corners: [[f64; 3]; 3]) -> FaceError {
        const ROUNDING: f64 = 1e-9;
        let (outline, mut found) = (corners.map(xy), FaceError::default());
        let bounds = Aabb::of(outline);
        for row in bounds.low[1].ceil() as usize..=bounds.high[1] as usize {
            let [west, east] = width_at(outline, row as f64, ROUNDING);
            for column in west.ceil() as usize..=(east as usize).min(self.axes[0].len() - 1) {
                let node = self.node(column, row);
                let weights = barycentric(outline, xy(node));
                let error = (node[2] - (0..3).map(|k| weights[k] * corners[k][2]).sum::<f64>()).abs();
                found.has_void |= node[2].is_nan();
                if !outline.contains(&xy(node)) && error > found.furthest.map_or(-1.0, |(_, most)| most) {
                    found.furthest = Some((node, error));
                }
            }
        }
        found
    }
}
