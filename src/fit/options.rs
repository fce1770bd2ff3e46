//! The options of a fit, as a request spells them and a model's header stores them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::method::Method;

/// What to fit, and how.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FitRequest {
    /// The dataset's name. The library only records it in the model.
    pub dataset: String,
    /// The columns to fit, one field each. The default is the only column, or the one named like z,
    /// elevation, height, depth or value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<String>>,
    /// Columns of standard errors, in the order of `values`. Weights are 1/σ².
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sigma: Option<Vec<String>>,
    /// The method of fitting. The default is `auto`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    /// The most that a stored node may differ from the fitted surface. 0 stores the model exactly.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<Tolerance>,
    /// Where the model answers: `hull` (the default), `none`, a distance from the points, or GeoJSON polygons.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mask: Option<MaskRequest>,
    /// The box in which the model answers at all: all minima, then all maxima. The default is the
    /// data's box plus a tenth on each side.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extent: Option<Vec<f64>>,
    /// The low and the high bound that values are clamped to. Either may be null.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bounds: Option<Bounds>,
    /// A factor for each axis, applied before distances are taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<Vec<f64>>,
    /// Lines at which the surface may fold: the name of a dataset, or GeoJSON. The surface passes along those
    /// that have heights.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<NameOrGeoJson>)]
    pub breaklines: Option<serde_json::Value>,
    /// Lines at which the surface may jump: the name of a dataset, or GeoJSON.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<NameOrGeoJson>)]
    pub faults: Option<serde_json::Value>,
    /// The polygon in which the surface lies, and any value that it has on that polygon's edge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shoreline: Option<Shoreline>,
}

/// The edge of the water. There is no value outside it or on its islands, and no influence across land.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Shoreline {
    /// The name of a dataset of polygons or closed lines, or GeoJSON.
    #[schema(value_type = NameOrGeoJson)]
    pub polygon: serde_json::Value,
    /// The value that the surface meets all along the shore.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
}

/// The most that a stored node may differ from the fitted surface or its raster cell. 0 asks for
/// the exact form.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a number, or an object of numbers keyed by field")]
#[non_exhaustive]
pub enum Tolerance {
    /// The same for every field.
    All(f64),
    /// One for each field that is named.
    ByField(BTreeMap<String, f64>),
}

/// `[low, high]`, either of which may be null: no answer passes them.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "[low, high], or an object of such pairs keyed by field")]
#[non_exhaustive]
pub enum Bounds {
    /// The same for every field.
    All([Option<f64>; 2]),
    /// One for each field that is named.
    ByField(BTreeMap<String, [Option<f64>; 2]>),
}

/// Where the model answers within its extent.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MaskRequest {
    /// The convex hull of the points; in other than two dimensions, and for rasters, their box.
    Hull,
    /// Everywhere in the extent.
    None,
    /// Within this distance of a point.
    Distance(f64),
    /// Inside the polygons of a named dataset, or a GeoJSON polygon, which is in WGS 84 if the data has a CRS.
    #[schema(value_type = NameOrGeoJson)]
    Polygon(serde_json::Value),
}

/// The name of a dataset, or GeoJSON.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it describes members that are kept as JSON")]
enum NameOrGeoJson {
    Name(String),
    #[schema(value_type = Object)]
    GeoJson(()),
}
