//! `/tiles`: Web Mercator tiles, and the TileJSON that describes them.

use axum::extract::{Path, State};
use axum::http::{StatusCode, Uri};
use axum::response::IntoResponse;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;
use utoipa::openapi::OpenApiBuilder;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AskedModels;
use crate::error::{Error, ErrorKind, Result};
use crate::geo::mercator::MapTile;
use crate::http::etag::Conditional;
use crate::http::extract::{BaseUrl, Named};
use crate::http::openapi::File;
use crate::http::query_string::parse;
use crate::http::{App, Reply, json, typed};
use crate::query::{MinusModel, TileLayer, TileLevels, TileStyle, TileSurface};

pub(super) fn routes() -> OpenApiRouter<App> {
    // The router cannot match a parameter that has a suffix, so the handler takes `.json` off itself.
    let (_, paths, handler) = routes!(tile_json);
    let documented = OpenApiBuilder::new().paths(paths).build();
    OpenApiRouter::with_openapi(documented)
        .route("/v1/models/{name}/tiles/{layer}", handler)
        .routes(routes!(tile))
}

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum LayerName {
    Contours,
    Terrain,
    Color,
    Hillshade,
}

/// Reads a layer and its parameters. Each layer refuses those of the others.
fn read_layer(name: &str, uri: &Uri) -> Result<(TileSurface, MinusModel, TileLayer)> {
    fn read<T: DeserializeOwned>(
        uri: &Uri,
        layer: fn(T) -> TileLayer,
    ) -> Result<(TileSurface, MinusModel, TileLayer)> {
        let (source, minus, options) = parse(uri.query().unwrap_or_default())?;
        Ok((source, minus, layer(options)))
    }
    match serde_json::from_value(name.into()).map_err(|_| no_layer())? {
        LayerName::Contours => read(uri, TileLayer::Contours),
        LayerName::Terrain => read(uri, TileLayer::Terrain),
        LayerName::Color => read(uri, TileLayer::Color),
        LayerName::Hillshade => read(uri, TileLayer::Hillshade),
    }
}

fn no_layer() -> Error {
    let detail =
        "the layers are contours, terrain, color and hillshade: ask for LAYER.json or LAYER/{z}/{x}/{y}";
    Error::new(ErrorKind::NotFound, detail)
}

/// Describe a layer of map tiles
///
/// The parameters are those of the layer's tiles, and are passed on in their URL.
#[utoipa::path(get, path = "/v1/models/{name}/tiles/{layer}.json", tag = "maps",
    params(("layer" = inline(LayerName), Path), TileSurface, MinusModel, TileLevels, TileStyle),
    responses((status = 200, description = "TileJSON 3", body = Object)))]
async fn tile_json(
    State(app): State<App>,
    Path((_, file)): Path<(String, String)>,
    Named(stored): Named,
    conditional: Conditional,
    BaseUrl(base): BaseUrl,
    uri: Uri,
) -> Reply {
    let layer_name = file.strip_suffix(".json").ok_or_else(no_layer)?;
    let ((source, minus, layer), name) = (read_layer(layer_name, &uri)?, stored.name.clone());
    let models = AskedModels::open(&app, stored, minus).await?;
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let url = format!("{base}/v1/models/{name}/tiles/{layer_name}/{{z}}/{{x}}/{{y}}{query}");
    let described = app.ask(&models, move |context| context.tile_json(&source, &layer, &name, &url));
    let reply = async { json(&described.await?) };
    conditional.versioned(models.versions(), reply).await
}

/// Get a map tile
///
/// `contours` is a vector tile whose interval suits the zoom unless one is given. `terrain` is in the
/// Terrarium encoding, and is filled smoothly where there is no value. `color` and `hillshade` are
/// clear there. A picture outside the layer's bounds is a 404.
#[utoipa::path(get, path = "/v1/models/{name}/tiles/{layer}/{z}/{x}/{y}", tag = "maps",
    params(("layer" = inline(LayerName), Path), ("z" = u32, Path, maximum = 28), ("x" = u32, Path), ("y" = u32, Path),
        TileSurface, MinusModel, TileLevels, TileStyle),
    responses(
        (status = 200, description = "The tile", content((File = "image/png"), (File = "application/vnd.mapbox-vector-tile"))),
        (status = 204, description = "There is no contour in this tile")))]
async fn tile(
    State(app): State<App>,
    Path((_, layer, z, x, y)): Path<(String, String, String, String, String)>,
    Named(stored): Named,
    conditional: Conditional,
    uri: Uri,
) -> Reply {
    let (source, minus, layer) = read_layer(&layer, &uri)?;
    let models = AskedModels::open(&app, stored, minus).await?;
    // Some clients will have an extension.
    let y = [".png", ".pbf", ".mvt"].iter().find_map(|extension| y.strip_suffix(extension)).unwrap_or(&y);
    let [Ok(z), Ok(x), Ok(y)] = [z.as_str(), x.as_str(), y].map(str::parse) else {
        return Err(Error::invalid("a tile's z, x and y must be whole numbers, 0 or more").into());
    };
    let (tile, content_type) = (MapTile::new(z, x, y)?, layer.content_type());
    let reply = async {
        let bytes = app.ask(&models, move |context| context.tile(&source, &layer, tile)).await?;
        Ok(if bytes.is_empty() { StatusCode::NO_CONTENT.into_response() } else { typed(content_type, bytes) })
    };
    conditional.versioned(models.versions(), reply).await
}
