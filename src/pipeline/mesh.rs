//! Fits points and lines on a mesh: chooses whether to, runs the method, stores each field and validates it.

use super::encoder::Encoder;
use super::layout::{data_region, frame_for, scale};
use super::linework::{FitLinework, corners};
use super::points::{Scatter, samples, validate};
use super::table::Table;
use super::{Made, READING, Work, put_distance_mask};
use crate::dataset::DatasetInfo;
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::fit::LeftOut;
use crate::fit::input::Shape;
use crate::fit::mesh::spline::MeshSpline;
use crate::fit::mesh::triangles::Triangles;
use crate::fit::mesh::{self, MeshFit, MeshInput, given};
use crate::fit::method::Method;
use crate::fit::options::MaskRequest;
use crate::fit::order::{Sorted, root_for};
use crate::fit::repeats::MergedPoints;
use crate::fit::validation::{Holdout, Scheme};
use crate::geo::frame::metres_a_degree;
use crate::geo::mask::hull::Hull;
use crate::progress::Progress;
use crate::storage::description::{Misfit, Report, Storage};
use crate::storage::form::FormHead;
use crate::storage::header::{FieldHead, bounded};
use crate::storage::layout::Layout;
use crate::storage::lines;
use crate::storage::mesh::MeshHead;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{Xy, double_area, xy};

/// Data whose hull covers less than this part of the square on its diagonal lies on one straight line.
const LEAST_AREA_SHARE: f64 = 1e-9;

