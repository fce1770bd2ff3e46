//! ETags. An answer depends only on its URL, the versions of its models, and this release.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::header::{CACHE_CONTROL, ETAG, IF_NONE_MATCH};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::IntoResponse;

use super::{App, Reply};
use crate::store::StoredModel;

pub(super) struct Conditional {
    /// False for methods whose answers depend on a body too.
    applies: bool,
    /// Whether shared caches must keep out, because reads need a key.
    private: bool,
    held: Option<HeaderValue>,
}

impl FromRequestParts<App> for Conditional {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Infallible> {
        Ok(Self {
            applies: parts.method.is_safe(),
            private: app.access.guards_reads(),
            held: parts.headers.get(IF_NONE_MATCH).cloned(),
        })
    }
}

impl Conditional {
    /// 304 if the client holds the answer already, and else `reply` with its tag.
    pub async fn answer(self, models: &[&StoredModel], reply: impl Future<Output = Reply>) -> Reply {
        self.versioned(models.iter().map(|model| model.id.as_str()).collect::<Vec<_>>(), reply).await
    }

    /// The same, for an answer that changes only with these `versions`.
    pub async fn versioned(
        self,
        versions: impl IntoIterator<Item = &str>,
        reply: impl Future<Output = Reply>,
    ) -> Reply {
        if !self.applies {
            return reply.await;
        }
        // Weak, because the same answer goes out both compressed and not.
        let mut tag = String::with_capacity(96);
        tag.push_str("W/\"");
        tag.extend(versions.into_iter().flat_map(|version| [version, "-"]));
        tag.push_str(concat!(env!("CARGO_PKG_VERSION"), "\""));
        let strong = |tag: &str| tag.trim().trim_start_matches("W/").to_owned();
        let mut held =
            self.held.iter().filter_map(|tags| tags.to_str().ok()).flat_map(|tags| tags.split(','));
        let fresh = held.any(|held| held == "*" || strong(held) == strong(&tag));
        let mut response = if fresh { StatusCode::NOT_MODIFIED.into_response() } else { reply.await? };
        if (fresh || response.status().is_success())
            && let Ok(tag) = HeaderValue::try_from(tag)
        {
            // The name may point to a new version at any moment, so caches must always ask.
            let caching = if self.private { "private, no-cache" } else { "no-cache" };
            response.headers_mut().insert(ETAG, tag);
            response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static(caching));
        }
        Ok(response)
    }
}
