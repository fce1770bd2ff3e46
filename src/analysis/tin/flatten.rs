//! Turns a stored mesh into one of plane faces that share their vertices.
//!
//! An edge is halved while the surface strays from it. That depends on the edge alone, so the faces on its two
//! sides agree, and no vertex hangs on another face's edge.

use rustc_hash::FxHashMap;

use super::cut::split_face;
use crate::error::Result;
use crate::progress::Progress;
use crate::surface::mesh::patch::FacePatch;
use crate::surface::mesh::{NONE, Tin, Welder, length, lerp, xy};

/// A stored face is halved at most this often.
const MOST_HALVINGS: u8 = 12;
/// A patch that bulges by k times the tolerance becomes about this many times k faces.
const FACES_A_BULGE: f64 = 2.5;

pub(crate) struct Flattening<'a> {
    /// The most that a plane edge may differ from the surface.
    pub tolerance: f64,
    /// The longest edge that is left whole.
    pub longest: f64,
    /// Whether the surface matters anywhere between two heights. If not, an edge there is left whole.
    pub matters: &'a (dyn Fn(f64, f64) -> bool + Sync),
    /// The tolerance is raised as far as is needed to add only about this many faces.
    pub most_faces: f64,
}

/// A vertex of the new mesh, with its barycentric coordinates in the face that is being split.
#[derive(Clone, Copy)]
struct PatchPoint {
    vertex: u32,
    weights: [f64; 3],
}

struct Flattener<'a> {
    settings: &'a Flattening<'a>,
    flat: Tin,
    /// The vertex in the middle of each edge that has been looked at, or [`NONE`] if it stays whole.
    middles: FxHashMap<[u32; 2], u32>,
}

/// Also returns the tolerance that was kept, which is 0 if the faces were plane already.
pub(crate) fn flatten(tin: &Tin, asked: &Flattening, progress: &Progress) -> Result<(Tin, f64)> {
    let mut welder = Welder::default();
    let numbers: Vec<u32> = tin.vertices.iter().map(|&vertex| welder.number(vertex)).collect();
    let faces = tin.faces.iter().map(|face| face.map(|vertex| numbers[vertex as usize]));
    if !tin.is_curved() && asked.longest == f64::INFINITY {
        return Ok((Tin::plane_faced(welder.vertices, faces.collect()), 0.0));
    }
    let bulges: f64 = (0..tin.faces.len()).map(|face| FacePatch::new(tin, face).bulge()).sum();
    let area: f64 =
        (0..tin.faces.len()).map(|face| crate::surface::mesh::double_area(tin.outline(face)).abs()).sum();
    let settings = Flattening {
        tolerance: asked.tolerance.max(FACES_A_BULGE * bulges / asked.most_faces),
        longest: asked.longest.max((FACES_A_BULGE * area / asked.most_faces).sqrt()),
        ..*asked
    };
    let mut flattener = Flattener {
        settings: &settings,
        flat: Tin::plane_faced(welder.vertices, Vec::new()),
        middles: FxHashMap::default(),
    };
    for (face, vertices) in faces.enumerate() {
        progress.check()?;
        let corners = [0, 1, 2]
            .map(|k| PatchPoint { vertex: vertices[k], weights: [0, 1, 2].map(|axis| f64::from(axis == k)) });
        flattener.split(&FacePatch::new(tin, face), corners, 0);
    }
    Ok((flattener.flat, if tin.is_curved() { settings.tolerance } else { 0.0 }))
}

impl Flattener<'_> {
    fn split(&mut self, patch: &FacePatch, corners: [PatchPoint; 3], depth: u8) {
        let middles = [0, 1, 2].map(|k| self.middle(patch, corners[k], corners[(k + 1) % 3], depth));
        if middles.iter().all(Option::is_none) {
            return self.flat.faces.push(corners.map(|corner| corner.vertex));
        }
        split_face(corners, middles, |part| self.split(patch, part, depth + 1));
    }

    fn middle(
        &mut self,
        patch: &FacePatch,
        from: PatchPoint,
        to: PatchPoint,
        depth: u8,
    ) -> Option<PatchPoint> {
        let weights = lerp(from.weights, to.weights, 0.5);
        let key = [from.vertex.min(to.vertex), from.vertex.max(to.vertex)];
        let vertex = *self.middles.entry(key).or_insert_with(|| {
            let [a, b] = [from, to].map(|end| self.flat.vertices[end.vertex as usize]);
            let stray =
                |share: f64| (patch.at(lerp(from.weights, to.weights, share)) - lerp(a, b, share)[2]).abs();
            // A parabola strays this much further in its middle than at its thirds.
            let error = 1.125 * stray(1.0 / 3.0).max(stray(2.0 / 3.0));
            let Flattening { tolerance, longest, matters, .. } = *self.settings;
            let is_curved =
                error > tolerance && matters(a[2].min(b[2]) - 2.0 * error, a[2].max(b[2]) + 2.0 * error);
            if depth >= MOST_HALVINGS || !(is_curved || length(xy(a), xy(b)) > longest) {
                return NONE;
            }
            let height =
                if a[2] == b[2] && error < f64::EPSILON * a[2].abs() { a[2] } else { patch.at(weights) };
            self.flat.vertices.push([a[0].midpoint(b[0]), a[1].midpoint(b[1]), height]);
            self.flat.vertices.len() as u32 - 1
        });
        (vertex != NONE).then_some(PatchPoint { vertex, weights })
    }
}
