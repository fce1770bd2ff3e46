//! The contours of the collections that were last asked for. A client pages through them, and must not
//! have them traced again for each page.

use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::OnceCell;

use crate::analysis::contour::Isoline;
use crate::error::{Error, Result};
use crate::geo::rect::{Point, Rect};
use crate::http::App;
use crate::limits::Limits;
use crate::model::Model;
use crate::progress::Progress;
use crate::query::{ContourOptions, QueryContext};
use crate::store::StoredModel;

/// Collections that are kept, however small they are.
const MAX_KEPT: usize = 64;

/// A contour takes the room of about this many vertices beside its own.
const CONTOUR_VERTICES: u64 = 7;

pub(super) struct CachedContour {
    pub level: f64,
    pub major: bool,
    pub points: Vec<Point>,
    pub bbox: Rect,
}

#[derive(Default)]
pub(super) struct Collection {
    /// The lines, in an order that depends only on the model.
    pub contours: Vec<CachedContour>,
    vertices: u64,
}

type Slot = Arc<OnceCell<Arc<Collection>>>;

/// By the id of the model's version, the latest first. Together they hold no more vertices than one
/// query may.
#[derive(Default)]
pub(in crate::http) struct Collections(Mutex<Vec<(String, Slot)>>);

impl Collections {
    pub(super) async fn get(&self, app: &App, stored: &Arc<StoredModel>) -> Result<Arc<Collection>> {
        let (traced, limits) = (stored.clone(), app.limits.clone());
        let slot = self.bring_forward(&stored.id, &limits);
        let found = slot.get_or_try_init(|| {
            app.compute(move |progress| trace(&traced.model, &limits, progress).map(Arc::new))
        });
        let found = found.await?.clone();
        self.bring_forward(&stored.id, &app.limits);
        Ok(found)
    }

    fn bring_forward(&self, id: &str, limits: &Limits) -> Slot {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = kept.iter().position(|(kept, _)| kept == id);
        let entry = place.map_or_else(|| (id.to_owned(), Slot::default()), |place| kept.remove(place));
        kept.insert(0, entry.clone());
        kept.truncate(MAX_KEPT);
        let mut vertices = 0;
        kept.retain(|(_, slot)| {
            vertices += slot.get().map_or(0, |collection| collection.vertices);
            vertices <= limits.max_held_vertices
        });
        entry.1
    }
}

fn trace(model: &Model, limits: &Limits, progress: &Progress) -> Result<Collection> {
    let isolines = QueryContext::new(model, limits, progress).isolines(&ContourOptions::default())?;
    let (levels, mut collection) = (isolines.levels(), Collection::default());
    let keep = |lines: Vec<Isoline>| {
        let contour = |Isoline { level, points }| CachedContour {
            level: levels.values()[level],
            major: levels.is_major(level),
            bbox: Rect::around(&points),
            points,
        };
        lines.into_iter().map(contour).collect::<Vec<_>>()
    };
    isolines.lines(keep, |contours| {
        collection.vertices += contours.iter().map(|contour| contour.points.len() as u64 + CONTOUR_VERTICES).sum::<u64>();
        collection.contours.extend(contours);
        if collection.vertices > limits.max_held_vertices {
            let cause = "this model's contours are too many to keep as a collection: use its vector tiles or /contours";
            return Err(Error::too_large("max-held-vertices", limits.max_held_vertices, cause));
        }
        Ok(())
    })?;
    Ok(collection)
}
