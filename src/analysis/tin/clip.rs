//! Clips plane faces to polygons, exactly.
//!
//! The faces that a ring crosses are triangulated again together with it. Each piece takes its heights from
//! the face that it lies in.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::fit::mesh::domain::Domain;
use crate::fit::mesh::noding::{Constraint, Network};
use crate::progress::Progress;
use crate::surface::mesh::box_tree::{Aabb, BoxTree};
use crate::surface::mesh::patch::FacePatch;
use crate::surface::mesh::tile::{MeshTile, nearest_in};
use crate::surface::mesh::{Tin, Xy, centroid, double_area, hash_key, xy};

/// The rings may cross the faces' edges and each other this often.
const MOST_CROSSINGS: usize = 8_000_000;
/// Heights at one place that differ by less than this part of the mesh's range are one vertex.
const SAME_HEIGHT: f64 = 1e-7;

/// Keeps the ground that `is_inside` accepts, whose answer may change only across the `rings`.
pub(crate) fn to_polygons(
    tin: &mut Tin,
    rings: &[Vec<Xy>],
    is_inside: impl Fn(Xy) -> bool + Sync,
    progress: &Progress,
) -> Result<()> {
    let edges = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    let (edges, tolerance): (Vec<[Xy; 2]>, _) =
        (edges.map(|(&a, &b)| [a, b]).collect(), 4.0 * tin.bounds().rounding());
    let tree = BoxTree::new(edges.len(), |edge| Aabb::of(edges[edge]));
    let is_crossed = |face: usize| {
        let (outline, mut is_crossed) = (tin.outline(face), false);
        let bounds = Aabb::of(outline).grown(tolerance);
        tree.search(|other| other.meets(&bounds), |edge| is_crossed |= bounds.clip(edges[edge]).is_some());
        is_crossed
    };
    let fates: Vec<Option<bool>> = (0..tin.faces.len())
        .into_par_iter()
        .map(|face| (!is_crossed(face)).then(|| is_inside(centroid(tin.outline(face)))))
        .collect();
    let with_fate = |wanted: Option<bool>| {
        (0..fates.len()).filter({
            let fates = &fates;
            move |&face| fates[face] == wanted
        })
    };
    let crossed = MeshTile::sorted(&tin.part(with_fate(None)));
    let mut known: FxHashMap<[u64; 2], Vec<u32>> = FxHashMap::default();
    for vertex in with_fate(None).flat_map(|face| tin.faces[face]) {
        known.entry(xy(tin.vertices[vertex as usize]).map(hash_key)).or_default().push(vertex);
    }
    tin.faces = with_fate(Some(true)).map(|face| tin.faces[face]).collect();
    if crossed.tin.faces.is_empty() {
        return Ok(());
    }

    let outlines = (0..crossed.tin.faces.len()).map(|face| Constraint::boundary(&crossed.tin.outline(face)));
    let lines: Vec<_> = outlines.chain(rings.iter().map(|ring| Constraint::boundary(ring))).collect();
    let window = crossed.tin.bounds().grown(crossed.tin.bounds().diagonal() / 100.0);
    let network = Network::new(&[], &lines, window, tolerance, MOST_CROSSINGS, progress)?;
    let Domain { positions, faces, .. } = Domain::new(&network, None)?.0;
    let heights = Aabb::of(tin.vertices.iter().map(|vertex| [vertex[2]; 2]));
    let same_height = SAME_HEIGHT * (heights.high[0] - heights.low[0]) + heights.rounding();
    for face in faces {
        let outline = face.map(|vertex| positions[vertex as usize]);
        let owner = crossed
            .locate(centroid(outline), 0.0)
            .filter(|_| double_area(outline) > 0.0 && is_inside(centroid(outline)));
        let Some(owner) = owner.map(|hit| hit.face) else { continue };
        let (around, patch) = (crossed.tin.outline(owner), FacePatch::new(&crossed.tin, owner));
        // A sliver between the mesh's edge and the frame can have its middle on that edge.
        let Some(weights) =
            outline.iter().map(|&at| nearest_in(around, at, 8.0 * tolerance)).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let vertex = |k: usize| {
            let (height, same) = (patch.at(weights[k].0), known.entry(outline[k].map(hash_key)).or_default());
            same.iter()
                .copied()
                .find(|&other| (tin.vertices[other as usize][2] - height).abs() <= same_height)
                .unwrap_or_else(|| {
                    same.push(tin.vertices.len() as u32);
                    tin.vertices.push([outline[k][0], outline[k][1], height]);
                    tin.vertices.len() as u32 - 1
                })
        };
        let corners = [0, 1, 2].map(vertex);
        tin.faces.push(corners);
    }
    Ok(())
}
