//! Contours and bands: found in the coordinates of the request, and drawn in those of its GeoJSON.

use rayon::prelude::*;

use super::options::ContourOptions;
use super::view::{Channel, View};
use super::{Coordinates, QueryContext};
use crate::analysis::bands::{Bands, Polygon, signed_area};
use crate::analysis::contour::{Isoline, NodeGrid, Quantum, TracePlan, trace};
use crate::analysis::levels::Levels;
use crate::analysis::sampler::{Point, Samplers};
use crate::analysis::window::Window;
use crate::error::{Error, Result, Warning};
use crate::geo::crs::Transform;
use crate::geo::rect::Rect;
use crate::geo::warp::{Warp, convert_box};
use crate::progress::Progress;

/// A converted vertex is rounded to this share of the quantum that keeps it from its neighbours.
const CONVERTED_QUANTUM: f64 = 0.1;

pub(crate) struct Isolines<'m> {
    /// The grid that they are found on.
    pub window: Window,
    /// The longer side of its cells.
    pub cell: f64,
    pub warnings: Vec<Warning>,
    plan: TracePlan,
    asked: View<'m>,
    /// The box that lines end on. The window may have grown past it.
    bbox: Rect,
    drawn: View<'m>,
    reprojection: Reprojection,
    progress: &'m Progress,
}

/// How vertices come to be in the coordinates that they are drawn in.
enum Reprojection {
    Direct,
    /// Each is converted and rounded. Where one system mirrors the other, lines are turned round.
    Converted {
        warp: Warp,
        quantum: Quantum,
        mirrors: bool,
    },
    /// Converted lines would jump at 180° or at a pole. So they are found in degrees instead, in this
    /// window, and only within the box that the transform leads back to.
    Retraced(Transform, Window),
}

impl<'m> QueryContext<'m> {
    /// Plans contours and bands. They are traced when [`Isolines::lines`] or [`Isolines::bands`] is called.
    pub fn isolines(self, options: &ContourOptions) -> Result<Isolines<'m>> {
        let (limits, grid_spec, levels) = (self.limits, options.grid_spec(), options.contour_levels());
        let asked = self.view(options.crs.as_deref(), options.field.as_deref(), options.fix.as_deref())?;
        let drawn = Coordinates::of_geojson(self.model, options.geojson_crs.as_deref())?;
        levels.check(limits)?;
        let (bbox, (window, coarsened)) =
            (grid_spec.bbox(&asked)?, grid_spec.working_window(&asked, limits)?);
        let bbox = if asked.coordinates.is_geographic() { bbox.within_latitude(90.0) } else { bbox };
        let is_whole = grid_spec.bbox.is_none() && asked.fix.is_empty();
        let plan = levels.plan(&asked, &asked.samplers(Channel::VALUE), &window, is_whole, limits)?;
        let warning = format!(
            "the data has more cells than --max-grid-cells, so these were found on cells {coarsened} times as wide: \
             a smaller `bbox` shows all of the detail"
        );
        let warnings = Vec::from_iter((coarsened > 1).then(|| Warning::new("coarser-grid", warning)));
        let reprojection = Reprojection::choose(&asked.coordinates, &drawn, &window, bbox)?;
        let drawn = View { coordinates: drawn, field: asked.field, fix: asked.fix.clone() };
        let cell = grid_spec.cell.unwrap_or(window.cell().into()).into_iter().fold(0.0, f64::max);
        Ok(Isolines {
            window,
            cell,
            warnings,
            plan,
            asked,
            bbox,
            drawn,
            reprojection,
            progress: self.progress,
        })
    }
}

