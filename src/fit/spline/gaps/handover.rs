//! Finds the patches that border a gap, and their share of the surface at their nodes.

use pulp::Arch;

use super::GapSettings;
use super::levels::RimPoint;
use crate::fit::input::Samples;
use crate::fit::order::{quantile, spacing_among_eight};
use crate::fit::spline::gather::Neighbourhood;
use crate::fit::spline::nodes::{NODES, SIDE};
use crate::surface::nested::BLOCK;
use crate::surface::spline::gaps::{NO_SHARE, nearness, share_by_nearness};
use crate::surface::spline::patches::REACH;

/// Ground this many spacings from the data is a gap. Among random points, one place in 170 is.
const GAP: f64 = 0.8;
/// The same in a survey that was found to be even, where chance should make no gap at all.
const GAP_IF_EVEN: f64 = 1.6;
/// A patch's spacing is the lower quartile of that of this many of its near points. So a few lone
/// points in a gap do not make the gap look like sparse, even ground.
const VOTERS: usize = 12;
/// A patch hands over within this many of the whole survey's spacings, however sparse its own points.
pub(in crate::fit::spline) const WIDEST: f64 = 1.5;
/// Where a patch is no wider than this many spacings, a coarse look can tell that it has no gap.
const NARROW: f64 = 4.0;

/// How one patch gives way to the gap surface.
pub(in crate::fit::spline) struct Handover {
    pub spacing: f64,
    /// The patch's share at each of its nodes.
    pub shares: Box<[f64; NODES]>,
    /// Its points that the gap surface must follow, by index.
    pub rim: Vec<(u32, RimPoint)>,
}

impl Handover {
    /// Returns `None` if the patch borders no gap that the map shows. `side` is that of its cell.
    pub fn of(
        samples: &Samples,
        hood: &Neighbourhood,
        side: f64,
        settings: &GapSettings,
        is_even: bool,
        is_shown: &dyn Fn([f64; 2]) -> bool,
    ) -> Option<Self> {
        let places = samples.coords.as_chunks::<2>().0;
        let offset = |member: u32| [0, 1].map(|axis| places[member as usize][axis] - hood.centre[axis]);
        if side <= NARROW * settings.spacing
            && is_filled(hood.members.iter().map(|&member| offset(member)), side)
        {
            return None;
        }
        let own = hood
            .members
            .iter()
            .rev()
            .step_by(3)
            .take(VOTERS)
            .map(|&member| spacing_among_eight(samples, member as usize));
        // A lattice could not follow a narrower handover than its own nodes' interval.
        let interval = side / BLOCK as f64;
        let own = quantile(own, 0.25).max(interval);
        let spacing = (settings.patch_reach() * own.min(WIDEST * settings.spacing)).max(interval);
        let node = |node: usize| {
            [node % SIDE, node / SIDE].map(|index| (index as f64 - (SIDE / 2) as f64) * interval)
        };
        let [xs, ys]: [[f64; NODES]; 2] =
            [0, 1].map(|axis| std::array::from_fn(|index| node(index)[axis] / spacing));
        let mut shares = Box::new([0.0; NODES]);
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for &member in &hood.members {
                    let [u, v] = offset(member).map(|offset| offset / spacing);
                    for ((sum, x), y) in shares.iter_mut().zip(xs).zip(ys) {
                        *sum += nearness((x - u) * (x - u) + (y - v) * (y - v));
                    }
                }
            },
        );
        let gap = if is_even { GAP_IF_EVEN } else { GAP };
        let bar = nearness((gap * own / spacing).powi(2));
        let is_gap = |index: usize| {
            shares[index] < bar && is_shown([0, 1].map(|axis| hood.centre[axis] + node(index)[axis]))
        };
        if !(0..SIDE * SIDE).any(is_gap) {
            return None;
        }
        shares.iter_mut().for_each(|sum| *sum = share_by_nearness(*sum));
        let is_near =
            |&&member: &&u32| offset(member).iter().all(|x| x.abs() < REACH * side + NO_SHARE * spacing);
        let rim = hood.members.iter().filter(is_near).map(|&member| {
            (member, RimPoint { at: places[member as usize], spacing: spacing / settings.patch_reach() })
        });
        Some(Self { spacing, shares, rim: rim.collect() })
    }

    /// Whether the gap surface takes all of the patch's place, so that it need not be solved.
    pub fn is_total(&self) -> bool {
        self.rim.is_empty() && self.shares.iter().all(|&share| share == 0.0)
    }
}

/// Whether every quarter of a patch's reach holds a point, however it is placed on a grid of 4 × 4.
fn is_filled(offsets: impl Iterator<Item = [f64; 2]>, side: f64) -> bool {
    let (mut held, per_cell) = (0u32, 2.0 / (REACH * side));
    for [x, y] in offsets.map(|offset| offset.map(|x| x * per_cell + 2.0)) {
        if (0.0..4.0).contains(&x) && (0.0..4.0).contains(&y) {
            held |= 1 << (4 * y as u32 + x as u32);
        }
    }
    [0, 1, 2, 4, 5, 6, 8, 9, 10].iter().all(|corner| held & 0b11_0011 << corner != 0)
}

/// Keeps each point once, with the least spacing that any patch gave it.
pub(in crate::fit::spline) fn distinct(mut rim: Vec<(u32, RimPoint)>) -> Vec<RimPoint> {
    rim.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.spacing.total_cmp(&b.1.spacing)));
    rim.dedup_by_key(|point| point.0);
    rim.into_iter().map(|point| point.1).collect()
}
