//! Cut and fill: the integrals of a sampler's positive and negative parts over a region.
//!
//! Each swath of cells is cut into slabs, one for each row and more at the region's vertices, and each slab is
//! integrated along its middle line by trapezoids. That line ends exactly on the region's edge, and by
//! bisection where values end. Both rules are of second order, so doing it all again on cells twice as large
//! changes the result by about three times its error. The sum of those changes, swath by swath and without
//! their signs, is the error that is reported.

mod scan;
#[cfg(test)]
mod tests;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::bands::Polygon;
use super::refinement::{Refinement, Swath};
use super::sampler::{Point, Samplers};
use crate::error::Result;
use crate::progress::Progress;

/// Cells are halved while the error is more than this share of the cut or of the fill, down to this share of
/// their first size.
const WANTED_ERROR: f64 = 5e-4;
const LEAST_SCALE: f64 = 1.0 / 8.0;
/// No smaller error is claimed than this share. Two results can agree by chance, and the rounding of a stored
/// lattice alone moves a volume by nearly as much.
const LEAST_ERROR: f64 = 1e-4;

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

    /// The integrals of a straight run from the value `a` to `b`, over a unit length.
    fn trapezoid(a: f64, b: f64) -> Self {
        let (up, down) = (a.max(0.0) + b.max(0.0), (-a).max(0.0) + (-b).max(0.0));
        let share = if up + down > 0.0 { up / (up + down) } else { 0.0 };
        Self { above: 0.5 * up * share, below: 0.5 * down * (1.0 - share), area: 1.0 }
    }
}

/// The true area of a unit square of coordinates.
#[derive(Clone, Copy)]
pub(crate) enum AreaScale<'a> {
    /// At a given y.
    ByRow(&'a (dyn Fn(f64) -> f64 + Sync)),
    ByPlace(&'a (dyn Fn(Point) -> f64 + Sync)),
}

/// The sums of one swath on cells `scale` times as large as its own, and on cells twice as large as those.
struct SwathSum<'a> {
    swath: &'a Swath,
    scale: f64,
    fine: CutAndFill,
    coarse: CutAndFill,
}

impl SwathSum<'_> {
    fn changes(&self) -> [f64; 2] {
        [self.fine.above - self.coarse.above, self.fine.below - self.coarse.below].map(f64::abs)
    }
}

/// What to integrate.
pub(crate) struct Integral<'a, 's> {
    pub samplers: &'a Samplers<'s>,
    pub cells: &'a Refinement,
    /// Rings may run either way, and polygons may overlap.
    pub region: &'a [Polygon],
    pub scale: AreaScale<'a>,
    /// Heights below this are rounding noise, which no finer cell would settle.
    pub resolution: f64,
}

impl Integral<'_, '_> {
    /// The volumes, and an estimate of the error of each. Swaths that need it are done again on finer cells, of
    /// which there may be `spare_cells` in all.
    pub fn evaluate(&self, mut spare_cells: f64, progress: &Progress) -> Result<(CutAndFill, f64)> {
        let (swaths, done) = (&self.cells.swaths, AtomicUsize::new(0));
        let first = |swath| {
            progress.report("integrating", done.fetch_add(1, Relaxed) as f64 / swaths.len() as f64)?;
            Ok(SwathSum { swath, scale: 1.0, fine: self.swath(swath, 1.0)?, coarse: self.swath(swath, 2.0)? })
        };
        let mut sums: Vec<SwathSum> = swaths.par_iter().map(first).collect::<Result<_>>()?;
        loop {
            let total = sums.iter().fold(CutAndFill::default(), |total, sum| total.plus(sum.fine, 1.0));
            let (sides, gross) = ([total.above, total.below], total.above + total.below);
            // Cut and fill count each by its own size, so that a small mound beside a large pit is right too.
            let share = |sum: &SwathSum| {
                (0..2)
                    .map(|side| sum.changes()[side] / sides[side])
                    .filter(|share| share.is_finite())
                    .sum::<f64>()
            };
            sums.sort_by(|a, b| share(b).total_cmp(&share(a)));
            let mut left: f64 =
                if gross > self.resolution * total.area { sums.iter().map(share).sum() } else { 0.0 };
            let is_redone = |sum: &&mut SwathSum| {
                let cells = sum.swath.cells(sum.scale / 2.0);
                let is_redone = left > WANTED_ERROR && sum.scale > LEAST_SCALE && cells <= spare_cells;
                left -= share(sum);
                spare_cells -= if is_redone { cells } else { 0.0 };
                is_redone
            };
            let redone: Vec<_> = sums.iter_mut().filter(is_redone).collect();
            if redone.is_empty() {
                progress.report("integrating", 1.0)?;
                return Ok((
                    total,
                    sums.iter().flat_map(SwathSum::changes).sum::<f64>() + LEAST_ERROR * gross,
                ));
            }
            redone.into_par_iter().try_for_each(|sum| {
                progress.check()?;
                sum.scale /= 2.0;
                sum.coarse = std::mem::replace(&mut sum.fine, self.swath(sum.swath, sum.scale)?);
                Ok(())
            })?;
        }
    }
}
