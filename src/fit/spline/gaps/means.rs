//! The points as nested cell means, from which any place can be seen in all directions at once.
//!
//! Kriging in a gap rests on the gap's rim, all the way round, and less and less on what lies behind
//! it. So each sector takes the nearest few cells, small ones first and ever larger ones after.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;

use crate::fit::input::{Samples, bounds};
use crate::fit::order::root_around;
use crate::fit::validation::exclusion::Exclusion;
use crate::surface::spline::Stretch;

const SECTORS: usize = 12;
/// The diagonal of each cell that a sector takes in turn is at most this part of its distance.
const OPENINGS: [f64; 4] = [0.035, 0.09, 0.25, 0.9];
/// The search ends at this many times the distance to the nearest cell, if it has found enough.
const HORIZON: f64 = 24.0;
const ENOUGH: usize = 16;
/// With more points than this, cells of up to `SMALL_CELL` points are not kept but summed when needed.
const MOST_KEPT: usize = 1 << 18;
const SMALL_CELL: usize = 48;

/// Some points' weighted mean, in the stretched plane.
#[derive(Clone, Copy, Debug)]
pub(in crate::fit::spline) struct Mean {
    pub at: [f64; 2],
    pub value: f64,
    /// The sum of the points' 1/σ².
    pub weight: f64,
    /// The points' mean squared distance from `at`.
    pub spread: f64,
}

#[derive(Clone, Copy)]
struct Cell {
    mean: Mean,
    low: [f64; 2],
    high: [f64; 2],
    /// A bit for each group of passes among its points.
    groups: u64,
    start: u32,
    end: u32,
    /// The first of its two halves among the kept cells, or 0 if they are not kept.
    halves: u32,
}

impl Cell {
    fn join(a: &Self, b: &Self) -> Self {
        let weight = a.mean.weight + b.mean.weight;
        let share = b.mean.weight / weight;
        let mix = |a: f64, b: f64| a + share * (b - a);
        let apart = (a.mean.at[0] - b.mean.at[0]).powi(2) + (a.mean.at[1] - b.mean.at[1]).powi(2);
        let mean = Mean {
            at: [mix(a.mean.at[0], b.mean.at[0]), mix(a.mean.at[1], b.mean.at[1])],
            value: mix(a.mean.value, b.mean.value),
            weight,
            spread: mix(a.mean.spread, b.mean.spread) + share * (1.0 - share) * apart,
        };
        let low = [a.low[0].min(b.low[0]), a.low[1].min(b.low[1])];
        let high = [a.high[0].max(b.high[0]), a.high[1].max(b.high[1])];
        Self { mean, low, high, groups: a.groups | b.groups, start: a.start, end: b.end, halves: 0 }
    }

    #[inline(always)]
    fn squared_distance(&self, [x, y]: [f64; 2]) -> f64 {
        let beyond = |low: f64, x: f64, high: f64| (low - x).max(x - high).max(0.0).powi(2);
        beyond(self.low[0], x, self.high[0]) + beyond(self.low[1], y, self.high[1])
    }
}

/// One field's points in a stretched plane, halved again and again along Morton's order.
pub(in crate::fit::spline) struct MeanTree<'a> {
    pub stretch: Stretch,
    samples: &'a Samples,
    values: &'a [f64],
    /// The group of each point's pass, if there are passes.
    groups: &'a [u8],
    keys: Cow<'a, [u64]>,
    /// The point of each key, unless the points are in that order already.
    order: Vec<u32>,
    cells: Vec<Cell>,
}

/// How a place looks at the points. Lengths are in the stretched plane.
pub(super) struct Outlook<'a> {
    pub place: [f64; 2],
    /// Cells nearer than this are as large as if they were this far.
    pub least_distance: f64,
    /// Within this distance the surface is blurred, so that cells need not be small.
    pub blur: f64,
    pub exclusion: Option<&'a Exclusion>,
}

/// What a place sees.
#[derive(Clone, Default)]
pub(in crate::fit::spline) struct Sight {
    pub place: [f64; 2],
    /// The distance to the nearest point.
    pub distance: f64,
    /// Nearest first.
    pub means: Vec<Mean>,
}

/// Space that is reused between searches.
#[derive(Default)]
pub(super) struct Scratch {
    queue: BinaryHeap<Reverse<u64>>,
    cells: Vec<Cell>,
}

impl<'a> MeanTree<'a> {
    /// `keys` are those of the points' own Morton order. The `stretch` must keep areas.
    pub fn new(
        samples: &'a Samples,
        keys: &'a [u64],
        values: &'a [f64],
        groups: &'a [u8],
        stretch: Stretch,
    ) -> Self {
        let (keys, order) = if stretch.shear == [0.0; 2] {
            (Cow::Borrowed(keys), Vec::new())
        } else {
            let places = samples.coords.as_chunks::<2>().0.par_iter().map(|&[x, y]| stretch.in_plane(x, y));
            let places: Vec<[f64; 2]> = places.collect();
            let root = root_around(&bounds(2, places.as_flattened()), 1.0);
            let mut pairs: Vec<(u64, u32)> =
                places.par_iter().enumerate().map(|(point, place)| (root.key(place), point as u32)).collect();
            pairs.par_sort_unstable();
            let (keys, order) = pairs.into_iter().unzip();
            (Cow::Owned(keys), order)
        };
        let mut tree = Self { stretch, samples, values, groups, keys, order, cells: Vec::new() };
        let mut cells = vec![tree.point(0)];
        cells[0] = tree.grow(0..samples.len(), &mut cells);
        tree.cells = cells;
        tree
    }

    pub fn mean_value(&self) -> f64 {
        self.cells[0].mean.value
    }

