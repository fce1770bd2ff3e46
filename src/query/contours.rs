//! Contours and bands: found in the coordinates of the query, and drawn in those of its GeoJSON.

use rayon::prelude::*;

use super::contour_nodes::{PlannedNodes, window_parts};
use super::faces::{convert, split_at_antimeridian};
use super::options::ContourOptions;
use super::reprojection::Reprojection;
use super::view::{Channel, View};
use super::{Coordinates, QueryContext};
use crate::analysis::bands::{BandEdges, Polygon};
use crate::analysis::contour::{Isoline, NodeGrid, TracePlan, trace};
use crate::analysis::levels::Levels;
use crate::analysis::sampler::Samplers;
use crate::analysis::tin::contours::TinContours;
use crate::error::{Error, Result, Warning};
use crate::geo::crs::Crs;
use crate::geo::rect::{Point, Rect};
use crate::geo::region::turned;
use crate::progress::Progress;

pub(crate) struct Isolines<'m> {
    /// The longer side of the smallest cell that they are found on.
    pub cell: f64,
    /// The columns and rows of an even grid of that cell.
    pub size: [usize; 2],
    pub warnings: Vec<Warning>,
    plan: TracePlan,
    grids: Vec<NodeGrid>,
    asked: View<'m>,
    /// The box that lines end on. A grid of whole cells may have grown past it.
    bbox: Rect,
    /// Whether the nodes are the centres of a raster's own cells, where its flats are exactly flat.
    is_on_cells: bool,
    drawn: View<'m>,
    reprojection: Reprojection,
    min_length: Option<f64>,
    progress: &'m Progress,
}

impl<'m> QueryContext<'m> {
    /// Plans contours and bands. They are traced when [`Isolines::lines`] or [`Isolines::bands`] is called.
    pub fn isolines(self, options: &ContourOptions) -> Result<Isolines<'m>> {
        let (limits, grid_spec, levels) = (self.limits, options.grid_spec(), options.contour_levels());
        let asked = self.view(options.crs.as_deref(), options.field.as_deref(), options.fix.as_deref())?;
        let drawn =
            asked.with_coordinates(Coordinates::of_geojson(self.model, options.geojson_crs.as_deref())?);
        levels.check(limits)?;
        if options.min_length.is_some_and(|length| length < 0.0) {
            return Err(Error::invalid("`min_length` must be 0 or more"));
        }
        let (bbox, (window, coarsened)) =
            (grid_spec.bbox(&asked)?, grid_spec.working_window(&asked, limits)?);
        let bbox = if asked.coordinates.is_geographic() { bbox.within_latitude(90.0) } else { bbox };
        let range = (asked.value_range()?, grid_spec.bbox.is_none() && asked.fix.is_empty());
        let (plan, flats) = levels.plan(&asked, &asked.samplers(Channel::VALUE), &window, range, limits)?;

        let mut reprojection = Reprojection::choose(&asked.coordinates, &drawn.coordinates, &window, bbox)?;
        let (traced, parts) = match &reprojection {
            Reprojection::Retraced(_, window) => (&drawn, window_parts(window, window.bbox, true)),
            _ => (&asked, window_parts(&window, bbox, asked.coordinates.is_geographic())),
        };
        let nodes = if grid_spec.is_sized() || coarsened > 1 || asked.mesh().is_some() {
            PlannedNodes { coarsening: coarsened as f64, ..PlannedNodes::even(&parts) }
        } else {
            PlannedNodes::following(traced, &parts, &plan, limits, self.progress)?
        };
        let mut warnings = [asked.warnings(), &flats].concat();
        warnings.extend(coarse_warnings(nodes.coarsening, coarsened > 1));

        let is_own = std::ptr::eq(traced, &asked);
        // Cells in degrees are given as the cells of the query's own window that are as much finer.
        let in_asked = |cell: [f64; 2]| {
            [0, 1].map(|axis| window.cell()[axis] * (cell[axis] / parts[0].window.cell()[axis]))
        };
        let (cell, size) = match nodes.finest.map(in_asked) {
            Some(cell) => {
                (cell.into(), [0, 1].map(|axis| (bbox.sides()[axis] / cell[axis]).round() as usize))
            }
            None => (grid_spec.cell.clone().unwrap_or(window.cell().into()), [window.width, window.height]),
        };
        let quanta = nodes.grids.iter().map(|grid| grid.quantum);
        quanta
            .min_by(|a, b| a.size.total_cmp(&b.size))
            .inspect(|&least| reprojection.suit(least, size[0].max(size[1])));
        let is_default =
            grid_spec.bbox.is_none() && !grid_spec.is_sized() && nodes.finest.is_none() && coarsened == 1;
        Ok(Isolines {
            cell: cell.into_iter().fold(0.0, f64::max),
            is_on_cells: is_default && is_own && super::grid_spec::has_own_cells(&asked),
            grids: nodes.grids,
            min_length: options.min_length,
            progress: self.progress,
            size,
            warnings,
            plan,
            asked,
            bbox,
            drawn,
            reprojection,
        })
    }
}

/// `is_raster` says that a raster has more cells than a grid may, for which there is also an older code.
fn coarse_warnings(coarsening: f64, is_raster: bool) -> Vec<Warning> {
    let cause = if is_raster {
        "the data has more cells than --max-grid-cells"
    } else {
        "the model's detail is past the limits of one query"
    };
    let message = format!(
        "{cause}, so these were found on cells {} times as wide: a smaller `bbox` shows all of the detail",
        (10.0 * coarsening).round() / 10.0
    );
    let codes = [is_raster.then_some("coarser-grid"), (coarsening > 1.0).then_some("coarse")];
    codes.into_iter().flatten().map(|code| Warning::new(code, &message)).collect()
}

