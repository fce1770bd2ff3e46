//! Where a model lies: its frame, its extent and its mask.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::mask_polygon::polygons;
use super::request::{FitRequest, MaskRequest};
use super::table::Table;
use crate::error::{Error, Result};
use crate::fit::input::bounds;
use crate::formats::dataset::DatasetInfo;
use crate::geo::crs::Crs;
use crate::geo::frame::{Frame, Kind, metres_a_degree};
use crate::geo::mask::Mask;
use crate::geo::mask::hull::Hull;
use crate::geo::mask::reach::Reach;
use crate::geo::region::{Region, turned};
use crate::surface::MAX_DIMENSIONS;

/// The default extent passes the data by this part of its width on each side.
const MARGIN: f64 = 0.1;
/// An extent may be at most this many times as wide as the data, or the data drowns in rounding.
const WIDEST_EXTENT: f64 = 1e5;
/// A stereographic frame is cut off here, in metres, some 150° from its centre.
const FURTHEST: f64 = 5e7;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Layout {
    pub frame: Frame,
    pub extent: Region,
    /// The data's own box.
    pub data: Region,
    pub mask: Mask,
}

pub(super) fn data_region(info: &DatasetInfo) -> Region {
    Region::new(&info.extent, info.coords.len() > 1 && info.crs.as_ref().is_some_and(Crs::is_geographic))
}

pub(super) fn scale(request: &FitRequest, dimensions: usize) -> Vec<f64> {
    request.scale.clone().unwrap_or_else(|| vec![1.0; dimensions])
}

pub(super) fn check(request: &FitRequest, info: &DatasetInfo) -> Result<()> {
    let data = data_region(info);
    extent(request, &data)?;
    match &request.mask {
        Some(MaskRequest::Distance(distance)) if *distance <= 0.0 => {
            Err(Error::invalid(format!("the mask's `distance` must be above 0, not {distance}")))
        }
        Some(MaskRequest::Polygon(json)) => polygons(json, info, &data).map(drop),
        _ => Ok(()),
    }
}

fn extent(request: &FitRequest, data: &Region) -> Result<Region> {
    let dimensions = data.low.len();
    let widest = (0..dimensions).map(|axis| data.width(axis)).fold(0.0, f64::max);
    let Some(given) = &request.extent else {
        // Data with no width along an axis still answers beside itself.
        let fallback = if widest > 0.0 { widest } else { 1.0 };
        return Ok(
            data.grown(|axis| MARGIN * if data.width(axis) > 0.0 { data.width(axis) } else { fallback })
        );
    };
    if given.len() != 2 * dimensions {
        return Err(Error::invalid(format!(
            "`extent` must be {} numbers: all the minima, then all the maxima",
            2 * dimensions
        )));
    }
    let region = Region::new(given, data.geographic);
    if data.geographic && (region.low[1] < -90.0 || region.high[1] > 90.0) {
        return Err(Error::invalid("`extent` has a latitude past 90: its order is west, south, east, north"));
    }
    if let Some(axis) = (0..dimensions).find(|&axis| region.width(axis) <= 0.0) {
        return Err(Error::invalid(format!(
            "`extent` must have its minimum below its maximum on axis {}",
            axis + 1
        )));
    }
    let reach = |axis: usize| region.width(axis) / 2.0 + (region.middle(axis) - data.middle(axis)).abs();
    if (2 * usize::from(data.geographic)..dimensions)
        .any(|axis| reach(axis) > WIDEST_EXTENT * widest.max(1.0))
    {
        return Err(Error::invalid(format!(
            "`extent` reaches more than {WIDEST_EXTENT:e} times the data's width from it"
        )));
    }
    Ok(region.grown(|_| 0.0))
}

/// The frame for scattered points in the box `data`.
pub(super) fn frame_for(data: &Region, scale: Vec<f64>) -> Result<Frame> {
    let mut centre = data.at(|_| 0.5);
    if !data.geographic {
        return Ok(Frame { kind: Kind::Plane, centre, scale });
    }
    if data.width(0) > 180.0 {
        if data.low[1] < 0.0 && data.high[1] > 0.0 {
            if centre.len() == MAX_DIMENSIONS || scale[0] != scale[1] {
                let needs = "five dimensions at most, and one `scale` for longitude and latitude";
                return Err(Error::unusable(format!(
                    "data wider than a hemisphere is fitted on the sphere, which needs {needs}"
                )));
            }
            return Ok(Frame { kind: Kind::Sphere, centre, scale });
        }
        centre[1] = 90f64.copysign(centre[1]);
    }
    Ok(Frame::conformal(centre, scale))
}

