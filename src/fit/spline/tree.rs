//! The cells that hold points, split while they are crowded, each with one point that stands for it.

use std::ops::Range;

use crate::fit::input::Samples;
use crate::fit::repeats::MergedPoints;
use crate::surface::cells::Root;
use crate::surface::nested::{BLOCK_LEVELS, DEEPEST_LEVEL};
use crate::surface::spline::patches::MAX_PATCH_DIMENSIONS;
use crate::surface::squared_distance;

/// A cell with more points than this, by dimension, is crowded.
const MOST_POINTS: [usize; MAX_PATCH_DIMENSIONS] = [32, 36, 64];
/// Patches begin at this level, whose weights sum to one all over the root's middle half.
pub(super) const FIRST_LEVEL: u8 = 2;
/// A point is far more precise than another if its σ² is this many times smaller.
pub(super) const PRECISE: f64 = 8.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    start: u32,
    end: u32,
    /// Of its children's that are about the most precise, the nearest to its centre.
    representative: u32,
    first_child: u32,
    /// A bit for each child that holds points; 0 if it is not split.
    children: u8,
}

impl Node {
    pub fn points(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn is_split(self) -> bool {
        self.children != 0
    }
}

/// A node, with where it is.
#[derive(Clone, Copy)]
struct Visit {
    node: Node,
    level: u8,
    centre: [f64; MAX_PATCH_DIMENSIONS],
    half: f64,
}

impl Visit {
    #[inline(always)]
    fn child(&self, node: Node, corner: u32) -> Self {
        let half = self.half / 2.0;
        let centre =
            std::array::from_fn(|axis| self.centre[axis] + f64::from(corner >> axis & 1) * self.half - half);
        Self { node, level: self.level + 1, centre, half }
    }

    /// The squared distance from a place to the cell.
    #[inline(always)]
    fn apart(&self, place: &[f64]) -> f64 {
        let beyond = place.iter().zip(self.centre).map(|(x, centre)| (x - centre).abs() - self.half);
        beyond.map(|gap| if gap > 0.0 { gap * gap } else { 0.0 }).sum()
    }
}

/// In the plane: the level of the patch whose cell holds the place of a key, given all the points'.
pub(crate) fn serving_level(root: &Root, keys: &[u64], key: u64) -> u8 {
    let count = |level: u8| {
        let shift = 2 * (root.depth() - level);
        keys.partition_point(|other| other >> shift <= key >> shift)
            - keys.partition_point(|other| other >> shift < key >> shift)
    };
    (FIRST_LEVEL..DEEPEST_LEVEL - BLOCK_LEVELS)
        .find(|&level| count(level) <= MOST_POINTS[1])
        .unwrap_or(DEEPEST_LEVEL - BLOCK_LEVELS)
}

/// In more than three dimensions the root is never split, and a search reads every point.
pub(super) struct Tree<'a> {
    pub root: &'a Root,
    pub samples: &'a Samples,
    /// The least σ² of any point.
    pub least_variance: f64,
    nodes: Vec<Node>,
    /// The keys of the split cells of each level, in order.
    pub split: Vec<Vec<u64>>,
}

impl<'a> Tree<'a> {
    pub fn new(merged: &'a MergedPoints) -> Self {
        let all = Node { end: merged.keys.len() as u32, ..Node::default() };
        let least_variance = merged.samples.variances.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        let mut tree = Self {
            root: merged.root,
            samples: &merged.samples,
            least_variance,
            nodes: vec![all],
            split: Vec::new(),
        };
        if let Some(&most) = MOST_POINTS.get(tree.samples.dimensions - 1) {
            tree.grow(0, tree.top(), &merged.keys, most);
        }
        tree
    }

    fn top(&self) -> Visit {
        let half = self.root.size / 2.0;
        let centre =
            std::array::from_fn(|axis| self.root.origin.get(axis).map_or(0.0, |origin| origin + half));
        Visit { node: self.nodes[0], level: 0, centre, half }
    }

    fn grow(&mut self, index: usize, visit: Visit, keys: &[u64], most: usize) {
        let (axes, points) = (self.samples.dimensions, visit.node.points());
        let (samples, centre, least) = (self.samples, &visit.centre[..axes], self.least_variance);
        let nearest = |points: &mut dyn Iterator<Item = usize>| {
            let class = |point: usize| match &samples.variances {
                Some(variances) => (variances[point] / least).log(PRECISE) as u32,
                None => 0,
            };
            let apart = |point: usize| squared_distance(centre, samples.point(point)).to_bits();
            points.min_by_key(|&point| (class(point), apart(point))).unwrap_or(0) as u32
        };
        // Keys are all different, so only in the plane's deepest lattice can a crowd be left whole.
        let deepest = if axes == 2 { DEEPEST_LEVEL - BLOCK_LEVELS } else { self.root.depth() };
        if visit.level >= deepest || (points.len() <= most && visit.level >= FIRST_LEVEL) {
            self.nodes[index].representative = nearest(&mut points.clone());
            return;
        }
        let shift = usize::from(self.root.depth() - visit.level - 1) * axes;
        self.split.resize(self.split.len().max(usize::from(visit.level) + 1), Vec::new());
        self.split[usize::from(visit.level)].push(keys[points.start] >> shift >> axes);
        let (first, mut start, mut children) = (self.nodes.len(), points.start, 0u8);
        while start < points.end {
            let key = keys[start] >> shift;
            let end = start + keys[start..points.end].partition_point(|other| other >> shift == key);
            self.nodes.push(Node { start: start as u32, end: end as u32, ..Node::default() });
            children |= 1 << (key & ((1 << axes) - 1));
            start = end;
        }
        let last = self.nodes.len();
        for (child, corner) in (first..).zip(corners(children)) {
            self.grow(child, visit.child(self.nodes[child], corner), keys, most);
        }
        let representative =
            nearest(&mut self.nodes[first..last].iter().map(|node| node.representative as usize));
        self.nodes[index] = Node { representative, first_child: first as u32, children, ..visit.node };
    }

