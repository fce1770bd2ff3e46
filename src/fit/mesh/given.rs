//! The faces that a dataset brings, as its surface.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::triangles::{Triangles, predict_left_out};
use super::{MeshFit, MeshInput};
use crate::error::Warning;
use crate::fit::method::Method;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::patch::barycentric;
use crate::surface::mesh::tile::MeshTile;
use crate::surface::mesh::{Tin, Welder, centroid, double_area, hash_key, xy};

/// Faces that overlap others in more than this part of the area are a solid or several surfaces.
const MOST_OVERLAP: f64 = 0.01;

/// Returns the reason instead if the faces are no surface. Upright faces are dropped, and leave a step.
pub(crate) fn keep(
    faces: impl Iterator<Item = [[f64; 3]; 3]>,
    input: &MeshInput,
) -> Result<MeshFit, &'static str> {
    let (mut welder, mut seen, mut kept) = (Welder::default(), FxHashSet::default(), Vec::new());
    for [a, b, c] in faces {
        let area = double_area([a, b, c].map(xy));
        if area != 0.0 {
            let face = (if area > 0.0 { [a, b, c] } else { [a, c, b] }).map(|corner| welder.number(corner));
            let mut sorted = face;
            sorted.sort_unstable();
            kept.extend(seen.insert(sorted).then_some(face));
        }
    }
    if kept.is_empty() {
        return Err("they have no area in plan");
    }
    let tile = MeshTile::sorted(&Tin::plane_faced(welder.vertices, kept));
    let (tin, mut warnings) = (&tile.tin, Vec::new());
    let is_covered = |&face: &usize| {
        let (middle, mut is_covered) = (centroid(tin.outline(face)), false);
        tile.faces_near(&Aabb::of([middle]), |other| {
            is_covered |=
                other != face && barycentric(tin.outline(other), middle).iter().all(|&weight| weight > 1e-6);
        });
        is_covered
    };
    let covered: Vec<usize> = (0..tin.faces.len()).into_par_iter().filter(is_covered).collect();
    let area = |face: usize| double_area(tin.outline(face));
    if covered.iter().copied().map(area).sum::<f64>()
        > MOST_OVERLAP * (0..tin.faces.len()).map(area).sum::<f64>()
    {
        return Err("they overlap each other in plan");
    } else if let Some(&first) = covered.first() {
        let at = (input.describe_place)(centroid(tin.outline(first)));
        let message = format!(
            "{} face(s) overlap others, and a volume counts both (the first: at {at})",
            covered.len()
        );
        warnings.push(Warning::new("overlapping-faces", message));
    }

    let numbers: FxHashMap<_, usize> =
        tin.vertices.iter().map(|&vertex| xy(vertex).map(hash_key)).zip(0..).collect();
    let vertices: Vec<Option<usize>> =
        input.points.iter().map(|at| numbers.get(&at.map(hash_key)).copied()).collect();
    let mut loose = (0..vertices.len()).filter(|&point| vertices[point].is_none());
    if let Some(first) = loose.next() {
        let message = format!(
            "{} point(s) are no corner of the dataset's faces, and were left out (the first: at {}): `keep_faces` false uses them",
            1 + loose.count(),
            (input.describe_place)(input.points[first])
        );
        warnings.push(Warning::new("unused-points", message));
    }
    let less = |heights: &dyn Fn(usize) -> f64| {
        input
            .values
            .iter()
            .zip(&vertices)
            .map(|(value, vertex)| value - vertex.map_or(f64::NAN, heights))
            .collect()
    };
    let predicted = predict_left_out(tin, |_| true);
    let (misfits, left_out) = (less(&|vertex| tin.vertices[vertex][2]), less(&|vertex| predicted[vertex]));
    let method = Method::Triangles(Triangles { keep_faces: true });
    Ok(MeshFit { method, tin: tile.tin, misfits, left_out, left_lines_out: false, warnings })
}
