//! `/residuals`: the observations that the others explain least.

use axum::extract::State;
use axum::http::Uri;

use super::AskedModels;
use crate::http::etag::Conditional;
use crate::http::extract::{BaseUrl, Named};
use crate::http::page::{Page, PageSize};
use crate::http::query_string::Query;
use crate::http::{App, Reply, json};
use crate::query::ResidualOptions;
use crate::storage::description::Residual;

/// List the largest residuals
///
/// Each observation is predicted from the others alone, so a blunder comes first.
#[utoipa::path(get, path = "/v1/models/{name}/residuals", tag = "queries", params(ResidualOptions),
    responses((status = 200, description = "A page of residuals, the largest first", body = Page<Residual>)))]
pub(super) async fn residuals(
    State(app): State<App>,
    Query(mut options): Query<ResidualOptions>,
    Named(stored): Named,
    conditional: Conditional,
    base: BaseUrl,
    uri: Uri,
) -> Reply {
    let models = AskedModels::one(stored);
    let (size, after) = (PageSize::new(options.limit)?, options.after.unwrap_or(0));
    options.limit = Some(size.to_fetch() as u64);
    let reply = async {
        let found = app.ask(&models, move |context| context.residuals(&options)).await?;
        let ranks = u64::from(after) + 1..;
        let ranked = found.into_iter().zip(ranks).map(|(residual, rank)| Ranked { residual, rank }).collect();
        json(&size.page::<Ranked, Residual>(ranked, |ranked| ranked.rank.to_string(), &base, &uri))
    };
    conditional.versioned(models.versions(), reply).await
}

struct Ranked {
    residual: Residual,
    rank: u64,
}

impl From<Ranked> for Residual {
    fn from(ranked: Ranked) -> Self {
        ranked.residual
    }
}
