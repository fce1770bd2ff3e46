//! The one order that points are fitted in, whatever their order in the file: Morton's.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::input::Samples;
use crate::surface::cells::Root;

/// The points that a patch's cell should hold. Well under the number that makes it crowded, so that
/// evenly spread points are all served by one level.
const USUAL_POINTS: [f64; 3] = [16.0, 17.0, 24.0];
/// Moves the root off centre by a part of its side that no round coordinate shares, so that gridded
/// and nearly repeated points seldom straddle the edge of a cell.
const OFF_CENTRE: f64 = 0.0031 * std::f64::consts::SQRT_2;

pub(crate) struct Sorted {
    pub root: Root,
    pub keys: Vec<u64>,
    pub samples: Samples,
    /// Where each point stood before.
    pub order: Vec<u32>,
    /// The root that the data alone would have, if `root` is a wider one.
    pub natural_root: Option<Root>,
}

impl Sorted {
    pub fn new(samples: &Samples, root: Root) -> Self {
        let keyed = samples.coords.par_chunks_exact(samples.dimensions).enumerate();
        let mut pairs: Vec<(u64, u32)> =
            keyed.map(|(index, point)| (root.key(point), index as u32)).collect();
        pairs.par_sort_unstable_by_key(|pair| pair.0);
        for ties in pairs.chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1) {
            ties.sort_unstable_by(|a, b| by_content(samples, a.1 as usize, b.1 as usize));
        }
        let (keys, order): (_, Vec<u32>) = pairs.into_par_iter().unzip();
        Self { root, keys, samples: samples.select(&order), order, natural_root: None }
    }

    /// Doubles the `natural` root about its centre until it has the box `domain` in its middle half.
    /// Its cells stay where they are, so a wider domain changes no patch.
    pub fn covering(samples: &Samples, natural: Root, domain: &[f64]) -> Self {
        let (mut root, axes) = (natural.clone(), samples.dimensions);
        let holds = |root: &Root, end: usize| {
            ((domain[end] - root.origin[end % axes]) / root.size - 0.5).abs() <= 0.25
        };
        while !(0..2 * axes).all(|end| holds(&root, end)) && root.size < f64::MAX / 4.0 {
            root.origin.iter_mut().for_each(|origin| *origin -= root.size / 2.0);
            root.size *= 2.0;
        }
        let natural_root = (root != natural).then_some(natural);
        Self { natural_root, ..Self::new(samples, root) }
    }
}

fn by_content(samples: &Samples, a: usize, b: usize) -> Ordering {
    let columns = samples.fields.iter().chain(&samples.variances).map(|column| (&column[a], &column[b]));
    let pairs = samples.point(a).iter().zip(samples.point(b)).chain(columns);
    pairs.map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// A root that has the box `domain` in its middle half.
pub(crate) fn root_around(domain: &[f64], growth: f64) -> Root {
    let (low, high) = domain.split_at(domain.len() / 2);
    let widest = low.iter().zip(high).map(|(low, high)| high - low).fold(0.0, f64::max);
    let size = 2.05 * growth * if widest > 0.0 { widest } else { 1.0 };
    let origin = low.iter().zip(high).map(|(low, high)| (low + high) / 2.0 - size * (0.5 + OFF_CENTRE));
    Root { origin: origin.collect(), size }
}

/// The same, up to twice as wide, so that at some level a cell holds [`USUAL_POINTS`] where the
/// points are as dense as they mostly are.
pub(crate) fn root_for(samples: &Samples, domain: &[f64]) -> Root {
    let (root, axes) = (root_around(domain, 1.0), samples.dimensions);
    let Some(usual) = USUAL_POINTS.get(axes - 1) else { return root };
    // Cells of a few hundred points each, if the points filled the domain: few enough to be counted
    // quickly, and full enough to be counted well.
    let level = (((samples.len() as f64 / 100.0).log2() / axes as f64) as usize + 1).min(18 / axes);
    let shift = (usize::from(root.depth()) - level) * axes;
    let mut counts = vec![0u32; 1 << (level * axes)];
    samples.coords.chunks_exact(axes).for_each(|point| counts[(root.key(point) >> shift) as usize] += 1);
    counts.sort_unstable();
    let mut passed = 0;
    let middle = counts.iter().find(|&&count| {
        passed += count as usize;
        2 * passed >= samples.len()
    });
    let halvings = (middle.map_or(1.0, |&count| f64::from(count)) / usual).log2() / axes as f64;
    // In sixteenths, so that rounding in the coordinates hardly ever changes it.
    root_around(domain, ((halvings.ceil() - halvings).exp2() * 16.0).round() / 16.0)
}

/// The distance from a point to the nearest other place among its neighbours in Morton's order:
/// a cheap stand-in for the nearest of all. Infinite if they all stand at one place.
pub(crate) fn spacing_at(samples: &Samples, index: usize) -> f64 {
    const WINDOW: usize = 6;
    let window = index.saturating_sub(WINDOW)..samples.len().min(index + WINDOW + 1);
    let apart =
        window.map(|other| crate::surface::squared_distance(samples.point(index), samples.point(other)));
    apart.filter(|&squared| squared > 0.0).fold(f64::INFINITY, f64::min).sqrt()
}

/// About the distance from a point to its eighth nearest, from its neighbours in Morton's order.
/// It is 0 if there is no other point.
pub(crate) fn spacing_among_eight(samples: &Samples, index: usize) -> f64 {
    const WINDOW: usize = 16;
    let (mut apart, window) =
        ([0u64; 2 * WINDOW + 1], index.saturating_sub(WINDOW)..samples.len().min(index + WINDOW + 1));
    let apart = &mut apart[..window.len()];
    for (apart, other) in apart.iter_mut().zip(window) {
        *apart = crate::surface::squared_distance(samples.point(index), samples.point(other)).to_bits();
    }
    f64::from_bits(*apart.select_nth_unstable(8.min(apart.len() - 1)).1).sqrt()
}

/// Returns the value that this share of the values lie below, or 0 if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by(((last as f64 * share).round() as usize).min(last), f64::total_cmp).1
}
