//! The union of polygons with holes, with their edges inside.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::geo::rect::{Point, Rect};

/// Edges are listed by the horizontal strips that they cross, this many at most.
const MOST_STRIPS: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Polygons {
    /// Shells run anticlockwise and holes clockwise, so a place is inside where they wind round it.
    rings: Vec<Vec<Point>>,
    /// A place this close to an edge is on it.
    #[serde(rename = "slack")]
    tolerance: f64,
    #[serde(skip)]
    strips: OnceLock<Strips>,
}

#[derive(Clone, Debug)]
struct Strips {
    bottom: f64,
    per_unit: f64,
    edges: Vec<[Point; 2]>,
    lists: Vec<Vec<u32>>,
}

fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
}

impl Strips {
    fn of(&self, y: f64) -> usize {
        (((y - self.bottom) * self.per_unit) as usize).min(self.lists.len() - 1)
    }
}

impl Polygons {
    /// Each polygon is its shell and then its holes, in either direction.
    pub fn new(polygons: Vec<Vec<Vec<Point>>>, tolerance: f64) -> Self {
        let orient = |(index, mut ring): (usize, Vec<Point>)| {
            let area: f64 = edges(&ring).map(|[a, b]| (a[0] + b[0] - 2.0 * ring[0][0]) * (b[1] - a[1])).sum();
            if (area > 0.0) != (index == 0) {
                ring.reverse();
            }
            ring
        };
        let rings =
            polygons.into_iter().flat_map(|rings| rings.into_iter().enumerate().map(orient)).collect();
        Self { rings, tolerance, strips: OnceLock::new() }
    }

    pub fn rings(&self) -> &[Vec<Point>] {
        &self.rings
    }

    fn strips(&self) -> Strips {
        let edges: Vec<_> = self.rings.iter().flat_map(|ring| edges(ring)).collect();
        let (bottom, top) =
            edges.iter().fold((f64::MAX, f64::MIN), |(low, high), [a, _]| (low.min(a[1]), high.max(a[1])));
        let count = (edges.len() / 4).clamp(1, MOST_STRIPS);
        let mut strips =
            Strips { bottom, per_unit: count as f64 / (top - bottom), edges, lists: vec![Vec::new(); count] };
        for (index, [a, b]) in strips.edges.iter().enumerate() {
            for strip in
                strips.of(a[1].min(b[1]) - self.tolerance)..=strips.of(a[1].max(b[1]) + self.tolerance)
            {
                strips.lists[strip].push(index as u32);
            }
        }
        strips
    }

    pub fn bounds(&self) -> Rect {
        Rect::around(self.rings.iter().flatten())
    }

    /// Overlaps count twice.
    pub fn area(&self) -> f64 {
        let area = |ring: &Vec<Point>| {
            edges(ring).map(|[a, b]| (a[0] + b[0] - 2.0 * ring[0][0]) * (b[1] - a[1])).sum::<f64>()
        };
        self.rings.iter().map(area).sum::<f64>() / 2.0
    }

    /// Whether it shares a place with a box.
    pub fn meets(&self, rect: Rect) -> bool {
        let strips = self.strips.get_or_init(|| self.strips());
        let mut near = strips.lists[strips.of(rect.south)..=strips.of(rect.north)].iter().flatten();
        self.contains(rect.centre()) || near.any(|&index| rect.meets_segment(strips.edges[index as usize]))
    }

    pub fn contains(&self, [x, y]: Point) -> bool {
        let strips = self.strips.get_or_init(|| self.strips());
        let mut winding = 0;
        for [a, b] in strips.lists[strips.of(y)].iter().map(|&index| strips.edges[index as usize]) {
            let (dx, dy, px, py) = (b[0] - a[0], b[1] - a[1], x - a[0], y - a[1]);
            let along = ((px * dx + py * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
            if (px - along * dx).powi(2) + (py - along * dy).powi(2) <= self.tolerance * self.tolerance {
                return true;
            }
            if (a[1] <= y) != (b[1] <= y) && (dx * py - dy * px > 0.0) == (dy > 0.0) {
                winding += if dy > 0.0 { 1 } else { -1 };
            }
        }
        winding != 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_are_outside_and_edges_and_overlaps_inside() {
        let square =
            |low: f64, high: f64| vec![[low, low], [low, high], [high, high], [high, low], [low, low]];
        let polygons =
            Polygons::new(vec![vec![square(0.0, 4.0), square(1.0, 2.0)], vec![square(3.0, 5.0)]], 1e-9);
        assert!(
            [[0.5, 1.0], [0.0, 0.0], [1.0, 1.5], [3.5, 3.5], [5.0, 4.0]]
                .into_iter()
                .all(|at| polygons.contains(at))
        );
        assert!(
            [[1.5, 1.5], [-1e-6, 2.0], [4.5, 2.0], [2.0, 9.0]].into_iter().all(|at| !polygons.contains(at))
        );
    }
}
