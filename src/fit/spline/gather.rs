//! Choosing the points of one small spline.
//!
//! It takes every point that it must pass through and the nearest beyond. On ship tracks those all
//! lie on one line, so it then looks ever further, at ever coarser representatives, in each direction
//! in which it has seen too little.

use super::tree::{PRECISE, Tree};
use crate::fit::order::quantile;
use crate::surface::MAX_DIMENSIONS;
use crate::surface::spline::patches::{MAX_PATCH_DIMENSIONS, REACH};

/// Points beyond a patch's reach that it takes however many lie within.
const LEAST_BEYOND: usize = 10;
/// Near points in crowded cells are thinned to one for each cell this many levels below the patch.
const THINNING: u8 = 3;
/// Doublings of the radius in the search for far points. Further ones would drown the near
/// distances in rounding.
const FAR_SCALES: u8 = 7;
/// Precise points are sought within each of these distances in turn, in sides of the patch.
const PRECISE_RADII: [f64; 3] = [2.0, 4.0, 8.0];

#[derive(Clone, Default)]
pub(super) struct Neighbourhood {
    pub centre: [f64; MAX_DIMENSIONS],
    /// From far to near, with the owned ones last and in their order.
    pub members: Vec<u32>,
    /// How many members want their left-out residual.
    pub owned: usize,
}

/// What is asked for around a place.
pub(super) struct Want<'a> {
    pub level: u8,
    /// About how many near points.
    pub count: usize,
    /// In cross-validation, the radius up to which all points are left out. A patch has none, and takes
    /// every point in its reach.
    pub hole: Option<f64>,
    /// In cross-validation, tells which other points are left out too.
    pub left_out: Option<&'a dyn Fn(usize) -> bool>,
    pub owned: std::ops::Range<usize>,
}

/// Reused between calls.
#[derive(Default)]
pub(super) struct Gatherer {
    /// Each is a rank in the upper half and a point in the lower.
    found: Vec<u64>,
}

impl Gatherer {
    pub fn gather(&mut self, tree: &Tree, centre: &[f64], want: &Want) -> Neighbourhood {
        match *centre {
            [x, y] => self.gather_in(tree, &[x, y], want),
            _ => self.gather_in(tree, centre, want),
        }
    }

    #[inline(always)]
    fn gather_in(&mut self, tree: &Tree, centre: &[f64], want: &Want) -> Neighbourhood {
        self.take_near(tree, centre, want);
        let mut members: Vec<u32> = self.found.iter().map(|&found| found as u32).collect();
        if centre.len() <= MAX_PATCH_DIMENSIONS {
            if tree.samples.variances.is_some() {
                self.take_precise(tree, centre, want, &mut members);
            }
            self.take_far(tree, centre, want, &mut members);
        }
        members.retain(|&member| !want.owned.contains(&(member as usize)));
        members.reverse();
        members.extend(want.owned.clone().map(|point| point as u32));
        let centre = std::array::from_fn(|axis| centre.get(axis).copied().unwrap_or(0.0));
        Neighbourhood { centre, members, owned: want.owned.len() }
    }

    fn drop_left_out(&mut self, want: &Want) {
        if let Some(is_left_out) = want.left_out {
            self.found.retain(|&found| !is_left_out(found as u32 as usize));
        }
    }

    /// Adds the nearest points that are far more precise than most of the `members`. Those say more
    /// of the surface than rough ones nearer by, which would otherwise crowd them out.
    fn take_precise(&mut self, tree: &Tree, centre: &[f64], want: &Want, members: &mut Vec<u32>) {
        let samples = tree.samples;
        let bar = quantile(members.iter().map(|&member| samples.variance(member as usize)), 0.5) / PRECISE;
        if tree.least_variance >= bar {
            return;
        }
        let (count, hole) = (want.count * 3 / 4, want.hole.map_or(-1.0, |hole| hole * hole));
        for radius in PRECISE_RADII.map(|sides| sides * tree.root.side(want.level)) {
            self.found.clear();
            tree.near(centre, radius, 0, want.level + 2, |points, _| {
                for point in points.filter(|&point| samples.variance(point) < bar) {
                    let squared = crate::surface::squared_distance(centre, samples.point(point));
                    if squared <= radius * radius && squared > hole {
                        let rank = ((squared / (radius * radius)) as f32).to_bits();
                        self.found.push(u64::from(rank) << 32 | point as u64);
                    }
                }
            });
            self.drop_left_out(want);
            if self.found.len() >= count {
                break;
            }
        }
        self.found.sort_unstable();
        for point in self.found.iter().take(count).map(|&found| found as u32) {
            if !members.contains(&point) {
                members.push(point);
            }
        }
    }

