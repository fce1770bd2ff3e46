//! Joins directed segments into lines, and into valid polygons.

use rustc_hash::FxHashMap;

use crate::analysis::bands::{Polygon, nest, signed_area};
use crate::surface::mesh::{Xy, cross, dot, hash_key, minus};

fn key(at: Xy) -> [u64; 2] {
    at.map(hash_key)
}

/// Joins segments end to start. Two that run against each other cancel. Where there is a choice a line takes
/// the sharpest turn to the left, and so keeps to one piece of the ground on that side.
pub(super) fn join(mut segments: Vec<[Xy; 2]>) -> Vec<Vec<Xy>> {
    segments.retain(|[from, to]| from != to);
    segments.sort_unstable_by_key(|segment| segment.map(key));
    let mut firsts = FxHashMap::default();
    firsts.reserve(segments.len());
    for (index, segment) in segments.iter().enumerate() {
        firsts.entry(key(segment[0])).or_insert(index);
    }
    let segments = &segments;
    let leaving = |at: Xy| {
        (firsts.get(&key(at)).copied().unwrap_or(segments.len())..segments.len())
            .take_while(move |&index| segments[index][0] == at)
    };
    let mut is_used = vec![false; segments.len()];
    for (index, &[from, to]) in segments.iter().enumerate() {
        if let Some(back) =
            leaving(to).find(|&back| !is_used[index] && !is_used[back] && segments[back][1] == from)
        {
            (is_used[index], is_used[back]) = (true, true);
        }
    }
    let (mut successors, mut is_successor) = (vec![None; segments.len()], vec![false; segments.len()]);
    for (index, &[from, to]) in segments.iter().enumerate().filter(|(index, _)| !is_used[*index]) {
        let turn = |other: &usize| {
            let (before, after) = (minus(to, from), minus(segments[*other][1], to));
            cross(before, after).atan2(dot(before, after))
        };
        let free = leaving(to).filter(|&other| !is_used[other] && !is_successor[other]);
        successors[index] = free.max_by(|a, b| turn(a).total_cmp(&turn(b)));
        successors[index].inspect(|&other| is_successor[other] = true);
    }
    let mut lines = Vec::new();
    for first in (0..segments.len()).filter(|&index| !is_successor[index]).chain(0..segments.len()) {
        let (mut line, mut onwards) = (Vec::new(), Some(first));
        while let Some(index) = onwards.filter(|&index| !is_used[index]) {
            line.extend(&segments[index][usize::from(!line.is_empty())..]);
            (is_used[index], onwards) = (true, successors[index]);
        }
        lines.extend((!line.is_empty()).then_some(line));
    }
    lines
}

/// Makes polygons of the segments that have their ground on the left. No ring touches itself.
pub(super) fn polygons(segments: Vec<[Xy; 2]>) -> Vec<Polygon> {
    let mut loops = join(segments);
    loops.retain(|ring| ring.len() > 3 && ring.first() == ring.last() && signed_area(ring) != 0.0);
    // A hole that touches its shell or another hole is in one loop with it, so loops are nested whole.
    let untie = |loops: Polygon| {
        let mut rings: Vec<_> =
            loops.into_iter().flat_map(simple_rings).map(|ring| (signed_area(&ring), ring)).collect();
        let shell = (0..rings.len()).max_by(|&a, &b| rings[a].0.total_cmp(&rings[b].0))?;
        let shell = rings.swap_remove(shell).1;
        Some(
            [shell]
                .into_iter()
                .chain(rings.into_iter().filter(|(area, _)| *area < 0.0).map(|(_, ring)| ring))
                .collect(),
        )
    };
    nest(loops).into_iter().filter_map(untie).collect()
}

/// Cuts a closed loop wherever it comes back to one of its vertices.
fn simple_rings(ring: Vec<Xy>) -> Vec<Vec<Xy>> {
    let (mut rings, mut path, mut places) = (Vec::new(), Vec::new(), FxHashMap::default());
    for at in ring {
        if let Some(&start) = places.get(&key(at)) {
            let mut closed = path.split_off(start);
            closed.iter().for_each(|&at| _ = places.remove(&key(at)));
            closed.push(at);
            rings.push(closed);
        }
        places.insert(key(at), path.len());
        path.push(at);
    }
    rings
}
