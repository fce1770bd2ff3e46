//! The layers of map tiles, and the TileJSON that describes each.

use serde_json::{Value, json};

use super::QueryContext;
use super::options::{Quantity, TileLevels, TileRelief, TileStyle, TileSurface};
use crate::error::Result;
use crate::geo::mercator::{MapTile, TILE_PIXELS};
use crate::io::vector_tile::LAYER;

/// A layer with its options.
pub(crate) enum TileLayer {
    Contours(TileLevels),
    Terrain(TileRelief),
    Color(TileStyle),
    Hillshade(TileRelief),
}

impl TileLayer {
    pub fn content_type(&self) -> &'static str {
        if matches!(self, Self::Contours(_)) { "application/vnd.mapbox-vector-tile" } else { "image/png" }
    }
}

impl QueryContext<'_> {
    /// The bytes of one tile. A tile of contours that has no line is empty.
    pub fn tile(self, source: &TileSurface, layer: &TileLayer, tile: MapTile) -> Result<Vec<u8>> {
        let (map, limits) = (self.map(source)?, self.limits);
        match layer {
            TileLayer::Contours(levels) => {
                map.contours(tile, &levels.contour_levels(), limits, self.progress)
            }
            TileLayer::Terrain(relief) => map.terrain(tile, relief.z_factor, limits),
            TileLayer::Color(style) => map.color(tile, style.channel(&map.view)?, &style.colors(), limits),
            TileLayer::Hillshade(relief) => {
                map.hillshade(tile, map.view.channel(Quantity::Hillshade, relief.z_factor)?.z_factor, limits)
            }
        }
    }

    /// TileJSON 3 for a layer whose tiles are at the template `url`.
    pub fn tile_json(self, source: &TileSurface, layer: &TileLayer, name: &str, url: &str) -> Result<Value> {
        let map = self.map(source)?;
        let ([longitude, latitude], last) = (map.centre(), map.last_zoom()?);
        let mut description = json!({
            "tilejson": "3.0.0", "name": name, "scheme": "xyz", "tiles": [url], "minzoom": 0, "maxzoom": last,
            "bounds": map.bounds().to_array(), "center": [longitude, latitude, map.overview_zoom()],
            "format": if matches!(layer, TileLayer::Contours(_)) { "pbf" } else { "png" },
        });
        if map.view.minus.is_some() {
            // No model's description has the range of a difference, and a legend needs it.
            description["range"] = json!(map.view.value_range()?);
            description["warnings"] = json!(map.view.warnings());
        }
        match layer {
            TileLayer::Contours(levels) => {
                levels.contour_levels().check(self.limits)?;
                let fields = json!({ "level": "Number", "major": "Boolean" });
                description["vector_layers"] =
                    json!([{ "id": LAYER, "fields": fields, "minzoom": 0, "maxzoom": last }]);
                return Ok(description);
            }
            TileLayer::Terrain(_) => description["encoding"] = "terrarium".into(),
            TileLayer::Color(style) => {
                description["stops"] =
                    style.colors().style(&map.view, style.channel(&map.view)?)?.ramp.to_string().into();
            }
            TileLayer::Hillshade(_) => {}
        }
        description["tileSize"] = TILE_PIXELS.into();
        Ok(description)
    }
}
