//! The features of a collection.

use axum::extract::{Path, State};
use axum::http::Uri;
use serde::Deserialize;
use serde_json::json;
use utoipa::IntoParams;

use super::cache::CachedContour;
use super::{EncodingChoice, JSON, Links, mapped};
use crate::error::{Error, ErrorKind, Result};
use crate::geo::rect::Rect;
use crate::http::etag::Conditional;
use crate::http::extract::{BaseUrl, Named};
use crate::http::query_string::Query;
use crate::http::{App, Reply, typed};
use crate::io::write::{Features, GEOJSON, Out, collection};

/// The default and the greatest size of a page, as the API definition states them.
const USUAL_ITEMS: u64 = 100;
const MOST_ITEMS: u64 = 10_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query, style = Form)]
pub(super) struct ItemFilter {
    /// Features on a page; more than 10000 gives 10000.
    #[param(minimum = 1, default = 100)]
    limit: Option<u64>,
    /// Leaves out so many, as the `next` link sets it.
    offset: Option<u64>,
    /// Only lines that meet west,south,east,north. They are given whole.
    #[param(explode = false, min_items = 4, max_items = 6)]
    bbox: Option<Vec<f64>>,
    /// Contours have no time, so all of them match.
    #[expect(dead_code, reason = "the standard demands that it is accepted")]
    datetime: Option<String>,
}

impl ItemFilter {
    /// One box, or one on either side of 180°.
    fn boxes(&self) -> Result<Vec<Rect>> {
        match self.bbox.as_deref() {
            None => Ok(vec![Rect::GLOBE]),
            Some(&([west, south, east, north] | [west, south, _, east, north, _])) if south <= north => {
                let east = if west > east { east + 360.0 } else { east };
                let turns = [0.0]
                    .into_iter()
                    .chain((east > 180.0).then_some(-360.0))
                    .chain((west < -180.0).then_some(360.0));
                Ok(turns.map(|turn| Rect { west, south, east, north }.shifted(turn)).collect())
            }
            _ => Err(Error::invalid("`bbox` must be west,south,east,north, in degrees")),
        }
    }
}

impl CachedContour {
    fn meets(&self, bbox: Rect) -> bool {
        self.bbox.meets(bbox) && self.points.array_windows().any(|&ends| bbox.meets_segment(ends))
    }

    fn write(&self, members: &str) -> Features {
        let mut features = Features::with_room(self.points.len());
        features.contour(members, self.level, self.major, &self.points);
        features
    }
}

/// List the contours of a collection
#[utoipa::path(get, path = "/ogc/collections/{name}/items", tag = "ogc", params(ItemFilter, EncodingChoice),
    responses((status = 200, description = "A page of LineString features, with `level` and `major`",
        body = Object, content_type = "application/geo+json")))]
pub(super) async fn ogc_items(
    State(app): State<App>,
    Query((selection, _)): Query<(ItemFilter, EncodingChoice)>,
    Named(stored): Named,
    conditional: Conditional,
    base: BaseUrl,
    uri: Uri,
) -> Reply {
    mapped(stored.model.description())?;
    let (boxes, offset) = (selection.boxes()?, selection.offset.unwrap_or(0) as usize);
    let limit = match selection.limit.unwrap_or(USUAL_ITEMS) {
        0 => return Err(Error::invalid("the parameter `limit` must be 1 or more").into()),
        limit => limit.min(MOST_ITEMS) as usize,
    };
    let (links, path) = (Links::new(&base, &uri), format!("/collections/{}", stored.name));
    let reply = async {
        let found = app.collections.get(&app, &stored).await?;
        let write = move |_: &_, out: Out| {
            let matched =
                (1..).zip(&found.contours).filter(|(_, line)| boxes.iter().any(|&bbox| line.meets(bbox)));
            let matched: Vec<(u64, _)> = matched.collect();
            let page = &matched[offset.min(matched.len())..offset.saturating_add(limit).min(matched.len())];
            let link = |offset: usize, relation| {
                let given = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
                let mut query = form_urlencoded::Serializer::new(String::new());
                query.extend_pairs(given.filter(|(name, _)| name != "offset" && name != "key"));
                query.append_pair("offset", &offset.to_string());
                links.to(&format!("{path}/items?{}", query.finish()), relation, GEOJSON)
            };
            let mut own = vec![link(offset, "self"), links.to(&path, "collection", JSON)];
            own.extend((offset + page.len() < matched.len()).then(|| link(offset + page.len(), "next")));
            let members =
                json!({ "numberMatched": matched.len(), "numberReturned": page.len(), "links": own });
            collection(&members, out, |send| {
                page.iter().try_for_each(|(id, line)| send(line.write(&format!("\"id\":{id},"))))
            })
        };
        Ok(app.stream_pieces(GEOJSON, write).await?)
    };
    conditional.answer(&[&stored], reply).await
}

/// Get one contour
#[utoipa::path(get, path = "/ogc/collections/{name}/items/{id}", tag = "ogc",
    params(("id" = u64, Path, minimum = 1), EncodingChoice),
    responses((status = 200, description = "The feature", body = Object, content_type = "application/geo+json")))]
pub(super) async fn ogc_item(
    State(app): State<App>,
    _: Query<EncodingChoice>,
    Path((_, id)): Path<(String, String)>,
    Named(stored): Named,
    conditional: Conditional,
    base: BaseUrl,
    uri: Uri,
) -> Reply {
    mapped(stored.model.description())?;
    let (links, path) = (Links::new(&base, &uri), format!("/collections/{}", stored.name));
    let reply = async {
        let found = app.collections.get(&app, &stored).await?;
        let text = app.compute(move |_| {
            let count = found.contours.len();
            let Some(id) = id.parse::<usize>().ok().filter(|id| (1..=count).contains(id)) else {
                return Err(Error::new(
                    ErrorKind::NotFound,
                    format!("there is no such feature: ids run from 1 to {count}"),
                ));
            };
            let own = json!([
                links.to(&format!("{path}/items/{id}"), "self", GEOJSON),
                links.to(&path, "collection", JSON)
            ]);
            Ok(found.contours[id - 1].write(&format!("\"id\":{id},\"links\":{own},")).into_first())
        });
        Ok(typed(GEOJSON, text.await?))
    };
    conditional.answer(&[&stored], reply).await
}
