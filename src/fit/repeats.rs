//! Merges measurements that are repeated at one position into their weighted mean, with their
//! summed weight. A surface that passes through its data cannot take two values at one place.

use std::borrow::Cow;

use rayon::prelude::*;

use super::input::Samples;
use super::order::{Sorted, root_around};
use crate::surface::cells::Root;
use crate::surface::spline::patches::MAX_PATCH_DIMENSIONS;
use crate::surface::squared_distance;

/// Points share a position if they are this much closer to each other than to the points around
/// them. A surface through both would swing by their difference over this ratio.
const NEARLY_ONE: f64 = 1e-5;
/// The points around one are looked for this far along Morton's order.
const AROUND: usize = 4;

/// Sorted points, one for each position.
pub(crate) struct MergedPoints<'a> {
    pub root: &'a Root,
    pub keys: Cow<'a, [u64]>,
    pub samples: Cow<'a, Samples>,
    given: &'a Samples,
    /// Where each merged point's run starts in `given`, and its end. Empty if nothing was merged.
    starts: Vec<u32>,
}

impl<'a> MergedPoints<'a> {
    pub fn new(sorted: &'a Sorted) -> Self {
        let (root, given) = (&sorted.root, &sorted.samples);
        let repeats = |index: usize| index > 0 && is_repeat(sorted, index);
        if !(0..given.len()).into_par_iter().with_min_len(1 << 12).any(repeats) {
            let (keys, samples) = (Cow::Borrowed(&sorted.keys[..]), Cow::Borrowed(given));
            return Self { root, keys, samples, given, starts: Vec::new() };
        }
        let all = (0..given.len() as u32).into_par_iter().with_min_len(1 << 12);
        let mut starts: Vec<u32> = all.filter(|&index| !repeats(index as usize)).collect();
        let keys = starts.iter().map(|&start| sorted.keys[start as usize]).collect();
        let mut samples = given.select(&starts);
        let variances = samples.variances.get_or_insert_with(|| vec![1.0; starts.len()]);
        starts.push(given.len() as u32);
        for (merged, ends) in starts.windows(2).enumerate().filter(|(_, ends)| ends[1] - ends[0] > 1) {
            let run = ends[0] as usize..ends[1] as usize;
            variances[merged] = run.clone().map(|index| given.variance(index).recip()).sum::<f64>().recip();
            for (field, values) in samples.fields.iter_mut().zip(&given.fields) {
                let excess = run.clone().map(|index| (values[index] - field[merged]) / given.variance(index));
                field[merged] += excess.sum::<f64>() * variances[merged];
            }
        }
        Self { root, keys: Cow::Owned(keys), samples: Cow::Owned(samples), given, starts }
    }

    /// How many of the given points repeat an earlier position.
    pub fn repeated(&self) -> usize {
        self.given.len() - self.samples.len()
    }

    /// How many given points a merged one stands for.
    pub fn repeats(&self, merged: usize) -> usize {
        self.first_of(merged + 1) - self.first_of(merged)
    }

    /// The index of the first given point at a merged point's position.
    pub fn first_of(&self, merged: usize) -> usize {
        self.starts.get(merged).map_or(merged, |&start| start as usize)
    }

    /// Turns residuals of the merged points into those of the given ones, by the same predictions.
    pub fn unmerge(&self, field: usize, residuals: Vec<f64>) -> Vec<f64> {
        if self.starts.is_empty() {
            return residuals;
        }
        let mut all = Vec::with_capacity(self.given.len());
        for ((ends, residual), mean) in self.starts.windows(2).zip(residuals).zip(&self.samples.fields[field])
        {
            let values = &self.given.fields[field][ends[0] as usize..ends[1] as usize];
            all.extend(values.iter().map(|value| value - mean + residual));
        }
        all
    }
}

/// The merged points of samples in any order.
pub(crate) struct Positions {
    /// One point for each position, in the order in which the positions first appear.
    pub merged: Samples,
    /// The position of each of the original points.
    pub of_point: Vec<u32>,
}

impl Positions {
    pub fn new(samples: &Samples) -> Self {
        let sorted = Sorted::new(samples, root_around(&samples.bounds(), 1.0));
        let points = MergedPoints::new(&sorted);
        let originals = |merged: u32| {
            &sorted.order[points.first_of(merged as usize)..points.first_of(merged as usize + 1)]
        };
        let mut order: Vec<u32> = (0..points.samples.len() as u32).collect();
        order.sort_by_cached_key(|&merged| originals(merged).iter().min().copied());
        let mut of_point = vec![0; samples.len()];
        for (position, &merged) in (0..).zip(&order) {
            originals(merged).iter().for_each(|&point| of_point[point as usize] = position);
        }
        Self { merged: points.samples.select(&order), of_point }
    }
}

/// Whether a point stands where the one before it does.
#[inline]
fn is_repeat(Sorted { keys, samples, .. }: &Sorted, index: usize) -> bool {
    let apart = |other: usize| squared_distance(samples.point(index), samples.point(other));
    if keys[index] == keys[index - 1] && samples.dimensions <= MAX_PATCH_DIMENSIONS {
        return true;
    }
    let (before, after) = (index.saturating_sub(AROUND), (index + AROUND).min(keys.len() - 1));
    let around = match (index - before, after - index) {
        (AROUND, AROUND) => apart(before).min(apart(after)),
        _ => apart(before).max(apart(after)),
    };
    apart(index - 1) <= NEARLY_ONE * NEARLY_ONE * around
}
