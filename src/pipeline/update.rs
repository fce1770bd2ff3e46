//! Taking in appended points by refitting only the patches near them.
//!
//! The frame, the lattice's root, the tolerance, the method and the variance model stay
//! as they were fitted. So patches that the new points do not reach would come out as before, and
//! their tiles are shared with the previous version.

use rustc_hash::FxHashSet;

use super::encoder::Points;
use super::ground::Ground;
use super::layout::data_region;
use super::plan::FieldPlan;
use super::points::{Scatter, samples};
use super::table::{Group, Table};
use super::{fit_with, put_distance_mask};
use crate::dataset::{Chunk, Dataset};
use crate::error::{Result, Warning};
use crate::fit::Context;
use crate::fit::input::bounds;
use crate::fit::method::Method;
use crate::fit::order::Sorted;
use crate::fit::spline::{SplineProblem, serving_level};
use crate::geo::frame::metres_a_degree;
use crate::geo::mask::Mask;
use crate::geo::region::Region;
use crate::limits::Limits;
use crate::model::Model;
use crate::progress::Progress;
use crate::storage::Packed;
use crate::storage::draft::Draft;
use crate::storage::form::{FormHead, StoredForm};
use crate::storage::header::Header;
use crate::storage::nested::Nested;
use crate::storage::residuals;
use crate::storage::tiles::{keys_of, kind};
use crate::surface::nested::{BLOCK_LEVELS, QuadKey};
use crate::uncertainty::largest::clear_neighbours;

/// Points are read within this many patches' sides of the new ones: the blocks that change, the
/// patches that reach those, and those patches' own points.
const WINDOW_SIDES: f64 = 8.0;

pub(crate) fn update(
    model: &Model,
    dataset: &Dataset,
    limits: &Limits,
    progress: &Progress,
) -> Result<Packed> {
    locally(model, dataset, limits, progress)?.or_else(|reason| {
        let warning = Warning::new("full-refit", format!("{reason}, so the model was fitted again in full"));
        fit_with(&model.header.request, dataset, limits, progress, vec![warning])
    })
}

/// Returns the reason instead if the model needs a full refit.
fn locally(
    model: &Model,
    dataset: &Dataset,
    limits: &Limits,
    progress: &Progress,
) -> Result<Result<Packed, &'static str>> {
    const REPLACED: &str = "the dataset has been replaced since the fit";
    let (old, info) = (&model.header, &dataset.info);
    if dataset.chunks.count() < old.fitted.chunks || info.coords != old.coords || info.crs != old.crs {
        return Ok(Err(REPLACED));
    }
    if old.request.named_datasets().next().is_some() {
        return Ok(Err("the datasets that hold its lines may have changed"));
    }
    let (mut header, draft) = (old.clone(), Draft::new(Some(model.tiles.source.clone())));
    header.warnings.retain(|warning| !matches!(&*warning.code, "full-refit" | "nothing-new"));
    if dataset.chunks.count() == old.fitted.chunks {
        let mut found = crate::dataset::Fingerprint::default();
        (0..old.fitted.chunks)
            .try_for_each(|index| dataset.chunks.load(index).map(|bytes| found.add(&bytes)))?;
        header.warnings.push(Warning::new("nothing-new", "no points have been appended since the fit"));
        return Ok(if found == old.fitted { Ok(draft.pack(header)?) } else { Err(REPLACED) });
    }
    if info.linework != Default::default() {
        return Ok(Err("a dataset with lines cannot be updated in place"));
    }
    if info.raster.is_some()
        || !old.fields.iter().all(|field| matches!(&field.form, FormHead::Nested(head) if head.is_local))
    {
        return Ok(Err(
            "only a large spline in the plane that is stored as a lattice can be updated in place",
        ));
    }
    let mut added = Vec::new();
    for index in old.fitted.chunks..dataset.chunks.count() {
        if let Chunk { columns } = dataset.chunk(index)?
            && let [xs, ys, ..] = &columns[..]
        {
            added.extend(xs.iter().zip(ys).flat_map(|(&x, &y)| [old.layout.extent.near(x), y]));
        }
    }
    if !added.chunks(2).all(|at| old.layout.extent.contains(at) || old.layout.data.contains(at)) {
        return Ok(Err("some of the new points lie outside the model's extent"));
    }
    let plans = old.request.fields(info)?;
    if !plans.iter().map(|plan| &plan.name).eq(old.fields.iter().map(|field| &field.name)) {
        return Ok(Err(REPLACED));
    }
    // At first, as if the points were spread evenly.
    let data = &old.layout.data;
    let mut margin =
        [0, 1].map(|axis| 12.0 * WINDOW_SIDES * data.width(axis) / (old.fields[0].count as f64).sqrt());
    let around = Region::new(&bounds(2, &added), data.geographic);
    let update = Update { model, dataset, limits, progress, plans: &plans, draft: &draft };
    update.extend_mask(&mut header, &added)?;
    loop {
        let window = around.grown(|axis| margin[axis]);
        let table = Table::load(dataset, &plans, Some(&window), &progress.part(0.0, 0.3))?;
        let Some(&(_, earlier)) = table.marks.iter().find(|mark| mark.0 == old.fitted) else {
            return Ok(Err(REPLACED));
        };
        let groups = table.groups(&plans, &mut Vec::new())?;
        let parts: Vec<_> = groups.iter().filter_map(|group| update.part(&table, group, earlier)).collect();
        let needed = update.margin(parts.iter().map(|part| part.widest).fold(0.0, f64::max), &around);
        if needed[0] <= margin[0] && needed[1] <= margin[1] {
            parts.iter().try_for_each(|part| update.apply(part, &mut header))?;
            header.fitted = table.fingerprint();
            break;
        }
        margin = [0, 1].map(|axis| needed[axis].max(2.0 * margin[axis]));
    }
    Ok(Ok(draft.pack(header)?))
}

