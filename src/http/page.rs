//! Lists, a page at a time. The link to the next page names the last item of this one, so that no
//! item is missed or repeated when others come and go.

use axum::http::Uri;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::extract::BaseUrl;
use crate::error::{Error, Result};
use crate::store::Name;

const USUAL_ITEMS: u64 = 100;
const MOST_ITEMS: u64 = 1000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ByName {
    /// Items on a page; more than 1000 gives 1000.
    #[param(minimum = 1, default = 100)]
    pub limit: Option<u64>,
    /// Only names after this one, as `next` sets it.
    #[param(value_type = Option<String>)]
    pub after: Option<Name>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Page<T> {
    items: Vec<T>,
    /// The URL of the next page, or null on the last.
    #[schema(required)]
    next: Option<String>,
}

pub(super) struct PageSize(usize);

impl PageSize {
    pub fn new(limit: Option<u64>) -> Result<Self> {
        match limit.unwrap_or(USUAL_ITEMS) {
            0 => Err(Error::invalid("the parameter `limit` must be 1 or more")),
            limit => Ok(Self(limit.min(MOST_ITEMS) as usize)),
        }
    }

    /// One more than is shown, to learn whether there is a next page.
    pub fn to_fetch(&self) -> i64 {
        self.0 as i64 + 1
    }

    pub fn page<S, T: From<S>>(
        &self,
        mut found: Vec<S>,
        cursor: impl Fn(&S) -> String,
        BaseUrl(base): &BaseUrl,
        uri: &Uri,
    ) -> Page<T> {
        let more = found.len() > self.0;
        found.truncate(self.0);
        let next = found.last().filter(|_| more).map(|last| {
            let given = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
            let mut query = form_urlencoded::Serializer::new(String::new());
            query.extend_pairs(given.filter(|(name, _)| name != "after")).append_pair("after", &cursor(last));
            format!("{base}{}?{}", uri.path(), query.finish())
        });
        Page { items: found.into_iter().map(T::from).collect(), next }
    }
}
