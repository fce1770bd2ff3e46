//! Finds the passes that points in the plane were measured along: ship tracks, flight lines,
//! cross-sections and digitised contours.
//!
//! The points of a pass share errors and lie close together, so each gives its neighbours away. Only
//! positions are used, never the order of the rows or the values.

use rayon::prelude::*;

use super::exclusion::PASS_GROUPS;
use crate::fit::input::Samples;

/// Points lie along a line if their spread across it is less than this part of their spread along it.
pub(crate) const THIN: f64 = 0.3;
/// The numbers of neighbours at which that is tried. The second sees a line that was run twice.
const SCALES: [usize; 2] = [4, 24];
/// A survey is in passes if this share of its points lie along lines. A tenth of random points do.
const ON_LINES: f64 = 0.35;
/// Its lines were run twice if this share of its points have a neighbour abeam.
const TWINNED: f64 = 0.7;
/// The points at which it is tried.
const TRIED: usize = 200;
/// A point's neighbours on its pass are sought among this many.
const CANDIDATES: usize = 8;
/// The cost of a detour through a point, against that of the steps to its neighbours.
const DETOUR_COST: f64 = 8.0;
/// The cosine of the sharpest turn in a pass, which is 35°.
const BENT: f64 = 0.82;
/// The cosine of 5°.
const DEAD_AHEAD: f64 = 0.996;
/// The end of a pass seeks its continuation among this many neighbours.
const AHEAD: usize = 32;
/// One track that winds over the whole survey is cut into passes of up to this many points, or up to
/// one part in `LEAST_PASSES` of a large survey.
const LONGEST: usize = 1500;
const LEAST_PASSES: usize = 200;

/// Gives the indices of so many of a point's nearest others, nearest first.
pub(crate) type Neighbours<'a> = dyn Fn(usize, usize) -> Vec<usize> + Sync + 'a;

/// The mean of some places, their main direction, and their RMS spread along and across it.
pub(crate) struct PrincipalAxes {
    pub mean: [f64; 2],
    pub direction: [f64; 2],
    pub along: f64,
    pub across: f64,
}

impl PrincipalAxes {
    pub fn of(places: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let count = places.clone().count() as f64;
        let mean = [0, 1].map(|axis| places.clone().map(|place| place[axis]).sum::<f64>() / count);
        let (mut xx, mut xy, mut yy) = (0.0, 0.0, 0.0);
        for [x, y] in places.map(|place| [place[0] - mean[0], place[1] - mean[1]]) {
            (xx, xy, yy) = (xx + x * x / count, xy + x * y / count, yy + y * y / count);
        }
        let (middle, excess) = ((xx + yy) / 2.0, ((xx - yy) / 2.0).hypot(xy));
        let (sin, cos) = ((2.0 * xy).atan2(xx - yy) / 2.0).sin_cos();
        let (along, across) = ((middle + excess).sqrt(), (middle - excess).max(0.0).sqrt());
        Self { mean, direction: [cos, sin], along, across }
    }
}

/// Whether most points lie along lines.
pub(crate) fn lie_in_passes(samples: &Samples, neighbours: &Neighbours) -> bool {
    let places = samples.coords.as_chunks::<2>().0;
    let is_on_line = |&point: &usize| {
        let near = neighbours(point, SCALES[1]);
        SCALES.iter().any(|&count| {
            let spread =
                PrincipalAxes::of(near.iter().take(count).chain([&point]).map(|&other| places[other]));
            spread.across < THIN * spread.along
        })
    };
    let tried: Vec<usize> = (0..samples.len()).step_by(samples.len().div_ceil(TRIED)).collect();
    tried.par_iter().filter(|point| is_on_line(point)).count() as f64 > ON_LINES * tried.len() as f64
}

/// Whether most points lie on a line and have a neighbour abeam, as where each line was run twice.
pub(crate) fn are_run_twice(samples: &Samples, neighbours: &Neighbours) -> bool {
    let places = samples.coords.as_chunks::<2>().0;
    let has_twin = |&point: &usize| {
        let near = neighbours(point, SCALES[1]);
        let PrincipalAxes { direction: [cos, sin], along, across, .. } =
            PrincipalAxes::of(near.iter().map(|&other| places[other]));
        let is_abeam = |&other: &usize| {
            let [x, y] = [0, 1].map(|axis| places[other][axis] - places[point][axis]);
            2.0 * (y * cos - x * sin).abs() > (x * cos + y * sin).abs()
        };
        across < THIN * along && near.iter().take(CANDIDATES).any(is_abeam)
    };
    let tried: Vec<usize> = (0..samples.len()).step_by(samples.len().div_ceil(TRIED)).collect();
    tried.par_iter().filter(|point| has_twin(point)).count() as f64 > TWINNED * tried.len() as f64
}

