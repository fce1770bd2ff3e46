//! A dataset's observations, given back as a file.

use axum::extract::State;
use axum::http::header::CONTENT_DISPOSITION;
use axum::response::IntoResponse;
use serde::Deserialize;
use utoipa::IntoParams;

use super::query_string::Query;
use super::{App, Reply};
use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::io::write::{Out, TableFormat, file_name, observations};
use crate::store::Name;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Wanted {
    /// CSV by default.
    #[param(inline)]
    format: Option<TableFormat>,
    /// The CRS of a CSV, as `EPSG:n`. By default the numbers are exactly as they came.
    crs: Option<String>,
    /// The CRS of GeoJSON: `native` or `EPSG:n`. By default WGS 84, if the dataset has a CRS.
    geojson_crs: Option<String>,
    /// At most this many rows, evenly taken. By default all.
    sample: Option<u64>,
}

impl Wanted {
    /// The CRS to write in, or `None` for the numbers as they came.
    fn crs(&self, own: Option<&Crs>) -> Result<Option<Crs>> {
        match (self.format.unwrap_or_default(), self.crs.as_deref(), self.geojson_crs.as_deref()) {
            (TableFormat::Csv, crs, None) => crs.map(Crs::parse).transpose(),
            (TableFormat::Csv, ..) => {
                Err(Error::invalid("`geojson_crs` needs format=geojson: for CSV use `crs`"))
            }
            (TableFormat::Geojson, Some(_), _) => {
                Err(Error::invalid("`crs` does not apply to GeoJSON: use `geojson_crs`"))
            }
            (TableFormat::Geojson, _, None) => Ok(own.map(|_| Crs::wgs84())),
            (TableFormat::Geojson, _, Some("native")) => Ok(None),
            (TableFormat::Geojson, _, Some(crs)) => Crs::parse(crs).map(Some),
        }
    }
}

/// Download the observations
///
/// A raster comes as the centres of its cells that hold a value.
#[utoipa::path(get, path = "/v1/datasets/{name}/points", tag = "datasets", params(Wanted),
    responses((status = 200, description = "The rows, in the order they came",
        content((String = "text/csv"), (Object = "application/geo+json")))))]
pub(super) async fn download_points(
    State(app): State<App>,
    name: Name,
    Query(wanted): Query<Wanted>,
) -> Reply {
    let dataset = app.store.open_dataset(&app.store.dataset(&name).await?);
    let (format, crs) = (wanted.format.unwrap_or_default(), wanted.crs(dataset.info.crs.as_ref())?);
    let write = move |_: &_, out: Out| observations(&dataset, format, crs.as_ref(), wanted.sample, out);
    let file = app.stream_pieces(format.content_type(), write).await?;
    let saved_as = format!("attachment; filename=\"{}\"", file_name(&[name.as_str()], format.extension()));
    Ok(([(CONTENT_DISPOSITION, saved_as)], file).into_response())
}
