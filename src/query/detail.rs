//! The ground and the detail of a view, in the coordinates of a query.

use super::grid_spec::data_box;
use super::view::{Channel, View};
use crate::analysis::refinement::{CellRules, Refinement, Swath};
use crate::error::Result;
use crate::geo::footprint::Footprint;
use crate::geo::rect::Rect;
use crate::model::DetailMap;
use crate::progress::Progress;

/// However thin a box is, it has at least so many cells across.
const LEAST_ACROSS: f64 = 8.0;

/// A sample of a large model reads no level finer than this share of the distance between its places.
const SAMPLED_DETAIL: f64 = 1.0 / 16.0;

/// The detail of each model of a view. Their difference has values only where all have, and the detail of the finest.
pub(super) struct ViewDetail<'m>(Vec<(View<'m>, DetailMap<'m>)>);

impl<'m> ViewDetail<'m> {
    pub fn new(view: &View<'m>) -> Result<Self> {
        let with_detail = |view: View<'m>| view.model().detail(view.field).map(|detail| (view, detail));
        view.operands()?.into_iter().map(with_detail).collect::<Result<_>>().map(Self)
    }

    /// The largest cell that shows all of the detail in a box.
    pub fn needed(&self, rect: Rect) -> [f64; 2] {
        let counts =
            self.0.iter().map(|(view, detail)| view.model().cells_across(detail, footprint(view, rect)));
        let counts =
            counts.fold([0.0f64; 2], |most, counts| [most[0].max(counts[0]), most[1].max(counts[1])]);
        [rect.width() / counts[0], rect.height() / counts[1]]
    }

    /// The cell of which `count` would cover the ground in a box, in the proportions of the models' own cells.
    pub fn covering(&self, bbox: Rect, count: f64) -> Result<[f64; 2]> {
        let mut area = bbox.area();
        for (view, _) in &self.0 {
            area = area.min(data_box(view)?.area() * view.model().header.layout.ground_share());
        }
        let [wide, high] = self.needed(bbox);
        let aspect =
            Some(wide / high).filter(|aspect| aspect.is_normal()).unwrap_or(bbox.width() / bbox.height());
        let cell = [area * aspect / count, area / aspect / count].map(f64::sqrt);
        // What a thin box loses along its length, it gains across it.
        let cell = [0, 1].map(|axis| cell[axis].min(bbox.sides()[axis] / LEAST_ACROSS));
        let least = [0, 1].map(|axis| bbox.sides()[axis] / count);
        Ok([cell[0].max(least[0]), cell[1].max(least[1])])
    }

    /// Cells over the ground that has values, in the boxes that are wanted.
    pub fn refine(
        &self,
        rules: CellRules,
        is_wanted: impl Fn(Rect) -> bool + Sync,
        progress: &Progress,
    ) -> Result<Refinement> {
        let detail = |block, with_margin| {
            (is_wanted(with_margin) && self.has_ground(with_margin)).then(|| self.needed(block))
        };
        Refinement::new(rules, &detail, progress)
    }

    fn has_ground(&self, rect: Rect) -> bool {
        self.0.iter().all(|(view, _)| view.model().may_have_values(footprint(view, rect)))
    }
}

fn footprint(view: &View, rect: Rect) -> Footprint {
    let rect = if view.coordinates.is_geographic() { rect.within_latitude(90.0) } else { rect };
    Footprint::of(rect).map(|mut at| {
        view.coordinates.to_model(&mut at);
        at
    })
}

impl View<'_> {
    /// The values of a channel at about `count` places that are spread evenly over all of the ground, however
    /// narrow that is, in rising order. They do not depend on the query's CRS or box, so all map tiles agree.
    pub(super) fn sample(&self, channel: Channel, count: f64) -> Result<Vec<f64>> {
        let own = self.seen_in(None)?;
        let (detail, bbox) = (ViewDetail::new(&own)?, data_box(&own)?);
        let cell = detail.covering(bbox, count)?;
        // Runs of cells pass the edge of a narrow survey, and most of their cells may then have no value.
        let rules =
            CellRules { bbox, origin: bbox.low(), unit: cell, coarsest: cell, most_cells: 64.0 * count };
        let cells = Refinement::new(
            rules,
            &|_, with_margin| detail.has_ground(with_margin).then_some(cell),
            Progress::unwatched(),
        )?;
        let samplers =
            own.samplers(Channel { pixel: Some(SAMPLED_DETAIL * cell[0].min(cell[1])), ..channel });
        let (mut sampler, mut found, mut random) = (samplers(), Vec::new(), fastrand::Rng::with_seed(0));
        for Swath { rows, columns } in &cells.swaths {
            for (run, south) in
                columns.iter().flat_map(|run| rows.places(1.0, 0.0).map(move |south| (run, south)))
            {
                for west in run.places(1.0, 0.0) {
                    // Anywhere in its cell, or on ground that runs along an axis a whole row would have one value.
                    let at = [west + random.f64() * run.cell, south + random.f64() * rows.cell];
                    let value = if bbox.contains(at) { sampler.value(at)? } else { f64::NAN };
                    found.extend((!value.is_nan()).then_some(value));
                }
            }
        }
        found.sort_by(f64::total_cmp);
        Ok(found)
    }
}