/// Returns the group of each point's pass. A pass goes straight on through a crossing.
pub(crate) fn groups(samples: &Samples, neighbours: &Neighbours) -> Vec<u8> {
    let places = samples.coords.as_chunks::<2>().0;
    let step = |from: usize, to: usize| [0, 1].map(|axis| places[to][axis] - places[from][axis]);
    let length = |[x, y]: [f64; 2]| (x * x + y * y).sqrt();
    // The two neighbours between which a point makes the shortest, straightest and most even steps.
    let flanks = |point: usize| {
        let near = neighbours(point, CANDIDATES);
        let cost = |&(a, b): &(usize, usize)| {
            let (first, second) = (length(step(point, a)), length(step(point, b)));
            first + second + (first - second).abs() + DETOUR_COST * (first + second - length(step(a, b)))
        };
        let pairs = near.iter().enumerate().flat_map(|(rank, &a)| near[..rank].iter().map(move |&b| (a, b)));
        pairs
            .map(|pair| (cost(&pair), pair))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or((point, point), |best| best.1)
    };
    let flanks: &[(usize, usize)] = &(0..places.len()).into_par_iter().map(flanks).collect::<Vec<_>>();
    let heading = |point: usize| step(flanks[point].0, flanks[point].1);
    let is_parallel = |a: [f64; 2], b: [f64; 2], cosine: f64| {
        (a[0] * b[0] + a[1] * b[1]).abs() > cosine * length(a) * length(b)
    };
    let links = |point: usize| {
        let is_next = move |&other: &usize| {
            flanks[other].0 == point
                || flanks[other].1 == point
                || is_parallel(heading(point), heading(other), BENT)
        };
        // A pass is taken up again dead ahead, after a crossing or a few missing points.
        let is_ahead = move |&other: &usize| {
            [point, other].iter().all(|&end| is_parallel(step(point, other), heading(end), DEAD_AHEAD))
        };
        let next = [flanks[point].0, flanks[point].1].into_iter().filter(is_next);
        let is_end = next.clone().filter(is_ahead).count() < 2;
        let ahead = if is_end { neighbours(point, AHEAD) } else { Vec::new() };
        next.chain(ahead.into_iter().filter(is_ahead)).map(move |other| (point as u32, other as u32))
    };
    let mut links: Vec<(u32, u32)> = (0..places.len()).into_par_iter().flat_map_iter(links).collect();
    links.par_sort_by_cached_key(|&(a, b)| (length(step(a as usize, b as usize)) as f32).to_bits());
    // Each point has one link on each side, the shortest, so that passes never branch.
    let (mut leaders, mut is_linked): (Vec<usize>, _) =
        ((0..places.len()).collect(), vec![[false; 2]; places.len()]);
    let (mut sizes, most) = (vec![1; places.len()], LONGEST.max(places.len() / LEAST_PASSES));
    for (a, b) in links.into_iter().map(|(a, b)| (a as usize, b as usize)) {
        let side = |from: usize, to: usize| {
            usize::from(step(from, to)[0] * heading(from)[0] + step(from, to)[1] * heading(from)[1] > 0.0)
        };
        let (first, second) = (leader(&mut leaders, a), leader(&mut leaders, b));
        if first != second
            && !is_linked[a][side(a, b)]
            && !is_linked[b][side(b, a)]
            && sizes[first] + sizes[second] <= most
        {
            (is_linked[a][side(a, b)], is_linked[b][side(b, a)]) = (true, true);
            leaders[first.max(second)] = first.min(second);
            sizes[first.min(second)] = sizes[first] + sizes[second];
        }
    }
    // Passes that begin near each other in Morton's order fall in different groups.
    let (mut groups, mut next) = (vec![0; places.len()], 0);
    for point in 0..places.len() {
        groups[point] = match leader(&mut leaders, point) {
            first if first < point => groups[first],
            _ => {
                next = (next + 1) % PASS_GROUPS;
                next
            }
        };
    }
    groups
}

/// The first point of a pass, by union-find with path halving.
fn leader(leaders: &mut [usize], mut point: usize) -> usize {
    while leaders[point] != point {
        leaders[point] = leaders[leaders[point]];
        point = leaders[point];
    }
    point
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::testing::{places, sampled};
    use crate::surface::neighbors::KdTree;

    fn passes_of(points: &[Vec<f64>]) -> Option<Vec<u8>> {
        let samples = sampled(points, |_| 0.0);
        let (tree, order) = KdTree::new(2, &samples.coords);
        let neighbours = |point: usize, count: usize| {
            let near = tree.nearest(&points[point], count + 1, f64::INFINITY);
            near[1..].iter().map(|near| order[near.1] as usize).collect()
        };
        lie_in_passes(&samples, &neighbours).then(|| groups(&samples, &neighbours))
    }

    #[test]
    fn tracks_keep_their_own_points_through_crossings() {
        let straight = (0..100).map(|step| vec![f64::from(step) - 50.0, 0.3]);
        let slanted = (0..100).map(|step| vec![0.6 * f64::from(step) - 29.7, 0.8 * f64::from(step) - 40.0]);
        let ring =
            (0..100).map(|step| f64::from(step) * 0.0628).map(|t| vec![20.0 * t.cos(), 20.0 * t.sin()]);
        let found = passes_of(&straight.chain(slanted).chain(ring).collect::<Vec<_>>()).unwrap();
        let own: Vec<u8> = found.chunks(100).map(|pass| pass[10]).collect();
        assert!(own[0] != own[1] && own[1] != own[2] && own[0] != own[2], "{found:?}");
        for (pass, own) in found.chunks(100).zip(own) {
            assert!(pass.iter().filter(|&&group| group == own).count() >= 95, "{pass:?}");
        }
    }

    #[test]
    fn scattered_and_gridded_points_have_no_passes() {
        let grid: Vec<_> = (0..400).map(|node| vec![f64::from(node % 20), f64::from(node / 20)]).collect();
        assert!(passes_of(&grid).is_none() && passes_of(&places(1, 2, 400)).is_none());
    }
}
