//! Cut and fill between a model and a base, within a box or polygons.

use serde::Serialize;
use utoipa::ToSchema;

use super::detail::ViewDetail;
use super::grid_spec::data_box;
use super::measured_area::MeasuredArea;
use super::options::{Quantity, VolumeOptions};
use super::view::{Channel, View};
use super::{Coordinates, QueryContext, check_work};
use crate::analysis::bands::Polygon;
use crate::analysis::refinement::CellRules;
use crate::analysis::sampler::{Point, Sampler, Samplers};
use crate::analysis::volume::{AreaScale, CutAndFill, Integral};
use crate::error::{Error, Result, Warning};
use crate::geo::mask::polygon::Polygons;
use crate::io::geometry::GeoJson;
use crate::model::Model;

/// The ground has at least this many cells, where the work allows. The error is then about 1e-5 for a surface
/// of a few hills.
const LEAST_CELLS: f64 = 512.0 * 512.0;

/// To lessen the error, this many more cells or terms may be spent.
const SPARE_CELLS: f64 = 4e6;
const SPARE_WORK: f64 = 2e8;

/// All of the cells are kept to this many terms: a few seconds.
const MOST_WORK: f64 = 4e9;

/// Cut and fill, in the units of the values times the model's lengths squared.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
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
    /// An estimate of the integration's error in each of the three volumes. It leaves out how far the models are
    /// from the real ground.
    pub error: f64,
    /// What limited the measurement, or may make it mislead.
    pub warnings: Vec<Warning>,
}

/// The polygons that a volume is measured within.
pub(crate) enum RegionInput {
    /// Polygons in the coordinates of `geojson_crs`.
    Polygons(Vec<Polygon>),
    GeoJson(GeoJson),
}