    #[inline(always)]
    fn point(&self, rank: usize) -> Cell {
        let point = self.order.get(rank).map_or(rank, |&point| point as usize);
        let [x, y] = self.samples.coords.as_chunks().0[point];
        let (at, weight) = (self.stretch.in_plane(x, y), self.samples.variance(point).recip());
        Cell {
            mean: Mean { at, value: self.values[point], weight, spread: 0.0 },
            low: at,
            high: at,
            groups: 1 << self.groups.get(point).copied().unwrap_or(0),
            start: rank as u32,
            end: rank as u32 + 1,
            halves: 0,
        }
    }

    fn sum(&self, run: Range<usize>) -> Cell {
        (run.start + 1..run.end).fold(self.point(run.start), |sum, rank| Cell::join(&sum, &self.point(rank)))
    }

    /// Divides a run of two or more points at the coarsest edge between them.
    fn halves(&self, run: Range<usize>) -> [Range<usize>; 2] {
        let keys = &self.keys[run.clone()];
        let first = match (keys[0] ^ keys[keys.len() - 1]).checked_ilog2() {
            Some(bit) => keys.partition_point(|key| key >> bit & 1 == 0),
            None => keys.len() / 2,
        };
        [run.start..run.start + first, run.start + first..run.end]
    }

    fn grow(&self, run: Range<usize>, cells: &mut Vec<Cell>) -> Cell {
        if run.len() <= if self.keys.len() > MOST_KEPT { SMALL_CELL } else { 1 } {
            return self.sum(run);
        }
        let [a, b] = self.halves(run).map(|half| self.grow(half, cells));
        cells.extend([a, b]);
        Cell { halves: cells.len() as u32 - 2, ..Cell::join(&a, &b) }
    }

    /// Whether any of a cell's points may be left out, and whether all are.
    fn overlap(&self, cell: &Cell, exclusion: &Exclusion) -> (bool, bool) {
        let back = self.stretch.undone();
        let middle = back.in_plane((cell.low[0] + cell.high[0]) / 2.0, (cell.low[1] + cell.high[1]) / 2.0);
        let [width, height] = [0, 1].map(|axis| (cell.high[axis] - cell.low[axis]) / 2.0);
        let squared = |[x, y]: [f64; 2]| x * x + y * y;
        let radius = squared(back.in_plane(width, height)).max(squared(back.in_plane(width, -height)));
        exclusion.overlap(middle, radius.sqrt(), cell.groups)
    }

    pub(super) fn look(&self, outlook: &Outlook, scratch: &mut Scratch) -> Sight {
        let (Scratch { queue, cells }, place) = (scratch, outlook.place);
        let mut sight = Sight { place, distance: f64::INFINITY, means: Vec::with_capacity(64) };
        let (mut taken, mut spare) = ([0; SECTORS], Vec::new());
        queue.clear();
        cells.clear();
        // An entry is a squared distance in the upper half, and a cell in the lower.
        let unit = (outlook.least_distance * outlook.least_distance).recip();
        let entry = |cell: &Cell, index: usize| {
            Reverse(u64::from(((cell.squared_distance(place) * unit) as f32).to_bits()) << 32 | index as u64)
        };
        queue.push(entry(&self.cells[0], 0));
        while let Some(Reverse(next)) = queue.pop() {
            let index = next as u32 as usize;
            let cell = self.cells.get(index).unwrap_or_else(|| &cells[index - self.cells.len()]);
            let distance = cell.squared_distance(place).sqrt();
            let is_past = distance > HORIZON * sight.distance.max(outlook.least_distance);
            if is_past && sight.means.len() + spare.len() >= ENOUGH
                || sight.means.len() == SECTORS * OPENINGS.len()
            {
                break;
            }
            let taken = &mut taken[sector(cell.mean.at[0] - place[0], cell.mean.at[1] - place[1])];
            let opening = OPENINGS[(*taken).min(OPENINGS.len() - 1)];
            let widest =
                (opening * distance.max(outlook.least_distance)).max(0.7 * (outlook.blur - distance));
            let diagonal = (cell.high[0] - cell.low[0]).powi(2) + (cell.high[1] - cell.low[1]).powi(2);
            let is_small = diagonal <= widest * widest;
            let is_spare = is_small && *taken == OPENINGS.len();
            if is_spare && sight.means.len() + spare.len() >= ENOUGH {
                continue;
            }
            let (is_cut, is_gone) = outlook.exclusion.map_or((false, false), |left| self.overlap(cell, left));
            if is_gone {
                continue;
            }
            if is_spare && !is_cut {
                spare.push(cell.mean);
            } else if is_small && !is_cut {
                *taken += 1;
                sight.distance = sight.distance.min(distance);
                sight.means.push(cell.mean);
            } else if cell.halves > 0 {
                let first = cell.halves as usize;
                queue.push(entry(&self.cells[first], first));
                queue.push(entry(&self.cells[first + 1], first + 1));
            } else if cell.end - cell.start > 1 {
                for half in self.halves(cell.start as usize..cell.end as usize) {
                    let half = self.sum(half);
                    queue.push(entry(&half, self.cells.len() + cells.len()));
                    cells.push(half);
                }
            }
        }
        // From outside the data few sectors see anything, and their cells alone would not fix a slope.
        sight.means.extend(spare.iter().take(ENOUGH.saturating_sub(sight.means.len())));
        sight
    }
}

/// One of twelve sectors of 30°.
#[inline(always)]
fn sector(x: f64, y: f64) -> usize {
    let third = usize::from(3.0 * y * y > x * x) + usize::from(y * y > 3.0 * x * x);
    3 * (usize::from(x < 0.0) + 2 * usize::from(y < 0.0)) + third
}
