//! `triangles`: the constrained Delaunay triangulation of the points and lines, plane in each face.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};
use utoipa::ToSchema;

use super::domain::{out_of_range, spade_point};
use super::noding::Role;
use super::plate::{Energy, Plate};
use super::terrain::{MeshNodes, Terrain};
use super::{MeshFit, MeshInput};
use crate::error::{Error, Result};
use crate::fit::input::Shape;
use crate::fit::method::Method;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::mesh::{Stars, Tin, Xy, cross, dot, minus, next, xy};

/// Vertices on lines without heights are found from this many rings of faces round them.
const RINGS: usize = 3;
/// The tension of the plate that finds them, in units of the spacing. It steadies ground with few points.
const TENSION: f64 = 1e-3;

/// Plane faces between the points: a triangulated irregular network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Triangles {
    /// Whether the faces that a dataset brings are the surface. If not, its points and lines are triangulated.
    pub keep_faces: bool,
}

impl Default for Triangles {
    fn default() -> Self {
        Self { keep_faces: true }
    }
}

impl Triangles {
    pub(crate) fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        super::check_plane("triangles", shape)?;
        if shape.count > limits.max_triangle_points {
            let cause =
                format!("`triangles` holds all {} points and vertices in memory: use `spline`", shape.count);
            return Err(Error::too_large("max-triangle-points", limits.max_triangle_points, cause));
        }
        Ok(())
    }

    pub(super) fn fit(&self, input: &MeshInput, progress: &Progress) -> Result<MeshFit> {
        progress.report("meshing", 0.0)?;
        let method = Method::Triangles(self.clone());
        if input.lines.is_empty() {
            let vertices = input.points.iter().zip(input.values).map(|(&[x, y], &z)| [x, y, z]).collect();
            let tin = Tin::plane_faced(vertices, delaunay(input.points)?);
            progress.report("validating", 0.8)?;
            let left_out =
                input.values.iter().zip(predict_left_out(&tin, |_| true)).map(|(z, it)| z - it).collect();
            let misfits = vec![0.0; input.points.len()];
            return Ok(MeshFit {
                method,
                tin,
                misfits,
                left_out,
                left_lines_out: false,
                warnings: Vec::new(),
            });
        }
        let outline = if input.is_inside.is_some() { input.outline } else { input.hull };
        let terrain = Terrain::new(input, outline, None, progress)?;
        progress.report("solving", 0.7)?;
        let nodes = terrain.nodes();
        let heights = heights(input, &terrain, &nodes, progress)?;
        let vertex = |(&vertex, &z): (&u32, &f64)| {
            let [x, y] = terrain.domain.positions[vertex as usize];
            [x, y, z]
        };
        let tin = Tin::plane_faced(
            nodes.vertices.iter().zip(&heights).map(vertex).collect(),
            nodes.corners.of.as_chunks().0.to_vec(),
        );
        let predicted = predict_left_out(&tin, |node| nodes.data[node].weight > 0.0);
        let (misfits, left_out) =
            (terrain.differences(input, &nodes, &heights), terrain.differences(input, &nodes, &predicted));
        Ok(MeshFit { method, tin, misfits, left_out, left_lines_out: false, warnings: terrain.warnings })
    }
}

/// Returns the faces of the Delaunay triangulation of distinct points.
pub(crate) fn delaunay(points: &[Xy]) -> Result<Vec<[u32; 3]>> {
    struct Numbered(Point2<f64>, u32);
    impl HasPosition for Numbered {
        type Scalar = f64;

        fn position(&self) -> Point2<f64> {
            self.0
        }
    }
    let numbered = points.iter().zip(0..).map(|(&at, number)| Numbered(spade_point(at), number)).collect();
    let mesh = DelaunayTriangulation::<Numbered>::bulk_load(numbered).map_err(out_of_range)?;
    Ok(mesh.inner_faces().map(|face| face.vertices().map(|vertex| vertex.data().1)).collect())
}

