//! `/grid`.

use axum::extract::State;
use axum::http::header::CONTENT_DISPOSITION;
use axum::response::IntoResponse;
use utoipa::ToSchema;

use super::AskedModels;
use crate::error::Warning;
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::openapi::File;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::io::write::{GridFormat, file_name};
use crate::query::{GridOptions, GridOutput, MinusModel};

/// Values at the centres of cells.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it describes what the writer of grids streams")]
#[schema(as = Grid)]
struct GridJson {
    /// The outer edge: west, south, east, north.
    bbox: [f64; 4],
    #[schema(required)]
    crs: Option<String>,
    /// Only if there are any.
    #[schema(nullable = false)]
    warnings: Option<Vec<Warning>>,
    width: usize,
    height: usize,
    /// Rows from the north down; null where there is no value.
    values: Vec<Vec<Option<f64>>>,
}

/// Ask for a grid of values
#[utoipa::path(get, path = "/v1/models/{name}/grid", tag = "queries",
    params(GridOptions, MinusModel, GridOutput),
    responses((status = 200, description = "The grid", content(
        (GridJson = "application/json"), (String = "text/csv"), (String = "text/plain"), (File = "image/tiff"),
        (File = "image/png"), (File = "application/octet-stream")))))]
pub(super) async fn grid(
    State(app): State<App>,
    Query((options, minus, output)): Query<(GridOptions, MinusModel, GridOutput)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let models = AskedModels::open(&app, stored, minus).await?;
    let format = output.checked_format()?;
    let reply = async {
        let is_shown = matches!(format, GridFormat::Json | GridFormat::Png);
        let (how, name) = (
            if is_shown { "inline" } else { "attachment" },
            file_name(&[&models.model.name], format.extension()),
        );
        let file = app
            .export(&models, format.content_type(), move |context, out| {
                context.grid(&options)?.write(&output, out)
            })
            .await?;
        Ok(([(CONTENT_DISPOSITION, format!("{how}; filename=\"{name}\""))], file).into_response())
    };
    conditional.versioned(models.versions(), reply).await
}