impl Layout {
    /// `table` is called for only if the mask needs the points, which a `full_grid`'s hull does not.
    pub fn new(
        request: &FitRequest,
        info: &DatasetInfo,
        frame: Frame,
        table: Option<&Table>,
    ) -> Result<Self> {
        let data = data_region(info);
        let mut layout = Self { extent: extent(request, &data)?, mask: Mask::Box, frame, data };
        let is_polar =
            matches!(layout.frame.kind, Kind::Conformal { .. }) && layout.frame.centre[1].abs() == 90.0;
        if is_polar && request.extent.is_none() {
            let pole = layout.frame.centre[1];
            layout.extent = layout.extent.grown(|axis| if axis == 0 { 180.0 } else { 0.0 });
            (layout.extent.low[1], layout.extent.high[1]) =
                (layout.extent.low[1].min(pole), layout.extent.high[1].max(pole));
        }
        layout.mask = match (&request.mask, table) {
            (Some(MaskRequest::None), _) => Mask::None,
            (Some(MaskRequest::Distance(distance)), _) => Mask::Distance(*distance),
            (Some(MaskRequest::Polygon(json)), _) => Mask::Polygons(polygons(json, info, &layout.data)?),
            (None, _) if layout.frame.is_sphere() && info.raster.is_none() => Mask::None,
            (_, Some(table))
                if table.dimensions == 2 && info.raster.is_none() && !layout.frame.is_sphere() =>
            {
                let hull = layout.hull(&table.coords, is_polar, None);
                if is_polar { Mask::PolarHull(hull) } else { Mask::Hull(hull) }
            }
            _ => Mask::Box,
        };
        Ok(layout)
    }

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
    fn extent_turn(&self, x: f64) -> f64 {
        if self.data.geographic { turned(x, self.frame.centre[0]) } else { x }
    }

    pub fn is_sound(&self, dimensions: usize) -> bool {
        let is_flat = matches!(self.mask, Mask::Hull(_) | Mask::PolarHull(_) | Mask::Polygons(_));
        self.frame.is_sound(dimensions)
            && [&self.extent, &self.data].iter().all(|region| region.is_sound(dimensions))
            && (dimensions > 1 || !is_flat)
    }

    /// `reach` is that of a distance mask.
    #[inline]
    pub fn admits(&self, at: &[f64], reach: Option<&Reach>) -> bool {
        self.extent.contains(at) && self.unmasks(at, reach)
    }

    #[inline]
    fn unmasks(&self, at: &[f64], reach: Option<&Reach>) -> bool {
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
    pub fn mark(&self, xs: &[f64], ys: &[f64], fix: &[f64], reach: Option<&Reach>, out: &mut [f64]) {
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

    /// Places in the frame, spread evenly over the ground that the data covers, whatever the mask.
    pub fn places(&self, table: &Table) -> Vec<f64> {
        const WANTED: usize = 1000;
        let hull = match &self.mask {
            _ if table.dimensions != 2 || self.frame.is_sphere() => None,
            Mask::Hull(hull) => Some(hull.clone()),
            _ => Some(self.hull(&table.coords, false, None)),
        };
        let (axes, mut random, mut places) =
            (self.frame.dimensions(), fastrand::Rng::with_seed(0), Vec::new());
        let widest = metres_a_degree(
            0f64.clamp(self.data.low[1 % table.dimensions], self.data.high[1 % table.dimensions]),
        )[0];
        let is_wide =
            |at: &[f64], chance: f64| !self.data.geographic || chance * widest <= metres_a_degree(at[1])[0];
        // A sliver of a hull is seldom hit, so a place is then put on its nearest edge.
        for attempt in 0..100 * WANTED {
            let mut at = self.data.at(|_| random.f64());
            let ends = hull.as_ref().and_then(|hull| hull.across(at[1]));
            let inside = ends.map_or(at[0], |[left, right]| self.extent_turn(at[0]).max(left).min(right));
            let is_in = ends.is_none() || inside == self.extent_turn(at[0]);
            at[0] = inside;
            if places.len() < WANTED * axes && (attempt > 50 * WANTED || is_in && is_wide(&at, random.f64()))
            {
                places.extend(&self.frame.place(&at)[..axes]);
            }
            if places.len() == WANTED * axes {
                break;
            }
        }
        places
    }
}
