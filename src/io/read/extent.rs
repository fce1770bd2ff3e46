//! The box that data lies in, and whether its CRS can be true of it.

use super::upload::Upload;
use crate::dataset::RasterGrid;
use crate::error::{Error, Result};
use crate::geo::crs::{Crs, Transform, wrap_longitude};

/// Data with no gap in longitude as wide as this goes all round the globe, and its box does not wrap.
const GLOBAL_GAP_DEGREES: f64 = 20.0;

/// A cell smaller than this is likelier in degrees than in metres.
const DEGREE_LIKE_CELL: f64 = 0.02;

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

#[derive(Clone)]
pub(super) struct Extent {
    ranges: Vec<[f64; 2]>,
    /// If the first axis is longitude: its least and greatest in each whole degree from −180.
    degrees: Option<Vec<[f64; 2]>>,
}

fn widen(range: &mut [f64; 2], number: f64) {
    *range = [
        if number < range[0] { number } else { range[0] },
        if number > range[1] { number } else { range[1] },
    ];
}

impl Extent {
    pub fn new(dimensions: usize, is_geographic: bool) -> Self {
        Self { ranges: vec![EMPTY; dimensions], degrees: is_geographic.then(|| vec![EMPTY; 360]) }
    }

    pub fn add(&mut self, columns: &[Vec<f64>]) {
        for (range, column) in self.ranges.iter_mut().zip(columns) {
            column.iter().for_each(|&number| widen(range, number));
        }
        if let Some(degrees) = &mut self.degrees {
            for longitude in columns[0].iter().map(|&longitude| wrap_longitude(longitude)) {
                widen(&mut degrees[((longitude + 180.0) as usize).min(359)], longitude);
            }
        }
    }

    /// Takes in the whole of an earlier result.
    pub fn cover(&mut self, extent: &[f64]) {
        let (low, high) = extent.split_at(self.ranges.len());
        let mut columns: Vec<_> = low.iter().zip(high).map(|(&low, &high)| vec![low, high]).collect();
        if self.degrees.is_some() {
            let east = if high[0] < low[0] { high[0] + 360.0 } else { high[0] };
            columns[0].extend(
                (1..360).map(|step| low[0] + f64::from(step)).take_while(|&longitude| longitude < east),
            );
        }
        self.add(&columns);
    }

    /// All minima and then all maxima. In longitude, the shortest arc that holds every point.
    pub fn finish(mut self) -> Vec<f64> {
        let held: Vec<_> = self.degrees.iter().flatten().filter(|range| **range != EMPTY).collect();
        if let (Some(first), Some(last)) = (held.first(), held.last()) {
            self.ranges[0] = [first[0], last[1]];
            let mut widest = (360.0 + first[0] - last[1]).max(GLOBAL_GAP_DEGREES);
            for pair in held.windows(2) {
                let (east, west) = (pair[0][1], pair[1][0]);
                if west - east > widest {
                    widest = west - east;
                    self.ranges[0] = match (west, east) {
                        (180.0, _) => [-180.0, east],
                        (_, -180.0) => [west, 180.0],
                        _ => [west, east],
                    };
                }
            }
        }
        (0..2).flat_map(|end| self.ranges.iter().map(move |range| range[end])).collect()
    }
}

/// Refuses a place that is no longitude and latitude.
#[inline]
pub(super) fn check_degrees([x, y]: [f64; 2], crs: &Crs, place: impl FnOnce() -> String) -> Result<()> {
    if x.abs() <= 360.0 && y.abs() <= 90.0 { Ok(()) } else { Err(not_degrees([x, y], crs, &place())) }
}

#[cold]
fn not_degrees([x, y]: [f64; 2], crs: &Crs, place: &str) -> Error {
    let hint = "pass the true CRS as crs=EPSG:n, or crs=none for local coordinates";
    Error::unusable(if x.abs() <= 90.0 && y.abs() <= 360.0 {
        format!(
            "{place}: latitude {y} is past 90°, so longitude and latitude may be swapped: swap the columns or their \
             names (longitude comes first in coords=); if these are not degrees, {hint}"
        )
    } else {
        format!(
            "{place}: ({x}, {y}) is no longitude and latitude, but the CRS {} is in degrees: {hint}",
            crs.name()
        )
    })
}

