//! Contours and bands: found in the coordinates of the request, and drawn in those of its GeoJSON.

use rayon::prelude::*;

use super::view::{Look, View};
use super::{ContourLevels, Coordinates, GridSpec};
use crate::analysis::bands::{Bands, Polygon, signed_area};
use crate::analysis::contour::{Line, Mesh, Plan, Quantum, trace};
use crate::analysis::levels::Levels;
use crate::analysis::sampler::{Point, Samplers, distance};
use crate::analysis::window::Window;
use crate::error::{Error, Result, Warning};
use crate::geo::crs::Transform;
use crate::geo::warp::{Warp, contains, convert_box};
use crate::limits::Limits;
use crate::progress::Progress;

/// A converted vertex is rounded to this share of the quantum that keeps it from its neighbours.
const CONVERTED_QUANTUM: f64 = 0.1;

pub(crate) struct Isolines<'m> {
    /// The grid that they are found on.
    pub window: Window,
    pub warnings: Vec<Warning>,
    plan: Plan,
    asked: View<'m>,
    /// The box that lines end on. The window may have grown past it.
    bbox: [f64; 4],
    drawn: View<'m>,
    course: Course,
}

/// How vertices come to be in the coordinates that they are drawn in.
enum Course {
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

impl<'m> Isolines<'m> {
    pub fn new(
        asked: View<'m>,
        grid_spec: &GridSpec,
        spacing: &ContourLevels,
        drawn: Coordinates<'m>,
        limits: &Limits,
    ) -> Result<Self> {
        spacing.check(limits)?;
        let (bbox, (window, coarsened)) =
            (grid_spec.bbox(&asked)?, grid_spec.working_window(&asked, limits)?);
        let poles = if asked.coordinates.is_geographic() { 90.0 } else { f64::INFINITY };
        let bbox = [bbox[0], bbox[1].max(-poles), bbox[2], bbox[3].min(poles)];
        let is_whole = grid_spec.bbox.is_none() && asked.fix.is_empty();
        let plan = spacing.plan(&asked, &asked.samplers(Look::VALUE), &window, is_whole, limits)?;
        let warning = format!(
            "the data has more cells than --max-grid-cells, so these were found on cells {coarsened} times as wide: \
             a smaller `bbox` shows all of the detail"
        );
        let warnings = Vec::from_iter((coarsened > 1).then(|| Warning::new("coarser-grid", warning)));
        let course = Course::choose(&asked.coordinates, &drawn, &window, bbox)?;
        let drawn = View { coordinates: drawn, field: asked.field, fix: asked.fix.clone() };
        Ok(Self { window, warnings, plan, asked, bbox, drawn, course })
    }

    pub fn levels(&self) -> &Levels {
        &self.plan.levels
    }

