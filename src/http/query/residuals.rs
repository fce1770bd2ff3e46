//! `/residuals`: the observations that the others explain least.

use axum::extract::State;
use axum::http::Uri;
use serde::Deserialize;
use utoipa::IntoParams;

use super::Source;
use crate::http::etag::Conditional;
use crate::http::extract::{BaseUrl, Named};
use crate::http::page::{Page, PageSize};
use crate::http::query_string::Query;
use crate::http::{App, Reply, json};
use crate::storage::description::Residual;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ByRank {
    /// Items on a page. A model keeps 1000.
    #[param(minimum = 1, default = 100)]
    limit: Option<u64>,
    /// Leaves out so many of the worst, as `next` sets it.
    after: Option<u32>,
}

/// List the worst residuals
///
/// Each observation is predicted from the others alone, so a blunder comes first.
#[utoipa::path(get, path = "/v1/models/{name}/residuals", tag = "queries", params(ByRank, Source),
    responses((status = 200, description = "A page of residuals, the largest first", body = Page<Residual>)))]
pub(super) async fn residuals(
    State(app): State<App>,
    Query((wanted, source)): Query<(ByRank, Source)>,
    Named(stored): Named,
    conditional: Conditional,
    base: BaseUrl,
    uri: Uri,
) -> Reply {
    let (size, asked) = (PageSize::new(wanted.limit)?, stored.clone());
    let reply = async {
        let page = app.compute(move |_| {
            let (coordinates, model) = (source.coordinates(&asked.model)?, &asked.model);
            let ranked = model.worst(model.field(source.field.as_deref())?)?.into_iter().zip(1u32..);
            let found = ranked.skip(wanted.after.unwrap_or(0) as usize).take(size.to_fetch() as usize);
            let mut found: Vec<Ranked> = found.map(|(residual, rank)| Ranked { residual, rank }).collect();
            found.iter_mut().for_each(|ranked| coordinates.to_user(&mut ranked.residual.at));
            Ok(size.page::<_, Residual>(found, |ranked| ranked.rank.to_string(), &base, &uri))
        });
        json(&page.await?)
    };
    conditional.answer(&[&stored], reply).await
}

struct Ranked {
    residual: Residual,
    rank: u32,
}

impl From<Ranked> for Residual {
    fn from(ranked: Ranked) -> Self {
        ranked.residual
    }
}