    /// The way down to a cell: the last node on it, and that node's level.
    pub fn towards(&self, level: u8, key: u64) -> (Node, u8) {
        let (mut node, axes) = (self.nodes[0], self.samples.dimensions);
        for reached in 0..level {
            let corner = key >> (usize::from(level - reached - 1) * axes) & ((1 << axes) - 1);
            if !node.is_split() || node.children >> corner & 1 == 0 {
                return (node, reached);
            }
            node =
                self.nodes[(node.first_child + (node.children & ((1 << corner) - 1)).count_ones()) as usize];
        }
        (node, level)
    }

    /// Calls `found` with runs of points that include all within `radius`, thinned to one for each
    /// cell of the level `finest`. A cell that is whole by the level `spared` is never thinned, and
    /// its run is marked `true`.
    pub fn near(
        &self,
        place: &[f64],
        radius: f64,
        spared: u8,
        finest: u8,
        mut found: impl FnMut(Range<usize>, bool),
    ) {
        self.descend(self.top(), &mut |visit| {
            let node = visit.node;
            if visit.apart(place) > radius * radius {
                return false;
            }
            let is_spared = !node.is_split() && visit.level <= spared;
            if visit.level >= finest && !is_spared {
                found(node.representative as usize..node.representative as usize + 1, false);
                return false;
            }
            if !node.is_split() {
                found(node.points(), is_spared);
            }
            true
        });
    }

    fn descend(&self, visit: Visit, enter: &mut impl FnMut(&Visit) -> bool) {
        for (child, corner) in (visit.node.first_child as usize..).zip(corners(visit.node.children)) {
            let child = visit.child(self.nodes[child], corner);
            if enter(&child) && child.node.is_split() {
                self.descend(child, enter);
            }
        }
        if !visit.node.is_split() {
            enter(&visit);
        }
    }

    /// Returns up to `count` of a point's nearest others, nearest first.
    pub fn neighbours(&self, point: usize, count: usize) -> Vec<usize> {
        let place = self.samples.point(point);
        let apart = |other: usize| (squared_distance(place, self.samples.point(other)).to_bits(), other);
        // The neighbours in Morton's order are no nearer than the true ones.
        let window = point.saturating_sub(count)..self.samples.len().min(point + count + 1);
        let mut found: Vec<_> = window.map(apart).collect();
        let last = count.min(found.len() - 1);
        let furthest = found.select_nth_unstable(last).1.0;
        found.clear();
        self.near(place, 1.001 * f64::from_bits(furthest).sqrt(), u8::MAX, u8::MAX, |points, _| {
            found.extend(points.map(apart).filter(|&(apart, other)| apart <= furthest && other != point));
        });
        found.sort_unstable();
        found.iter().take(count).map(|found| found.1).collect()
    }

    /// Returns the distance to the nearest point but `except`, and that point.
    pub fn nearest(&self, place: &[f64], except: Option<usize>) -> (f64, usize) {
        let mut best = (f64::INFINITY, 0);
        self.seek(self.top(), place, except, &mut best);
        (best.0.sqrt(), best.1)
    }

    fn seek(&self, visit: Visit, place: &[f64], except: Option<usize>, best: &mut (f64, usize)) {
        if !visit.node.is_split() {
            for point in visit.node.points().filter(|&point| Some(point) != except) {
                let apart = squared_distance(place, self.samples.point(point));
                if apart < best.0 {
                    *best = (apart, point);
                }
            }
            return;
        }
        let children = (visit.node.first_child as usize..).zip(corners(visit.node.children));
        let mut children: Vec<_> =
            children.map(|(child, corner)| visit.child(self.nodes[child], corner)).collect();
        children.sort_by(|a, b| a.apart(place).total_cmp(&b.apart(place)));
        for child in children {
            if child.apart(place) < best.0 {
                self.seek(child, place, except, best);
            }
        }
    }
}

#[inline(always)]
fn corners(mut children: u8) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let corner = (children != 0).then(|| children.trailing_zeros());
        children &= children.wrapping_sub(1);
        corner
    })
}
