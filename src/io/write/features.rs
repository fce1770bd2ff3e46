//! Contours, bands and samples as GeoJSON features (RFC 7946).
//!
//! Levels always have a decimal point: clients guess a field's type from its first values.

use bytes::Bytes;

use super::Out;
use super::text::number;
use crate::analysis::bands::Polygon;
use crate::analysis::sampler::Point;
use crate::error::Result;
use crate::geo::crs::Crs;

pub(crate) const GEOJSON: &str = "application/geo+json";

/// Room for a position of the usual length.
const POSITION_BYTES: usize = 28;

/// Features as text, each after a comma.
#[derive(Default)]
pub(crate) struct Features(Vec<u8>);

impl Features {
    pub fn with_room(positions: usize) -> Self {
        Self(Vec::with_capacity(positions * POSITION_BYTES))
    }

    /// `properties` is the inside of a JSON object.
    pub fn point(&mut self, at: Point, properties: &[u8]) {
        self.push(",\n{\"type\":\"Feature\",\"properties\":{");
        self.0.extend_from_slice(properties);
        self.push("},\"geometry\":");
        if at[0].is_nan() {
            return self.push("null}");
        }
        self.push("{\"type\":\"Point\",\"coordinates\":[");
        number(&mut self.0, at[0]);
        self.push(",");
        number(&mut self.0, at[1]);
        self.push("]}}");
    }

    /// `members` are further ones of the feature, each with a comma after it.
    pub fn contour(&mut self, members: &str, level: f64, major: bool, points: &[Point]) {
        self.push(",\n{\"type\":\"Feature\",");
        self.push(members);
        self.push("\"properties\":{\"level\":");
        number(&mut self.0, level);
        self.push(if major { ",\"major\":true" } else { ",\"major\":false" });
        self.push("},\"geometry\":{\"type\":\"LineString\",\"coordinates\":");
        self.positions(points);
        self.push("}}");
    }

    pub fn line(&mut self, properties: &serde_json::Value, points: &[Point]) {
        self.push(&format!(",\n{{\"type\":\"Feature\",\"properties\":{properties}"));
        self.push(",\"geometry\":{\"type\":\"LineString\",\"coordinates\":");
        self.positions(points);
        self.push("}}");
    }

    pub fn band(&mut self, [lower, upper]: [f64; 2], polygons: &[Polygon]) {
        self.push(",\n{\"type\":\"Feature\",\"properties\":{\"lower\":");
        number(&mut self.0, lower);
        self.push(",\"upper\":");
        number(&mut self.0, upper);
        self.push("},\"geometry\":{\"type\":\"MultiPolygon\",\"coordinates\":");
        self.list(polygons, |text, rings| text.list(rings, |text, ring| text.positions(ring)));
        self.push("}}");
    }

    /// Without the first comma.
    pub fn into_first(self) -> Bytes {
        let length = self.0.len();
        Bytes::from(self.0).slice(length.min(1)..)
    }

    fn positions(&mut self, points: &[Point]) {
        self.list(points, |text, at| text.list(at, |text, &coordinate| number(&mut text.0, coordinate)));
    }

    #[inline]
    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.0.push(b'[');
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.0.push(b',');
            }
            write(self, item);
        }
        self.0.push(b']');
    }

    #[inline]
    fn push(&mut self, text: &str) {
        self.0.extend_from_slice(text.as_bytes());
    }
}

/// The `crs` member of a collection that is not in WGS 84. RFC 7946 dropped it, but GDAL reads it, and would
/// else take any coordinates for degrees.
pub(crate) fn crs_member(crs: Option<&Crs>) -> Option<serde_json::Value> {
    let crs = crs.filter(|crs| **crs != Crs::wgs84())?;
    let name = crs.epsg().map_or_else(|| crs.wkt(), |code| format!("urn:ogc:def:crs:EPSG::{code}"));
    Some(serde_json::json!({ "type": "name", "properties": { "name": name } }))
}

pub(crate) type Sink<'a> = &'a mut dyn FnMut(Features) -> Result<()>;

/// Writes a FeatureCollection that has the members of the JSON object `members`, and the features
/// that `fill` hands over.
pub(crate) fn collection(
    members: &serde_json::Value,
    out: Out,
    fill: impl FnOnce(Sink) -> Result<()>,
) -> Result<()> {
    let members = members.as_object().into_iter().flatten();
    let members: String = members.map(|(name, value)| format!("\"{name}\":{value},")).collect();
    out(format!("{{\"type\":\"FeatureCollection\",{members}\"features\":[").into())?;
    let mut is_first = true;
    fill(&mut |features| {
        let was_first = is_first;
        is_first &= features.0.is_empty();
        out(if was_first { features.into_first() } else { features.0.into() })
    })?;
    out(Bytes::from_static(b"\n]}\n"))
}
