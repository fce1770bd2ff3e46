//! Nodes dirty lines, so that a triangulation can hold them: afterwards they meet only at shared vertices.
//!
//! Vertices within the tolerance of each other become one. A segment is split at every vertex within the
//! tolerance of it and at every crossing. A split moves a segment a little, so this is repeated until
//! nothing changes. Segments that then coincide become one.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::surface::mesh::box_tree::{Aabb, BoxTree};
use crate::surface::mesh::{Xy, double_area, length, lerp, nearest_on, xy};

/// Real lines settle in two or three rounds. The triangulation drops any segment that still crosses another.
const MOST_ROUNDS: usize = 12;

/// What a line means to the surface. Where lines coincide, the later kind prevails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// An edge that the mesh must have, and which means nothing more.
    Edge,
    /// The edge of the water. Its heights count only where the mesh ends on it.
    Shore,
    /// A level line of the dataset itself, at which the surface need not fold.
    Contour,
    Breakline,
    Fault,
}

/// A polyline that the mesh must follow.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub role: Role,
    /// Whether the mesh may end on it.
    pub is_boundary: bool,
    /// A height is NaN where there is none.
    pub vertices: Vec<[f64; 3]>,
}

impl Constraint {
    /// Makes a closed boundary that has no heights.
    pub fn boundary(ring: &[Xy]) -> Self {
        let vertices = ring.iter().chain(ring.first()).map(|&[x, y]| [x, y, f64::NAN]).collect();
        Self { role: Role::Edge, is_boundary: true, vertices }
    }
}

/// What is known of a piece of a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub role: Role,
    pub is_boundary: bool,
    /// The heights at its start and its end, or NaN for both.
    pub heights: [f64; 2],
    /// The index of the line that it is a piece of.
    pub line: u32,
}

impl Mark {
    pub fn has_heights(&self) -> bool {
        !self.heights[0].is_nan()
    }

