//! Nearest points in any dimension and any Lp metric: a k-d tree that is only an order of points.

use serde::{Deserialize, Serialize};

/// Runs this short are scanned, not split.
const BUCKET: usize = 8;

/// The middle point of each run splits it, along the axis noted at that position.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct KdTree {
    dimensions: usize,
    coords: Vec<f64>,
    axes: Vec<u8>,
}

impl KdTree {
    /// Also returns the index in `coords` of each of the tree's points.
    pub fn new(dimensions: usize, coords: &[f64]) -> (Self, Vec<u32>) {
        let mut order: Vec<u32> = (0..(coords.len() / dimensions) as u32).collect();
        let mut axes = vec![0; order.len()];
        split(dimensions, coords, &mut order, &mut axes);
        let coords =
            order.iter().flat_map(|&i| &coords[i as usize * dimensions..][..dimensions]).copied().collect();
        (Self { dimensions, coords, axes }, order)
    }

    pub fn len(&self) -> usize {
        self.axes.len()
    }

    /// One point after another.
    pub fn coords(&self) -> &[f64] {
        &self.coords
    }

    pub fn point(&self, index: usize) -> &[f64] {
        &self.coords[index * self.dimensions..][..self.dimensions]
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        self.dimensions == dimensions
            && self.coords.len() == self.axes.len() * dimensions
            && self.axes.iter().all(|&axis| usize::from(axis) < dimensions)
    }

    /// Up to `count` points nearer than `radius`, as Euclidean distance and index, nearest first.
    pub fn nearest(&self, place: &[f64], count: usize, radius: f64) -> Vec<(f64, usize)> {
        self.nearest_by(place, count, radius, |point| super::squared_distance(place, point).sqrt())
    }

    /// The same in any metric that is never less than the difference along one axis.
    pub fn nearest_by(
        &self,
        place: &[f64],
        count: usize,
        radius: f64,
        distance: impl Fn(&[f64]) -> f64,
    ) -> Vec<(f64, usize)> {
        let mut found = Vec::new();
        let mut bound = radius;
        let nearer = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        if count > 0 {
            self.search(0, self.len(), place, &mut bound, &mut |index, bound| {
                let apart = distance(self.point(index));
                if apart < *bound {
                    found.push((apart, index));
                    if found.len() >= count.saturating_add(count / 2) {
                        *bound = found.select_nth_unstable_by(count - 1, nearer).1.0;
                        found.truncate(count);
                    }
                }
            });
        }
        found.sort_unstable_by(nearer);
        found.truncate(count);
        found
    }

    /// Whether any point lies within `radius`, the edge included.
    pub fn reaches(&self, place: &[f64], radius: f64) -> bool {
        let mut bound = radius;
        self.search(0, self.len(), place, &mut bound, &mut |index, bound| {
            if super::squared_distance(place, self.point(index)) <= radius * radius {
                *bound = -1.0;
            }
        });
        bound < 0.0
    }

    fn search(
        &self,
        from: usize,
        to: usize,
        place: &[f64],
        bound: &mut f64,
        visit: &mut impl FnMut(usize, &mut f64),
    ) {
        if to - from <= BUCKET {
            return (from..to).for_each(|index| visit(index, bound));
        }
        let middle = from + (to - from) / 2;
        let axis = usize::from(self.axes[middle]);
        let offset = place[axis] - self.point(middle)[axis];
        let (below, above) = ((from, middle), (middle + 1, to));
        let (near, far) = if offset < 0.0 { (below, above) } else { (above, below) };
        self.search(near.0, near.1, place, bound, visit);
        if offset.abs() <= *bound {
            visit(middle, bound);
            self.search(far.0, far.1, place, bound, visit);
        }
    }
}

fn split(dimensions: usize, coords: &[f64], order: &mut [u32], axes: &mut [u8]) {
    if order.len() <= BUCKET {
        return;
    }
    let along = |index: u32, axis: usize| coords[index as usize * dimensions + axis];
    let width = |axis: usize| {
        let ends = order
            .iter()
            .fold((f64::MAX, f64::MIN), |e, &i| (e.0.min(along(i, axis)), e.1.max(along(i, axis))));
        ends.1 - ends.0
    };
    let axis =
        (0..dimensions).map(|axis| (width(axis), axis)).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |w| w.1);
    let middle = order.len() / 2;
    let (below, _, above) =
        order.select_nth_unstable_by(middle, |&a, &b| along(a, axis).total_cmp(&along(b, axis)));
    axes[middle] = axis as u8;
    let (axes_below, axes_above) = axes.split_at_mut(middle);
    split(dimensions, coords, below, axes_below);
    split(dimensions, coords, above, &mut axes_above[1..]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::squared_distance;

    #[test]
    fn the_tree_finds_what_a_full_scan_finds_on_gridded_points_too() {
        let mut random = fastrand::Rng::with_seed(2);
        for dimensions in 1..=6 {
            let coords: Vec<f64> = (0..400 * dimensions).map(|_| f64::from(random.u8(0..7))).collect();
            let (tree, order) = KdTree::new(dimensions, &coords);
            assert_eq!(tree.point(17), &coords[order[17] as usize * dimensions..][..dimensions]);
            for _ in 0..30 {
                let place: Vec<f64> = (0..dimensions).map(|_| random.f64() * 8.0).collect();
                let mut all: Vec<f64> =
                    coords.chunks(dimensions).map(|p| squared_distance(&place, p).sqrt()).collect();
                all.sort_by(f64::total_cmp);
                assert!(tree.reaches(&place, all[0] * 1.001) && !tree.reaches(&place, all[0] * 0.999));
                all.retain(|&d| d < 3.0);
                all.truncate(11);
                assert_eq!(tree.nearest(&place, 11, 3.0).iter().map(|n| n.0).collect::<Vec<_>>(), all);
            }
        }
    }
}