impl Work<'_> {
    /// Returns `None` if the fit is not one for a mesh. A dataset's own lines never cause a refusal: if they
    /// cannot be meshed, the method takes points along them.
    pub(super) fn mesh(
        &self,
        linework: &mut FitLinework,
        progress: &Progress,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Made>> {
        let info = &self.dataset.info;
        let shape = Shape {
            dimensions: info.coords.len(),
            count: info.count + linework.added_vertices() as u64,
            is_raster: false,
        };
        let is_asked = self.method.is_mesh() || self.request.line_members().next().is_some();
        let has_lines =
            self.plans.iter().enumerate().any(|(field, plan)| !linework.of_field(field, plan).is_empty());
        let has_faces = !linework.faces.is_empty() && self.plans.iter().any(|plan| plan.name == "z");
        let is_small = MeshSpline::default().check(&shape, self.limits).is_ok();
        let method = match &self.method {
            Method::Auto(_) if has_faces && !is_asked || is_asked && !is_small => {
                Method::Triangles(Triangles::default())
            }
            Method::Auto(_) if is_asked || has_lines && is_small => self.method.clone(),
            method if method.is_mesh() => method.clone(),
            _ => return Ok(None),
        };
        let mut own_warnings = Vec::new();
        match method
            .check(&shape, self.limits)
            .and_then(|()| self.fit_mesh(&method, linework, progress, &mut own_warnings))
        {
            Err(cause) if !is_asked && matches!(cause.kind(), ErrorKind::Unusable | ErrorKind::TooLarge) => {
                Ok(None)
            }
            made => {
                warnings.append(&mut own_warnings);
                made.map(Some)
            }
        }
    }

    /// Lays the model out over the points and over the lines that are ground.
    fn mesh_layout(&self, linework: &FitLinework) -> Result<Layout> {
        let (info, mut data) = (&self.dataset.info, data_region(&self.dataset.info));
        let lines = self.plans.iter().enumerate().flat_map(|(field, plan)| linework.of_field(field, plan));
        let ground =
            lines.filter(|line| line.is_ground()).flat_map(|line| line.line.vertices.iter().copied());
        let Aabb { low, high } = corners(&data).with(Aabb::of(ground));
        (data.low, data.high) = (low.to_vec(), high.to_vec());
        if data.geographic && data.width(0) > 180.0 {
            return Err(Error::unusable(
                "a mesh cannot span more than 180° of longitude: project the data, or use `spline` without lines",
            ));
        }
        let info = DatasetInfo { extent: data.extent(), ..info.clone() };
        self.layout(&info, frame_for(&data_region(&info), scale(self.request, 2))?, None)
    }

    fn fit_mesh(
        &self,
        method: &Method,
        linework: &mut FitLinework,
        progress: &Progress,
        warnings: &mut Vec<Warning>,
    ) -> Result<Made> {
        let table = Table::load(self.dataset, &self.plans, None, &progress.part(0.0, READING))?;
        let layout = self.mesh_layout(linework)?;
        linework.unwrap_longitudes(&layout.data);
        let (domain, mut fitted) = (layout.domain(), Vec::new());
        let groups = table.groups(&self.plans, warnings)?;
        let mut scatters = Vec::new();
        for group in &groups {
            if group.len(&table) == 0 {
                return Err(Error::unusable(format!(
                    "no row has a value for `{}`",
                    self.plans[group.fields[0]].name
                )));
            }
            let unsorted = samples(&table, group, &self.plans, &layout.frame);
            let sorted = Sorted::new(&unsorted, root_for(&unsorted, &domain));
            let scatter = Scatter { table: &table, group, sorted, geographic: layout.data.geographic };
            for column in 0..group.fields.len() {
                let share = |done: usize| READING + (0.9 - READING) * done as f64 / self.plans.len() as f64;
                let progress = progress.part(share(fitted.len()), share(fitted.len() + 1));
                let mut fit = self.fit_mesh_field(method, linework, &layout, &scatter, column, &progress)?;
                warnings.append(&mut fit.warnings);
                fitted.push((scatters.len(), column, fit));
            }
            scatters.push(scatter);
        }

        // Nothing is written before every field is fitted, so that another method can still take over.
        put_distance_mask(&layout, || Ok(&table), &self.draft)?;
        let stored: Vec<_> = linework.of_field(0, &self.plans[0]).iter().map(|line| line.stored()).collect();
        lines::put(&stored, &self.draft)?;
        let storing = progress.part(0.9, 1.0);
        let store = |(scatter, column, fit): (usize, usize, MeshFit)| {
            self.store_mesh(fit, linework, &scatters[scatter], column, &layout, &storing)
        };
        let fields = fitted.into_iter().map(store).collect::<Result<_>>()?;
        Ok(Made { layout, fitted: table.fingerprint(), fields })
    }

    /// Returns the mesh in the model's coordinates, and its residuals at the points of `scatter`.
    fn fit_mesh_field(
        &self,
        method: &Method,
        linework: &FitLinework,
        layout: &Layout,
        scatter: &Scatter,
        column: usize,
        progress: &Progress,
    ) -> Result<MeshFit> {
        // Longitude and latitude are only stretched, so that a face is plane in the model's coordinates too.
        let metres = if layout.data.geographic { metres_a_degree(layout.data.middle(1)) } else { [1.0; 2] };
        let stretch = [0, 1].map(|axis| metres[axis] * layout.frame.scale[axis]);
        let to_plane = |[x, y]: Xy| [x * stretch[0], y * stretch[1]];
        let to_model = |[x, y]: Xy| [x / stretch[0], y / stretch[1]];
        let place = |[x, y]: Xy| to_plane([layout.data.near(x), y]);

        let (field, merged) = (scatter.group.fields[column], MergedPoints::new(&scatter.sorted));
        let point = |index: usize| {
            let at =
                scatter.table.point(scatter.group.row(scatter.sorted.order[merged.first_of(index)] as usize));
            place([at[0], at[1]])
        };
        let points: Vec<Xy> = (0..merged.samples.len()).map(point).collect();
        let weights = merged.samples.variances.as_deref().map(relative_weights);
        let lines = linework.of_field(field, &self.plans[field]);
        let constraints: Vec<_> = lines.iter().map(|line| line.constraint(to_plane)).collect();

        let ground = lines.iter().zip(&constraints).filter(|(line, _)| line.is_ground());
        let ground = ground.flat_map(|(_, constraint)| constraint.vertices.iter().copied().map(xy));
        let hull = Hull::of(points.iter().copied().chain(ground)).ring();
        let area: f64 = (2..hull.len()).map(|k| double_area([hull[0], hull[k - 1], hull[k]]) / 2.0).sum();
        if area <= LEAST_AREA_SHARE * Aabb::of(hull.iter().copied()).diagonal().powi(2) {
            return Err(Error::unusable(
                "a mesh needs three points that are not in one straight line: use `spline`",
            ));
        }
        let outline = match &self.request.mask {
            None | Some(MaskRequest::Hull) if !linework.is_enclosed() => hull.clone(),
            _ => {
                let data = corners(&layout.data);
                corners(&layout.extent)
                    .with(data.grown(data.diagonal() / 100.0))
                    .corners()
                    .map(place)
                    .to_vec()
            }
        };
        let enclosures = linework.enclosures(&layout.data)?;
        let is_inside = |at: Xy| enclosures.iter().all(|polygons| polygons.contains(to_model(at)));
        let input = MeshInput {
            points: &points,
            values: &merged.samples.fields[column],
            weights: weights.as_deref(),
            lines: &constraints,
            hull: &hull,
            outline: &outline,
            is_inside: if enclosures.is_empty() { None } else { Some(&is_inside) },
            spacing: (area / points.len() as f64).sqrt(),
            describe_place: &|at| {
                let ([x, y], decimals) = (to_model(at), if layout.data.geographic { 7 } else { 3 });
                format!("{x:.decimals$}, {y:.decimals$}")
            },
            describe_line: &|index| {
                lines.get(index).map_or("a line".into(), |line| {
                    format!("feature {} of {}", line.line.feature, line.source)
                })
            },
        };

        let keeps_faces = matches!(method, Method::Triangles(Triangles { keep_faces: true }));
        let kept = (keeps_faces && !linework.faces.is_empty() && self.plans[field].name == "z").then(|| {
            if self.request.line_members().next().is_some() {
                return Err("the fit has lines of its own");
            }
            let faces = linework.faces.iter().flat_map(|set| {
                set.faces.iter().map(|face| face.map(|corner| set.vertices[corner as usize]))
            });
            given::keep(
                faces.map(|face| face.map(|corner| [place(xy(corner))[0], place(xy(corner))[1], corner[2]])),
                &input,
            )
        });
        let mut fit = match kept {
            Some(Ok(fit)) => fit,
            unkept => {
                let mut fit = mesh::fit(method, &input, progress)?;
                if let Some(Err(reason)) = unkept {
                    let message = format!(
                        "the dataset's faces were not kept, since {reason}: its points and lines were triangulated"
                    );
                    fit.warnings.push(Warning::new("faces-not-kept", message));
                }
                fit
            }
        };
        fit.tin.vertices.iter_mut().for_each(|vertex| [vertex[0], vertex[1]] = to_model(xy(*vertex)));
        fit.tin
            .gradients
            .iter_mut()
            .for_each(|gradient| *gradient = to_plane(gradient.map(f64::from)).map(|slope| slope as f32));
        Ok(MeshFit {
            misfits: merged.unmerge(column, fit.misfits),
            left_out: merged.unmerge(column, fit.left_out),
            ..fit
        })
    }

    fn store_mesh(
        &self,
        fit: MeshFit,
        linework: &FitLinework,
        scatter: &Scatter,
        column: usize,
        layout: &Layout,
        progress: &Progress,
    ) -> Result<(usize, FieldHead)> {
        progress.report("storing", 0.0)?;
        let (field, samples) = (scatter.group.fields[column], &scatter.sorted.samples);
        let (plan, draft) = (&self.plans[field], &self.draft);
        let misfits = samples.fields[column]
            .iter()
            .zip(&fit.misfits)
            .map(|(value, misfit)| (value - bounded(plan.bounds, value - misfit)).abs());
        let (count, squares, max) = misfits
            .filter(|misfit| !misfit.is_nan())
            .fold((0.0, 0.0, 0.0), |(count, squares, max), misfit| {
                (count + 1.0, squares + misfit * misfit, misfit.max(max))
            });
        let lines = linework.of_field(field, plan);
        let line_heights =
            lines.iter().flat_map(|line| line.constraint(|at| at).vertices).map(|vertex| vertex[2]);
        let heights = Aabb::of(samples.fields[column].iter().copied().chain(line_heights).map(|z| [z; 2]));
        let coefficients = (fit.tin.vertices.len() + 2 * fit.tin.gradients.len()) as u64;
        let mut head = FieldHead {
            name: plan.name.clone(),
            count: samples.len() as u64,
            bounds: plan.bounds,
            report: Report {
                range: [heights.low[0], heights.high[0]].map(|value| bounded(plan.bounds, value)),
                method: fit.method,
                tolerance: 0.0,
                storage: Storage { coefficients, ..Storage::default() },
                residuals: Misfit { rms: (squares / f64::max(count, 1.0)).sqrt(), max },
                validation: None,
            },
            form: FormHead::Exact,
            sigma: None,
        };
        let left_out = match fit.left_lines_out {
            true => {
                let holdout = Holdout::of_residuals(Scheme::WholeLines, samples, &fit.left_out);
                LeftOut::Buffered(fit.left_out, holdout)
            }
            false => LeftOut::Residuals(fit.left_out),
        };
        let (encoder, domain) =
            (Encoder { field, plan, samples, column, layout, draft, progress }, layout.domain());
        let (form, validated) = rayon::join(
            || MeshHead::put(field, &fit.tin, draft, progress),
            || {
                validate(
                    &encoder,
                    &mut head,
                    left_out,
                    scatter,
                    &self.context(layout, &domain, &[], progress),
                )
            },
        );
        validated?;
        Ok((field, FieldHead { form: FormHead::Mesh(form?), ..head }))
    }
}

/// Returns the inverse of each variance, as a part of the median's.
fn relative_weights(variances: &[f64]) -> Vec<f64> {
    let median = *variances.to_vec().select_nth_unstable_by(variances.len() / 2, f64::total_cmp).1;
    variances.iter().map(|variance| median / variance).collect()
}