impl Isolines<'_> {
    pub fn levels(&self) -> &Levels {
        &self.plan.levels
    }

    /// Hands `sink` what `finish` makes of the lines, a batch at a time. Only `finish` runs in parallel.
    pub fn lines<T: Send>(
        &self,
        finish: impl Fn(Vec<Isoline>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let (samplers, drawn) = (self.samplers(), self.drawn.samplers(Channel::VALUE));
        for grid in self.grids() {
            let draw = |lines: Vec<Isoline>| {
                let (mut sampler, mut kept) = (drawn(), Vec::with_capacity(lines.len()));
                for mut line in lines {
                    self.reprojection.draw(&mut line.points, grid.quantum)?;
                    if line.trim(&mut *sampler)? {
                        kept.push(line);
                    }
                }
                Ok(finish(kept))
            };
            trace(&samplers, &grid, &self.plan, false, self.progress, &mut |strips| {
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
        if count == 0 {
            return Err(Error::invalid("a band lies between two levels: list at least two `levels`"));
        }
        let (samplers, grids) = (self.samplers(), self.grids());
        let parts = grids
            .iter()
            .map(|grid| Ok((Bands::trace(&samplers, grid, &self.plan, self.progress)?, grid.quantum)));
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

    fn samplers(&self) -> Box<Samplers<'_>> {
        let samplers = self.asked.samplers(Channel::VALUE);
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

    /// The nodes to trace between: one grid, or in degrees one on either side of 180°.
    fn grids(&self) -> Vec<NodeGrid> {
        let (window, bbox) = match &self.reprojection {
            Reprojection::Retraced(_, window) => (window, window.bbox),
            _ if self.asked.coordinates.is_geographic() => (&self.window, self.bbox),
            _ => return vec![NodeGrid::part(&self.window, self.bbox, 0.0)],
        };
        let cell = window.cell()[0];
        if bbox.width() >= 360.0 - cell / 2.0 && (bbox.west < -180.0 || bbox.east > 180.0) {
            // All the way round, the only cut is at 180°.
            let (west, width) = (bbox.west - cell * ((bbox.west + 180.0) / cell).ceil(), window.width + 2);
            let wider = Rect { west, east: west + cell * width as f64, ..window.bbox };
            return vec![NodeGrid::part(&Window { bbox: wider, width, ..*window }, bbox.unwrapped(), 0.0)];
        }
        if bbox.east <= 180.0 {
            return vec![NodeGrid::part(window, bbox, 0.0)];
        }
        let parts = [(Rect { east: 180.0, ..bbox }, 0.0), (Rect { west: 180.0, ..bbox }, -360.0)];
        let parts = parts.into_iter().filter(|(part, _)| part.width() > NodeGrid::LEAST_PART * cell);
        parts.map(|(part, shift)| NodeGrid::part(window, part, shift)).collect()
    }
}

impl Reprojection {
    fn choose(asked: &Coordinates, drawn: &Coordinates, window: &Window, bbox: Rect) -> Result<Self> {
        let Some((from, to)) = asked.crs().zip(drawn.crs()).filter(|(from, to)| from != to) else {
            return Ok(Self::Direct);
        };
        let image = convert_box(from, to, bbox)?.filter(|image| image.has_area());
        let image = image.ok_or_else(no_image)?;
        if to.is_geographic() && (image.west <= -180.0 || image.east >= 180.0) {
            let side = window.cells().sqrt().ceil() as usize;
            let size = if image.width() < 360.0 { [window.width, window.height] } else { [2 * side, side] };
            let window = Window { bbox: image, width: size[0], height: size[1] };
            return Ok(Self::Retraced(Transform::new(to, from)?, window));
        }
        let size = NodeGrid::part(window, bbox, 0.0).quantum.size * image.diagonal() / bbox.diagonal();
        let (transform, [wide, high]) = (Transform::new(from, to)?, window.cell());
        let [x, y] = bbox.centre();
        let ring = [[x, y], [x + wide / 4.0, y], [x, y + high / 4.0], [x, y]].map(|at| transform.apply(at));
        let mirrors = signed_area(&ring.into_iter().flatten().collect::<Vec<_>>()) < 0.0;
        let warp = Warp::new(transform, bbox, window.width.max(window.height));
        Ok(Self::Converted { warp, quantum: Quantum::at_most(CONVERTED_QUANTUM * size), mirrors })
    }

    fn draw(&self, points: &mut Vec<Point>, found: Quantum) -> Result<()> {
        let Self::Converted { warp, quantum, mirrors } = self else { return Ok(()) };
        for at in points.iter_mut() {
            let image = warp.apply(*at).ok_or_else(no_image)?;
            // A vertex that was not rounded may be very near to another.
            *at =
                if at.iter().all(|&c| found.round(c) == c) { image.map(|c| quantum.round(c)) } else { image };
        }
        points.dedup();
        if *mirrors {
            points.reverse();
        }
        Ok(())
    }
}

fn no_image() -> Error {
    Error::invalid(
        "the box reaches outside the domain of the GeoJSON's CRS: shrink `bbox`, or use `geojson_crs=native`",
    )
}
