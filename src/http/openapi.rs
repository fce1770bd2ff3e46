//! The API reference: what all operations have in common, and the routes that serve it.

use axum::Router;
use axum::routing::get;
use bytes::Bytes;
use utoipa::openapi::path::{Operation, ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{
    ApiKey, ApiKeyValue, Http, HttpAuthScheme, SecurityRequirement, SecurityScheme,
};
use utoipa::openapi::{
    ContentBuilder, InfoBuilder, KnownFormat, ObjectBuilder, OpenApi, Ref, RefOr, Required, Response,
    ResponseBuilder, Schema, SchemaFormat, Type,
};
use utoipa::{PartialSchema, ToSchema};
use utoipa_swagger_ui::{Config, SwaggerUi};

use super::problem::{self, Problem};
use super::{App, typed};
use crate::store::NAME_PATTERN;

/// Stands for a body that is a file.
pub(super) struct File;

impl PartialSchema for File {
    fn schema() -> RefOr<Schema> {
        let binary = SchemaFormat::KnownFormat(KnownFormat::Binary);
        ObjectBuilder::new().schema_type(Type::String).format(Some(binary)).into()
    }
}

impl ToSchema for File {}

pub(super) fn routes(document: &OpenApi) -> Router<App> {
    let serve = |content_type, text: String| {
        let text = Bytes::from(text);
        get(move || std::future::ready(typed(content_type, text.clone())))
    };
    // Relative, so that it also works under a proxy's prefix.
    let viewer = Config::from("../openapi.json").validator_url("none");
    Router::new()
        .route("/openapi.json", serve("application/json", document.to_json().unwrap_or_default()))
        .route("/openapi.yaml", serve("application/yaml", document.to_yaml().unwrap_or_default()))
        .merge(SwaggerUi::new("/docs").config(viewer))
}

/// Adds what no route should have to repeat: errors, keys, and the form of a name.
pub(super) fn complete(mut document: OpenApi) -> OpenApi {
    let info = InfoBuilder::new().title("isoquilt").version(env!("CARGO_PKG_VERSION"));
    document.info = info.description(Some(env!("CARGO_PKG_DESCRIPTION"))).build();
    let components = document.components.get_or_insert_default();
    components.schemas.insert("Problem".into(), Problem::schema());
    let content = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
    let failure = ResponseBuilder::new().description("The request failed, and `detail` says why");
    components.responses.insert("Problem".into(), failure.content(problem::CONTENT_TYPE, content).into());
    components.add_security_scheme("bearer", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    let in_query = ApiKeyValue::with_description("key", "The read key, for map clients");
    components.add_security_scheme("readKey", SecurityScheme::ApiKey(ApiKey::Query(in_query)));
    let scheme = |name| SecurityRequirement::new(name, [""; 0]);
    // The empty requirement is for a server that has no keys.
    document.security = Some(vec![SecurityRequirement::default(), scheme("bearer"), scheme("readKey")]);

    for (path, item) in &mut document.paths.paths {
        if let Some(operation) = item.get.as_mut().filter(|_| path.contains("/models/{name}")) {
            let unchanged = Response::new("The answer that `If-None-Match` names still holds");
            operation.responses.responses.entry("304".into()).or_insert(unchanged.into());
        }
        for operation in
            [&mut item.get, &mut item.put, &mut item.post, &mut item.delete].into_iter().flatten()
        {
            for class in ["4XX", "5XX"] {
                operation.responses.responses.insert(class.into(), Ref::from_response_name("Problem").into());
            }
            if path.contains("{name}") {
                declare_name(operation);
            }
        }
    }
    document
}

fn declare_name(operation: &mut Operation) {
    let parameters = operation.parameters.get_or_insert_default();
    if !parameters.iter().any(|parameter| matches!(parameter, RefOr::T(given) if given.name == "name")) {
        let text = ObjectBuilder::new().schema_type(Type::String).pattern(Some(NAME_PATTERN));
        let name =
            ParameterBuilder::new().name("name").parameter_in(ParameterIn::Path).required(Required::True);
        parameters.insert(0, name.schema(Some(text)).example(Some("demo".into())).build().into());
    }
}
