//! The options of an upload.

use serde::Deserialize;
use utoipa::IntoParams;

use crate::error::Result;
use crate::geo::crs::{Crs, Vertical, ZUnit};

/// How to read a file. Each member is a parameter of an upload and a flag of the command line.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[non_exhaustive]
pub struct UploadOptions {
    /// The 1 to 6 coordinate columns, in axis order. By default they are found by name.
    #[param(explode = false, min_items = 1, max_items = 6)]
    pub coords: Option<Vec<String>>,
    /// `EPSG:n`, or `none` to drop what the file claims.
    pub crs: Option<String>,
    /// The number that stands for no value.
    pub nodata: Option<f64>,
    /// The unit of heights, where the file states none or a wrong one.
    #[param(inline)]
    pub z_unit: Option<ZUnit>,
    /// The band of a raster, from 1.
    pub band: Option<usize>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The classes of a LAS file to keep. By default ground, where there is any.
    pub class: Option<String>,
    /// The layers of a DXF drawing, or the surfaces of a LandXML file.
    #[param(explode = false, min_items = 1)]
    pub layer: Option<Vec<String>>,
    /// The file's own name: for an `.hgt`, whose position is in it, or for a `.bln`.
    pub filename: Option<String>,
}

impl UploadOptions {
    /// `name` is the dataset's.
    pub(crate) fn resolve(self, name: &str) -> Result<ReadOptions> {
        let Self { coords, crs, nodata, z_unit, band, sheet, class, layer, filename } = self;
        let vertical = Vertical { unit: z_unit, datum: None }
            .or(Vertical::of_crs_text(crs.as_deref().unwrap_or_default()));
        let parse = |crs: String| (!crs.eq_ignore_ascii_case("none")).then(|| Crs::parse(&crs)).transpose();
        let crs = crs.map(parse).transpose()?;
        Ok(ReadOptions {
            coords,
            crs,
            vertical,
            nodata,
            band,
            sheet,
            class,
            layer,
            filename,
            name: name.to_owned(),
        })
    }
}

/// What the user says about a file, over and above what it says itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// The coordinate columns, in axis order.
    pub coords: Option<Vec<String>>,
    /// `Some(None)` drops the CRS that the file states or implies.
    pub crs: Option<Option<Crs>>,
    pub vertical: Vertical,
    /// A number that stands for no value.
    pub nodata: Option<f64>,
    /// The band of a raster, counted from 1.
    pub band: Option<usize>,
    /// The sheet of a workbook, by name or counted from 1.
    pub sheet: Option<String>,
    /// The classes of lidar returns to keep: `all`, or a list of numbers or names.
    pub class: Option<String>,
    /// The layers of a DXF drawing, or the surfaces of a LandXML file.
    pub layer: Option<Vec<String>>,
    /// The file's name, or the name of the file to take from an archive.
    pub filename: Option<String>,
    /// The dataset's name.
    pub name: String,
}
