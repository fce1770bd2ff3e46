//! The ground on which a model has values, as far as its extent and its mask tell.

use crate::geo::footprint::Footprint;
use crate::geo::frame::{Kind, metres_a_degree};
use crate::geo::mask::Mask;
use crate::geo::mask::distance::DistanceMask;
use crate::geo::rect::Rect;
use crate::geo::region::Region;
use crate::storage::layout::Layout;

/// The hull of points on one line has next to no area, and must not ask for cells to match.
const LEAST_SHARE: f64 = 1e-4;

impl Layout {
    /// The box that queries cover by default. It is the data's box, unless the mask leaves values beyond that:
    /// round a pole, over the globe, or within a polygon. A grid keeps its
    /// own box, and so its cells.
    pub fn ground(&self) -> Region {
        let is_polar =
            matches!(self.frame.kind, Kind::Conformal { .. }) && self.frame.centre[1].abs() == 90.0;
        let wanted = match &self.mask {
            _ if matches!(self.frame.kind, Kind::Grid { .. }) => return self.data.clone(),
            Mask::None if self.frame.is_sphere() => return self.extent.clone(),
            Mask::None | Mask::PolarHull(_) if is_polar => {
                let (pole, data) = (self.frame.centre[1], self.data.rect());
                Rect::new(-180.0, data.south.min(pole), 180.0, data.north.max(pole))
            }
            Mask::Polygons(polygons) => polygons.bounds(),
            _ => return self.data.clone(),
        };
        self.extent
            .rect()
            .shared_with(wanted, self.data.geographic)
            .map_or(self.data.clone(), |rect| self.data.with_rect(rect))
    }

    /// About what share of the box of [`Self::ground`] has values.
    pub fn ground_share(&self) -> f64 {
        let area = match &self.mask {
            Mask::Hull(hull) => hull.area(),
            Mask::Polygons(polygons) => polygons.area(),
            _ => return 1.0,
        };
        let share = area / self.ground().rect().area();
        if share > 0.0 { share.clamp(LEAST_SHARE, 1.0) } else { 1.0 }
    }

    /// False only if no place in the footprint is admitted.
    pub fn may_admit(&self, footprint: Footprint, distance_mask: Option<&DistanceMask>) -> bool {
        let meets = |region: &Region| {
            let bounds = footprint.map(|[x, y]| [region.near(x), y]).bounds();
            bounds.is_none_or(|bounds| self.turns(bounds).any(|bounds| bounds.meets(region.rect())))
        };
        if footprint.places().iter().all(|at| at[0].is_nan()) {
            return true;
        }
        meets(&self.extent)
            && match &self.mask {
                Mask::None => true,
                Mask::Box => meets(&self.data),
                Mask::Hull(hull) => {
                    let bounds = footprint.map(|[x, y]| [self.extent_turn(x), y]).bounds();
                    bounds.is_none_or(|bounds| self.turns(bounds).any(|bounds| hull.meets(bounds)))
                }
                Mask::PolarHull(hull) => {
                    let on_chart =
                        footprint.map(|[x, y]| self.frame.chart(self.frame.column(x), self.frame.row(y)));
                    on_chart.bounds().is_none_or(|bounds| hull.meets(bounds))
                }
                Mask::Polygons(polygons) => {
                    let bounds = footprint.map(|[x, y]| [self.data.near(x), y]).bounds();
                    bounds.is_none_or(|bounds| self.turns(bounds).any(|bounds| polygons.meets(bounds)))
                }
                Mask::Distance(distance) => {
                    let bounds = footprint.map(|[x, y]| [self.data.near(x), y]).bounds();
                    let (Some(bounds), Some(mask), 2) = (bounds, distance_mask, self.data.low.len()) else {
                        return true;
                    };
                    // A degree east is longest at the equator, and a degree north at a pole.
                    let widest = self.lengths_a_unit(0f64.clamp(bounds.south, bounds.north))[0];
                    let radius =
                        (bounds.width() * widest).hypot(bounds.height() * self.lengths_a_unit(90.0)[1]) / 2.0;
                    mask.contains(&bounds.centre(), self.data.geographic, distance + radius)
                }
            }
    }

    /// A footprint in the model's lengths, about its own middle.
    pub fn in_lengths(&self, footprint: Footprint) -> Footprint {
        let middle = footprint.places()[footprint.places().len() / 2];
        footprint.map(|[x, y]| {
            let [east, north] = self.lengths_a_unit(y);
            [(self.data.near(x) - self.data.near(middle[0])) * east, (y - middle[1]) * north]
        })
    }

    /// The lengths of a unit of each of the first two coordinates, at a given second one.
    pub fn lengths_a_unit(&self, y: f64) -> [f64; 2] {
        if self.data.geographic { metres_a_degree(y) } else { [1.0; 2] }
    }

    /// A box, and in degrees the same box a turn to either side.
    fn turns(&self, rect: Rect) -> impl Iterator<Item = Rect> {
        let turns: &[f64] = if self.data.geographic { &[0.0, -360.0, 360.0] } else { &[0.0] };
        turns.iter().map(move |&turn| rect.shifted(turn))
    }
}
