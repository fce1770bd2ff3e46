//! Contours as a Mapbox Vector Tile, version 2.

use mvt::{GeomEncoder, GeomType, Tile};

use crate::error::{Error, Result};

pub(crate) const LAYER: &str = "contours";

/// Units along a tile's side.
const EXTENT: u32 = 4096;

pub(crate) struct TileLine {
    pub level: f64,
    pub major: bool,
    /// From the north-west corner, to the east and to the south, in sides of the tile.
    pub points: Vec<[f64; 2]>,
}

/// No bytes if no line is long enough to be drawn.
pub(crate) fn encode(lines: impl IntoIterator<Item = TileLine>) -> Result<Vec<u8>> {
    try_encode(lines).map_err(|cause| Error::internal(format!("a vector tile cannot be encoded: {cause}")))
}

fn try_encode(lines: impl IntoIterator<Item = TileLine>) -> Result<Vec<u8>, mvt::Error> {
    let mut tile = Tile::new(EXTENT);
    let mut layer = tile.create_layer(LAYER);
    for TileLine { level, major, mut points } in lines {
        points.iter_mut().for_each(|at| *at = at.map(|share| (share * f64::from(EXTENT)).round()));
        // The format forbids a step of no length.
        points.dedup();
        if points.len() < if points.first() == points.last() { 4 } else { 2 } {
            continue;
        }
        let mut geometry = GeomEncoder::<f64>::new(GeomType::Linestring);
        points.into_iter().try_for_each(|[x, y]| geometry.add_point(x, y))?;
        let mut feature = layer.into_feature(geometry.encode()?);
        feature.add_tag_double("level", level);
        feature.add_tag_bool("major", major);
        layer = feature.into_layer();
    }
    if layer.num_features() == 0 {
        return Ok(Vec::new());
    }
    tile.add_layer(layer)?;
    tile.to_bytes()
}