    /// Hands `sink` what `finish` makes of the lines, a batch at a time. Only `finish` runs in parallel.
    pub fn lines<T: Send>(
        &self,
        progress: &Progress,
        finish: impl Fn(Vec<Line>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let (samplers, drawn) = (self.samplers(), self.drawn.samplers(Look::VALUE));
        for mesh in self.meshes() {
            let draw = |lines: Vec<Line>| {
                let (mut sampler, mut kept) = (drawn(), Vec::with_capacity(lines.len()));
                for mut line in lines {
                    self.course.draw(&mut line.points, mesh.quantum)?;
                    if line.trim(&mut *sampler)? {
                        kept.push(line);
                    }
                }
                Ok(finish(kept))
            };
            trace(&samplers, &mesh, &self.plan, false, progress, &mut |strips| {
                let lines = strips.into_iter().flat_map(|strip| strip.lines);
                let drawn: Vec<T> = Line::batches(lines).into_par_iter().map(draw).collect::<Result<_>>()?;
                drawn.into_iter().try_for_each(&mut sink)
            })?;
        }
        Ok(())
    }

    /// The same for each band that has any ground, by the index of its lower level.
    pub fn bands<T: Send>(
        &self,
        progress: &Progress,
        finish: impl Fn(usize, Vec<Polygon>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let count = self.levels().values().len() - 1;
        if count == 0 {
            return Err(Error::invalid("a band lies between two levels: list at least two `levels`"));
        }
        let (samplers, meshes) = (self.samplers(), self.meshes());
        let parts = meshes
            .iter()
            .map(|mesh| Ok((Bands::trace(&samplers, mesh, &self.plan, progress)?, mesh.quantum)));
        let parts: Vec<_> = parts.collect::<Result<_>>()?;
        let draw = |&lower: &usize| {
            progress.check()?;
            let mut polygons = Vec::new();
            for (bands, quantum) in &parts {
                for mut polygon in bands.polygons(lower) {
                    polygon.iter_mut().try_for_each(|ring| self.course.draw(ring, *quantum))?;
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
        let samplers = self.asked.samplers(Look::VALUE);
        let Course::Retraced(back, _) = &self.course else { return samplers };
        let turns: &[f64] = if self.asked.coordinates.is_geographic() { &[0.0, 360.0] } else { &[0.0] };
        Box::new(move || {
            let mut sampler = samplers();
            let is_asked = move |&[x, y]: &Point| turns.iter().any(|turn| contains(self.bbox, [x + turn, y]));
            Box::new(move |at: Point| {
                back.apply(at).filter(is_asked).map_or(Ok(f64::NAN), |at| sampler.value(at))
            })
        })
    }

    /// One, or in degrees one on either side of 180°.
    fn meshes(&self) -> Vec<Mesh> {
        let (window, bbox @ [west, south, east, north]) = match &self.course {
            Course::Retraced(_, window) => (window, window.bbox),
            _ if self.asked.coordinates.is_geographic() => (&self.window, self.bbox),
            _ => return vec![Mesh::part(&self.window, self.bbox, 0.0)],
        };
        let cell = window.cell()[0];
        if east - west >= 360.0 - cell / 2.0 && (west < -180.0 || east > 180.0) {
            // All the way round, the only cut is at 180°.
            let (first, width) = (west - cell * ((west + 180.0) / cell).ceil(), window.width + 2);
            let bbox = [first, window.bbox[1], first + cell * width as f64, window.bbox[3]];
            return vec![Mesh::part(&Window { bbox, width, ..*window }, [-180.0, south, 180.0, north], 0.0)];
        }
        if east <= 180.0 {
            return vec![Mesh::part(window, bbox, 0.0)];
        }
        let parts = [([west, south, 180.0, north], 0.0), ([180.0, south, east, north], -360.0)];
        let parts = parts.into_iter().filter(|([west, _, east, _], _)| east - west > Mesh::LEAST_PART * cell);
        parts.map(|(bbox, shift)| Mesh::part(window, bbox, shift)).collect()
    }
}

impl Course {
    fn choose(asked: &Coordinates, drawn: &Coordinates, window: &Window, bbox: [f64; 4]) -> Result<Self> {
        let Some((from, to)) = asked.crs().zip(drawn.crs()).filter(|(from, to)| from != to) else {
            return Ok(Self::Direct);
        };
        let image = convert_box(from, to, bbox)?.filter(|image| image[0] < image[2] && image[1] < image[3]);
        let image = image.ok_or_else(no_image)?;
        if to.is_geographic() && (image[0] <= -180.0 || image[2] >= 180.0) {
            let side = window.cells().sqrt().ceil() as usize;
            let size =
                if image[2] - image[0] < 360.0 { [window.width, window.height] } else { [2 * side, side] };
            let window = Window { bbox: image, width: size[0], height: size[1] };
            return Ok(Self::Retraced(Transform::new(to, from)?, window));
        }
        let diagonal = |[west, south, east, north]: [f64; 4]| distance([west, south], [east, north]);
        let size = Mesh::part(window, bbox, 0.0).quantum.size * diagonal(image) / diagonal(bbox);
        let (transform, [wide, high]) = (Transform::new(from, to)?, window.cell());
        let [x, y] = [bbox[0].midpoint(bbox[2]), bbox[1].midpoint(bbox[3])];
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
