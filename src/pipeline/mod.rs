//! From a request and a dataset to a model's header and tiles.

mod encoder;
#[cfg(test)]
mod gap_tests;
mod gridding;
mod ground;
mod layout;
mod lines;
mod linework;
mod mask_polygon;
mod mesh;
mod plan;
mod points;
mod pyramid;
#[cfg(test)]
mod raster_tests;
mod table;
#[cfg(test)]
mod tests;
mod tiling;
mod update;

use encoder::Encoder;
pub(crate) use lines::check_named;
pub(crate) use update::update;

use crate::dataset::Fingerprint;
use crate::dataset::{Dataset, DatasetInfo};
use crate::error::{Error, Result, Warning};
use crate::fit::input::{Grid, Input};
use crate::fit::method::Method;
use crate::fit::options::{FitRequest, MaskRequest};
use crate::fit::{Context, Needs};
use crate::geo::frame::Frame;
use crate::geo::mask::Mask;
use crate::geo::mask::distance::DistanceMask;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::storage::Packed;
use crate::storage::draft::Draft;
use crate::storage::grid_frame::raster_frame;
use crate::storage::header::{FieldHead, Header};
use crate::storage::holes::Holes;
use crate::storage::layout::Layout;
use crate::storage::tiles::kind;
use gridding::{Nodes, raster_grid};
use layout::{data_region, frame_for, scale};
use lines::LineSet;
use linework::FitLinework;
use plan::FieldPlan;
use table::Table;

/// The part of a fit's progress that reading its data takes.
const READING: f64 = 0.05;

/// What every stage of one fit knows.
struct Work<'a> {
    request: &'a FitRequest,
    dataset: &'a Dataset,
    method: Method,
    plans: Vec<FieldPlan>,
    limits: &'a Limits,
    draft: Draft,
}

/// What a fit has made beside its tiles.
struct Made {
    layout: Layout,
    fitted: Fingerprint,
    /// Each with its index.
    fields: Vec<(usize, FieldHead)>,
}

pub(crate) fn fit(
    request: &FitRequest,
    dataset: &Dataset,
    limits: &Limits,
    progress: &Progress,
) -> Result<Packed> {
    fit_with(request, dataset, limits, progress, Vec::new())
}

fn fit_with(
    request: &FitRequest,
    dataset: &Dataset,
    limits: &Limits,
    progress: &Progress,
    mut warnings: Vec<Warning>,
) -> Result<Packed> {
    let info = &dataset.info;
    request.check(info, limits)?;
    if info.count == 0 {
        return Err(Error::unusable("the dataset holds no value to fit"));
    }
    let (method, plans) = (request.method(info, limits), request.fields(info)?);
    if info.raster.is_none()
        && request.method.as_ref().is_none_or(|asked| asked.name() == "auto")
        && method.name() != "auto"
    {
        let message = format!(
            "in more than three dimensions these points are too many for a spline: `{}` was used",
            method.name()
        );
        warnings.push(Warning::new("too-many-for-a-spline", message));
    }
    let work = Work { request, dataset, method, plans, limits, draft: Draft::new(None) };
    let mut linework = FitLinework::new(request, dataset, limits, &mut warnings)?;
    let meshed = work.mesh(&mut linework, progress, &mut warnings)?;
    let Made { layout, fitted, mut fields } = match (meshed, &info.raster, work.method.needs()) {
        (Some(made), ..) => made,
        (_, Some(_), Needs::Grid | Needs::Either) => work.raster(progress, &mut warnings)?,
        _ => work.table(&linework.own, progress, &mut warnings)?,
    };
    if !matches!(work.method, Method::Lattice(_)) {
        Holes::put(dataset, &work.draft)?;
    }
    fields.sort_by_key(|field| field.0);
    warnings.extend(info.distortion_warning());
    let mut seen = Vec::new();
    warnings.retain(|warning| {
        !seen.contains(warning) && {
            seen.push(warning.clone());
            true
        }
    });
    work.draft.pack(Header {
        request: request.clone(),
        fitted,
        coords: info.coords.clone(),
        crs: info.crs.clone(),
        raster: info.raster,
        vertical: info.vertical.clone(),
        layout,
        fields: fields.into_iter().map(|field| field.1).collect(),
        warnings,
        directory: Default::default(),
    })
}

/// Stores the points of a distance mask. `table` is called only for one.
fn put_distance_mask<T: std::borrow::Borrow<Table>>(
    layout: &Layout,
    table: impl FnOnce() -> Result<T>,
    draft: &Draft,
) -> Result<()> {
    let Mask::Distance(distance) = layout.mask else { return Ok(()) };
    let table = table()?;
    let reach = DistanceMask::new(
        table.borrow().dimensions,
        &table.borrow().coords,
        layout.data.geographic,
        distance,
    );
    let bytes = postcard::to_stdvec(&reach)
        .map_err(|cause| Error::internal(format!("a mask cannot be written: {cause}")))?;
    draft.put_long(0, kind::DISTANCE_MASK, 0, &bytes)
}

