//! The region of a volume, converted to the model's coordinates.

use super::Coordinates;
use crate::analysis::bands::Polygon;
use crate::analysis::sampler::{between, distance};
use crate::error::{Error, Result};
use crate::geo::rect::{Point, Rect};

/// A side of a region bends when it is converted, so it is first cut into pieces of at most this
/// share of the region's size.
const PIECE_SHARE: f64 = 1.0 / 64.0;

/// The ground that is measured, in the model's coordinates.
pub(super) struct MeasuredArea(Vec<Polygon>);

impl MeasuredArea {
    pub fn whole(bbox: Rect) -> Self {
        Self(vec![vec![bbox.corners().into()]])
    }

    /// Its polygons that may lie in an extent, and the box that they share with it.
    pub fn within(self, extent: Rect, is_geographic: bool) -> Option<(Vec<Polygon>, Rect)> {
        let mut region = self.0;
        if is_geographic {
            let turned = |turn: f64| region.iter().map(move |polygon| shifted(polygon, turn));
            let meets =
                |polygon: &Polygon| bounds(std::slice::from_ref(polygon)).intersection(extent).is_some();
            region = [-360.0, 0.0, 360.0].into_iter().flat_map(turned).filter(meets).collect();
        }
        bounds(&region).intersection(extent).map(|bbox| (region, bbox))
    }

    pub fn of_box(given: &Coordinates, bbox: [f64; 4]) -> Result<Self> {
        Self::converted(given, vec![vec![given.read_box(bbox)?.corners().into()]])
    }

    pub fn of_polygons(given: &Coordinates, mut polygons: Vec<Polygon>) -> Result<Self> {
        polygons.iter().flatten().try_for_each(|ring| given.check_degrees(ring.as_flattened(), 2))?;
        if given.is_geographic() {
            // By RFC 7946 a side never crosses 180°. Where the data does, or longitudes run to 360,
            // a side that would go most of the way round was surely meant to.
            let crosses = given.box_of(&given.model.description().extent).is_ok_and(|bbox| bbox.east > 180.0);
            if crosses || polygons.iter().flatten().flatten().any(|at| at[0] > 180.0) {
                polygons.iter_mut().for_each(unwrap);
            }
        }
        Self::converted(given, polygons)
    }

    fn converted(given: &Coordinates, mut polygons: Vec<Polygon>) -> Result<Self> {
        if given.towards_model().is_none() {
            return Ok(Self(polygons));
        }
        let size = bounds(&polygons).diagonal();
        let perimeter: f64 =
            polygons.iter().flatten().flat_map(|ring| sides(ring)).map(|(a, b)| distance(a, b)).sum();
        // A zigzag must not be cut into more pieces than can be held.
        let piece = (PIECE_SHARE * size).max(PIECE_SHARE.powi(3) * perimeter);
        for ring in polygons.iter_mut().flatten() {
            let pieces = sides(ring).flat_map(|(a, b)| {
                let count = (distance(a, b) / piece).ceil().max(1.0);
                (0..count as usize).map(move |k| between(a, b, k as f64 / count))
            });
            *ring = pieces.collect();
            ring.iter_mut().for_each(|at| given.to_model(at));
            if ring.iter().any(|at| at[0].is_nan()) {
                return Err(Error::invalid(
                    "the region leaves the domain of the model's CRS: make it smaller",
                ));
            }
        }
        if Coordinates::own(given.model).is_geographic() {
            polygons.iter_mut().for_each(unwrap);
        }
        Ok(Self(polygons))
    }
}

fn sides(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

fn bounds(polygons: &[Polygon]) -> Rect {
    Rect::around(polygons.iter().flatten().flatten())
}

fn shifted(polygon: &Polygon, turn: f64) -> Polygon {
    polygon.iter().map(|ring| ring.iter().map(|at| [at[0] + turn, at[1]]).collect()).collect()
}

/// Takes each side the short way round, but for one that spans the whole world.
fn unwrap(polygon: &mut Polygon) {
    let mut last = None;
    for at in polygon.iter_mut().flatten() {
        let (given, mut turn) = (at[0], 0.0);
        if let Some((before, turned)) = last {
            let step: f64 = given - before;
            turn =
                turned - if step.abs() > 180.0 && step.abs() < 360.0 { 360f64.copysign(step) } else { 0.0 };
        }
        (at[0], last) = (given + turn, Some((given, turn)));
    }
}
