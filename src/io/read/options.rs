//! The options of an upload.

use crate::geo::crs::Crs;

/// What the user says about a file, over and above what it says itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// The coordinate columns, in axis order.
    pub coords: Option<Vec<String>>,
    /// `Some(None)` drops the CRS that the file states or implies.
    pub crs: Option<Option<Crs>>,
    /// A number that stands for no value.
    pub nodata: Option<f64>,
    /// The band of a raster, counted from 1.
    pub band: Option<usize>,
    /// The sheet of a workbook, by name or counted from 1.
    pub sheet: Option<String>,
    /// The classes of lidar returns to keep: `all`, or a list of numbers or names.
    pub class: Option<String>,
    /// The file's name, or the name of the file to take from an archive.
    pub filename: Option<String>,
    /// The dataset's name.
    pub name: String,
}
