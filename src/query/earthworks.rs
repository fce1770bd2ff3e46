//! Cut and fill between a model and a base, within a box or polygons.

use super::grid_spec::data_box;
use super::view::{Look, Quantity, View};
use super::{Coordinates, GridSpec, check_work};
use crate::analysis::bands::Polygon;
use crate::analysis::sampler::{Point, Sampler, Samplers, between, distance};
use crate::analysis::volume::{Volume, volume};
use crate::analysis::window::Window;
use crate::error::{Error, Result};
use crate::geo::frame::metres_a_degree;
use crate::limits::Limits;
use crate::progress::Progress;

/// Columns and rows at least, where the work allows. The error falls with their square, and is then
/// about 1e-5 for a surface of a few hills.
const LEAST_SIDE: f64 = 512.0;

/// A side of a region bends when it is converted, so it is first cut into pieces of at most this
/// share of the region's size.
const PIECE_SHARE: f64 = 1.0 / 64.0;

/// The ground that is measured, in the model's coordinates.
pub(crate) struct Site(Vec<Polygon>);

impl Site {
    pub fn whole(view: &View) -> Result<Self> {
        Ok(Self(vec![vec![corners(data_box(view)?)]]))
    }

    pub fn of_box(given: &Coordinates, bbox: [f64; 4]) -> Result<Self> {
        Self::converted(given, vec![vec![corners(given.read_box(bbox)?)]])
    }

    pub fn of_polygons(given: &Coordinates, mut polygons: Vec<Polygon>) -> Result<Self> {
        polygons.iter().flatten().try_for_each(|ring| given.check_degrees(ring.as_flattened(), 2))?;
        if given.is_geographic() {
            // By RFC 7946 a side never crosses 180°. Where the data does, or longitudes run to 360,
            // a side that would go most of the way round was surely meant to.
            let crosses = given.plan_of(&given.model.description().extent).is_ok_and(|bbox| bbox[2] > 180.0);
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
        let [west, south, east, north] = bounds(&polygons);
        let size = distance([west, south], [east, north]);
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

/// `view` is in its model's own coordinates, and `base` is a level or a view in the same.
pub(crate) fn earthworks(
    view: &View,
    level: f64,
    base: Option<&View>,
    Site(mut region): Site,
    limits: &Limits,
    progress: &Progress,
) -> Result<Volume> {
    let is_geographic = view.coordinates.is_geographic();
    let extent = view.coordinates.plan_of(&view.model().description().extent)?;
    if is_geographic {
        let turned = |turn: f64| region.iter().map(move |polygon| shifted(polygon, turn));
        let meets = |polygon: &Polygon| overlap(bounds(std::slice::from_ref(polygon)), extent).is_some();
        region = [-360.0, 0.0, 360.0].into_iter().flat_map(turned).filter(meets).collect();
    }
    let Some(bbox) = overlap(bounds(&region), extent) else { return Ok(Volume::default()) };

    // The finer of the two surfaces sets the cells.
    let (grid_spec, mut size, mut cost) = (GridSpec { bbox: Some(bbox), ..GridSpec::default() }, [1.0; 2], 0);
    for view in [view].into_iter().chain(base) {
        let (window, _) = grid_spec.working_window(view, limits)?;
        if window.cells() > size[0] * size[1] {
            size = [window.width as f64, window.height as f64];
        }
        cost += view.cost(Quantity::Value);
    }
    let affordable = (limits.max_query_work as f64 / (8 * cost.max(1)) as f64).sqrt().floor();
    // The rows that a thin strip gains are taken from its columns.
    let most = (size[0] * size[1] / LEAST_SIDE).max(4.0 * LEAST_SIDE);
    let [width, height] = size.map(|count| count.min(most).max(LEAST_SIDE.min(affordable)) as usize);
    let window = Window { bbox, width, height };
    let vertices = region.iter().flatten().map(Vec::len).sum::<usize>() as f64;
    let places = window.cells() + height as f64 * vertices / cost.max(1) as f64;
    check_work(places, cost, limits, "measure a smaller or simpler region")?;

    let (surface, base) = (view.samplers(Look::VALUE), base.map(|base| base.samplers(Look::VALUE)));
    let heights: Box<Samplers> =
        Box::new(|| Box::new(Height { surface: surface(), level, base: base.as_ref().map(|base| base()) }));
    let unit_area = |y: f64| if is_geographic { metres_a_degree(y).iter().product() } else { 1.0 };
    let volume = volume(&heights, &window, &region, &unit_area, progress)?;
    if !(volume.above + volume.below).is_finite() {
        return Err(Error::invalid(
            "the volume is too large to be a number: choose a `base` near the values",
        ));
    }
    Ok(volume)
}

/// How far a surface is above its base.
struct Height<'a> {
    surface: Box<dyn Sampler + 'a>,
    level: f64,
    base: Option<Box<dyn Sampler + 'a>>,
}

impl Sampler for Height<'_> {
    fn value(&mut self, at: Point) -> Result<f64> {
        Ok(self.surface.value(at)? - self.base.as_mut().map_or(Ok(self.level), |base| base.value(at))?)
    }

    fn block(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let mut below = vec![self.level; out.len()];
        self.base.as_mut().map_or(Ok(()), |base| base.block(xs, ys, &mut below))?;
        self.surface.block(xs, ys, out)?;
        out.iter_mut().zip(below).for_each(|(height, below)| *height -= below);
        Ok(())
    }
}

fn corners([west, south, east, north]: [f64; 4]) -> Vec<Point> {
    vec![[west, south], [east, south], [east, north], [west, north]]
}

fn sides(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

fn bounds(polygons: &[Polygon]) -> [f64; 4] {
    crate::analysis::sampler::bounds(polygons.iter().flatten().flatten())
}

fn overlap(a: [f64; 4], b: [f64; 4]) -> Option<[f64; 4]> {
    let shared = [a[0].max(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].min(b[3])];
    (shared[0] < shared[2] && shared[1] < shared[3]).then_some(shared)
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
