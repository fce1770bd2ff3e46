//! Cut and fill: the integrals of a sampler's positive and negative parts over a region.
//!
//! The region is cut into slabs that break at its vertices, and each is integrated along its middle
//! line by trapezoids. That line ends exactly on the region's edge, and by bisection where values end.

use rayon::prelude::*;

use super::bands::Polygon;
use super::sampler::{Sampler, Samplers, between, last_value};
use super::window::{BLOCK_ROWS, Window};
use crate::error::Result;
use crate::geo::rect::Rect;
use crate::progress::Progress;

/// How closely the end of values is found, as a share of a cell.
const EDGE_PRECISION: f64 = 1e-6;

/// An edge of the mask that runs along a slab is missed by up to half of it. So the slabs at which
/// the covered length jumps most are done again, each in many thin ones.
const REDONE_SLABS: usize = 24;
const THIN_SLABS: usize = 32;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CutAndFill {
    pub above: f64,
    /// Positive.
    pub below: f64,
    pub area: f64,
}

impl CutAndFill {
    fn plus(self, other: Self, weight: f64) -> Self {
        Self {
            above: self.above + weight * other.above,
            below: self.below + weight * other.below,
            area: self.area + weight * other.area,
        }
    }

    /// Of a straight run from the value `a` to `b`, over a unit length.
    fn trapezoid(a: f64, b: f64) -> Self {
        let (up, down) = (a.max(0.0) + b.max(0.0), (-a).max(0.0) + (-b).max(0.0));
        let share = if up + down > 0.0 { up / (up + down) } else { 0.0 };
        Self { above: 0.5 * up * share, below: 0.5 * down * (1.0 - share), area: 1.0 }
    }
}

/// Integrates over the part of `region` that is in the window and has values. `unit_area` is the
/// true area of a unit square of coordinates at a given y.
pub(crate) fn volume(
    samplers: &Samplers,
    window: &Window,
    region: &[Polygon],
    unit_area: &(dyn Fn(f64) -> f64 + Sync),
    progress: &Progress,
) -> Result<CutAndFill> {
    let Rect { west, south, east, north } = window.bbox;
    let xs = window.xs();
    let along = |slabs: &[[f64; 2]]| -> Result<Vec<CutAndFill>> {
        progress.check()?;
        let ys: Vec<f64> = slabs.iter().map(|[low, high]| 0.5 * (low + high)).collect();
        let (mut sampler, mut values) = (samplers(), vec![0.0; xs.len() * ys.len()]);
        sampler.block(&xs, &ys, &mut values)?;
        let row = |(&y, values)| {
            let spans = spans(region, y, [west, east]);
            spans.into_iter().try_fold(CutAndFill::default(), |sum, span| {
                Ok(sum.plus(integrate(&mut *sampler, y, span, &xs, values)?, 1.0))
            })
        };
        ys.iter().zip(values.chunks(xs.len())).map(row).collect()
    };
    let all_along = |slabs: &[[f64; 2]]| -> Result<Vec<CutAndFill>> {
        Ok(slabs.par_chunks(BLOCK_ROWS).map(along).collect::<Result<Vec<_>>>()?.concat())
    };

    let mut breaks: Vec<f64> = (0..window.height).map(|row| south + row as f64 * window.cell()[1]).collect();
    let vertices = region.iter().flatten().flatten();
    // More vertices than rows make a smooth outline, which needs no breaks of its own.
    if vertices.clone().count() <= 2 * window.height {
        breaks.extend(vertices.map(|at| at[1]).filter(|&y| y > south && y < north));
    }
    breaks.push(north);
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    let mut slabs: Vec<[f64; 2]> = breaks.windows(2).map(|pair| [pair[0], pair[1]]).collect();
    let mut sums = all_along(&slabs)?;

    let length = |slab: usize| sums.get(slab).map_or(0.0, |sum| sum.area);
    let jump = |slab: usize| (length(slab.wrapping_sub(1)) - 2.0 * length(slab) + length(slab + 1)).abs();
    let mut redone: Vec<usize> = (0..slabs.len()).filter(|&slab| jump(slab) > window.cell()[0]).collect();
    redone.sort_by(|&a, &b| jump(b).total_cmp(&jump(a)));
    let first_thin = slabs.len();
    for slab in redone.into_iter().take(REDONE_SLABS) {
        let [low, high] = slabs[slab];
        let y = |k: usize| low + (high - low) * k as f64 / THIN_SLABS as f64;
        slabs.extend((0..THIN_SLABS).map(|k| [y(k), y(k + 1)]));
        sums[slab] = CutAndFill::default();
    }
    sums.extend(all_along(&slabs[first_thin..])?);

    let weights = slabs.iter().map(|[low, high]| (high - low) * unit_area(0.5 * (low + high)));
    Ok(sums
        .into_iter()
        .zip(weights)
        .fold(CutAndFill::default(), |total, (sum, weight)| total.plus(sum, weight)))
}

