//! `/ogc`: OGC API Features, part 1, with the core, GeoJSON and OpenAPI 3.0 classes.
//!
//! Each model that lies on a map is a collection of its default contours.

mod cache;
mod items;

use axum::extract::State;
use axum::http::Uri;
use axum::routing::get;
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(super) use self::cache::Collections;
use super::compute::blocking;
use super::extract::{BaseUrl, Named, key_suffix};
use super::query_string::Query;
use super::{App, Reply, json, typed};
use crate::error::{Error, ErrorKind, Result};
use crate::geo::crs::Crs;
use crate::geo::warp::convert_box;
use crate::io::write::GEOJSON;
use crate::query::horizontal_box;
use crate::storage::description::Description;
use crate::store::Name;

const JSON: &str = "application/json";
const OPENAPI: &str = "application/vnd.oai.openapi+json;version=3.0";
const CRS84: &str = "http://www.opengis.net/def/crs/OGC/1.3/CRS84";

/// Models that are looked at for one page of collections.
const PAGE_MODELS: usize = 1000;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(ogc_landing_page))
        .route("/ogc/", get(ogc_landing_page))
        .routes(routes!(ogc_definition))
        .routes(routes!(ogc_conformance))
        .routes(routes!(ogc_collections))
        .routes(routes!(ogc_collection))
        .routes(routes!(items::ogc_items))
        .routes(routes!(items::ogc_item))
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Encoding {
    Json,
    Geojson,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EncodingChoice {
    /// Clients send it, and it changes nothing.
    #[param(inline)]
    #[expect(dead_code, reason = "there is one encoding")]
    f: Option<Encoding>,
}

/// Makes absolute links, which carry the request's own key.
struct Links {
    root: String,
    key: Option<String>,
}

impl Links {
    fn new(BaseUrl(base): &BaseUrl, uri: &Uri) -> Self {
        Self { root: format!("{base}/ogc"), key: key_suffix(uri) }
    }

    fn to(&self, path: &str, relation: &str, content_type: &str) -> Value {
        let joint = if path.contains('?') { '&' } else { '?' };
        let key = self.key.as_ref().map(|key| format!("{joint}{key}")).unwrap_or_default();
        json!({ "href": format!("{}{path}{key}", self.root), "rel": relation, "type": content_type })
    }
}

/// The landing page of OGC API Features
#[utoipa::path(get, path = "/ogc", tag = "ogc", params(EncodingChoice),
    responses((status = 200, description = "Links to the rest", body = Object)))]
async fn ogc_landing_page(_: Query<EncodingChoice>, base: BaseUrl, uri: Uri) -> Reply {
    let links = Links::new(&base, &uri);
    json(&json!({
        "title": "isoquilt",
        "description": "The contours of each model",
        "links": [
            links.to("", "self", JSON),
            links.to("/api", "service-desc", OPENAPI),
            { "href": format!("{}/docs/", base.0), "rel": "service-doc", "type": "text/html" },
            links.to("/conformance", "conformance", JSON),
            links.to("/collections", "data", JSON),
        ],
    }))
}

/// Its own API definition
#[utoipa::path(get, path = "/ogc/api", tag = "ogc", params(EncodingChoice),
    responses((status = 200, description = "OpenAPI 3.0, which is what its clients read", body = Object,
        content_type = "application/vnd.oai.openapi+json;version=3.0")))]
async fn ogc_definition(_: Query<EncodingChoice>, BaseUrl(base): BaseUrl) -> Reply {
    let mut document: Value = serde_json::from_str(include_str!("openapi.json"))
        .map_err(|cause| Error::internal(format!("the OGC definition is not JSON: {cause}")))?;
    document["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    document["servers"] = json!([{ "url": format!("{base}/ogc") }]);
    Ok(typed(OPENAPI, document.to_string()))
}

/// The classes that it conforms to
#[utoipa::path(get, path = "/ogc/conformance", tag = "ogc", params(EncodingChoice),
    responses((status = 200, description = "Their URIs", body = Object)))]
async fn ogc_conformance(_: Query<EncodingChoice>) -> Reply {
    let uri = |class| format!("http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{class}");
    json(&json!({ "conformsTo": (["core", "geojson", "oas30"].map(uri)) }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct After {
    /// Only names after this one, as the `next` link sets it.
    #[param(value_type = Option<String>)]
    after: Option<Name>,
}

/// List the collections
///
/// There is one for each model that has two dimensions and a CRS.
#[utoipa::path(get, path = "/ogc/collections", tag = "ogc", params(EncodingChoice, After),
    responses((status = 200, description = "The collections", body = Object)))]
async fn ogc_collections(
    State(app): State<App>,
    Query((_, page)): Query<(EncodingChoice, After)>,
    base: BaseUrl,
    uri: Uri,
) -> Reply {
    let (links, mut models) =
        (Links::new(&base, &uri), app.store.models(page.after.as_ref(), PAGE_MODELS as i64 + 1).await?);
    app.models.catch_up().await?;
    let mut own = vec![links.to("/collections", "self", JSON)];
    if models.len() > PAGE_MODELS {
        models.truncate(PAGE_MODELS);
        own.extend(
            models.last().map(|last| links.to(&format!("/collections?after={}", last.name), "next", JSON)),
        );
    }
    let described = blocking(move || {
        Ok(models
            .iter()
            .filter_map(|model| describe(&model.name, &model.description, &links).ok())
            .collect::<Vec<_>>())
    });
    json(&json!({ "links": own, "collections": described.await? }))
}

/// Describe a collection
#[utoipa::path(get, path = "/ogc/collections/{name}", tag = "ogc", params(EncodingChoice),
    responses((status = 200, description = "The collection", body = Object)))]
async fn ogc_collection(_: Query<EncodingChoice>, Named(stored): Named, base: BaseUrl, uri: Uri) -> Reply {
    json(&describe(&stored.name, stored.model.description(), &Links::new(&base, &uri))?)
}

/// The CRS of a model that is a collection.
fn mapped(description: &Description) -> Result<&Crs> {
    let detail = "only a model that has two dimensions and a CRS is a collection: ask for its /contours";
    description
        .crs
        .as_ref()
        .filter(|_| description.dimensions == 2)
        .ok_or_else(|| Error::new(ErrorKind::NotFound, detail))
}

/// It names no `storageCrs`, which clients would then ask for.
fn describe(name: &str, description: &Description, links: &Links) -> Result<Value> {
    let crs = mapped(description)?;
    let mut collection = json!({
        "id": name,
        "title": name,
        "description": format!("Contours of {}", description.fields[0]),
        "itemType": "feature",
        "links": [
            links.to(&format!("/collections/{name}"), "self", JSON),
            links.to(&format!("/collections/{name}/items"), "items", GEOJSON),
        ],
    });
    let own = horizontal_box(&description.data_extent, Some(crs));
    if let Some(bbox) = convert_box(crs, &Crs::wgs84(), own)? {
        // The standard lets a box wrap, but its clients then draw nothing.
        let bbox = bbox.unwrapped().within_latitude(90.0).to_array();
        collection["extent"] = json!({ "spatial": { "bbox": [bbox], "crs": CRS84 } });
    }
    Ok(collection)
}
