//! `/grid`.

use axum::extract::State;
use axum::http::header::CONTENT_DISPOSITION;
use axum::response::IntoResponse;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::{Slice, Source};
use crate::error::Error;
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::openapi::File;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::io::write::{self, Dtype, GridFormat, GridHead, Out, file_name};
use crate::progress::Progress;
use crate::query::{GridSpec, Style};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Form {
    /// JSON by default.
    #[param(inline)]
    format: Option<GridFormat>,
    /// For `geotiff` and `npy`. A GeoTIFF has single precision unless the values need more.
    #[param(inline)]
    dtype: Option<Dtype>,
}

/// Values at the centres of cells.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it describes what the writer of grids streams")]
struct Grid {
    /// The outer edge: west, south, east, north.
    bbox: [f64; 4],
    #[schema(required)]
    crs: Option<String>,
    width: usize,
    height: usize,
    /// Rows from the north down; null where there is no value.
    values: Vec<Vec<Option<f64>>>,
}

/// Ask for a grid of values
#[utoipa::path(get, path = "/v1/models/{name}/grid", tag = "queries",
    params(GridSpec, Source, Slice, Form, Style),
    responses((status = 200, description = "The grid", content(
        (Grid = "application/json"), (String = "text/csv"), (String = "text/plain"), (File = "image/tiff"),
        (File = "image/png"), (File = "application/octet-stream")))))]
pub(super) async fn grid(
    State(app): State<App>,
    Query((grid_spec, source, slice, form, style)): Query<(GridSpec, Source, Slice, Form, Style)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let format = form.format.unwrap_or_default();
    if style.has_colors() && format != GridFormat::Png {
        return Err(Error::invalid("`palette`, `stops` and `shade` are for `format=png`").into());
    }
    if form.dtype.is_some() && !matches!(format, GridFormat::Geotiff | GridFormat::Npy) {
        return Err(Error::invalid("`dtype` is for `format=geotiff` and `format=npy`").into());
    }
    let (asked, limits) = (stored.clone(), app.limits.clone());
    let write = move |progress: &Progress, out: Out| {
        let (view, look) = (source.view(&asked.model, &slice)?, style.look());
        let mut window = grid_spec.window(&view, look.of, &limits)?;
        // Most readers of ASCII grids know only square cells.
        if format == GridFormat::Asc && !grid_spec.is_sized() && asked.model.raster().is_none() {
            let cell = Some(vec![window.cell()[0].max(window.cell()[1])]);
            window = GridSpec { cell, ..grid_spec }.window(&view, look.of, &limits)?;
        }
        let (painter, samplers, axes) =
            (style.painter(&view)?, view.samplers(look), view.coordinates.names());
        let head = GridHead {
            window,
            crs: view.coordinates.crs(),
            coords: [axes[0], axes[1]],
            field: view.name(look.of),
            range: style.range(&view)?,
            paint: &|rows, values| painter.paint_rows(&view, &window, rows, values, progress),
            dtype: form.dtype,
        };
        write::grid(format, &head, &mut |rows| window.rows(&samplers, rows, progress), out)
    };
    let reply = async {
        let is_shown = matches!(format, GridFormat::Json | GridFormat::Png);
        let (how, name) =
            (if is_shown { "inline" } else { "attachment" }, file_name(&[&stored.name], format.extension()));
        let file = app.stream_pieces(format.content_type(), write).await?;
        Ok(([(CONTENT_DISPOSITION, format!("{how}; filename=\"{name}\""))], file).into_response())
    };
    conditional.answer(&[&stored], reply).await
}
