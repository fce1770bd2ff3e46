//! Filled contours: the ground between each level and the next, as valid polygons.
//!
//! A band is bounded by the lines of its lower level, those of its upper level reversed, and its
//! share of the outline. Neighbouring bands use the same vertices, so they neither overlap nor gape.

use rayon::prelude::*;

use super::contour::{Isoline, NodeGrid, Stitcher, TracePlan, trace};
use super::sampler::{Point, Samplers};
use crate::error::Result;
use crate::progress::Progress;

/// A shell, anticlockwise, and then its holes, clockwise. Each ring's last point is its first.
pub(crate) type Polygon = Vec<Vec<Point>>;

/// The lines and the outline of one grid, from which any band can be put together.
pub(crate) struct BandEdges {
    by_level: Vec<Vec<Isoline>>,
    outline_by_band: Vec<Vec<Isoline>>,
}

impl BandEdges {
    pub fn trace(
        samplers: &Samplers,
        grid: &NodeGrid,
        plan: &TracePlan,
        progress: &Progress,
    ) -> Result<Self> {
        let levels = plan.levels.values().len();
        let mut bands =
            Self { by_level: vec![Vec::new(); levels], outline_by_band: vec![Vec::new(); levels + 1] };
        let mut held = 0;
        trace(samplers, grid, plan, true, progress, &mut |strips| {
            for strip in strips {
                // A piece of outline takes the room of about four vertices.
                held +=
                    strip.lines.iter().map(|line| line.points.len()).sum::<usize>() + 4 * strip.outline.len();
                strip.lines.into_iter().for_each(|line| bands.by_level[line.level].push(line));
                strip.outline.into_iter().for_each(|piece| bands.outline_by_band[piece.level].push(piece));
            }
            plan.check_held(held)
        })?;
        Ok(bands)
    }

    /// Whether there may be any ground from level `lower` up to the next.
    pub fn has(&self, lower: usize) -> bool {
        !(self.by_level[lower].is_empty()
            && self.by_level[lower + 1].is_empty()
            && self.outline_by_band[lower + 1].is_empty())
    }

    /// The ground from level `lower` up to the next.
    pub fn polygons(&self, lower: usize) -> Vec<Polygon> {
        let reversed = |line: &Isoline| Isoline {
            level: line.level,
            points: line.points.iter().rev().copied().collect(),
        };
        let pieces = self.by_level[lower].iter().chain(&self.outline_by_band[lower + 1]).cloned();
        let pieces = pieces.chain(self.by_level[lower + 1].iter().map(reversed));
        let mut stitcher = Stitcher::default();
        nest(pieces.filter_map(|piece| stitcher.add(piece)).map(|ring| ring.points).collect())
    }
}

/// Positive if the ring runs anticlockwise.
pub(crate) fn signed_area(ring: &[Point]) -> f64 {
    // About its first point, so that large coordinates do not cancel.
    let from_first = |at: Point| [at[0] - ring[0][0], at[1] - ring[0][1]];
    let cross = |a: Point, b: Point| a[0] * b[1] - a[1] * b[0];
    ring.windows(2).map(|pair| cross(from_first(pair[0]), from_first(pair[1]))).sum::<f64>() / 2.0
}

/// Gives each hole to its shell. The first ring to the west of a hole's westmost point is either
/// that shell, or another of its holes that reaches farther west.
pub(crate) fn nest(rings: Vec<Vec<Point>>) -> Vec<Polygon> {
    struct Hole {
        ring: usize,
        westmost: Point,
        /// The x at which the nearest ring so far is met with its slope there, and that ring. The slope
        /// decides between rings that touch.
        neighbour: ([f64; 2], usize),
    }
    let is_shell: Vec<bool> = rings.par_iter().map(|ring| signed_area(ring) > 0.0).collect();
    let hole = |ring: usize| {
        let westmost = *rings[ring].iter().min_by(|a, b| a[0].total_cmp(&b[0]))?;
        Some(Hole { ring, westmost, neighbour: ([f64::NEG_INFINITY; 2], ring) })
    };
    let mut holes: Vec<Hole> = (0..rings.len()).filter(|&ring| !is_shell[ring]).filter_map(hole).collect();
    holes.sort_by(|a, b| a.westmost[1].total_cmp(&b.westmost[1]));
    for (ring, points) in rings.iter().enumerate() {
        // With the band on its left, only a segment that runs south has the band to its east.
        for (a, b) in points.windows(2).map(|pair| (pair[0], pair[1])).filter(|(a, b)| b[1] < a[1]) {
            let first = holes.partition_point(|hole| hole.westmost[1] < b[1]);
            for hole in holes[first..].iter_mut().take_while(|hole| hole.westmost[1] < a[1]) {
                let x = b[0] + (a[0] - b[0]) * (hole.westmost[1] - b[1]) / (a[1] - b[1]);
                let met = [x, (a[0] - b[0]) / (a[1] - b[1])];
                if hole.ring != ring && x < hole.westmost[0] && met > hole.neighbour.0 {
                    hole.neighbour = (met, ring);
                }
            }
        }
    }

    holes.sort_by(|a, b| a.westmost[0].total_cmp(&b.westmost[0]));
    let (mut rings, mut polygons) = (rings, Vec::new());
    let mut owners = vec![None; rings.len()];
    for shell in (0..rings.len()).filter(|&ring| is_shell[ring]) {
        owners[shell] = Some(polygons.len());
        polygons.push(vec![std::mem::take(&mut rings[shell])]);
    }
    for hole in holes {
        owners[hole.ring] = owners[hole.neighbour.1];
        if let Some(owner) = owners[hole.ring] {
            polygons[owner].push(std::mem::take(&mut rings[hole.ring]));
        }
    }
    polygons
}