/// The stretches of the line at `y` that are in the region, from west to east.
fn spans(region: &[Polygon], y: f64, [west, east]: [f64; 2]) -> Vec<[f64; 2]> {
    let mut spans = Vec::new();
    for polygon in region {
        let sides = polygon.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let crossed = sides.filter(|(a, b)| (a[1] <= y) != (b[1] <= y));
        let mut xs: Vec<f64> = crossed.map(|(&a, &b)| between(a, b, (y - a[1]) / (b[1] - a[1]))[0]).collect();
        xs.sort_by(f64::total_cmp);
        spans.extend(xs.as_chunks().0.iter().map(|[from, to]| [from.max(west), to.min(east)]));
    }
    spans.retain(|[from, to]| from < to);
    spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
    spans.dedup_by(|later, earlier| {
        let overlaps = later[0] <= earlier[1];
        if overlaps {
            earlier[1] = earlier[1].max(later[1]);
        }
        overlaps
    });
    spans
}

/// Along one span, given the values at `xs`.
fn integrate(
    sampler: &mut dyn Sampler,
    y: f64,
    [from, to]: [f64; 2],
    xs: &[f64],
    values: &[f64],
) -> Result<CutAndFill> {
    let inner = xs.partition_point(|&x| x <= from)..xs.partition_point(|&x| x < to);
    let (mut last, end) = ((from, sampler.value([from, y])?), (to, sampler.value([to, y])?));
    let mut sum = CutAndFill::default();
    for next in inner.map(|i| (xs[i], values[i])).chain([end]) {
        let (known, other) = if last.1.is_nan() { (next, last) } else { (last, next) };
        let length = next.0 - last.0;
        if !other.1.is_nan() {
            sum = sum.plus(CutAndFill::trapezoid(known.1, other.1), length);
        } else if !known.1.is_nan()
            && let Some((t, value)) = last_value(sampler, [known.0, y], [other.0, y], EDGE_PRECISION)?
        {
            sum = sum.plus(CutAndFill::trapezoid(known.1, value), t * length);
        }
        last = next;
    }
    Ok(sum)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::analysis::sampler::{Point, formula};

    fn square(low: f64, high: f64) -> Vec<Point> {
        vec![[low, low], [high, low], [high, high], [low, high]]
    }

    fn measure(f: fn(f64, f64) -> f64, region: &[Polygon]) -> CutAndFill {
        let window = Window { bbox: Rect::new(-2.0, -2.0, 2.0, 2.0), width: 301, height: 301 };
        volume(&formula(f), &window, region, &|_| 1.0, &Progress::default()).unwrap()
    }

    #[track_caller]
    fn assert_near(found: f64, expected: f64, share: f64) {
        assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
    }

    #[test]
    fn a_dome_has_the_volume_of_its_formula() {
        let dome = measure(|x, y| 1.0 - x * x - y * y, &[vec![square(-2.0, 2.0)]]);
        assert_near(dome.above, PI / 2.0, 2e-4);
        assert_near(dome.above - dome.below, 16.0 - 128.0 / 3.0, 2e-4);
        assert_near(dome.area, 16.0, 1e-12);
    }

    #[test]
    fn the_ground_ends_where_values_do() {
        let all = [vec![square(-2.0, 2.0)]];
        assert_near(measure(|x, y| if x.hypot(y) < 1.0 { 1.0 } else { f64::NAN }, &all).above, PI, 2e-4);
        assert_near(
            measure(|x, y| if x.abs().max(y.abs()) < 1.0 { -1.0 } else { f64::NAN }, &all).below,
            4.0,
            2e-4,
        );
    }

    #[test]
    fn holes_are_left_out_and_overlaps_count_once() {
        let region = [vec![square(-1.0, 1.0), square(-0.5, 0.0)], vec![square(0.5, 1.5)]];
        assert_near(measure(|_, _| 2.0, &region).above, 2.0 * (4.0 - 0.25 + 0.75), 1e-12);
    }

    #[test]
    fn a_corridor_narrower_than_a_cell_keeps_its_area() {
        let corridor = vec![[-1.0, -1.0], [-0.999, -1.0], [1.001, 1.0], [1.0, 1.0]];
        assert_near(measure(|_, _| 1.0, &[vec![corridor]]).area, 0.002, 1e-9);
    }
}