    /// Returns the piece between two shares of the way, which runs backwards if they fall.
    pub fn piece(self, from: f64, to: f64) -> Self {
        Self { heights: [from, to].map(|share| lerp([self.heights[0]], [self.heights[1]], share)[0]), ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub ends: [u32; 2],
    pub mark: Mark,
}

/// Points and noded segments.
pub(crate) struct Network {
    pub positions: Vec<Xy>,
    pub segments: Vec<Segment>,
    /// The vertex that each given point became.
    pub of_point: Vec<u32>,
    tolerance: f64,
    /// The one vertex in each cell of a grid whose step is twice the tolerance.
    cells: FxHashMap<[i64; 2], u32>,
}

/// A segment is to be split at this share of its length, by this vertex.
struct Split {
    segment: u32,
    share: f64,
    vertex: u32,
}

impl Network {
    /// Lines are cut off at the `window`. They may cross each other `most_crossings` times.
    pub fn new(
        points: &[Xy],
        lines: &[Constraint],
        window: Aabb,
        tolerance: f64,
        most_crossings: usize,
        progress: &Progress,
    ) -> Result<Self> {
        let (positions, segments, of_point, mut cells) = <(_, _, _, FxHashMap<_, _>)>::default();
        cells.reserve(points.len());
        let mut network = Self { positions, segments, of_point, tolerance, cells };
        for (line, constraint) in (0..).zip(lines) {
            for &[a, b] in constraint.vertices.array_windows() {
                let Some(shares) = window.clip([xy(a), xy(b)]) else { continue };
                let heights = if (a[2] + b[2]).is_nan() { [f64::NAN; 2] } else { [a[2], b[2]] };
                let mark = Mark { role: constraint.role, is_boundary: constraint.is_boundary, heights, line };
                let ends = shares.map(|share| network.vertex_at(lerp(xy(a), xy(b), share)));
                if ends[0] != ends[1] {
                    network.segments.push(Segment { ends, mark: mark.piece(shares[0], shares[1]) });
                }
            }
        }
        network.of_point = points.iter().map(|&at| network.vertex_at(at)).collect();
        for _ in 0..MOST_ROUNDS {
            progress.check()?;
            if !network.split_once(most_crossings)? {
                break;
            }
        }
        network.merge_overlaps();
        network.cells = FxHashMap::default();
        Ok(network)
    }

    pub fn ends(&self, segment: &Segment) -> [Xy; 2] {
        segment.ends.map(|vertex| self.positions[vertex as usize])
    }

    fn vertex_at(&mut self, at: Xy) -> u32 {
        let scaled = at.map(|x| x / (2.0 * self.tolerance));
        let own = scaled.map(|x| x.floor() as i64);
        let beside = [0, 1].map(|k| own[k] + if scaled[k] - (own[k] as f64) < 0.5 { -1 } else { 1 });
        let is_near = |vertex: &&u32| length(self.positions[**vertex as usize], at) <= self.tolerance;
        let others = [[beside[0], own[1]], [own[0], beside[1]], beside];
        let found = self
            .cells
            .get(&own)
            .or_else(|| others.iter().find_map(|cell| self.cells.get(cell).filter(is_near)));
        found.copied().unwrap_or_else(|| {
            self.cells.insert(own, self.positions.len() as u32);
            self.positions.push(at);
            self.positions.len() as u32 - 1
        })
    }

    /// Returns whether any segment was split.
    fn split_once(&mut self, most_crossings: usize) -> Result<bool> {
        let tree = BoxTree::new(self.segments.len(), |index| {
            Aabb::of(self.ends(&self.segments[index])).grown(self.tolerance)
        });
        let mut splits = self.touches(&tree);
        for (pair, at) in self.crossings(&tree, most_crossings)? {
            let vertex = self.vertex_at(at);
            splits
                .extend(pair.into_iter().filter_map(|segment| self.split_at(segment, vertex, f64::INFINITY)));
        }
        splits.sort_by(|a, b| {
            a.segment.cmp(&b.segment).then(a.share.total_cmp(&b.share)).then(a.vertex.cmp(&b.vertex))
        });
        splits.dedup_by_key(|split| (split.segment, split.vertex));
        for run in splits.chunk_by(|a, b| a.segment == b.segment) {
            let Segment { ends, mark } = self.segments[run[0].segment as usize];
            let mut from = (ends[0], 0.0);
            for split in run {
                self.segments
                    .push(Segment { ends: [from.0, split.vertex], mark: mark.piece(from.1, split.share) });
                from = (split.vertex, split.share);
            }
            self.segments[run[0].segment as usize] =
                Segment { ends: [from.0, ends[1]], mark: mark.piece(from.1, 1.0) };
        }
        Ok(!splits.is_empty())
    }

    /// Both pieces must be shorter than the segment, or a cluster of vertices could split each other for ever.
    fn split_at(&self, segment: usize, vertex: u32, reach: f64) -> Option<Split> {
        let (ends, at) = (self.ends(&self.segments[segment]), self.positions[vertex as usize]);
        let (share, distance) = nearest_on(ends, at);
        let is_between = || ends.iter().all(|&end| end != at && length(end, at) < length(ends[0], ends[1]));
        (distance <= reach && is_between()).then_some(Split { segment: segment as u32, share, vertex })
    }

    /// Finds the vertices that lie on segments.
    fn touches(&self, tree: &BoxTree) -> Vec<Split> {
        let at_vertex = |(vertex, &at): (usize, &Xy)| {
            let mut splits = Vec::new();
            tree.search(
                |bounds| bounds.contains(at),
                |segment| splits.extend(self.split_at(segment, vertex as u32, self.tolerance)),
            );
            splits
        };
        self.positions.par_iter().enumerate().flat_map_iter(at_vertex).collect()
    }

    /// Finds the pairs of segments that cross away from their ends, and where.
    fn crossings(&self, tree: &BoxTree, most: usize) -> Result<Vec<([usize; 2], Xy)>> {
        let count = AtomicUsize::new(0);
        let of_segment = |(index, segment): (usize, &Segment)| {
            let (ends, mut found) = (self.ends(segment), Vec::new());
            let bounds = Aabb::of(ends);
            if count.load(Ordering::Relaxed) <= most {
                tree.search(
                    |other| other.meets(&bounds) && other.clip(ends).is_some(),
                    |other| {
                        if other > index {
                            let at = crossing(ends, self.ends(&self.segments[other]), self.tolerance);
                            found.extend(at.map(|at| ([index, other], at)));
                        }
                    },
                );
            }
            count.fetch_add(found.len(), Ordering::Relaxed);
            found
        };
        let found: Vec<_> = self.segments.par_iter().enumerate().flat_map_iter(of_segment).collect();
        if found.len() > most {
            return Err(Error::unusable(format!(
                "the lines cross each other more than {most} times: choose fewer of them, or use `spline`"
            )));
        }
        Ok(found)
    }

    /// Gives coinciding segments one role. Those that have heights stay side by side until
    /// [`Self::reconcile_heights`] has compared them.
    fn merge_overlaps(&mut self) {
        for segment in self.segments.iter_mut().filter(|segment| segment.ends[0] > segment.ends[1]) {
            *segment =
                Segment { ends: [segment.ends[1], segment.ends[0]], mark: segment.mark.piece(1.0, 0.0) };
        }
        self.segments.sort_by_key(|segment| (segment.ends, !segment.mark.has_heights()));
        for run in self.segments.chunk_by_mut(|a, b| a.ends == b.ends) {
            let role = run.iter().map(|segment| segment.mark.role).max().unwrap_or(Role::Edge);
            let is_boundary = run.iter().any(|segment| segment.mark.is_boundary);
            for Segment { mark, .. } in run {
                let heights = if role == Role::Fault { [f64::NAN; 2] } else { mark.heights };
                *mark = Mark { role, is_boundary, heights, line: mark.line };
            }
        }
        self.segments.dedup_by(|later, first| later.ends == first.ends && !later.mark.has_heights());
    }

    /// Gives lines that meet the mean of their heights there, except on a fault, and drops the segments that
    /// repeat others. Returns the places where heights differed by more than `notable`.
    pub fn reconcile_heights(&mut self, notable: f64) -> Vec<Conflict> {
        let mut is_on_fault = vec![false; self.positions.len()];
        let mut ends = Vec::new();
        for (index, Segment { ends: vertices, mark }) in self.segments.iter().enumerate() {
            for (end, &vertex) in vertices.iter().enumerate() {
                is_on_fault[vertex as usize] |= mark.role == Role::Fault;
                ends.extend(mark.has_heights().then_some((vertex, mark.heights[end], mark.line, index, end)));
            }
        }
        ends.retain(|end| !is_on_fault[end.0 as usize]);
        ends.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut conflicts = Vec::new();
        for run in ends.chunk_by(|a, b| a.0 == b.0) {
            let (low, high) = (run[0], run[run.len() - 1]);
            let mean = low.1 + run.iter().map(|end| end.1 - low.1).sum::<f64>() / run.len() as f64;
            run.iter().for_each(|&(.., index, end)| self.segments[index].mark.heights[end] = mean);
            if high.1 - low.1 > notable {
                let at = self.positions[low.0 as usize];
                conflicts.push(Conflict { at, lines: [low.2, high.2], heights: [low.1, high.1] });
            }
        }
        self.segments.dedup_by_key(|segment| segment.ends);
        conflicts
    }

    /// Cuts each segment into the number of equal pieces that `pieces` gives for its mark and length.
    pub fn subdivide(&mut self, pieces: impl Fn(&Mark, f64) -> usize) {
        for segment in std::mem::take(&mut self.segments) {
            let ([a, b], mut from) = (self.ends(&segment), segment.ends[0]);
            let count =
                pieces(&segment.mark, length(a, b)).min((length(a, b) / self.tolerance) as usize).max(1);
            for piece in 1..=count {
                let [start, end] = [piece - 1, piece].map(|step| step as f64 / count as f64);
                let to = if piece == count { segment.ends[1] } else { self.positions.len() as u32 };
                self.positions.extend((piece < count).then(|| lerp(a, b, end)));
                self.segments.push(Segment { ends: [from, to], mark: segment.mark.piece(start, end) });
                from = to;
            }
        }
    }
}

/// Two lines that meet at different heights.
pub(crate) struct Conflict {
    pub at: Xy,
    pub lines: [u32; 2],
    pub heights: [f64; 2],
}

/// Returns where two segments cross, unless an end of one lies on the other.
fn crossing(first: [Xy; 2], second: [Xy; 2], tolerance: f64) -> Option<Xy> {
    let sides = |[a, b]: [Xy; 2], ends: [Xy; 2]| ends.map(|end| double_area([a, b, end]));
    let ([p, q], [r, s]) = (sides(second, first), sides(first, second));
    let touches =
        |segment: [Xy; 2], ends: [Xy; 2]| ends.iter().any(|&end| nearest_on(segment, end).1 <= tolerance);
    (p * q < 0.0 && r * s < 0.0 && !touches(first, second) && !touches(second, first))
        .then(|| lerp(first[0], first[1], p / (p - q)))
}

/// Returns short faults that join each open end of a fault to any barrier within `reach` of it. Otherwise a
/// digitiser's near miss would pin the two sides together.
pub(crate) fn close_near_misses(lines: &[Constraint], reach: f64) -> Vec<Constraint> {
    let barriers = lines.iter().enumerate().filter(|(_, line)| line.role == Role::Fault || line.is_boundary);
    let segments: Vec<(usize, [Xy; 2])> = barriers
        .flat_map(|(index, line)| {
            line.vertices.array_windows().map(move |ends: &[_; 2]| (index, ends.map(xy)))
        })
        .collect();
    let tree = BoxTree::new(segments.len(), |index| Aabb::of(segments[index].1).grown(reach));
    let mut links = Vec::new();
    for (index, line) in lines.iter().enumerate().filter(|(_, line)| line.role == Role::Fault) {
        let (Some(&first), Some(&last)) = (line.vertices.first(), line.vertices.last()) else { continue };
        let mut link = |from: Xy, to: Xy| {
            let vertices = [from, to].map(|[x, y]| [x, y, f64::NAN]).to_vec();
            links.push(Constraint { role: Role::Fault, is_boundary: false, vertices });
        };
        if length(xy(first), xy(last)) <= reach {
            link(xy(last), xy(first));
            continue;
        }
        for end in [first, last].map(xy) {
            let mut nearest: Option<(f64, Xy)> = None;
            tree.search(
                |bounds| bounds.contains(end),
                |other| {
                    let (owner, [a, b]) = segments[other];
                    let (share, distance) = nearest_on([a, b], end);
                    if owner != index && distance <= nearest.map_or(reach, |nearest| nearest.0) {
                        nearest = Some((distance, lerp(a, b, share)));
                    }
                },
            );
            nearest.inspect(|&(_, to)| link(end, to));
        }
    }
    links
}