impl QueryContext<'_> {
    /// With no `region` and no `bbox`, it covers the default box of each model.
    pub fn volume(
        self,
        base_model: Option<&Model>,
        region: Option<RegionInput>,
        options: &VolumeOptions,
    ) -> Result<Volume> {
        options.check_base(base_model.is_some())?;
        if base_model.is_some() && self.minus.is_some() {
            return Err(Error::invalid("a base model is taken away already, so it cannot go with `minus`"));
        }
        let context =
            if base_model.is_some() { self.minus(base_model, options.base_field.as_deref()) } else { self };
        let given = context.view(options.crs.as_deref(), options.field.as_deref(), options.fix.as_deref())?;
        let (view, geojson_crs) = (given.seen_in(None)?, options.geojson_crs.as_deref());
        let area = match (options.bbox, region) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `bbox` or a polygon, but not both")),
            (Some(bbox), None) => MeasuredArea::of_box(&given.coordinates, bbox)?,
            (None, None) => MeasuredArea::whole(data_box(&view)?),
            (None, Some(RegionInput::Polygons(polygons))) => {
                MeasuredArea::of_polygons(&Coordinates::of_geojson(self.model, geojson_crs)?, polygons)?
            }
            (None, Some(RegionInput::GeoJson(geojson))) => {
                MeasuredArea::of_polygons(&self.coordinates_of(&geojson, geojson_crs)?, geojson.polygons()?)?
            }
        };
        let mut volume = context.measure(&view, area, options)?;
        volume.warnings.extend_from_slice(view.warnings());
        if volume.area == 0.0 {
            volume.warnings.push(Warning::new(
                "no-ground",
                "no part of the region has a value, in the model and in any base model",
            ));
        }
        Ok(volume)
    }

    /// `view` is in its model's own coordinates.
    fn measure(self, view: &View, area: MeasuredArea, options: &VolumeOptions) -> Result<Volume> {
        let (limits, is_geographic) = (self.limits, view.coordinates.is_geographic());
        let projection = self.ground_scale(options.ground)?;
        let mut extent = Some(view.coordinates.box_of(&self.model.description().extent)?);
        for other in &view.operands()?[1..] {
            let theirs = other.coordinates.box_of(&other.model().description().extent)?;
            extent = extent.and_then(|ours| ours.shared_with(theirs, is_geographic));
        }
        let Some((region, bbox)) = extent.and_then(|extent| area.within(extent, is_geographic)) else {
            return Ok(Volume::default());
        };

        let by_row = |y: f64| self.model.header.layout.lengths_a_unit(y).iter().product::<f64>();
        let by_place = |at: Point| projection.map_or(1.0, |projection| projection.at(at).area());
        let unit_area = |at: Point| by_row(at[1]) * by_place(at);
        let (level, is_scaled) = (options.base.unwrap_or(0.0), is_geographic || projection.is_some());
        let mut warnings = Vec::from_iter(self.distortion(options.ground, bbox));
        if let Some((found, error)) =
            view.volume_of_faces(level, &region, bbox, is_scaled.then_some(&unit_area), self.progress)?
        {
            return Volume::new(found, error, warnings);
        }

        let (detail, cost) = (ViewDetail::new(view)?, view.cost(Quantity::Value).max(1));
        // Half of the work that is allowed leaves room for the second pass and for the edges.
        let affordable = MOST_WORK.min(limits.max_query_work as f64 / 2.0) / cost as f64;
        let (needed, coarsest) =
            (detail.needed(bbox), detail.covering(bbox, LEAST_CELLS.min(affordable / 4.0))?);
        // A whole number of the finest cells spans the box, so those of a raster are its own.
        let unit = [0, 1].map(|axis| {
            bbox.sides()[axis] / whole_cells(bbox.sides()[axis] / needed[axis].min(coarsest[axis]))
        });
        let most_cells = affordable.min(limits.max_grid_cells as f64);
        let (rules, outline) = (
            CellRules { bbox, origin: bbox.low(), unit, coarsest, most_cells },
            Polygons::new(region.clone(), 0.0),
        );
        let cells = detail.refine(rules, |block| outline.meets(block), self.progress)?;
        let vertices = region.iter().flatten().map(Vec::len).sum::<usize>() as f64;
        let places = cells.cells + bbox.height() / cells.finest()[1] * vertices / cost as f64;
        check_work(places, cost, limits, "measure a smaller or simpler region")?;

        let surface = view.samplers(Channel::VALUE);
        let heights: Box<Samplers> = Box::new(|| Box::new(HeightAbove { surface: surface(), level }));
        let scale =
            if projection.is_some() { AreaScale::ByPlace(&by_place) } else { AreaScale::ByRow(&by_row) };
        let integral = Integral {
            samplers: &heights,
            cells: &cells,
            region: &region,
            scale,
            resolution: view.resolution(),
        };
        let spare = (most_cells - cells.cells).min(SPARE_CELLS).min(SPARE_WORK / cost as f64);
        let (found, error) = integral.evaluate(spare, self.progress)?;
        let excess = (cells.finest()[0] / needed[0]).max(cells.finest()[1] / needed[1]);
        if cells.coarsening > 1.0 && excess > 1.0 {
            let message = format!(
                "the models' detail is past the limits of one query, so this was measured on cells {excess:.1} times as wide: \
                 measure the region in parts for all of it"
            );
            warnings.push(Warning::new("coarse", message));
        }
        Volume::new(found, error, warnings)
    }
}

impl Volume {
    fn new(
        CutAndFill { above, below, area }: CutAndFill,
        error: f64,
        warnings: Vec<Warning>,
    ) -> Result<Self> {
        if !(above + below + error).is_finite() {
            return Err(Error::invalid(
                "the volume is too large to be a number: choose a `base` near the values",
            ));
        }
        Ok(Self { above, below, net: above - below, area, error, warnings })
    }
}

/// The least whole number of cells that is at least `count`, but for rounding.
fn whole_cells(count: f64) -> f64 {
    (count - super::grid_spec::CELL_ROUNDING).ceil().max(1.0)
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

/// How far a surface is above a level.
struct HeightAbove<'a> {
    surface: Box<dyn Sampler + 'a>,
    level: f64,
}

impl Sampler for HeightAbove<'_> {
    fn value(&mut self, at: Point) -> Result<f64> {
        Ok(self.surface.value(at)? - self.level)
    }

    fn block(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        self.surface.block(xs, ys, out)?;
        out.iter_mut().for_each(|height| *height -= self.level);
        Ok(())
    }
}
