//! Chooses a model's frame, extent and mask from its options and its data.

use super::mask_polygon::polygons;
use super::table::Table;
use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::fit::options::{FitRequest, MaskRequest};
use crate::geo::crs::Crs;
use crate::geo::frame::{Frame, Kind, metres_a_degree};
use crate::geo::mask::Mask;
use crate::geo::region::Region;
use crate::storage::layout::Layout;
use crate::surface::MAX_DIMENSIONS;

/// The default extent passes the data by this part of its width on each side.
const MARGIN: f64 = 0.1;
/// An extent may be at most this many times as wide as the data, or the data drowns in rounding.
const WIDEST_EXTENT: f64 = 1e5;

pub(crate) fn data_region(info: &DatasetInfo) -> Region {
    Region::new(&info.extent, info.coords.len() > 1 && info.crs.as_ref().is_some_and(Crs::is_geographic))
}

pub(crate) fn scale(request: &FitRequest, dimensions: usize) -> Vec<f64> {
    request.scale.clone().unwrap_or_else(|| vec![1.0; dimensions])
}

pub(crate) fn check(request: &FitRequest, info: &DatasetInfo) -> Result<()> {
    let data = data_region(info);
    extent(request, &data)?;
    match &request.mask {
        Some(MaskRequest::Distance(distance)) if *distance <= 0.0 => {
            Err(Error::invalid(format!("the mask's `distance` must be above 0, not {distance}")))
        }
        Some(MaskRequest::Polygon(json)) if !json.is_string() || info.coords.len() < 2 => {
            polygons(json, info, &data).map(drop)
        }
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
pub(crate) fn frame_for(data: &Region, scale: Vec<f64>) -> Result<Frame> {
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
            (Some(MaskRequest::Polygon(json)), _) if !json.is_string() => {
                Mask::Polygons(polygons(json, info, &layout.data)?)
            }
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
