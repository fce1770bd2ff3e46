//! Vertices on edges, linked across convex faces into lines.
//!
//! The vertices of an edge are in the order of their levels, apart from each other and from its
//! ends. The links within a face never cross. So no two lines cross or touch, whatever the values.

use super::crossing::EdgeCubic;
use super::nodes::Quantum;
use super::{Isoline, TracePlan};
use crate::analysis::sampler::{Point, Sampler, between, distance};
use crate::error::Result;

/// An edge that holds this many levels is too steep for its vertices to be rounded.
const STEEP_LEVELS: usize = 12;

/// The gap kept between vertices that are not rounded, as a share of their edge.
const FINE_GAP: f64 = 1e-6;

/// The band of a node that has no value.
pub(super) const VOID: u32 = u32::MAX;

const NO_VERTEX: u32 = u32::MAX;

/// A corner of a face.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub at: Point,
    pub value: f64,
    /// How many levels are at or below the value.
    pub band: u32,
}

/// The vertices of an edge: that of level `k` is number `self.0 + k`, modulo 2³².
#[derive(Clone, Copy, Default)]
pub(super) struct Edge(pub u32);

impl Edge {
    fn vertex(self, level: u32) -> u32 {
        self.0.wrapping_add(level)
    }
}

/// An edge from node to node along an axis.
pub(super) struct GridEdge {
    /// Its place in its row.
    pub column: usize,
    pub low: Corner,
    pub high: Corner,
    pub cubic: EdgeCubic,
}

/// A first try for a vertex.
struct FirstGuess {
    at: Point,
    guess: (f64, f64),
    value: f64,
}

pub(super) struct Graph<'a> {
    pub sampler: &'a mut dyn Sampler,
    pub plan: &'a TracePlan,
    pub quantum: Quantum,
    points: Vec<Point>,
    levels: Vec<u32>,
    next: Vec<u32>,
    /// Pieces of the edge of the ground that has values, each within one band; if they are wanted.
    pub outline: Option<Vec<Isoline>>,
}

impl<'a> Graph<'a> {
    pub fn new(sampler: &'a mut dyn Sampler, plan: &'a TracePlan, quantum: Quantum, outlined: bool) -> Self {
        let outline = outlined.then(Vec::new);
        Self { sampler, plan, quantum, points: Vec::new(), levels: Vec::new(), next: Vec::new(), outline }
    }

    pub fn corner(&self, at: Point, value: f64) -> Corner {
        Corner { at, value, band: self.plan.levels.band(value + self.plan.accuracy.resolution) as u32 }
    }

    /// Puts a vertex on each span for each level between its ends.
    ///
    /// Most are settled by one value. All the guesses are made first and then all the values read,
    /// since a processor overlaps such steps only where no branch depends on them.
    pub fn grid_edges<const AXIS: usize>(
        &mut self,
        crossed_edges: &[GridEdge],
        edges: &mut [Edge],
    ) -> Result<()> {
        let (levels, accuracy) = (self.plan.levels.thresholds(), self.plan.accuracy);
        let count = crossed_edges.iter().map(|span| (span.high.band - span.low.band) as usize).sum();
        self.plan.check_held(self.points.len() + count)?;
        let mut guesses = Vec::with_capacity(count);
        for GridEdge { low, high, cubic, .. } in crossed_edges {
            for &level in &levels[low.band as usize..high.band as usize] {
                let guess = cubic.guess(level);
                guesses.push(FirstGuess { at: between(low.at, high.at, guess.0), guess, value: f64::NAN });
            }
        }
        for first in &mut guesses {
            first.value = self.sampler.value(first.at)?;
        }
        let mut guesses = &guesses[..];
        for GridEdge { column, low, high, cubic } in crossed_edges {
            let own;
            (own, guesses) = guesses.split_at((high.band - low.band) as usize);
            let rounded = (own.len() < STEEP_LEVELS).then_some(AXIS);
            edges[*column] = self.place(low, high, rounded, |sampler, level, from| {
                let (first, level) = (&own[(level - low.band) as usize], levels[level as usize]);
                match accuracy.settle(first.guess, first.value - level) {
                    Some(root) if high.value - level > accuracy.resolution => Ok(root.max(from).min(1.0)),
                    _ => accuracy.solve(cubic, level, from, |t| {
                        if t == first.guess.0 {
                            Ok(first.value)
                        } else {
                            sampler.value(between(low.at, high.at, t))
                        }
                    }),
                }
            })?;
        }
        Ok(())
    }

    /// Puts the vertices on an edge of any direction, in a seam or in a cell that a mask cuts. The face lies on its left.
    pub fn cut_edge(&mut self, a: Corner, b: Corner) -> Result<Edge> {
        let (low, high) = if a.band < b.band { (a, b) } else { (b, a) };
        let (plan, quantum, cubic) =
            (self.plan, self.quantum, EdgeCubic::new([f64::NAN, low.value, high.value, f64::NAN]));
        self.place(&low, &high, None, |sampler, level, from| {
            let value = |t| value_beside(sampler, between(low.at, high.at, t), [a.at, b.at], quantum);
            plan.accuracy.solve(&cubic, plan.levels.thresholds()[level as usize], from, value)
        })
    }

