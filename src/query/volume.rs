//! Cut and fill between a model and a base, within a box or polygons.

use serde::Serialize;
use utoipa::ToSchema;

use super::grid_spec::data_box;
use super::options::{Quantity, VolumeOptions};
use super::view::{Channel, View};
use super::{Coordinates, GridSpec, QueryContext, check_work};
use crate::analysis::bands::Polygon;
use crate::analysis::sampler::{Point, Sampler, Samplers, between, distance};
use crate::analysis::volume::{CutAndFill, volume};
use crate::analysis::window::Window;
use crate::error::{Error, Result};
use crate::geo::frame::metres_a_degree;
use crate::geo::rect::Rect;
use crate::limits::Limits;
use crate::model::Model;
use crate::progress::Progress;

/// Columns and rows at least, where the work allows. The error falls with their square, and is then
/// about 1e-5 for a surface of a few hills.
const LEAST_SIDE: f64 = 512.0;

/// A side of a region bends when it is converted, so it is first cut into pieces of at most this
/// share of the region's size.
const PIECE_SHARE: f64 = 1.0 / 64.0;

/// Cut and fill, in the units of the values times the model's lengths squared.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Volume {
    /// The volume of the model above the base.
    pub above: f64,
    /// The volume of the model below the base, as a positive number.
    pub below: f64,
    /// Above minus below.
    pub net: f64,
    /// The area in which both have a value.
    pub area: f64,
}

impl QueryContext<'_> {
    /// `polygons` are in the coordinates of `geojson_crs`. Without them the region is `bbox`, or the data's box.
    pub fn volume(
        self,
        base_model: Option<&Model>,
        polygons: Option<Vec<Polygon>>,
        options: &VolumeOptions,
    ) -> Result<Volume> {
        options.check_base(base_model.is_some())?;
        let given = self.view(options.crs.as_deref(), options.field.as_deref(), options.fix.as_deref())?;
        let view = given.seen_in(None)?;
        let area = match (options.bbox, polygons) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `bbox` or a polygon, but not both")),
            (Some(bbox), None) => MeasuredArea::of_box(&given.coordinates, bbox)?,
            (None, None) => MeasuredArea::whole(&view)?,
            (None, Some(polygons)) => {
                let coordinates = Coordinates::of_geojson(self.model, options.geojson_crs.as_deref())?;
                MeasuredArea::of_polygons(&coordinates, polygons)?
            }
        };
        let base = base_model.map(|model| view.beside(model, options.base_field.as_deref())).transpose()?;
        let level = options.base.unwrap_or(0.0);
        let CutAndFill { above, below, area } =
            measure(&view, level, base.as_ref(), area, self.limits, self.progress)?;
        Ok(Volume { above, below, net: above - below, area })
    }
}

impl VolumeOptions {
    /// Refuses a query that has no base, or two.
    pub(crate) fn check_base(&self, has_base_model: bool) -> Result<()> {
        if self.base.is_some() == has_base_model || (self.base_field.is_some() && !has_base_model) {
            return Err(Error::invalid(
                "give either `base`, a number, or `base_model`, a name, with any `base_field`",
            ));
        }
        Ok(())
    }
}

/// The ground that is measured, in the model's coordinates.
struct MeasuredArea(Vec<Polygon>);

impl MeasuredArea {
    pub fn whole(view: &View) -> Result<Self> {
        Ok(Self(vec![vec![data_box(view)?.corners().into()]]))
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

/// `view` is in its model's own coordinates, and `base` is a level or a view in the same.
fn measure(
    view: &View,
    level: f64,
    base: Option<&View>,
    MeasuredArea(mut region): MeasuredArea,
    limits: &Limits,
    progress: &Progress,
) -> Result<CutAndFill> {
    let is_geographic = view.coordinates.is_geographic();
    let extent = view.coordinates.box_of(&view.model().description().extent)?;
    if is_geographic {
        let turned = |turn: f64| region.iter().map(move |polygon| shifted(polygon, turn));
        let meets = |polygon: &Polygon| bounds(std::slice::from_ref(polygon)).intersection(extent).is_some();
        region = [-360.0, 0.0, 360.0].into_iter().flat_map(turned).filter(meets).collect();
    }
    let Some(bbox) = bounds(&region).intersection(extent) else { return Ok(CutAndFill::default()) };

    // The finer of the two surfaces sets the cells.
    let (grid_spec, mut size, mut cost) =
        (GridSpec { bbox: Some(bbox.to_array()), ..GridSpec::default() }, [1.0; 2], 0);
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

    let (surface, base) = (view.samplers(Channel::VALUE), base.map(|base| base.samplers(Channel::VALUE)));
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
