//! The ground within a distance of any point.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::geo::frame::{geocentric, metres_a_degree};
use crate::surface::MAX_DIMENSIONS;
use crate::surface::neighbors::KdTree;

/// The points that matter; longitude and latitude as three axes in metres.
#[derive(Serialize, Deserialize)]
pub(crate) struct DistanceMask(KdTree);

fn metric(at: &[f64], geographic: bool) -> ([f64; MAX_DIMENSIONS], usize) {
    let mut place = [0.0; MAX_DIMENSIONS];
    let (globe, rest) = if geographic { (&geocentric(at[0], at[1])[..], &at[2..]) } else { (&[][..], at) };
    place.iter_mut().zip(globe.iter().chain(rest)).for_each(|(slot, &x)| *slot = x);
    (place, (globe.len() + rest.len()).min(MAX_DIMENSIONS))
}

impl DistanceMask {
    pub fn new(dimensions: usize, coords: &[f64], geographic: bool, distance: f64) -> Self {
        let kept = if dimensions == 2 {
            thinned(coords.as_chunks().0, geographic, distance)
        } else {
            coords.to_vec()
        };
        let places = kept.chunks_exact(dimensions).map(|at| metric(at, geographic));
        let axes = metric(&coords[..dimensions], geographic).1;
        Self(
            KdTree::new(
                axes,
                &places.flat_map(|(place, _)| place.into_iter().take(axes)).collect::<Vec<_>>(),
            )
            .0,
        )
    }

    pub fn is_valid(&self, dimensions: usize, geographic: bool) -> bool {
        self.0.is_valid((dimensions + usize::from(geographic)).min(MAX_DIMENSIONS))
    }

    pub fn contains(&self, at: &[f64], geographic: bool, distance: f64) -> bool {
        let (place, axes) = metric(at, geographic);
        self.0.reaches(&place[..axes], distance)
    }
}

/// In cells half the distance wide, any point reaches all of its own cell. So where every cell that
/// a cell's points can reach has points too, one of them serves for all.
fn thinned(points: &[[f64; 2]], geographic: bool, distance: f64) -> Vec<f64> {
    let (mut longest, mut shortest) = ([1.0f64; 2], [1.0f64; 2]);
    if geographic {
        let (least, most) = points
            .iter()
            .fold((90f64, 0f64), |(low, high), at| (low.min(at[1].abs()), high.max(at[1].abs())));
        let (wide, narrow) =
            (metres_a_degree(least), metres_a_degree(most + distance / metres_a_degree(0.0)[1]));
        (longest, shortest) = ([wide[0], narrow[1]], [narrow[0], wide[1]]);
    }
    let radius = [0, 1].map(|axis| (2.0 * longest[axis] / shortest[axis]).ceil().min(1e3) as i64);
    let cell = |at: &[f64; 2]| {
        [0, 1].map(|axis| (at[axis] * longest[axis] * 2.0 / distance).floor().clamp(-1e18, 1e18) as i64)
    };
    // For each cell, whether its one point has been kept; or `None` if all must be.
    let mut cells: FxHashMap<[i64; 2], Option<bool>> = points.iter().map(|at| (cell(at), None)).collect();
    let is_inner = |[x, y]: [i64; 2]| {
        (-radius[1]..=radius[1])
            .all(|j| (-radius[0]..=radius[0]).all(|i| cells.contains_key(&[x + i, y + j])))
    };
    let inner: Vec<_> = cells.keys().copied().filter(|&cell| is_inner(cell)).collect();
    cells.extend(inner.into_iter().map(|cell| (cell, Some(false))));
    let is_kept = |at: &&[f64; 2]| match cells.get_mut(&cell(at)) {
        Some(Some(taken)) => !std::mem::replace(taken, true),
        _ => true,
    };
    points.iter().filter(is_kept).flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_changes_no_answer() {
        let mut random = fastrand::Rng::with_seed(9);
        for (geographic, distance) in [(false, 0.06), (true, 5000.0)] {
            let mut place = |size: f64| [0.0, 60.0].map(|centre| centre + size * (random.f64() - 0.5));
            let points: Vec<_> =
                (0..8000).map(|_| place(1.0)).filter(|at| at[0].hypot(at[1] - 60.0) > 0.2).collect();
            let mask = DistanceMask::new(2, points.as_flattened(), geographic, distance);
            assert!(mask.0.len() < points.len());
            let places: Vec<_> = points.iter().map(|at| metric(at, geographic).0).collect();
            for at in (0..400).map(|_| place(1.3)) {
                let here = metric(&at, geographic).0;
                let known = places
                    .iter()
                    .any(|point| crate::surface::squared_distance(&here, point) <= distance * distance);
                assert_eq!(mask.contains(&at, geographic, distance), known);
            }
        }
    }
}
