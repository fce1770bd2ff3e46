//! The viewer: its page at `/`, and its files under `/viewer/`. All its links are relative.

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::response::IntoResponse;
use axum::routing::{MethodRouter, get};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::etag::Conditional;
use super::{App, typed};

const PAGE: &[u8] = include_bytes!("../../web/src/index.html");
/// Each file's path under `/viewer/`, and its content.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/viewer_files.rs"));
/// Where `build.rs` puts MapLibre among them, if it finds it.
const EMBEDDED: &str = "maplibre/";

/// Where the page finds MapLibre GL, and the hashes of its files.
#[derive(Serialize, Deserialize)]
struct MapLibre {
    base: String,
    integrity: serde_json::Value,
}

impl MapLibre {
    fn among(files: &[(&str, &[u8])]) -> Self {
        let pinned: Self =
            serde_json::from_str(include_str!("../../web/maplibre.json")).expect("the pin is valid JSON");
        let embedded = files.iter().any(|(name, _)| name.starts_with(EMBEDDED));
        if embedded { Self { base: EMBEDDED.into(), ..pinned } } else { pinned }
    }

    /// The page may hold a key, so it runs no inline script, talks to no other site, and cannot be framed.
    /// MapLibre starts its workers and decodes its images from memory.
    fn policy(&self) -> String {
        let library = if self.base == EMBEDDED { "'self'".into() } else { format!("'self' {}", self.base) };
        format!(
            "default-src 'none'; script-src {library}; connect-src {library}; style-src 'self'; \
             img-src 'self' blob: data:; worker-src blob:; base-uri 'none'; form-action 'none'; \
             frame-ancestors 'none'"
        )
    }
}

pub(super) fn routes() -> Router<App> {
    let library = MapLibre::among(FILES);
    let policy = library.policy();
    let pin = serde_json::to_vec(&library).unwrap_or_default();
    let files = FILES.iter().map(|&(name, content)| (name, Bytes::from_static(content)));
    let page = Router::new().route("/", serve("index.html", Bytes::from_static(PAGE), &policy));
    files.chain([("maplibre.json", pin.into())]).fold(page, |routes, (name, content)| {
        routes.route(&format!("/viewer/{name}"), serve(name, content, &policy))
    })
}

fn serve(name: &str, content: Bytes, policy: &str) -> MethodRouter<App> {
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js" | "mjs") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("json") => "application/json",
        _ => "text/plain; charset=utf-8",
    };
    let version = format!("{:08x}", crc32fast::hash(&content));
    let headers = [(CONTENT_SECURITY_POLICY, policy.to_owned()), (REFERRER_POLICY, "same-origin".to_owned())];
    get(async move |conditional: Conditional| {
        let reply = async { Ok(typed(content_type, content)) };
        (headers, conditional.versioned([version.as_str()], reply).await).into_response()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_build_with_maplibre_trusts_no_other_site() {
        let library = MapLibre::among(&[("main.js", b""), ("maplibre/maplibre-gl.mjs", b"")]);
        assert_eq!(library.base, "maplibre/");
        assert!(library.policy().contains("script-src 'self'; connect-src 'self';"));
    }

    #[test]
    fn a_build_without_it_trusts_one_folder_of_one_version() {
        let library = MapLibre::among(&[("main.js", b""), ("stage/maplibre.js", b"")]);
        let base = &library.base;
        assert!(base.starts_with("https://") && base.contains("maplibre-gl@") && base.ends_with("/dist/"));
        assert!(library.policy().contains(&format!("script-src 'self' {base}; connect-src 'self' {base};")));
    }
}
