//! The integral over one swath, along lines of constant y.

use super::{AreaScale, CutAndFill, Integral};
use crate::analysis::bands::Polygon;
use crate::analysis::refinement::Swath;
use crate::analysis::sampler::{Point, Sampler, between, last_value};
use crate::error::Result;
use crate::geo::rect::Rect;

/// How closely the end of values is found, as a share of a cell.
const EDGE_PRECISION: f64 = 1e-6;

/// An edge of the mask that runs along a slab is missed by up to half of it. So the slabs of a swath at which
/// the covered length jumps most are done again, each in many thin ones.
const REDONE_SLABS: usize = 4;
const THIN_SLABS: usize = 32;
/// A jump of less than this share of the covered length is left alone.
const LEAST_JUMP: f64 = 0.02;

/// The scale of areas is taken at so many steps along a swath, if it varies that way.
const SCALE_STEPS: usize = 32;

impl Integral<'_, '_> {
    /// Integrates one swath, on cells `scale` times as large as its own.
    pub(super) fn swath(&self, swath: &Swath, scale: f64) -> Result<CutAndFill> {
        let bbox = self.cells.bbox;
        let (west, east) = (swath.columns[0].start, swath.columns[swath.columns.len() - 1].end());
        let Some(strip) = Rect::new(west, swath.rows.start, east, swath.rows.end()).intersection(bbox) else {
            return Ok(CutAndFill::default());
        };
        let xs = swath.columns.iter().flat_map(|run| run.places(scale, 0.5));
        let xs: Vec<f64> = xs.filter(|x| (strip.west..=strip.east).contains(x)).collect();
        let mut scan = Scan {
            sampler: (self.samplers)(),
            sides: sides_within(self.region, strip),
            strip,
            xs,
            scale: self.scale,
        };
        if scan.sides.iter().all(Vec::is_empty) {
            return Ok(CutAndFill::default());
        }

        let mut breaks: Vec<f64> = swath.rows.places(scale, 0.0).collect();
        let vertices = scan.sides.iter().flatten().flatten().map(|at| at[1]);
        breaks.extend(vertices.chain([strip.south, strip.north]));
        breaks.retain(|y| (strip.south..=strip.north).contains(y));
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        // Far more vertices than rows make a smooth outline, which needs few breaks of its own.
        let step = breaks.len().div_ceil(REDONE_SLABS * THIN_SLABS + swath.rows.places(scale, 0.0).count());
        breaks = breaks[..breaks.len() - 1].iter().copied().step_by(step).chain([strip.north]).collect();

        // A line just inside each end of the swath shows a jump in its first or last slab.
        let inset = EDGE_PRECISION * strip.height();
        let middles = breaks.array_windows().map(|[low, high]| low.midpoint(*high));
        let ys: Vec<f64> =
            [strip.south + inset].into_iter().chain(middles).chain([strip.north - inset]).collect();
        let lines = scan.lines(&ys)?;
        let mut sums = lines[1..lines.len() - 1].to_vec();
        for slab in slabs_at_jumps(&ys, &lines) {
            let y = |k: usize| {
                breaks[slab] + (breaks[slab + 1] - breaks[slab]) * (k as f64 + 0.5) / THIN_SLABS as f64
            };
            let thin = scan.lines(&(0..THIN_SLABS).map(y).collect::<Vec<_>>())?;
            sums[slab] = thin
                .into_iter()
                .fold(CutAndFill::default(), |sum, line| sum.plus(line, 1.0 / THIN_SLABS as f64));
        }
        let slabs = sums.into_iter().zip(breaks.array_windows());
        Ok(slabs.fold(CutAndFill::default(), |total, (sum, [low, high])| total.plus(sum, high - low)))
    }
}