/// Returns every node's height. Those on lines without heights are found by a thin plate through the nodes
/// around, from their own side of a fault.
fn heights(input: &MeshInput, terrain: &Terrain, nodes: &MeshNodes, progress: &Progress) -> Result<Vec<f64>> {
    let mut heights: Vec<f64> = (0..nodes.corners.count).map(|node| nodes.known(node)).collect();
    let mut is_near: Vec<bool> = heights.iter().map(|height| height.is_nan()).collect();
    if !is_near.contains(&true) {
        return Ok(heights);
    }
    let mut faces = Vec::new();
    for _ in 0..RINGS {
        let touches = |face: &u32| nodes.of_face(*face as usize).iter().any(|&node| is_near[node as usize]);
        faces = (0..terrain.domain.faces.len() as u32).filter(touches).collect();
        faces
            .iter()
            .flat_map(|&face| nodes.of_face(face as usize))
            .for_each(|node| is_near[node as usize] = true);
    }
    let energy = Energy { smoothing: 0.0, tension: TENSION / input.spacing.powi(2) };
    let found =
        Plate::new(&terrain.domain, nodes, faces, Role::Contour).solve(energy, false, progress)?.heights;
    heights
        .iter_mut()
        .zip(found)
        .filter(|(height, _)| height.is_nan())
        .for_each(|(height, found)| *height = found);
    Ok(heights)
}

/// Predicts each wanted vertex from the Delaunay triangulation of its neighbours, which is what would fill
/// its place without it. The prediction is NaN on the mesh's boundary.
pub(crate) fn predict_left_out(tin: &Tin, is_wanted: impl Fn(usize) -> bool + Sync) -> Vec<f64> {
    let (stars, corners) = (Stars::new(&tin.faces, tin.vertices.len()), tin.faces.as_flattened());
    let predict = |around: &mut Vec<[f64; 3]>, vertex: usize| {
        let (at, mut ends) = (xy(tin.vertices[vertex]), 0);
        around.clear();
        for half_edge in stars.of(vertex).filter(|_| is_wanted(vertex)) {
            let neighbour = tin.vertices[corners[next(half_edge)] as usize];
            let [x, y] = minus(xy(neighbour), at);
            around.push([x, y, neighbour[2]]);
            // In a closed fan every neighbour is met twice.
            ends ^= corners[next(half_edge)] ^ corners[next(next(half_edge))];
        }
        if ends == 0 { interpolate_at_origin(around).unwrap_or(f64::NAN) } else { f64::NAN }
    };
    (0..tin.vertices.len()).into_par_iter().with_min_len(1 << 10).map_init(Vec::new, predict).collect()
}

/// Of the triangles that hold the origin, Delaunay's is the one that lies lowest when the points are lifted
/// onto a paraboloid. The simplex method finds it, starting from a triangle of a fan.
fn interpolate_at_origin(points: &[[f64; 3]]) -> Option<f64> {
    /// The lift must fall by this part of itself, or cocircular points would be exchanged for ever.
    const LEAST_FALL: f64 = 1e-9;
    let lift = |point: usize| dot(xy(points[point]), xy(points[point]));
    let weights_of = |corners: [usize; 3], at: Xy| {
        let [a, b, c] = corners.map(|corner| minus(xy(points[corner]), at));
        let areas = [cross(b, c), cross(c, a), cross(a, b)];
        let whole = (areas[0] + areas[1] + areas[2]).recip();
        areas.map(|area| area * whole)
    };
    let mut fan = (1..points.len()).flat_map(|b| (b + 1..points.len()).map(move |c| [0, b, c]));
    let mut corners =
        fan.find(|&corners| weights_of(corners, [0.0; 2]).iter().all(|weight| (0.0..=1.0).contains(weight)))?;
    for _ in 0..2 * points.len() {
        let below = |point: usize| {
            let shares = weights_of(corners, xy(points[point]));
            let plane: f64 = (0..3).map(|k| shares[k] * lift(corners[k])).sum();
            (lift(point) * (1.0 + LEAST_FALL) < plane).then_some((point, shares))
        };
        let Some((entering, shares)) =
            (0..points.len()).filter(|point| !corners.contains(point)).find_map(below)
        else {
            break;
        };
        let weights = weights_of(corners, [0.0; 2]);
        let ratio = |k: &usize| weights[*k] / shares[*k];
        corners[(0..3).filter(|&k| shares[k] > 0.0).min_by(|a, b| ratio(a).total_cmp(&ratio(b)))?] = entering;
    }
    let (weights, [a, b, c]) = (weights_of(corners, [0.0; 2]), corners.map(|corner| points[corner][2]));
    Some(a + weights[1] * (b - a) + weights[2] * (c - a)).filter(|value| value.is_finite())
}
