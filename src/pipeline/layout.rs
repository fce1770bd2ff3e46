//! Chooses a model's frame, extent and mask from its options and its data.

use super::mask_polygon::polygons;
use super::table::Table;
use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::fit::options::{FitRequest, MaskRequest};
use crate::geo::crs::Crs;
use crate::geo::frame::{Frame, Kind};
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

fn widest(data: &Region) -> f64 {
    (0..data.low.len()).map(|axis| data.width(axis)).fold(0.0, f64::max)
}

fn default_extent(data: &Region) -> Region {
    // Data with no width along an axis still answers beside itself.
    let fallback = if widest(data) > 0.0 { widest(data) } else { 1.0 };
    data.grown(|axis| MARGIN * if data.width(axis) > 0.0 { data.width(axis) } else { fallback })
}

fn extent(request: &FitRequest, data: &Region) -> Result<Region> {
    let (dimensions, widest) = (data.low.len(), widest(data));
    let Some(given) = &request.extent else { return Ok(default_extent(data)) };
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
    /// `table` is given for scattered points, whose default mask is their hull.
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
        if request.extent.is_none() {
            layout = layout.with_default_extent();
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

    /// Returns this layout with the extent that it would have if the request gave none.
    pub fn with_default_extent(&self) -> Self {
        let Self { data, frame, .. } = self;
        let mut extent = default_extent(data);
        if matches!(frame.kind, Kind::Conformal { .. }) && frame.centre[1].abs() == 90.0 {
            extent = extent.grown(|axis| if axis == 0 { 180.0 } else { 0.0 });
            (extent.low[1], extent.high[1]) =
                (extent.low[1].min(frame.centre[1]), extent.high[1].max(frame.centre[1]));
        }
        Self { extent, ..self.clone() }
    }
}
