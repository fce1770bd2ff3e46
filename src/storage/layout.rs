//! Where a model lies: its frame, its extent and its mask.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::fit::input::bounds;
use crate::geo::frame::{Frame, Kind};
use crate::geo::mask::Mask;
use crate::geo::mask::distance::DistanceMask;
use crate::geo::mask::hull::Hull;
use crate::geo::region::{Region, turned};

/// A stereographic frame is cut off here, in metres, some 150° from its centre.
const FURTHEST: f64 = 5e7;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub frame: Frame,
    pub extent: Region,
    /// The data's own box.
    pub data: Region,
    pub mask: Mask,
}

impl Layout {
    /// Of points in the model's coordinates, and of an earlier hull.
    pub fn hull(&self, coords: &[f64], is_polar: bool, earlier: Option<&Hull>) -> Hull {
        let flat = |&[x, y]: &[f64; 2]| match is_polar {
            true => self.frame.chart(self.frame.column(x), self.frame.row(y)),
            false => [self.extent_turn(x), y],
        };
        let parts: Vec<Hull> = coords
            .as_chunks()
            .0
            .par_chunks(1 << 16)
            .map(|points| Hull::of(points.iter().map(flat)))
            .collect();
        // A millimetre.
        let slack = if is_polar {
            [0, 1].map(|axis| 1e-3 * self.frame.scale[axis])
        } else {
            [0, 1].map(|axis| self.slack(axis))
        };
        let hull = Hull::of(parts.iter().flat_map(Hull::corners)).grown(slack);
        Hull::of(hull.corners().chain(earlier.iter().flat_map(|earlier| earlier.corners())))
    }

    fn slack(&self, axis: usize) -> f64 {
        self.data
            .slack(axis)
            .max(self.data.slack(1 - axis) * f64::from(self.data.width(axis) == 0.0))
            .max(1e-100)
    }

    /// A first coordinate in the turn that a hull's are in, which an update leaves as it is.
    #[inline(always)]
    pub fn extent_turn(&self, x: f64) -> f64 {
        if self.data.geographic { turned(x, self.frame.centre[0]) } else { x }
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        let is_flat = matches!(self.mask, Mask::Hull(_) | Mask::PolarHull(_) | Mask::Polygons(_));
        self.frame.is_valid(dimensions)
            && [&self.extent, &self.data].iter().all(|region| region.is_valid(dimensions))
            && (dimensions > 1 || !is_flat)
    }

    /// `reach` is that of a distance mask.
    #[inline]
    pub fn admits(&self, at: &[f64], reach: Option<&DistanceMask>) -> bool {
        self.extent.contains(at) && self.unmasks(at, reach)
    }

    #[inline]
    fn unmasks(&self, at: &[f64], reach: Option<&DistanceMask>) -> bool {
        match &self.mask {
            Mask::None => true,
            Mask::Box => self.data.contains(at),
            Mask::Hull(hull) => hull.contains([self.extent_turn(at[0]), at[1]]),
            Mask::PolarHull(hull) => {
                hull.contains(self.frame.chart(self.frame.column(at[0]), self.frame.row(at[1])))
            }
            Mask::Polygons(polygons) => {
                let turns: &[f64] = if self.data.geographic { &[0.0, -360.0, 360.0] } else { &[0.0] };
                turns.iter().any(|turn| polygons.contains([self.data.near(at[0]) + turn, at[1]]))
            }
            Mask::Distance(distance) => {
                reach.is_some_and(|reach| reach.contains(at, self.data.geographic, *distance))
            }
        }
    }

    /// Sets the values at (`xs[i]`, `ys[j]`, `fix`…) to 0 where it admits them, and NaN elsewhere.
    pub fn mark(&self, xs: &[f64], ys: &[f64], fix: &[f64], reach: Option<&DistanceMask>, out: &mut [f64]) {
        let is_boxed = matches!(self.mask, Mask::Box);
        let spans =
            |axis: usize, x: f64| self.extent.spans(axis, x) && (!is_boxed || self.data.spans(axis, x));
        let columns: Vec<f64> =
            xs.iter().map(|&x| if spans(0, x) { self.extent_turn(x) } else { f64::NAN }).collect();
        let mut at = [&[0.0; 2], fix].concat();
        for (row, &y) in out.chunks_mut(xs.len()).zip(ys) {
            at[1] = y;
            let ends =
                if let Mask::Hull(hull) = &self.mask { hull.across(y) } else { Some([f64::MIN, f64::MAX]) };
            let [left, right] =
                ends.filter(|_| (1..at.len()).all(|axis| spans(axis, at[axis]))).unwrap_or([f64::NAN; 2]);
            for (value, &x) in row.iter_mut().zip(&columns) {
                *value = if left <= x && x <= right { 0.0 } else { f64::NAN };
            }
            if !matches!(self.mask, Mask::None | Mask::Box | Mask::Hull(_)) {
                for (value, &x) in row.iter_mut().zip(xs).filter(|(value, _)| !value.is_nan()) {
                    at[0] = x;
                    *value = if self.unmasks(&at, reach) { 0.0 } else { f64::NAN };
                }
            }
        }
    }

    /// The box in the frame that holds the extent and the data.
    pub fn domain(&self) -> Vec<f64> {
        const STEPS: usize = 32;
        let (axes, mut places) = (self.frame.dimensions(), Vec::new());
        for region in [&self.extent, &self.data] {
            for node in 0..(STEPS + 1).pow(2) {
                let share = |axis: usize| {
                    [node % (STEPS + 1), node / (STEPS + 1), node % 2 * STEPS][axis.min(2)] as f64
                        / STEPS as f64
                };
                places.extend(&self.frame.place(&region.at(share))[..axes]);
            }
        }
        let mut domain = bounds(axes, &places);
        let curved = match self.frame.kind {
            Kind::Conformal { .. } => 2,
            Kind::Sphere => 3,
            _ => 0,
        };
        // Edges bulge a little between the places tried.
        for axis in 0..curved {
            let most = FURTHEST * self.frame.scale[axis.min(1)];
            let (low, high) = (domain[axis].max(-most), domain[axes + axis].min(most));
            (domain[axis], domain[axes + axis]) = (low - (high - low) / 100.0, high + (high - low) / 100.0);
        }
        domain
    }
}
