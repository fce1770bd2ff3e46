//! Builds the gap surface from coarse to fine.
//!
//! Each level krigs its knots near the data, and leaves those further off as the level above made
//! them. So the knots that decide a place are about as far apart as it is from the data, and
//! the B-spline between them blends many slightly different predictions into one smooth surface.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::kriging::Kriging;
use super::means::{MeanTree, Outlook, Scratch};
use crate::error::Result;
use crate::fit::input::bounds;
use crate::fit::spline::RUN;
use crate::progress::Progress;
use crate::surface::blend;
use crate::surface::spline::Stretch;
use crate::surface::spline::pyramid::{Index, MOST_LEVELS, Pyramid};

/// A knot takes its own prediction in full up to this many intervals from the rim of a gap.
const OWN: f64 = 0.5;
/// From this many intervals on, it stays as the level above made it.
const INHERITED: f64 = 2.0;
/// Knots are no closer than this part of the spacing of the points, where the patches take over.
const FINEST: f64 = 0.7;
/// The first level has at most this many intervals across the domain.
const TOP_INTERVALS: f64 = 2.0;
/// A B-spline's value at a knot exceeds the coefficient by a sixth of the second difference.
const SHARPENING: f64 = 1.0 / 6.0;

/// A point on the rim of a gap.
#[derive(Clone, Copy)]
pub(in crate::fit::spline) struct RimPoint {
    pub at: [f64; 2],
    pub spacing: f64,
}

/// Returns the surface in the box `domain`, in detail near the `rim`.
pub(super) fn build(
    tree: &MeanTree,
    kriging: &Kriging,
    rim: &[RimPoint],
    domain: &[f64],
    progress: &Progress,
) -> Result<Pyramid> {
    let (stretch, spacing) = (tree.stretch, kriging.settings.spacing);
    let corners = [(0, 1), (2, 1), (0, 3), (2, 3)].map(|(x, y)| stretch.in_plane(domain[x], domain[y]));
    let stretched = bounds(2, corners.as_flattened());
    let widest = (stretched[2] - stretched[0]).max(stretched[3] - stretched[1]).max(spacing);
    // Intervals are the spacing times a power of two, so that a wider domain only adds levels above.
    let top = spacing * (widest / TOP_INTERVALS / spacing).log2().ceil().exp2();
    let mut pyramid = Pyramid::new(Stretch { factor: stretch.factor / top, ..stretch }, tree.mean_value());
    let finest = FINEST * rim.iter().map(|point| point.spacing).fold(f64::INFINITY, f64::min);
    for level in (0..MOST_LEVELS).take_while(|&level| level == 0 || top / (level as f64).exp2() >= finest) {
        let interval = top / (level as f64).exp2();
        progress.report("filling gaps", (finest / interval).min(1.0))?;
        let [columns, rows] = [0, 1].map(|axis| {
            (stretched[axis] / interval).floor() as i64 - 1
                ..=(stretched[2 + axis] / interval).floor() as i64 + 2
        });
        let mut knots: Vec<(Index, f64)> = match level {
            0 => {
                rows.clone().flat_map(|row| columns.clone().map(move |column| ([column, row], 1.0))).collect()
            }
            _ => knots_near(rim, stretch, interval),
        };
        knots.retain(|([column, row], _)| columns.contains(column) && rows.contains(row));
        let runs = knots.par_chunks(RUN).map_init(Scratch::default, |scratch, run| {
            progress.check().map(|()| coefficients(tree, kriging, run, interval, scratch))
        });
        let targets = runs.collect::<Result<Vec<_>>>()?.concat();
        knots
            .iter()
            .zip(targets)
            .for_each(|(&(knot, share), target)| pyramid.pull(level, knot, target, share));
    }
    Ok(pyramid)
}

/// Returns the knots near the rim in order, each with the share of its own prediction.
fn knots_near(rim: &[RimPoint], stretch: Stretch, interval: f64) -> Vec<(Index, f64)> {
    /// One point of the rim serves for all in a cell, with this many cells to an interval.
    const CELLS: f64 = 3.0;
    let (mut served, mut nearest) = (FxHashSet::default(), FxHashMap::<Index, f64>::default());
    for point in rim.iter().filter(|point| interval >= FINEST * point.spacing) {
        let [x, y] = stretch.in_plane(point.at[0], point.at[1]).map(|x| x / interval);
        if !served.insert([x, y].map(|x| (CELLS * x).floor() as i64)) {
            continue;
        }
        let around = |x: f64| (x - INHERITED).ceil() as i64..=(x + INHERITED).floor() as i64;
        for knot in around(y).flat_map(|row| around(x).map(move |column| [column, row])) {
            let squared = (knot[0] as f64 - x).powi(2) + (knot[1] as f64 - y).powi(2);
            if squared < INHERITED.powi(2) {
                nearest.entry(knot).and_modify(|least| *least = least.min(squared)).or_insert(squared);
            }
        }
    }
    let share = |squared: f64| blend::weight(1, (INHERITED - squared.sqrt()) / (INHERITED - OWN));
    let mut knots: Vec<_> = nearest.into_iter().map(|(knot, squared)| (knot, share(squared))).collect();
    knots.sort_unstable_by_key(|knot| knot.0);
    knots
}

/// Returns the coefficients with which the B-spline would follow each knot's own prediction.
fn coefficients(
    tree: &MeanTree,
    kriging: &Kriging,
    knots: &[(Index, f64)],
    interval: f64,
    scratch: &mut Scratch,
) -> Vec<f64> {
    let look = |(knot, _): &(Index, f64)| {
        let place = knot.map(|index| index as f64 * interval);
        tree.look(&Outlook { place, least_distance: interval, blur: interval, exclusion: None }, scratch)
    };
    let sights: Vec<_> = knots.iter().map(look).collect();
    let cross = [[0.0, 0.0], [interval, 0.0], [-interval, 0.0], [0.0, interval], [0.0, -interval]];
    let sharpened =
        |[own, a, b, c, d]: [f64; 5]| own - SHARPENING * ((a - own) + (b - own) + (c - own) + (d - own));
    kriging.predict(&sights, (OWN + INHERITED) / 2.0 * interval, cross).into_iter().map(sharpened).collect()
}