struct Update<'a> {
    model: &'a Model,
    dataset: &'a Dataset,
    limits: &'a Limits,
    progress: &'a Progress,
    plans: &'a [FieldPlan],
    draft: &'a Draft,
}

/// One group's points in the window.
struct Part<'a> {
    scatter: Scatter<'a>,
    is_new: Vec<bool>,
    changed: FxHashSet<QuadKey>,
    /// The side of the largest patch that a new point falls in.
    widest: f64,
}

impl Update<'_> {
    fn nested(&self, field: usize) -> Option<&Nested> {
        if let StoredForm::Nested(nested) = &self.model.forms[field] { Some(nested) } else { None }
    }

    /// The table's rows from `earlier` on are new. `None` if the group has none of those.
    fn part<'a>(&self, table: &'a Table, group: &'a Group, earlier: usize) -> Option<Part<'a>> {
        let (layout, root) = (&self.model.header.layout, &self.nested(group.fields[0])?.head.root);
        let sorted = Sorted::new(&samples(table, group, self.plans, &layout.frame), root.clone());
        let is_new: Vec<bool> =
            sorted.order.iter().map(|&index| group.row(index as usize) >= earlier).collect();
        let keys =
            |new: bool| sorted.keys.iter().zip(&is_new).filter(move |key| *key.1 == new).map(|key| *key.0);
        let mut old_keys: Vec<u64> = keys(false).collect();
        old_keys.dedup();
        let (mut changed, mut widest) = (FxHashSet::default(), 0f64);
        for key in keys(true) {
            let level = serving_level(root, &old_keys, key);
            let [column, row] = [0, 1].map(|axis| root.index(key, axis) >> (root.depth() - level));
            changed.extend(QuadKey { level: level + BLOCK_LEVELS, column, row }.around());
            widest = widest.max(root.side(level));
        }
        let scatter = Scatter { table, group, sorted, geographic: layout.data.geographic };
        (!changed.is_empty()).then_some(Part { scatter, is_new, changed, widest })
    }

    /// The window's margin in the model's coordinates, for patches with this side in the frame.
    fn margin(&self, side: f64, around: &Region) -> [f64; 2] {
        let (scale, length) = (&self.model.header.layout.frame.scale, WINDOW_SIDES * side);
        if !around.geographic {
            return [length / scale[0], length / scale[1]];
        }
        let length = length / scale[0].min(scale[1]);
        let north = length / metres_a_degree(0.0)[1];
        [length / metres_a_degree(around.low[1].abs().max(around.high[1].abs()) + north)[0], north]
    }

    fn apply(&self, part: &Part, header: &mut Header) -> Result<()> {
        let (domain, progress) = (self.model.header.layout.domain(), self.progress.part(0.3, 1.0));
        let ground = Ground::outlined(&header.layout);
        let context = Context {
            domain: &domain,
            places: &[],
            is_shown: &|place| ground.shows(place),
            origin: 0.0,
            scale: 1.0,
            limits: self.limits,
            progress: &progress,
        };
        SplineProblem::of(&part.scatter.sorted, &context, |problem| {
            let mut fields = part.scatter.group.fields.iter().enumerate();
            fields.try_for_each(|(column, &field)| {
                self.apply_to(part, problem, column, field, header, &context)
            })
        })
    }

    fn apply_to(
        &self,
        part: &Part,
        problem: &SplineProblem,
        column: usize,
        field: usize,
        header: &mut Header,
        context: &Context,
    ) -> Result<()> {
        let (Model { header: old, tiles, forms, .. }, Part { scatter, is_new, .. }) = (self.model, part);
        let (samples, method, head) =
            (&scatter.sorted.samples, &old.fields[field].report.method, &mut header.fields[field]);
        let settings = if let Method::Spline(spline) = method { Some(spline.settings(2)) } else { None };
        let (Some(nested), Some(settings)) =
            (self.nested(field), settings.filter(|settings| settings.can_stream()))
        else {
            return Err(crate::storage::blob::damaged("is a lattice that no spline made"));
        };
        let (blocks, mut residuals) = problem.blocks(
            column,
            &settings,
            nested.head.tolerance,
            Some(&part.changed),
            context.progress,
        )?;
        let (nested, grown) = nested.with(&blocks, tiles, self.draft, context.progress)?;

        let points = Points { samples, column, bounds: head.bounds, frame: &old.layout.frame };
        let is_redone = |point: usize| !residuals[point].is_nan();
        let before = points.misfit(
            &forms[field],
            tiles,
            |point| is_redone(point) && !is_new[point],
            context.progress,
        )?;
        let after =
            points.misfit(&StoredForm::Nested(nested), &self.draft.tiles, is_redone, context.progress)?;
        let squares = head.report.residuals.rms.powi(2) * head.count as f64 - before.squares + after.squares;
        for (&value, _) in samples.fields[column].iter().zip(is_new).filter(|(_, is_new)| **is_new) {
            let ([low, high], value) = (head.report.range, head.bounded(value));
            (head.count, head.report.range) = (head.count + 1, [low.min(value), high.max(value)]);
        }
        head.report.residuals.rms = (squares.max(0.0) / head.count as f64).sqrt();
        head.report.residuals.max = head.report.residuals.max.max(after.most);
        head.report.storage.coefficients += grown;

        let bits = |at: &[f64]| [at[0].to_bits(), at[1].to_bits()];
        let redone: FxHashSet<_> = (0..samples.len())
            .filter(|&point| is_redone(point))
            .map(|point| bits(&scatter.at(point)))
            .collect();
        clear_neighbours(method, samples, column, &mut residuals, context)?;
        let mut listed = residuals::read(old, field, tiles)?;
        listed.retain(|item| !redone.contains(&bits(&item.at)));
        listed.extend(scatter.largest_residuals(column, head.bounds, &mut residuals));
        listed.sort_by(|a, b| b.residual.abs().total_cmp(&a.residual.abs()));
        listed.truncate(residuals::KEPT);
        residuals::put(field, &listed, self.draft)?;
        let update = |sigma: &crate::storage::sigma::SigmaHead| {
            sigma.update(field, &scatter.sorted, &residuals, &mut header.directory, tiles, self.draft)
        };
        old.fields[field].sigma.as_ref().map_or(Ok(()), update)
    }

    fn extend_mask(&self, header: &mut Header, added: &[f64]) -> Result<()> {
        let layout = &mut header.layout;
        layout.data = data_region(&self.dataset.info);
        match &layout.mask {
            Mask::Hull(hull) => layout.mask = Mask::Hull(layout.hull(added, false, Some(hull))),
            Mask::PolarHull(hull) => layout.mask = Mask::PolarHull(layout.hull(added, true, Some(hull))),
            _ => {}
        }
        for key in keys_of(&header.directory, 0, kind::DISTANCE_MASK..=kind::DISTANCE_MASK) {
            header.directory.remove(&key);
        }
        put_distance_mask(
            layout,
            || Table::load(self.dataset, &[], None, &self.progress.part(1.0, 1.0)),
            self.draft,
        )
    }
}