    /// Leaves the chosen in `found`, nearest first.
    #[inline(always)]
    fn take_near(&mut self, tree: &Tree, centre: &[f64], want: &Want) {
        let (axes, side) = (centre.len(), tree.root.side(want.level));
        let hole = want.hole.map_or(-1.0, |hole| (hole / side).powi(2));
        // In sides, and at first just past the corners of the patch's reach.
        let (mut radius, mut finest) = (REACH * 1.5 * (axes as f64 / 2.0).sqrt(), want.level + THINNING);
        for round in 0.. {
            self.found.clear();
            let mut within = 0;
            tree.near(centre, radius * side, want.level, finest, |points, whole| {
                let coords = tree.samples.coords[points.start * axes..points.end * axes].chunks_exact(axes);
                let mut kept = self.found.len();
                self.found.resize(kept + points.len(), 0);
                for (point, coords) in points.zip(coords) {
                    let squares =
                        coords.iter().zip(centre).map(|(x, centre)| ((x - centre) * side.recip()).powi(2));
                    let (squared, widest) =
                        squares.fold((0.0, 0.0), |(sum, most), s| (sum + s, greater(most, s)));
                    let must = whole & want.hole.is_none() & (widest < REACH * REACH);
                    // Between a circle and a square, since a patch's corners need neighbours too.
                    let rank = ((squared + widest) as f32).to_bits() | u32::from(!must) << 31;
                    self.found[kept] = u64::from(rank) << 32 | point as u64;
                    kept += usize::from((squared <= radius * radius) & (squared > hole));
                    within += usize::from(must);
                }
                self.found.truncate(kept);
            });
            self.drop_left_out(want);
            let count = want.count.max(within + LEAST_BEYOND);
            if self.found.len() >= count || radius * side > tree.root.size * (axes as f64).sqrt() {
                if self.found.len() > count {
                    self.found.select_nth_unstable(count);
                    self.found.truncate(count);
                }
                self.found.sort_unstable();
                return;
            }
            radius *= std::f64::consts::SQRT_2;
            // Thinning keeps pace with the radius, for a while.
            finest -= u8::from(round % 2 == 1 && finest > want.level);
        }
    }

    #[inline(always)]
    fn take_far(&mut self, tree: &Tree, centre: &[f64], want: &Want, members: &mut Vec<u32>) {
        let (side, samples) = (tree.root.side(want.level), tree.samples);
        let apart = |point: usize| crate::surface::squared_distance(centre, samples.point(point));
        let sectors = [2, 8, 24][centre.len() - 1];
        let mut seen = [0usize; 24];
        for &member in members.iter().filter(|&&member| apart(member as usize) > side * side / 4.0) {
            seen[sector(centre, samples.point(member as usize))] += 1;
        }
        let seen = &mut seen[..sectors];
        let is_enclosed = seen.iter().all(|&count| count > 0);
        // The points wanted in each sector, and the most that one scale may give it.
        let (quota, each_scale) = match (is_enclosed, centre.len()) {
            (true, _) => (if sectors > 8 { 1 } else { 2 }, 1),
            (false, 3) => (2, 1),
            (false, _) => (4, 2),
        };
        if !is_enclosed {
            // A track that passes close by says little of the ground beyond it.
            seen.iter_mut().for_each(|count| *count = (*count).min(quota / 2));
        }
        let hole = want.hole.map_or(-1.0, |hole| hole * hole);
        for level in (1..=want.level + 1).rev().take(FAR_SCALES.into()) {
            if seen.iter().all(|&count| count >= quota) {
                return;
            }
            let radius = 3.0 * tree.root.side(level);
            self.found.clear();
            tree.near(centre, radius, 0, level, |points, _| {
                for point in points {
                    let squared = apart(point);
                    if squared <= radius * radius && squared > hole {
                        let rank = ((squared / (radius * radius)) as f32).to_bits();
                        self.found.push(u64::from(rank) << 32 | point as u64);
                    }
                }
            });
            self.found.retain(|&found| seen[sector(centre, samples.point(found as u32 as usize))] < quota);
            self.drop_left_out(want);
            self.found.sort_unstable();
            let mut taken = [0; 24];
            for point in self.found.iter().map(|&found| found as u32) {
                let sector = sector(centre, samples.point(point as usize));
                if seen[sector] < quota && taken[sector] < each_scale && !members.contains(&point) {
                    seen[sector] += 1;
                    taken[sector] += 1;
                    members.push(point);
                }
            }
        }
    }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// By the sign along each axis, and the axis along which the offset is greatest.
#[inline(always)]
fn sector(centre: &[f64], point: &[f64]) -> usize {
    let (mut signs, mut widest, mut most) = (0, 0, 0.0);
    for (axis, offset) in point.iter().zip(centre).map(|(x, centre)| x - centre).enumerate() {
        signs |= usize::from(offset < 0.0) << axis;
        widest = if offset.abs() > most { axis } else { widest };
        most = greater(most, offset.abs());
    }
    signs | widest << centre.len()
}