impl Isolines<'_> {
    /// The CRS that they are drawn in.
    pub fn crs(&self) -> Option<&Crs> {
        self.drawn.coordinates.crs()
    }

    pub fn levels(&self) -> &Levels {
        &self.plan.levels
    }

    /// Hands `sink` what `finish` makes of the lines, a batch at a time. Only `finish` runs in parallel.
    pub fn lines<T: Send>(
        &self,
        finish: impl Fn(Vec<Isoline>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        if let Some(parts) = self.on_faces()? {
            let long = |lines: Vec<Isoline>| {
                finish(lines.into_iter().filter(|line| !self.is_short_ring(line)).collect())
            };
            return parts.iter().try_for_each(|part| part.send_lines(long, &mut sink, self.progress));
        }
        let (samplers, drawn) = (self.samplers(), self.drawn.samplers(Channel::VALUE));
        for grid in &self.grids {
            let draw = |lines: Vec<Isoline>| {
                let (mut sampler, mut kept) = (drawn(), Vec::with_capacity(lines.len()));
                for mut line in lines {
                    self.reprojection.draw(&mut line.points, grid.quantum)?;
                    if !self.is_short_ring(&line) && line.trim(&mut *sampler)? {
                        kept.push(line);
                    }
                }
                Ok(finish(kept))
            };
            trace(&samplers, grid, &self.plan, false, self.progress, &mut |strips| {
                let lines = strips.into_iter().flat_map(|strip| strip.lines);
                let drawn: Vec<T> =
                    Isoline::batches(lines).into_par_iter().map(draw).collect::<Result<_>>()?;
                drawn.into_iter().try_for_each(&mut sink)
            })?;
        }
        Ok(())
    }

    /// Hands `sink` what `finish` makes of each band that has any ground, by the index of its lower level.
    pub fn bands<T: Send>(
        &self,
        finish: impl Fn(usize, Vec<Polygon>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let count = self.levels().values().len() - 1;
        if self.min_length.is_some() {
            return Err(Error::invalid(
                "`min_length` is for contours: bands cover all of the ground, so leave it out",
            ));
        }
        if count == 0 {
            return Err(Error::invalid("a band lies between two levels: list at least two `levels`"));
        }
        if let Some(parts) = self.on_faces()? {
            return TinContours::send_bands(&parts, finish, sink, self.progress);
        }
        let (samplers, grids) = (self.samplers(), &self.grids);
        let parts = grids
            .iter()
            .map(|grid| Ok((BandEdges::trace(&samplers, grid, &self.plan, self.progress)?, grid.quantum)));
        let parts: Vec<_> = parts.collect::<Result<_>>()?;
        let draw = |&lower: &usize| {
            self.progress.check()?;
            let mut polygons = Vec::new();
            for (bands, quantum) in &parts {
                for mut polygon in bands.polygons(lower) {
                    polygon.iter_mut().try_for_each(|ring| self.reprojection.draw(ring, *quantum))?;
                    polygons.push(polygon);
                }
            }
            Ok((!polygons.is_empty()).then(|| finish(lower, polygons)))
        };
        let present: Vec<_> =
            (0..count).filter(|&lower| parts.iter().any(|(bands, _)| bands.has(lower))).collect();
        for batch in present.chunks(rayon::current_num_threads()) {
            let drawn: Vec<_> = batch.par_iter().map(draw).collect::<Result<_>>()?;
            drawn.into_iter().flatten().try_for_each(&mut sink)?;
        }
        Ok(())
    }

    /// Traces a model that is stored as a mesh on its own faces. Returns `None` for any other.
    fn on_faces(&self) -> Result<Option<Vec<TinContours>>> {
        let (asked, drawn) = (&self.asked.coordinates, &self.drawn.coordinates);
        let is_converted = asked.towards_model().or(drawn.towards_model()).is_some();
        let place = |mut tin| {
            convert(&mut tin, asked, drawn, 0.0);
            if drawn.is_geographic() { split_at_antimeridian(tin) } else { Ok(vec![tin]) }
        };
        let trace =
            |mesh| self.asked.trace_faces(mesh, self.bbox, &self.plan, is_converted, self.progress, place);
        self.asked.mesh().map(trace).transpose()
    }

    fn samplers(&self) -> Box<Samplers<'_>> {
        let levels = if self.is_on_cells { &[] } else { self.levels().values() };
        let samplers = self.asked.samplers_for(Channel::VALUE, levels);
        let Reprojection::Retraced(back, _) = &self.reprojection else { return samplers };
        let turns: &[f64] = if self.asked.coordinates.is_geographic() { &[0.0, 360.0] } else { &[0.0] };
        Box::new(move || {
            let mut sampler = samplers();
            let is_asked = move |&[x, y]: &Point| turns.iter().any(|turn| self.bbox.contains([x + turn, y]));
            Box::new(move |at: Point| {
                back.apply(at).filter(is_asked).map_or(Ok(f64::NAN), |at| sampler.value(at))
            })
        })
    }

    /// Whether a line, as it is drawn, is a ring shorter than `min_length` in the model's lengths.
    fn is_short_ring(&self, line: &Isoline) -> bool {
        let Some(least) = self.min_length.filter(|_| line.is_closed()) else { return false };
        let layout = &self.drawn.model().header.layout;
        let (mut length, mut last) = (0.0, None::<Point>);
        line.points.iter().copied().all(|mut at| {
            self.drawn.coordinates.to_model(&mut at);
            if let Some(last) = last.replace(at) {
                let x = if layout.data.geographic { turned(at[0], last[0]) } else { at[0] };
                let [east, north] = layout.lengths_a_unit(at[1].midpoint(last[1]));
                length += ((x - last[0]) * east).hypot((at[1] - last[1]) * north);
            }
            length < least
        })
    }
}
