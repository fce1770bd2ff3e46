//! Keeps a surface between contours within one interval of them.
//!
//! A thin plate carries the last slope on into a summit or a pit, often by several intervals. But had the ground
//! passed the next level, the map would show another contour. So the excess is pressed below one interval, by a
//! function whose slope at the contour is 1.

use super::MeshInput;
use super::domain::Domain;
use super::noding::Role;
use super::terrain::MeshNodes;
use crate::surface::mesh::Tin;

/// The excess nears this part of the interval, which leaves room for the patches between the vertices.
const MOST_EXCESS: f64 = 0.9;

/// The faces of `tin` are those of `domain`. Ground that has points of its own is left alone.
pub(super) fn limit(tin: &mut Tin, input: &MeshInput, domain: &Domain, nodes: &MeshNodes) {
    let mut levels: Vec<f64> = input
        .lines
        .iter()
        .filter(|line| line.role == Role::Contour)
        .map(|line| line.vertices[0][2])
        .collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let mut steps: Vec<f64> = levels.array_windows().map(|[low, high]| high - low).collect();
    steps.sort_by(f64::total_cmp);
    let Some(most) = steps.get(steps.len() / 2).map(|interval| MOST_EXCESS * interval) else { return };

    let regions = domain.regions(|half_edge| {
        domain.mark(half_edge).is_some_and(|mark| mark.has_heights() || mark.role == Role::Fault)
    });
    let (mut ranges, mut has_points) =
        (vec![[f64::INFINITY, f64::NEG_INFINITY]; regions.count], vec![false; regions.count]);
    for (corner, &node) in nodes.corners.of.iter().enumerate() {
        let (region, fixed) = (regions.of[corner / 3] as usize, nodes.fixed[node as usize]);
        ranges[region] = [ranges[region][0].min(fixed), ranges[region][1].max(fixed)];
        has_points[region] |= nodes.data[node as usize].weight > 0.0;
    }
    let mut is_done = vec![false; tin.vertices.len()];
    for (corner, &vertex) in tin.faces.as_flattened().iter().enumerate() {
        let (region, vertex) = (regions.of[corner / 3] as usize, vertex as usize);
        let [low, high] = ranges[region];
        if !has_points[region] && low <= high && !std::mem::replace(&mut is_done[vertex], true) {
            let within = tin.vertices[vertex][2].clamp(low, high);
            let pressed = ((tin.vertices[vertex][2] - within) / most).tanh();
            tin.vertices[vertex][2] = within + most * pressed;
            tin.gradients[vertex] =
                tin.gradients[vertex].map(|slope| slope * (1.0 - pressed * pressed) as f32);
        }
    }
}
