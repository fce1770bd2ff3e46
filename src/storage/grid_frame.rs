//! The frame of a model whose data is a regular grid.

use crate::dataset::RasterGrid;
use crate::geo::frame::{Frame, Kind, metres_a_degree};
use crate::geo::region::Region;

/// The length of one unit along each axis, at the middle of the data.
pub(crate) fn units(data: &Region, scale: &[f64]) -> Vec<f64> {
    let metres = if data.geographic { metres_a_degree(data.middle(1)) } else { [1.0; 2] };
    scale.iter().enumerate().map(|(axis, scale)| scale * metres.get(axis).unwrap_or(&1.0)).collect()
}

/// The frame whose chart has a raster's cell (i, j) at (i, j).
pub(crate) fn raster_frame(raster: &RasterGrid, data: &Region, scale: &[f64]) -> Frame {
    let ([_, a, b, _, c, d], units) = (raster.transform, units(data, scale));
    let spacing = vec![(a * units[0]).hypot(c * units[1]), (b * units[0]).hypot(d * units[1])];
    let middle =
        data.geographic.then(|| raster.place(raster.width as f64 / 2.0, raster.height as f64 / 2.0)[0]);
    let area = a * d - b * c;
    let kind = Kind::Grid { shear: [-b / area, -c / area], spacing, middle };
    Frame { kind, centre: raster.place(0.5, 0.5).to_vec(), scale: vec![d / area, a / area] }
}
