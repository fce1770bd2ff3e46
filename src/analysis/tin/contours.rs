//! Contours and bands of plane faces, by marching triangles.
//!
//! The rules are those of [`crate::analysis::contour`]: higher ground is on the left, and a value equal to a
//! level is above it. The sides of a fault share no vertex, so a line ends there. A band is one polygon across
//! a fault wherever both sides are in it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::rings::{join, polygons};
use crate::analysis::bands::Polygon;
use crate::analysis::contour::{Isoline, TracePlan};
use crate::analysis::levels::Levels;
use crate::error::Result;
use crate::progress::Progress;
use crate::surface::mesh::{NONE, Tin, Xy, hash_key, lerp, next, twins, xy};

/// The segments of a mesh's contours and of its outline, from which any line or band can be put together.
pub(crate) struct TinContours {
    by_level: Vec<Vec<[Xy; 2]>>,
    /// For each level, the edges of the mesh that lie on it and have lower ground inside.
    along_edge: Vec<Vec<[Xy; 2]>>,
    /// For each band, its pieces of the outline, with the ground on their left.
    outline: Vec<Vec<[Xy; 2]>>,
}

/// The mesh's vertices sorted into bands.
struct Banded<'a> {
    tin: &'a Tin,
    levels: &'a [f64],
    bands: Vec<usize>,
}

impl TinContours {
    /// A height within `resolution` of a level is taken to be on it. No height passes the `bounds`.
    pub fn trace(
        mut tin: Tin,
        plan: &TracePlan,
        bounds: [Option<f64>; 2],
        resolution: f64,
        progress: &Progress,
    ) -> Result<Self> {
        let (levels, count) = (&plan.levels, plan.levels.values().len());
        let resolution = resolution.min(levels.least_step() / 1000.0);
        tin.vertices.iter_mut().for_each(|vertex| vertex[2] = snapped(vertex[2], levels, resolution));
        let [lowest, highest] =
            [bounds[0].map_or(0, |low| levels.band(low)), bounds[1].map_or(count, |high| levels.band(high))];
        let bands: Vec<usize> =
            tin.vertices.iter().map(|vertex| levels.band(vertex[2]).max(lowest).min(highest)).collect();
        let span = |face: &[u32; 3]| {
            let [a, b, c] = face.map(|vertex| bands[vertex as usize]);
            a.min(b).min(c)..a.max(b).max(c)
        };
        plan.check_held(tin.faces.iter().map(|face| span(face).len()).sum())?;
        tin.faces.iter().map(span).try_for_each(|span| plan.check_bands(span.start, span.end))?;

        let (twins, corners) = (twins(&tin.faces, tin.vertices.len()), tin.faces.as_flattened());
        let place = |corner: usize| xy(tin.vertices[corners[corner] as usize]);
        let open = || (0..twins.len()).filter(|&half_edge| twins[half_edge] == NONE);
        let by_ends: FxHashMap<_, usize> =
            open().map(|edge| ([place(edge), place(next(edge))].map(|at| at.map(hash_key)), edge)).collect();
        let across_fault =
            |edge: usize| by_ends.get(&[place(next(edge)), place(edge)].map(|at| at.map(hash_key))).copied();

        let spans: Vec<_> = tin.faces.iter().map(span).collect();
        let banded = Banded { tin: &tin, levels: levels.values(), bands };
        let mut traced = Self {
            by_level: vec![Vec::new(); count],
            along_edge: vec![Vec::new(); count],
            outline: vec![Vec::new(); count + 1],
        };
        for (face, span) in spans.into_iter().enumerate() {
            progress.check()?;
            for level in span {
                let is_above = |corner: usize| banded.bands[corners[corner] as usize] > level;
                let edge = |falls: bool| {
                    (3 * face..3 * face + 3)
                        .find(|&edge| is_above(edge) == falls && is_above(next(edge)) != falls)
                };
                let (Some(falling), Some(rising)) = (edge(true), edge(false)) else { continue };
                let segment = [falling, rising].map(|edge| banded.crossing(edge, level).1);
                let third = 9 * face + 3 - falling - rising;
                if twins[third] != NONE || !banded.lies_on(third, level) {
                    traced.by_level[level].push(segment);
                } else if across_fault(third).is_none() {
                    traced.along_edge[level].push(segment);
                }
            }
        }
        open().for_each(|edge| banded.outline(edge, across_fault(edge), &mut traced.outline));
        Ok(traced)
    }