    /// Adds the vertices of an edge, rounded along an axis or not. `root` finds that of a level, as a
    /// share of the way from `low`, given that of the level below.
    #[inline(always)]
    fn place(
        &mut self,
        low: &Corner,
        high: &Corner,
        rounded: Option<usize>,
        mut root: impl FnMut(&mut dyn Sampler, u32, f64) -> Result<f64>,
    ) -> Result<Edge> {
        let edge = Edge((self.points.len() as u32).wrapping_sub(low.band));
        let per_length = rounded.map_or(0.0, |axis| 1.0 / (high.at[axis] - low.at[axis]));
        let gap = if rounded.is_some() { self.quantum.size * per_length.abs() } else { FINE_GAP };
        let (mut found, mut last) = (0.0, 0.0);
        for level in low.band..high.band {
            found = root(self.sampler, level, found)?;
            last = found.min(1.0 - f64::from(high.band - level) * gap).max(last + gap);
            let mut at = between(low.at, high.at, last);
            if let Some(axis) = rounded {
                at[axis] = self.quantum.round(at[axis]);
                last = (at[axis] - low.at[axis]) * per_length;
            }
            self.points.push(at);
            self.levels.push(level);
            self.next.push(NO_VERTEX);
        }
        Ok(edge)
    }

    /// Links the vertices around a convex face, given anticlockwise: side `i` leaves corner `i`.
    /// With higher ground on its left, a line comes in by a falling side and leaves by a rising one.
    pub fn face(&mut self, corners: &[Corner], sides: &[Edge]) -> Result<()> {
        let n = corners.len();
        let bands = || corners.iter().map(|corner| corner.band);
        let mut middle = None;
        for level in bands().min().unwrap_or(0)..bands().max().unwrap_or(0) {
            let above = |i: usize| corners[i % n].band > level;
            let falling = || (0..n).filter(|&i| above(i) && !above(i + 1));
            // At a saddle, the surface in the middle of the face says which side is joined up.
            if middle.is_none() && falling().count() > 1 {
                middle = Some(self.middle(corners)?.band);
            }
            let high_is_joined = middle.is_some_and(|band| band > level);
            for entry in falling() {
                let mut around = (1..n).map(|k| if high_is_joined { entry + k } else { entry + n - k });
                if let Some(exit) = around.find(|&i| !above(i) && above(i + 1)) {
                    self.next[sides[entry].vertex(level) as usize] = sides[exit % n].vertex(level);
                }
            }
        }
        Ok(())
    }

    /// [`Self::face`] for a whole cell. Does nothing and returns false at a saddle.
    #[inline]
    pub fn plain_cell(&mut self, [a, b, c, d]: [u32; 4], sides: [Edge; 4]) -> bool {
        if a.min(c) > b.max(d) || b.min(d) > a.max(c) {
            return false;
        }
        for level in a.min(b).min(c).min(d)..a.max(b).max(c).max(d) {
            let bit = |band: u32| u32::from(band > level);
            let above = bit(a) | bit(b) << 1 | bit(c) << 2 | bit(d) << 3;
            let next_above = above >> 1 | bit(a) << 3;
            let side = |bits: u32| sides[bits.trailing_zeros() as usize % 4].vertex(level);
            self.next[side(above & !next_above) as usize] = side(next_above & !above);
        }
        true
    }

    fn middle(&mut self, corners: &[Corner]) -> Result<Corner> {
        let mean = |of: fn(&Corner) -> f64| corners.iter().map(of).sum::<f64>() / corners.len() as f64;
        let at = [mean(|corner| corner.at[0]), mean(|corner| corner.at[1])];
        let value = self.sampler.value(at)?;
        Ok(self.corner(at, if value.is_nan() { mean(|corner| corner.value) } else { value }))
    }

    /// Notes that there are values on the left of this edge, and none on its right.
    pub fn border(&mut self, from: Corner, to: Corner, edge: Edge) {
        let Some(outline) = &mut self.outline else { return };
        let (mut at, mut band) = (from.at, from.band);
        while band != to.band {
            let next_band = if band < to.band { band + 1 } else { band - 1 };
            let next = self.points[edge.vertex(band.min(next_band)) as usize];
            outline.push(Isoline { level: band as usize, points: vec![at, next] });
            (at, band) = (next, next_band);
        }
        outline.push(Isoline { level: band as usize, points: vec![at, to.at] });
    }

    /// Follows the links: first from each vertex that nothing leads to, then around the rings.
    pub fn lines(&mut self) -> Vec<Isoline> {
        let mut is_start = vec![true; self.next.len()];
        for &vertex in self.next.iter().filter(|&&vertex| vertex != NO_VERTEX) {
            is_start[vertex as usize] = false;
        }
        let starts = (0..is_start.len()).filter(|&vertex| is_start[vertex]);
        let (mut lines, mut points) = (Vec::new(), Vec::new());
        for start in starts.chain(0..is_start.len()) {
            if self.next[start] == NO_VERTEX {
                continue;
            }
            let mut vertex = start as u32;
            while vertex != NO_VERTEX {
                points.push(self.points[vertex as usize]);
                vertex = std::mem::replace(&mut self.next[vertex as usize], NO_VERTEX);
            }
            lines.push(Isoline { level: self.levels[start] as usize, points: points.clone() });
            points.clear();
        }
        lines
    }
}

/// The value on an edge that follows a mask, or just to its left where it strays outside.
#[cold]
fn value_beside(
    sampler: &mut dyn Sampler,
    at: Point,
    [from, to]: [Point; 2],
    quantum: Quantum,
) -> Result<f64> {
    let unit = quantum.size / distance(from, to);
    let left = [at[0] - (to[1] - from[1]) * unit, at[1] + (to[0] - from[0]) * unit];
    for quanta in [0.0, 4.0, 32.0, 256.0] {
        let value = sampler.value(between(at, left, quanta))?;
        if !value.is_nan() {
            return Ok(value);
        }
    }
    Ok(f64::NAN)
}