fn is_like_degrees([west, south, east, north]: [f64; 4]) -> bool {
    west >= -180.0 && east <= 360.0 && south >= -90.0 && north <= 90.0
}

/// Refuses a box that is nowhere on Earth in a projected CRS, and doubts one that looks like degrees.
pub(super) fn check_projected(
    bbox: [f64; 4],
    crs: &Crs,
    named_degrees: bool,
    upload: &mut Upload,
) -> Result<()> {
    let [west, south, east, north] = bbox;
    let name = crs.name();
    let like_degrees = is_like_degrees(bbox);
    if like_degrees && named_degrees {
        return Err(Error::unusable(format!(
            "the columns are longitude and latitude, but {name} is not in degrees: pass crs=EPSG:4326, or crs=none"
        )));
    }
    let centre = [west.midpoint(east), south.midpoint(north)];
    let (there, back) = (Transform::new(crs, &Crs::wgs84())?, Transform::new(&Crs::wgs84(), crs)?);
    let returned = there.apply(centre).and_then(|degrees| back.apply(degrees));
    // Far outside its domain a projection may still answer, but not with a place that leads back. A grid of
    // the world may be centred a whole turn east.
    let slack = 1000.0 / crs.metres_per_unit();
    if returned.is_none_or(|at| (at[1] - centre[1]).abs() > slack) {
        return Err(Error::unusable(format!(
            "coordinates about ({}, {}) are nowhere on Earth in {name}: pass the true CRS as crs=EPSG:n, or \
             crs=none for local coordinates",
            centre[0], centre[1]
        )));
    }
    if like_degrees {
        let message =
            format!("the coordinates look like degrees, which {name} is not in; crs= names another CRS");
        upload.warn("doubtful-crs", message);
    }
    Ok(())
}

/// The box of a raster's outer edge, once its CRS is found to be possible.
pub(super) fn check_raster(grid: &RasterGrid, crs: Option<&Crs>, upload: &mut Upload) -> Result<Vec<f64>> {
    let corners = |inset: f64| {
        let [right, bottom] = [grid.width as f64 - inset, grid.height as f64 - inset];
        [[inset, inset], [right, inset], [inset, bottom], [right, bottom]]
            .map(|[column, row]| grid.place(column, row))
    };
    let mut ranges = [EMPTY; 2];
    for corner in corners(0.0) {
        ranges.iter_mut().zip(corner).for_each(|(range, number)| widen(range, number));
    }
    let [[west, east], [south, north]] = ranges;
    match crs {
        Some(crs) if crs.is_geographic() => {
            // Nodes may stand on a pole, give or take the rounding of the cell size.
            let centres = corners(0.75_f64.min(grid.width.min(grid.height) as f64 / 2.0));
            centres
                .into_iter()
                .try_for_each(|centre| check_degrees(centre, crs, || "a corner of the raster".into()))?;
            let goes_round = east - west >= 360.0 - (east - west) / grid.width as f64 / 2.0;
            let [west, east] = if goes_round { [-180.0, 180.0] } else { [west, east].map(wrap_longitude) };
            let [west, east] =
                [if west == 180.0 { -180.0 } else { west }, if east == -180.0 { 180.0 } else { east }];
            return Ok(vec![west, south.max(-90.0), east, north.min(90.0)]);
        }
        Some(crs) => check_projected([west, south, east, north], crs, false, upload)?,
        None if upload.options.crs.is_none()
            && grid.transform[1].abs() < DEGREE_LIKE_CELL
            && is_like_degrees([west, south, east, north]) =>
        {
            upload.warn(
                "no-crs",
                "the raster has no CRS, and its cells look like degrees: if they are, pass crs=EPSG:4326",
            );
        }
        None => {}
    }
    Ok(vec![west, south, east, north])
}
