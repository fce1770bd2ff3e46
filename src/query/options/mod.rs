//! The options of each question. A member here is at once a parameter of the route, a flag of the command,
//! an entry in the API document and a field in the library, and its comment documents all four.

mod shared;
mod z_factor;

use serde::Deserialize;
use shared::options;
use utoipa::ToSchema;
pub use z_factor::ZFactor;

use super::style::Colors;
use super::view::{Channel, View};
use super::{ContourLevels, GridSpec};
use crate::error::Result;
use crate::io::write::{Dtype, GridFormat, MeshFormat, Palette};

/// What can be asked for at a place, beside its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Extra {
    /// The derivative by each axis; per metre east and north on longitude and latitude.
    Gradient,
    /// The second derivatives.
    Hessian,
    /// Degrees from the horizontal.
    Slope,
    /// The downhill direction, in degrees clockwise from the model's y axis.
    Aspect,
    /// The standard error of a new measurement.
    Sigma,
}

/// What a grid or a picture shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Quantity {
    /// The field itself.
    #[default]
    Value,
    /// Degrees from the horizontal.
    Slope,
    /// The downhill direction, in degrees clockwise from the model's y axis.
    Aspect,
    /// The standard error of a new measurement.
    Sigma,
    /// Brightness from 0 to 255, with the sun in the north-west and 45° high.
    Hillshade,
}

/// How values at a list of places are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum SampleFormat {
    #[default]
    Json,
    Csv,
    Geojson,
}

options! {
    /// What to read at each of a list of places.
    pub struct PointOptions {} with field, crs, extras
}

options! {
    /// How to sample a path, and what to read at each sample.
    pub struct LineOptions {
        /// How many samples, evenly spaced from one end to the other.
        #[param(minimum = 2, default = 256)]
        pub samples: Option<u64>,
        /// In place of `samples`: the most that they may be apart, in the model's lengths.
        #[param(exclusive_minimum = 0)]
        pub step: Option<f64>,
        /// Adds the path's own vertices to the evenly spaced samples.
        pub vertices: Option<bool>,
        /// Measures lengths on the ellipsoid, whatever the projection.
        pub ground: Option<bool>,
    } with field, crs, extras, geojson_crs
}

options! {
    /// The file that values at a list of places are written as.
    pub(crate) struct SampleOutput {
        /// GeoJSON has a point for each place.
        #[param(inline)]
        pub format: Option<SampleFormat>,
    }
}

options! {
    /// The cells of a grid, and what they hold.
    pub struct GridOptions {} with grid_spec, field, crs, fix, quantity
}

options! {
    /// The file that a grid is written as.
    pub struct GridOutput {
        /// JSON by default.
        #[param(inline)]
        pub format: Option<GridFormat>,
        /// For `geotiff` and `npy`. A GeoTIFF has single precision unless the values need more.
        #[param(inline)]
        pub dtype: Option<Dtype>,
    } with colors
}

options! {
    /// The levels of contours or bands, and the cells that they are traced on.
    pub struct ContourOptions {
        /// For contours: leaves out rings shorter than this, in the model's lengths.
        #[param(minimum = 0)]
        pub min_length: Option<f64>,
    } with levels, grid_spec, field, crs, fix, geojson_crs
}

options! {
    /// The base and the region of a volume.
    pub struct VolumeOptions {
        /// The level to measure from.
        pub base: Option<f64>,
        /// The field of the base model. The default is the one of the same name, or else its first.
        pub base_field: Option<String>,
        /// West,south,east,north. The default is the data's box.
        #[param(explode = false, min_items = 4, max_items = 4, value_type = Option<Vec<f64>>)]
        pub bbox: Option<[f64; 4]>,
        /// Measures areas on the ellipsoid, whatever the projection.
        pub ground: Option<bool>,
    } with field, crs, fix, geojson_crs
}

options! {
    /// The model that a volume is measured from. Each caller opens it by this name in its own way.
    pub(crate) struct BaseModel {
        /// In place of `base`: another model to measure from.
        pub base_model: Option<String>,
    }
}

options! {
    /// The model that is taken away. Each caller opens it by this name in its own way.
    pub(crate) struct MinusModel {
        /// Another model, in any CRS: the answer is this model less that one.
        pub minus: Option<String>,
        /// The field of that model. The default is the one of the same name, or else its first.
        pub minus_field: Option<String>,
    }
}

impl MinusModel {
    /// The name to open, if there is one.
    pub fn name(&self) -> Result<Option<&str>> {
        if self.minus.is_none() && self.minus_field.is_some() {
            return Err(crate::Error::invalid("`minus_field` picks a field of `minus`, which is not given"));
        }
        Ok(self.minus.as_deref())
    }
}

options! {
    /// The part of a model that is triangulated, and how closely.
    pub struct MeshOptions {
        /// About the most that the faces may differ from the model. The default is a thousandth of its range.
        #[param(exclusive_minimum = 0)]
        pub tolerance: Option<f64>,
        /// West,south,east,north. The default is the data's box.
        #[param(explode = false, min_items = 4, max_items = 4, value_type = Option<Vec<f64>>)]
        pub bbox: Option<[f64; 4]>,
    } with field, crs, fix
}

options! {
    /// The file that a triangulated surface is written as.
    pub(crate) struct MeshOutput {
        /// LandXML by default.
        #[param(inline)]
        pub format: Option<MeshFormat>,
    }
}

options! {
    /// The coordinates of the lines that a fit followed.
    pub(crate) struct BreaklineOptions {} with geojson_crs
}

options! {
    /// Which of a model's largest residuals to list.
    pub struct ResidualOptions {
        /// How many to list. A model keeps 1000.
        #[param(minimum = 1, default = 100)]
        pub limit: Option<u64>,
        /// Leaves out so many of the largest.
        pub after: Option<u32>,
    } with field, crs
}

options! {
    /// The part of a model that map tiles show.
    pub(crate) struct TileSurface {} with field, fix
}

options! {
    /// The options of the `contours` layer.
    pub(crate) struct TileLevels {} with levels
}

options! {
    /// The options of the `color` layer.
    pub(crate) struct TileStyle {} with quantity, colors
}

options! {
    /// The options of the `terrain` and `hillshade` layers.
    pub(crate) struct TileRelief {} with z_factor
}
