//! The convex hull of points in a plane, by Andrew's monotone chains.

use serde::{Deserialize, Serialize};

use crate::geo::rect::{Point, Rect};

/// Its two sides, each from the bottom to the top.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Hull {
    left: Vec<Point>,
    right: Vec<Point>,
}

#[inline(always)]
fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

impl Hull {
    /// The hull of one or more points.
    pub fn of(points: impl Iterator<Item = Point> + Clone) -> Self {
        // Most points lie inside the quadrilateral of the furthest along the diagonals (Akl and
        // Toussaint), and need not be sorted.
        let mut furthest = [(f64::MIN, [0.0; 2]); 4];
        for point @ [x, y] in points.clone() {
            for (best, along) in furthest.iter_mut().zip([x + y, y - x, -x - y, x - y]) {
                if along > best.0 {
                    *best = (along, point);
                }
            }
        }
        let is_outer =
            |&point: &Point| (0..4).any(|i| turn(furthest[i].1, furthest[(i + 1) % 4].1, point) <= 0.0);
        let mut outer: Vec<Point> = points.filter(is_outer).collect();
        outer.sort_unstable_by(|a, b| (a[1] + 0.0).total_cmp(&(b[1] + 0.0)).then(a[0].total_cmp(&b[0])));
        let side = |sign: f64| {
            let mut chain: Vec<Point> = Vec::new();
            for &point in &outer {
                while matches!(chain[..], [.., a, b] if sign * turn(a, b, point) <= 0.0) {
                    chain.pop();
                }
                chain.push(point);
            }
            chain
        };
        Self { left: side(-1.0), right: side(1.0) }
    }

    pub fn corners(&self) -> impl Iterator<Item = Point> + Clone + '_ {
        self.left.iter().chain(&self.right).copied()
    }

    /// Returns the corners anticlockwise, each once.
    pub fn ring(&self) -> Vec<Point> {
        let back = self.left.iter().rev().skip(1).take(self.left.len().saturating_sub(2));
        self.right.iter().chain(back).copied().collect()
    }

    /// This hull with every corner grown to a box, so that rounding puts no place on an edge outside. This
    /// also gives an area to the hull of a line or a point.
    pub fn grown(&self, [wide, high]: [f64; 2]) -> Self {
        let shifts = [[-wide, -high], [wide, -high], [wide, high], [-wide, high]];
        Self::of(self.corners().flat_map(move |[x, y]| shifts.map(|[east, north]| [x + east, y + north])))
    }

    /// The least and the greatest x inside at `y`.
    #[inline]
    pub fn across(&self, y: f64) -> Option<[f64; 2]> {
        // At the bottom the left side's first edge may be level, and at the top the right side's last.
        let crossing = |chain: &[Point], above: usize| {
            let (a, b) = (chain.get(above.checked_sub(1)?)?, chain.get(above)?);
            Some(a[0] + (b[0] - a[0]) * ((y - a[1]) / (b[1] - a[1])))
        };
        let [left, right] =
            [&self.left, &self.right].map(|chain| crossing(chain, chain.partition_point(|p| p[1] <= y)));
        Some([left?, right?])
    }

    pub fn area(&self) -> f64 {
        let Some(&first) = self.left.first() else { return 0.0 };
        let fan = |chain: &[Point]| chain.array_windows().map(|&[a, b]| turn(first, a, b)).sum::<f64>();
        (fan(&self.right) - fan(&self.left)) / 2.0
    }

    /// Whether it shares a place with a box.
    pub fn meets(&self, rect: Rect) -> bool {
        // Between the box's south and north, the hull is widest on one of those lines or at a corner.
        let corners = self.corners().filter(|at| (rect.south..=rect.north).contains(&at[1])).map(|at| at[0]);
        let xs = corners.chain([rect.south, rect.north].into_iter().filter_map(|y| self.across(y)).flatten());
        let (left, right) = xs.fold((f64::MAX, f64::MIN), |(left, right), x| (left.min(x), right.max(x)));
        left <= rect.east && rect.west <= right
    }

    #[inline]
    pub fn contains(&self, [x, y]: Point) -> bool {
        self.across(y).is_some_and(|[left, right]| left <= x && x <= right)
    }
}

#[cfg(test)]
mod tests {
    use geo::{ConvexHull, Intersects, MultiPoint};

    use super::*;

    #[test]
    fn a_hull_holds_what_another_library_s_does_and_its_edge() {
        let mut random = fastrand::Rng::with_seed(8);
        for count in [1, 2, 3, 4, 10, 300].into_iter().cycle().take(120) {
            let mut place = || [0; 2].map(|_| f64::from(random.i8(-6..=6)));
            let points: Vec<Point> = (0..count).map(|_| place()).collect();
            let hull = Hull::of(points.iter().copied()).grown([1e-9; 2]);
            let known = MultiPoint::from(points.clone()).convex_hull();
            assert!(points.iter().all(|&point| hull.contains(point)));
            for at in (0..100).map(|_| place()).filter(|_| count > 1) {
                assert_eq!(
                    hull.contains(at),
                    known.intersects(&geo::Point::from(at)),
                    "{at:?} in {points:?}"
                );
            }
        }
    }
}
