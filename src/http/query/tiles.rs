//! `/tiles`: Web Mercator tiles, and the TileJSON that describes them.

use axum::extract::{Path, State};
use axum::http::{StatusCode, Uri};
use axum::response::IntoResponse;
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::openapi::OpenApiBuilder;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Slice;
use crate::error::{Error, ErrorKind, Result};
use crate::geo::mercator::{MapTile, TILE_PIXELS};
use crate::http::etag::Conditional;
use crate::http::extract::{BaseUrl, Named};
use crate::http::openapi::File;
use crate::http::query_string::parse;
use crate::http::{App, Reply, json, typed};
use crate::io::vector_tile::LAYER;
use crate::limits::Limits;
use crate::query::{ContourLevels, Map, Style};
use crate::store::StoredModel;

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
enum Layer {
    Contours,
    Terrain,
    Color,
    Hillshade,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Field {
    /// One of the model's fields. The default is the first.
    field: Option<String>,
}

#[derive(Deserialize)]
struct Lengths {
    z_factor: Option<f64>,
}

/// A layer and its parameters. Each layer refuses those of the others.
struct Asked {
    layer: Layer,
    field: Field,
    slice: Slice,
    spacing: ContourLevels,
    style: Style,
}

impl Asked {
    fn read(layer: &str, uri: &Uri) -> Result<Self> {
        let layer = serde_json::from_value(layer.into()).map_err(|_| no_layer())?;
        let query = uri.query().unwrap_or_default();
        let (mut spacing, mut style) = (ContourLevels::default(), Style::default());
        let (field, slice);
        match layer {
            Layer::Contours => (field, slice, spacing) = parse(query)?,
            Layer::Color => (field, slice, style) = parse(query)?,
            Layer::Terrain | Layer::Hillshade => {
                (field, slice, Lengths { z_factor: style.z_factor }) = parse(query)?
            }
        }
        Ok(Self { layer, field, slice, spacing, style })
    }

    fn map<'m>(&self, stored: &'m StoredModel) -> Result<Map<'m>> {
        Map::new(&stored.model, self.field.field.as_deref(), self.slice.fix.as_deref())
    }

    fn describe(&self, stored: &StoredModel, tiles: String, limits: &Limits) -> Result<Value> {
        let map = self.map(stored)?;
        let ([longitude, latitude], last) = (map.centre(), map.last_zoom()?);
        let mut description = json!({
            "tilejson": "3.0.0", "name": stored.name, "scheme": "xyz", "tiles": [tiles], "minzoom": 0, "maxzoom": last,
            "bounds": map.bounds(), "center": [longitude, latitude, map.overview_zoom()],
            "format": if self.layer == Layer::Contours { "pbf" } else { "png" },
        });
        match self.layer {
            Layer::Contours => {
                self.spacing.check(limits)?;
                let fields = json!({ "level": "Number", "major": "Boolean" });
                description["vector_layers"] =
                    json!([{ "id": LAYER, "fields": fields, "minzoom": 0, "maxzoom": last }]);
                return Ok(description);
            }
            Layer::Terrain => description["encoding"] = "terrarium".into(),
            Layer::Color => description["stops"] = self.style.painter(&map.view)?.ramp.to_string().into(),
            Layer::Hillshade => {}
        }
        description["tileSize"] = TILE_PIXELS.into();
        Ok(description)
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
    params(("layer" = inline(Layer), Path), Field, Slice, ContourLevels, Style),
    responses((status = 200, description = "TileJSON 3", body = Object)))]
async fn tile_json(
    State(app): State<App>,
    Path((_, file)): Path<(String, String)>,
    Named(stored): Named,
    conditional: Conditional,
    BaseUrl(base): BaseUrl,
    uri: Uri,
) -> Reply {
    let layer = file.strip_suffix(".json").ok_or_else(no_layer)?;
    let (asked, described, limits) = (Asked::read(layer, &uri)?, stored.clone(), app.limits.clone());
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let tiles = format!("{base}/v1/models/{}/tiles/{layer}/{{z}}/{{x}}/{{y}}{query}", stored.name);
    let reply = async { json(&app.compute(move |_| asked.describe(&described, tiles, &limits)).await?) };
    conditional.answer(&[&stored], reply).await
}

/// Get a map tile
///
/// `contours` is a vector tile whose interval suits the zoom unless one is given. `terrain` is in the
/// Terrarium encoding, and is filled smoothly where there is no value. `color` and `hillshade` are
/// clear there. A picture outside the layer's bounds is a 404.
#[utoipa::path(get, path = "/v1/models/{name}/tiles/{layer}/{z}/{x}/{y}", tag = "maps",
    params(("layer" = inline(Layer), Path), ("z" = u32, Path, maximum = 28), ("x" = u32, Path), ("y" = u32, Path),
        Field, Slice, ContourLevels, Style),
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
    let (asked, drawn, limits) = (Asked::read(&layer, &uri)?, stored.clone(), app.limits.clone());
    // Some clients will have an extension.
    let y = [".png", ".pbf", ".mvt"].iter().find_map(|extension| y.strip_suffix(extension)).unwrap_or(&y);
    let [Ok(z), Ok(x), Ok(y)] = [z.as_str(), x.as_str(), y].map(str::parse) else {
        return Err(Error::invalid("a tile's z, x and y must be whole numbers, 0 or more").into());
    };
    let (tile, layer) = (MapTile::new(z, x, y)?, asked.layer);
    let reply = async {
        let bytes = app.compute(move |progress| {
            let (map, z_factor) = (asked.map(&drawn)?, asked.style.look().z_factor);
            match layer {
                Layer::Contours => map.contours(tile, &asked.spacing, &limits, progress),
                Layer::Terrain => map.terrain(tile, z_factor, &limits),
                Layer::Color => map.color(tile, &asked.style, &limits),
                Layer::Hillshade => map.hillshade(tile, z_factor, &limits),
            }
        });
        Ok(match bytes.await? {
            bytes if bytes.is_empty() => StatusCode::NO_CONTENT.into_response(),
            bytes if layer == Layer::Contours => typed("application/vnd.mapbox-vector-tile", bytes),
            bytes => typed("image/png", bytes),
        })
    };
    conditional.answer(&[&stored], reply).await
}
