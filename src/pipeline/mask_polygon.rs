//! From the GeoJSON of a fit's mask to polygons in the model's own coordinates.

use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::geo::crs::{Crs, Transform};
use crate::geo::mask::polygon::Polygons;
use crate::geo::region::{Region, turned};
use crate::io::geometry::GeoJson;

/// A straight edge in one CRS is this many pieces in another, in a ring of few vertices.
const EDGE_PIECES: usize = 32;

pub(crate) fn polygons(json: &serde_json::Value, info: &DatasetInfo, data: &Region) -> Result<Polygons> {
    if info.coords.len() < 2 {
        return Err(Error::invalid("a `polygon` mask needs two dimensions or more"));
    }
    let shape: GeoJson = serde_json::from_str(&json.to_string())
        .map_err(|cause| Error::invalid(format!("the mask's `polygon` is not GeoJSON: {cause}")))?;
    let transform = info.crs.as_ref().map(|crs| Transform::new(&Crs::wgs84(), crs)).transpose()?;
    let mut polygons = shape.polygons()?;
    for ring in polygons.iter_mut().flatten() {
        if let Some(transform) = &transform {
            let pieces = if transform.is_identity() {
                1
            } else {
                (8 * EDGE_PIECES / ring.len()).clamp(1, EDGE_PIECES)
            };
            let mut converted = Vec::new();
            for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                // An edge of a whole turn is meant; any other is the short way round.
                let east = if (b[0] - a[0]).abs() == 360.0 { b[0] } else { turned(b[0], a[0]) } - a[0];
                for share in (0..pieces).map(|piece| piece as f64 / pieces as f64) {
                    let at = transform
                        .apply([a[0] + share * east, a[1] + share * (b[1] - a[1])])
                        .filter(|_| a[1].abs() <= 90.0);
                    let outside = || {
                        format!(
                            "the mask's `polygon` must be in WGS 84 longitude and latitude, and {a:?} is not"
                        )
                    };
                    converted.push(at.ok_or_else(|| Error::invalid(outside()))?);
                }
            }
            *ring = converted;
        }
        if data.geographic {
            for index in 1..ring.len() {
                if (ring[index][0] - ring[index - 1][0]).abs() != 360.0 {
                    ring[index][0] = turned(ring[index][0], ring[index - 1][0]);
                }
            }
            let middle = ring.iter().map(|at| at[0]).sum::<f64>() / ring.len() as f64;
            ring.iter_mut().for_each(|at| at[0] += data.near(middle) - middle);
        }
    }
    Ok(Polygons::new(polygons, data.slack(0).max(data.slack(1))))
}
