//! `/mesh` and `/breaklines`.

use axum::extract::State;

use super::AskedModels;
use crate::http::etag::Conditional;
use crate::http::extract::Named;
use crate::http::openapi::File;
use crate::http::query_string::Query;
use crate::http::{App, Reply};
use crate::io::write::GEOJSON;
use crate::query::{BreaklineOptions, MeshOptions, MeshOutput};

/// Ask for a triangulated surface
///
/// A `triangles` model gives its own faces. Any other gives plane faces within `tolerance` of it.
#[utoipa::path(get, path = "/v1/models/{name}/mesh", tag = "queries", params(MeshOptions, MeshOutput),
    responses((status = 200, description = "The vertices and faces",
        content((File = "application/xml"), (File = "model/obj")))))]
pub(super) async fn mesh(
    State(app): State<App>,
    Query((options, output)): Query<(MeshOptions, MeshOutput)>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let format = output.format.unwrap_or_default();
    let models = AskedModels::one(stored);
    let reply = app.export(&models, format.content_type(), move |context, out| {
        context.mesh(&options)?.send(format, out)
    });
    conditional.versioned(models.versions(), async { Ok(reply.await?) }).await
}

/// Ask for the lines that the fit followed
///
/// Only a model that is a mesh has any.
#[utoipa::path(get, path = "/v1/models/{name}/breaklines", tag = "queries", params(BreaklineOptions),
    responses((status = 200, description = "A LineString for each line, whose `kind` is `breakline`, `contour`, `fault` or `shoreline`",
        body = Object, content_type = "application/geo+json")))]
pub(super) async fn breaklines(
    State(app): State<App>,
    Query(options): Query<BreaklineOptions>,
    Named(stored): Named,
    conditional: Conditional,
) -> Reply {
    let models = AskedModels::one(stored);
    let reply = app.export(&models, GEOJSON, move |context, out| context.write_breaklines(&options, out));
    conditional.versioned(models.versions(), async { Ok(reply.await?) }).await
}