impl Work<'_> {
    /// Lays the model out, with any mask that is a named dataset.
    fn layout(&self, info: &DatasetInfo, frame: Frame, table: Option<&Table>) -> Result<Layout> {
        let mut layout = Layout::new(self.request, info, frame, table)?;
        if let Some(MaskRequest::Polygon(name)) = &self.request.mask
            && name.is_string()
        {
            let mut rings = LineSet::of_member("mask", name, self.dataset, self.limits)?;
            rings.unwrap_longitudes(&layout.data);
            layout.mask = Mask::Polygons(rings.polygons(&layout.data)?);
        }
        Ok(layout)
    }

    /// A raster, for a method that takes it as a grid.
    fn raster(&self, progress: &Progress, warnings: &mut Vec<Warning>) -> Result<Made> {
        let info = &self.dataset.info;
        let raster = info.raster.as_ref().ok_or_else(|| Error::internal("the dataset is no raster"))?;
        let frame = raster_frame(raster, &data_region(info), &scale(self.request, 2));
        let layout = self.layout(info, frame, None)?;
        let reading = progress.part(0.0, READING);
        put_distance_mask(&layout, || Table::load(self.dataset, &[], None, &reading), &self.draft)?;
        if let Method::Lattice(lattice) = &self.method {
            let (head, fitted) = self.tile_raster(raster, lattice, &layout, progress)?;
            return Ok(Made { layout, fitted, fields: vec![(0, head)] });
        }
        let (grid, fitted) = raster_grid(self.dataset, raster, &layout.frame, &reading)?;
        let fields = self.grid(grid, &[0], &layout, &progress.part(READING, 1.0), warnings)?;
        Ok(Made { layout, fitted, fields })
    }

    /// Points, with more of them along the dataset's own `lines`.
    fn table(&self, lines: &LineSet, progress: &Progress, warnings: &mut Vec<Warning>) -> Result<Made> {
        let info = &self.dataset.info;
        let mut table = Table::load(self.dataset, &self.plans, None, &progress.part(0.0, READING))?;
        if self.method.needs() != Needs::Grid && !matches!(self.method, Method::Lattice(_)) {
            // The added points must not take the dataset past the limit of one solve.
            let room = (self.limits.max_solve_points as usize).checked_sub(table.len());
            lines.add_points_along(&mut table, &self.plans, room.unwrap_or(usize::MAX));
        }
        let (data, scale) = (data_region(info), scale(self.request, table.dimensions));
        let nodes = (self.method.needs() == Needs::Grid)
            .then(|| Nodes::find(&table, &data, &scale, self.method.name()))
            .transpose()?;
        let layout = match &nodes {
            Some(nodes) => self.layout(info, nodes.frame.clone(), None)?,
            None => self.layout(info, frame_for(&data, scale)?, Some(&table))?,
        };
        put_distance_mask(&layout, || Ok(&table), &self.draft)?;
        let (groups, mut fields) = (table.groups(&self.plans, warnings)?, Vec::new());
        for group in &groups {
            if group.len(&table) == 0 {
                return Err(Error::unusable(format!(
                    "no row has a value for `{}`",
                    self.plans[group.fields[0]].name
                )));
            }
            let share = |done: usize| READING + (1.0 - READING) * done as f64 / self.plans.len() as f64;
            let progress = progress.part(share(fields.len()), share(fields.len() + group.fields.len()));
            fields.extend(match &nodes {
                Some(nodes) => self.grid(
                    nodes.grid(&table, group, &self.plans),
                    &group.fields,
                    &layout,
                    &progress,
                    warnings,
                )?,
                None => self.points(&table, group, &layout, &progress, warnings)?,
            });
        }
        Ok(Made { layout, fitted: table.fingerprint(), fields })
    }

    fn context<'a>(
        &'a self,
        layout: &Layout,
        domain: &'a [f64],
        places: &'a [f64],
        progress: &'a Progress,
    ) -> Context<'a> {
        Context {
            domain,
            places,
            is_shown: &|_| true,
            origin: layout.frame.centre[0],
            scale: layout.frame.scale[0],
            limits: self.limits,
            progress,
        }
    }

    /// The grid holds the fields with these indices.
    fn grid(
        &self,
        grid: Grid,
        fields: &[usize],
        layout: &Layout,
        progress: &Progress,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<(usize, FieldHead)>> {
        if let (Method::Lattice(lattice), 2) = (&self.method, grid.shape.len()) {
            return self.tile_grid(&grid, fields, lattice, layout, progress);
        }
        if layout.data.geographic && layout.data.width(0) >= 360.0 {
            let message = format!(
                "`{}` fits the grid as a flat sheet, so its east and west edges do not join: `lattice` wraps",
                self.method.name()
            );
            warnings.push(Warning::new("seam", message));
        }
        let (input, domain) = (Input::Grid(grid), layout.domain());
        let fitted =
            self.method.fit(&input, &self.context(layout, &domain, &[], &progress.part(0.0, 0.7)))?;
        let (samples, progress) = (input.samples(), progress.part(0.7, 1.0));
        let heads = fields.iter().zip(fitted).enumerate().map(|(column, (&field, fitted))| {
            warnings.extend(fitted.warnings);
            let encoder = Encoder {
                field,
                plan: &self.plans[field],
                samples: &samples,
                column,
                layout,
                draft: &self.draft,
                progress: &progress,
            };
            let kept = encoder.surface(fitted.surface, encoder.plan.tolerance, warnings)?;
            Ok((field, encoder.head(kept, fitted.method)?))
        });
        heads.collect()
    }
}
