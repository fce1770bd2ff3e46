//! The GeoJSON that a request brings: a geometry, a feature, or a collection of either.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::error::{Error, Result};

/// A GeoJSON object of any type.
#[derive(Deserialize)]
pub(crate) struct GeoJson {
    #[serde(rename = "type")]
    kind: String,
    /// A member of GeoJSON from before RFC 7946, which GDAL still writes.
    crs: Option<serde_json::Value>,
    coordinates: Option<Box<RawValue>>,
    geometry: Option<Box<GeoJson>>,
    #[serde(default, alias = "geometries")]
    features: Vec<GeoJson>,
}

type Position = Vec<f64>;

impl GeoJson {
    /// The CRS that its `crs` member names, or that of its first feature.
    pub fn crs(&self) -> Result<Option<String>> {
        let Some(member) = &self.crs else {
            return self.geometry.as_deref().or(self.features.first()).map_or(Ok(None), Self::crs);
        };
        let code = member["properties"]["code"].as_u64().map(|code| format!("EPSG:{code}"));
        let name = member["properties"]["name"].as_str().or(member.as_str()).map(str::to_owned).or(code);
        name.map(Some).ok_or_else(|| {
            Error::invalid("the GeoJSON's `crs` has no name: remove it, or name an EPSG code in it")
        })
    }

    /// The vertices of its one line, one after another. Parts are joined in their order.
    pub fn line(&self, dimensions: usize) -> Result<Vec<f64>> {
        let geometries = self.geometries();
        let [geometry] = geometries[..] else {
            return Err(Error::invalid(format!(
                "the GeoJSON must hold one line, and has {} geometries",
                geometries.len()
            )));
        };
        let positions = geometry.parts::<Vec<Position>>("LineString")?.into_iter().flatten();
        let mut vertices = Vec::new();
        for position in positions {
            vertices.extend(axes(&position, dimensions)?);
        }
        Ok(vertices)
    }

    /// Its polygons, each a list of rings with the shell first.
    pub fn polygons(&self) -> Result<Vec<Vec<Vec<[f64; 2]>>>> {
        let ring = |positions: &Vec<Position>| {
            if positions.len() < 3 {
                return Err(Error::invalid("a ring of a polygon needs three positions or more"));
            }
            positions.iter().map(|position| axes(position, 2).map(|at| [at[0], at[1]])).collect()
        };
        let mut polygons = Vec::new();
        for geometry in self.geometries() {
            for rings in
                geometry.parts::<Vec<Vec<Position>>>("Polygon")?.iter().filter(|rings| !rings.is_empty())
            {
                polygons.push(rings.iter().map(ring).collect::<Result<_>>()?);
            }
        }
        if polygons.is_empty() {
            return Err(Error::invalid("the GeoJSON holds no polygon"));
        }
        Ok(polygons)
    }

    fn geometries(&self) -> Vec<&Self> {
        match self.kind.as_str() {
            "Feature" => self.geometry.iter().flat_map(|geometry| geometry.geometries()).collect(),
            "FeatureCollection" | "GeometryCollection" => {
                self.features.iter().flat_map(Self::geometries).collect()
            }
            _ => vec![self],
        }
    }

    /// The coordinates of a geometry of this type, or those of each part of its `Multi` form.
    fn parts<T: DeserializeOwned>(&self, wanted: &str) -> Result<Vec<T>> {
        let text = self.coordinates.as_ref().map_or("null", |coordinates| coordinates.get());
        let parts = if self.kind == wanted {
            serde_json::from_str(text).map(|part| vec![part])
        } else if self.kind.strip_prefix("Multi") == Some(wanted) {
            serde_json::from_str(text)
        } else {
            let kind: String = self.kind.chars().take(40).collect();
            return Err(Error::invalid(format!("the GeoJSON holds a `{kind}`, where a {wanted} is needed")));
        };
        parts.map_err(|cause| {
            Error::invalid(format!("the `coordinates` are not those of a {}: {cause}", self.kind))
        })
    }
}

/// Any further numbers, such as a height, are of no concern.
fn axes(position: &[f64], dimensions: usize) -> Result<&[f64]> {
    let short = || Error::invalid(format!("the position {position:?} needs {dimensions} coordinates"));
    position.get(..dimensions).ok_or_else(short)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(text: &str) -> GeoJson {
        serde_json::from_str(text).unwrap()
    }

    #[test]
    fn a_line_is_found_inside_features_and_loses_its_heights() {
        let line = r#"{"coordinates": [[1, 2, 9], [3, 4, 9]], "type": "LineString"}"#;
        let feature = format!(r#"{{"type": "Feature", "properties": null, "geometry": {line}}}"#);
        let collection = format!(r#"{{"type": "FeatureCollection", "features": [{feature}]}}"#);
        assert_eq!(shape(&collection).line(2).unwrap(), [1.0, 2.0, 3.0, 4.0]);
        assert!(
            shape(&collection).polygons().unwrap_err().detail().contains("`LineString`, where a Polygon")
        );
    }

    #[test]
    fn every_part_of_a_multipolygon_is_read() {
        let parts = r#"{"type": "MultiPolygon", "coordinates": [[[[0,0],[1,0],[0,1],[0,0]]], [], [[[5,5],[6,5],[5,6]]]]}"#;
        assert_eq!(shape(parts).polygons().unwrap().len(), 2);
        assert!(shape(r#"{"type": "Polygon", "coordinates": [[0, 0], [1, 1]]}"#).polygons().is_err());
    }
}
