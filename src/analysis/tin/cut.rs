//! Cuts plane faces along a straight line, a level, or the edge of a mask.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{Tin, Xy, lerp, xy};

/// The edge of a mask is found along a face's edge by this many bisections.
const BISECTIONS: u32 = 20;

/// Hands `part` the triangles into which points on some of its edges split a face.
pub(super) fn split_face<T: Copy>(corners: [T; 3], on_edges: [Option<T>; 3], mut part: impl FnMut([T; 3])) {
    let Some(k) =
        (0..3).find(|&k| on_edges[k].is_some() && on_edges[(k + 2) % 3].is_none()).or(on_edges[0].map(|_| 0))
    else {
        return part(corners);
    };
    let ([a, b, c], on_edges) =
        ([0, 1, 2].map(|step| corners[(k + step) % 3]), [0, 1, 2].map(|step| on_edges[(k + step) % 3]));
    match on_edges {
        [Some(ab), Some(bc), Some(ca)] => {
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]].into_iter().for_each(part)
        }
        [Some(ab), Some(bc), None] => [[b, bc, ab], [a, ab, bc], [a, bc, c]].into_iter().for_each(part),
        [Some(ab), ..] => [[a, ab, c], [ab, b, c]].into_iter().for_each(part),
        _ => part(corners),
    }
}

/// Splits the faces so that none has corners on both `sides`, which are −1, 0 or 1 for each vertex. Returns
/// whether each face is on the positive side. `crossing` is given an edge's ends in an order that depends on
/// their places alone, so the two sides of a fault are cut at one place.
fn split(
    tin: &mut Tin,
    sides: &[i8],
    mut crossing: impl FnMut([f64; 3], [f64; 3]) -> Result<[f64; 3]>,
) -> Result<Vec<bool>> {
    let side = |vertex: u32| sides.get(vertex as usize).copied().unwrap_or(0);
    let (mut crossings, mut is_positive) = (FxHashMap::<[u32; 2], u32>::default(), Vec::new());
    for face in std::mem::take(&mut tin.faces) {
        let mut on_edges = [None; 3];
        for k in (0..3).filter(|&k| side(face[k]) * side(face[(k + 1) % 3]) < 0) {
            let key = [face[k].min(face[(k + 1) % 3]), face[k].max(face[(k + 1) % 3])];
            if let Entry::Vacant(entry) = crossings.entry(key) {
                let [a, b] = key.map(|vertex| tin.vertices[vertex as usize]);
                tin.vertices.push(if xy(a) < xy(b) { crossing(a, b) } else { crossing(b, a) }?);
                entry.insert(tin.vertices.len() as u32 - 1);
            }
            on_edges[k] = crossings.get(&key).copied();
        }
        split_face(face, on_edges, |part| {
            tin.faces.push(part);
            is_positive.push(part.iter().any(|&vertex| side(vertex) > 0));
        });
    }
    Ok(is_positive)
}

/// Splits the faces where the coordinate `axis` is `at`. Returns whether each face lies beyond that.
fn split_at(tin: &mut Tin, axis: usize, at: f64) -> Result<Vec<bool>> {
    let sides: Vec<i8> =
        tin.vertices.iter().map(|vertex| i8::from(vertex[axis] > at) - i8::from(vertex[axis] < at)).collect();
    split(tin, &sides, |a, b| {
        let mut crossing = lerp(a, b, (at - a[axis]) / (b[axis] - a[axis]));
        crossing[axis] = at;
        Ok(crossing)
    })
}

fn keep(tin: &mut Tin, sides: Vec<bool>, wanted: bool) {
    let mut sides = sides.into_iter();
    tin.faces.retain(|_| sides.next() == Some(wanted));
}

/// Keeps the part of the mesh that is in a box.
pub(crate) fn to_box(tin: &mut Tin, window: &Aabb) -> Result<()> {
    let own = tin.bounds();
    for axis in 0..2 {
        if own.low[axis] < window.low[axis] {
            let sides = split_at(tin, axis, window.low[axis])?;
            keep(tin, sides, true);
        }
        if own.high[axis] > window.high[axis] {
            let sides = split_at(tin, axis, window.high[axis])?;
            keep(tin, sides, false);
        }
    }
    Ok(())
}

/// Levels the surface off at its bounds.
pub(crate) fn clamp(tin: &mut Tin, [low, high]: [Option<f64>; 2]) -> Result<()> {
    [low, high].into_iter().flatten().try_for_each(|bound| split_at(tin, 2, bound).map(drop))?;
    let (low, high) = (low.unwrap_or(f64::MIN), high.unwrap_or(f64::MAX));
    tin.vertices.iter_mut().for_each(|vertex| vertex[2] = vertex[2].max(low).min(high));
    Ok(())
}

/// Keeps the part of the mesh that a mask of any shape admits. Its edge is drawn straight across each face.
pub(crate) fn to_mask(tin: &mut Tin, mut admits: impl FnMut(Xy) -> Result<bool>) -> Result<()> {
    let sides: Vec<i8> = tin
        .vertices
        .iter()
        .map(|&vertex| Ok(if admits(xy(vertex))? { 1 } else { -1 }))
        .collect::<Result<_>>()?;
    let sides = split(tin, &sides, |a, b| {
        let (mut inside, mut outside) = if admits(xy(a))? { (0.0, 1.0) } else { (1.0, 0.0) };
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(inside, outside);
            *if admits(xy(lerp(a, b, middle)))? { &mut inside } else { &mut outside } = middle;
        }
        Ok(lerp(a, b, inside))
    })?;
    keep(tin, sides, true);
    Ok(())
}