/// The slabs whose covered length is furthest from what their neighbours imply. The first and the last of
/// `lines` belong to no slab.
fn slabs_at_jumps(ys: &[f64], lines: &[CutAndFill]) -> Vec<usize> {
    let longest = lines.iter().map(|line| line.area).fold(0.0, f64::max);
    let jump = |([low, y, high], [before, line, after]): (&[f64; 3], &[CutAndFill; 3])| {
        (before.area + (after.area - before.area) * (y - low) / (high - low) - line.area).abs()
    };
    let jumps = ys.array_windows().zip(lines.array_windows()).map(jump).enumerate();
    let mut jumps: Vec<_> = jumps.filter(|&(_, jump)| jump > LEAST_JUMP * longest).collect();
    jumps.sort_by(|a, b| b.1.total_cmp(&a.1));
    jumps.into_iter().take(REDONE_SLABS).map(|(slab, _)| slab).collect()
}

/// For each polygon, its sides that lie partly between the south and the north of a box.
fn sides_within(region: &[Polygon], strip: Rect) -> Vec<Vec<[Point; 2]>> {
    let of_polygon = |polygon: &Polygon| {
        let sides = polygon.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let within = sides.filter(|(a, b)| a[1].max(b[1]) > strip.south && a[1].min(b[1]) < strip.north);
        within.map(|(&a, &b)| [a, b]).collect()
    };
    region.iter().map(of_polygon).collect()
}

/// Integrates along lines of constant y in one swath.
struct Scan<'a> {
    sampler: Box<dyn Sampler + 'a>,
    sides: Vec<Vec<[Point; 2]>>,
    strip: Rect,
    xs: Vec<f64>,
    scale: AreaScale<'a>,
}

impl Scan<'_> {
    fn lines(&mut self, ys: &[f64]) -> Result<Vec<CutAndFill>> {
        let width = self.xs.len();
        let mut values = vec![0.0; width * ys.len()];
        if width > 0 {
            self.sampler.block(&self.xs, ys, &mut values)?;
        }
        let line = |(row, &y): (usize, &f64)| {
            let (scales, spans) = (self.scales(y), self.spans(y));
            spans.into_iter().try_fold(CutAndFill::default(), |sum, span| {
                Ok(sum.plus(self.integrate(y, span, &values[row * width..][..width], &scales)?, 1.0))
            })
        };
        ys.iter().enumerate().map(line).collect()
    }

    /// The scale of areas at the middles of equal steps from west to east.
    fn scales(&self, y: f64) -> Vec<f64> {
        let x = |step: usize| self.strip.west + self.strip.width() * (step as f64 + 0.5) / SCALE_STEPS as f64;
        match self.scale {
            AreaScale::ByRow(scale) => vec![scale(y)],
            AreaScale::ByPlace(scale) => (0..SCALE_STEPS).map(|step| scale([x(step), y])).collect(),
        }
    }

    /// The stretches of the line at `y` that are in the region, from west to east.
    fn spans(&self, y: f64) -> Vec<[f64; 2]> {
        let mut spans = Vec::new();
        for sides in &self.sides {
            let crossed = sides.iter().filter(|[a, b]| (a[1] <= y) != (b[1] <= y));
            let mut xs: Vec<f64> =
                crossed.map(|&[a, b]| between(a, b, (y - a[1]) / (b[1] - a[1]))[0]).collect();
            xs.sort_by(f64::total_cmp);
            spans.extend(
                xs.as_chunks()
                    .0
                    .iter()
                    .map(|[from, to]| [from.max(self.strip.west), to.min(self.strip.east)]),
            );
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

    /// Integrates along one span, given the values at the columns.
    fn integrate(
        &mut self,
        y: f64,
        [from, to]: [f64; 2],
        values: &[f64],
        scales: &[f64],
    ) -> Result<CutAndFill> {
        let (sampler, xs) = (&mut *self.sampler, &self.xs);
        let steps_a_unit = scales.len() as f64 / self.strip.width();
        let scale_at =
            |x: f64| scales[(((x - self.strip.west) * steps_a_unit) as usize).min(scales.len() - 1)];
        let inner = xs.partition_point(|&x| x <= from)..xs.partition_point(|&x| x < to);
        let (mut last, end) = ((from, sampler.value([from, y])?), (to, sampler.value([to, y])?));
        let mut sum = CutAndFill::default();
        for next in inner.map(|i| (xs[i], values[i])).chain([end]) {
            let (known, other) = if last.1.is_nan() { (next, last) } else { (last, next) };
            let length = (next.0 - last.0) * scale_at(last.0.midpoint(next.0));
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
}
