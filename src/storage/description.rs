//! What a model says of itself.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::Warning;
use crate::fit::method::Method;
use crate::fit::validation::Validation;
use crate::geo::crs::{Crs, ZUnit};

/// Stored as JSON, so a new member needs a default.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Description {
    /// The name of the dataset that was fitted.
    pub dataset: String,
    pub dimensions: usize,
    /// The names of the axes.
    pub coords: Vec<String>,
    pub fields: Vec<String>,
    #[schema(value_type = Option<String>, required)]
    pub crs: Option<Crs>,
    /// The unit of heights, if the data stated one.
    #[serde(default)]
    #[schema(inline)]
    pub z_unit: Option<ZUnit>,
    /// The datum of heights, if the data stated one: the EPSG code of heights in metres above it, or its name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vertical_datum: Option<String>,
    /// The box in which the model answers: all minima, then all maxima.
    pub extent: Vec<f64>,
    /// The data's own box; a raster's outer edge.
    pub data_extent: Vec<f64>,
    /// Of the first field, except that `storage` counts the whole model.
    #[serde(flatten)]
    pub report: Report,
    /// The report of each field by its name, where there are several.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub field_reports: BTreeMap<String, Report>,
    pub warnings: Vec<Warning>,
}

/// How one field was fitted, and how well.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Report {
    /// The least and the greatest value of the data, within the bounds.
    #[schema(min_items = 2, max_items = 2)]
    pub range: [f64; 2],
    /// What was used, in a form that can be sent back.
    pub method: Method,
    /// The most that a stored node differs from the fitted surface; 0 for an exact form.
    pub tolerance: f64,
    pub storage: Storage,
    pub residuals: Misfit,
    #[schema(required)]
    pub validation: Option<Validation>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Storage {
    pub coefficients: u64,
    pub tiles: u64,
    /// All that the model needs to answer.
    pub bytes: u64,
}

/// The stored model against the data that it was fitted to.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct Misfit {
    pub rms: f64,
    pub max: f64,
}

/// An observation against what the others predict there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Residual {
    /// The observation's coordinates.
    pub at: Vec<f64>,
    /// The value that was measured.
    pub observed: f64,
    /// The value that the other observations predict.
    pub predicted: f64,
    /// Observed minus predicted.
    pub residual: f64,
}