    /// Hands `sink` what `finish` makes of the lines, a batch at a time.
    pub fn send_lines<T: Send>(
        &self,
        finish: impl Fn(Vec<Isoline>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
        progress: &Progress,
    ) -> Result<()> {
        let has_lines =
            |&level: &usize| !(self.by_level[level].is_empty() && self.along_edge[level].is_empty());
        for levels in (0..self.by_level.len())
            .filter(has_lines)
            .collect::<Vec<_>>()
            .chunks(2 * rayon::current_num_threads())
        {
            progress.check()?;
            let batches = levels.par_iter().flat_map_iter(|&level| Isoline::batches(self.lines(level)));
            batches.map(&finish).collect::<Vec<T>>().into_iter().try_for_each(&mut sink)?;
        }
        Ok(())
    }

    /// Hands `sink` what `finish` makes of each band that has any ground in any of the `parts`.
    pub fn send_bands<T: Send>(
        parts: &[Self],
        finish: impl Fn(usize, Vec<Polygon>) -> T + Sync,
        mut sink: impl FnMut(T) -> Result<()>,
        progress: &Progress,
    ) -> Result<()> {
        let bands: Vec<usize> =
            (1..parts.first().map_or(0, |part| part.by_level.len())).map(|upper| upper - 1).collect();
        let band = |&lower: &usize| {
            let polygons: Vec<_> = parts.iter().flat_map(|part| part.polygons(lower)).collect();
            (!polygons.is_empty()).then(|| finish(lower, polygons))
        };
        for batch in bands.chunks(2 * rayon::current_num_threads()) {
            progress.check()?;
            batch.par_iter().filter_map(band).collect::<Vec<T>>().into_iter().try_for_each(&mut sink)?;
        }
        Ok(())
    }

    fn lines(&self, level: usize) -> impl Iterator<Item = Isoline> + use<> {
        join([&self.by_level[level][..], &self.along_edge[level]].concat())
            .into_iter()
            .map(move |points| Isoline { level, points })
    }

    /// Returns the ground from level `lower` up to the next.
    fn polygons(&self, lower: usize) -> Vec<Polygon> {
        let upper = self.by_level[lower + 1].iter().map(|&[from, to]| [to, from]);
        polygons(self.by_level[lower].iter().chain(&self.outline[lower + 1]).copied().chain(upper).collect())
    }
}

fn snapped(height: f64, levels: &Levels, resolution: f64) -> f64 {
    let level = levels.values().get(levels.band(height - resolution));
    level.copied().filter(|level| (level - height).abs() <= resolution).unwrap_or(height)
}

impl Banded<'_> {
    /// Returns a half-edge's vertices, in an order that depends on their places alone.
    fn ends(&self, edge: usize) -> [usize; 2] {
        let [a, b] = [edge, next(edge)].map(|corner| self.tin.faces.as_flattened()[corner] as usize);
        if xy(self.tin.vertices[a]) < xy(self.tin.vertices[b]) { [a, b] } else { [b, a] }
    }

    /// Returns where a level crosses an edge: the share of the way between its [`Self::ends`], and the place.
    fn crossing(&self, edge: usize, level: usize) -> (f64, Xy) {
        let [a, b] = self.ends(edge).map(|vertex| self.tin.vertices[vertex]);
        let share = (self.levels[level] - a[2]) / (b[2] - a[2]);
        (share, lerp(xy(a), xy(b), share))
    }

    fn lies_on(&self, edge: usize, level: usize) -> bool {
        self.ends(edge)
            .iter()
            .all(|&vertex| self.tin.vertices[vertex][2] == self.levels[level] && self.bands[vertex] > level)
    }

    fn crossings(&self, edge: usize) -> impl Iterator<Item = (f64, Xy)> {
        let [a, b] = self.ends(edge).map(|vertex| self.bands[vertex]);
        (a.min(b)..a.max(b)).map(move |level| self.crossing(edge, level))
    }

    /// Deals an edge of the mesh out to its bands. It is also cut where the `opposite` side of a fault is, so
    /// that pieces which have one band on both sides cancel.
    fn outline(&self, edge: usize, opposite: Option<usize>, outline: &mut [Vec<[Xy; 2]>]) {
        let ([first, last], corners) = (self.ends(edge), self.tin.faces.as_flattened());
        let (mut band, mut from) = (self.bands[first], xy(self.tin.vertices[first]));
        let step = if self.bands[last] > band { 1 } else { -1 };
        if band > self.bands[corners[next(next(edge))] as usize] && self.lies_on(edge, band - 1) {
            band -= 1;
        }
        let others = opposite
            .into_iter()
            .flat_map(|opposite| self.crossings(opposite))
            .map(|(share, at)| (share, at, 0));
        let mut cuts: Vec<_> =
            self.crossings(edge).map(|(share, at)| (share, at, step)).chain(others).collect();
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, to, step) in cuts.into_iter().chain([(1.0, xy(self.tin.vertices[last]), 0)]) {
            outline[band].push(if corners[edge] as usize == first { [from, to] } else { [to, from] });
            (band, from) = (band.wrapping_add_signed(step), to);
        }
    }
}
