//! Contour lines: marching squares whose vertices are moved onto the surface's true level set.
//!
//! Strips of the grid are traced in parallel and stitched from south to north, so only a few
//! strips and the lines that are still open are ever held. The rules:
//!
//! - Higher ground is on the left, and a value equal to a level is above it.
//! - At a saddle, the surface's own value in the middle of the cell decides.
//! - Lines end on the edge of the window, or where values end. They never cross or touch.
//! - All of this holds where cells change their size.
//! - The lines and their order do not depend on the number of threads.

mod crossing;
mod cut;
mod graph;
mod nodes;
mod seam;
mod stitch;
mod strip;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use self::crossing::Accuracy;
use self::nodes::NodeBlock;
pub(crate) use self::nodes::{NodeGrid, Quantum};
pub(crate) use self::stitch::Stitcher;
use self::strip::StripRows;
use super::levels::Levels;
use super::sampler::{Point, Sampler, Samplers, between};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::progress::Progress;

/// A vertex's search ends this near to its level, as a share of the interval; a last step that
/// costs no evaluation then takes it about ten times nearer.
const TOLERANCE: f64 = 0.004;

/// However few the levels, they are met as closely as if there were this many over the range.
const LEAST_LEVELS: f64 = 20.0;

/// Nodes and vertices in a strip, so that it stays in a core's own cache.
const STRIP_SIZE: f64 = 200_000.0;
const LEAST_STRIP_ROWS: f64 = 8.0;
const MOST_STRIP_ROWS: f64 = 128.0;

/// Strips traced at once for each thread, so that one slow strip does not leave the others idle.
const STRIPS_A_THREAD: usize = 3;

/// A line that fits in a square of this many quanta is a lone node on the level, and no line.
const SPECK_QUANTA: f64 = 3.0;

/// Some hundreds of kilobytes as text.
const BATCH_VERTICES: usize = 16 << 10;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Isoline {
    /// An index into the levels.
    pub level: usize,
    /// Two or more. A ring's last is its first.
    pub points: Vec<Point>,
}

impl Isoline {
    pub fn is_closed(&self) -> bool {
        self.points.first() == self.points.last()
    }

    /// Sorts lines into runs of about [`BATCH_VERTICES`], for threads to share.
    pub fn batches(lines: impl Iterator<Item = Self>) -> Vec<Vec<Self>> {
        let (mut batches, mut batch, mut vertices) = (Vec::new(), Vec::new(), 0);
        for line in lines {
            vertices += line.points.len();
            batch.push(line);
            if vertices >= BATCH_VERTICES {
                batches.push(std::mem::take(&mut batch));
                vertices = 0;
            }
        }
        batches.push(batch);
        batches
    }

    fn is_speck(&self, quantum: Quantum) -> bool {
        let near =
            |at: &Point| (0..2).all(|k| (at[k] - self.points[0][k]).abs() <= SPECK_QUANTA * quantum.size);
        self.points.iter().all(near)
    }

    /// Draws each end back along the line until it has a value: an end on the edge of a mask can
    /// be outside by a rounding error. Returns whether a line is left.
    pub fn trim(&mut self, sampler: &mut dyn Sampler) -> Result<bool> {
        /// The first step back is 2⁻ⁿ of the last segment, and each is twice the one before.
        const HALVINGS: i32 = 14;
        if self.is_closed() {
            return Ok(true);
        }
        for _ in 0..2 {
            'end: while let [.., inner, end] = &mut self.points[..] {
                for back in [0.0].into_iter().chain((1..=HALVINGS).rev().map(|n| 0.5f64.powi(n))) {
                    let at = between(*end, *inner, back);
                    if !sampler.value(at)?.is_nan() {
                        *end = at;
                        break 'end;
                    }
                }
                self.points.pop();
            }
            self.points.reverse();
        }
        Ok(self.points.len() > 1)
    }
}

/// What to trace.
pub(crate) struct TracePlan {
    pub levels: Levels,
    /// Vertices expected in a cell, which sets the height of strips.
    pub density: f64,
    accuracy: Accuracy,
    max_levels: u64,
    max_held: u64,
}

impl TracePlan {
    /// `relief` is the range of the surface, and `resolution` its rounding noise.
    pub fn new(levels: Levels, density: f64, relief: f64, resolution: f64, limits: &Limits) -> Self {
        // Close levels must be met closely, even if that draws the noise.
        let resolution = resolution.min(TOLERANCE / 2.0 * levels.least_step());
        let tolerance = (TOLERANCE * levels.least_step().min(relief / LEAST_LEVELS)).max(resolution);
        Self {
            levels,
            density,
            accuracy: Accuracy { tolerance, resolution },
            max_levels: limits.max_contour_levels,
            max_held: limits.max_held_vertices.min(u64::from(u32::MAX / 2)),
        }
    }

    /// Returns how closely a vertex must meet its level.
    pub fn tolerance(&self) -> f64 {
        self.accuracy.tolerance
    }

    pub fn check_held(&self, vertices: usize) -> Result<()> {
        if vertices as u64 > self.max_held {
            let cause = "these contours have too many vertices to hold: ask for fewer levels, a larger `cell` or a smaller `bbox`";
            return Err(Error::too_large("max-held-vertices", self.max_held, cause));
        }
        Ok(())
    }

    /// A series of levels is meant to have no end, so a value beyond it is one too many.
    pub fn check_bands(&self, lowest: usize, highest: usize) -> Result<()> {
        if self.levels.interval().is_some() && (lowest == 0 || highest == self.levels.values().len()) {
            let cause =
                "the surface crossed_edges too many levels here: use a larger `interval`, or list `levels`";
            return Err(Error::too_large("max-contour-levels", self.max_levels, cause));
        }
        Ok(())
    }
}

/// What one strip brings.
pub(crate) struct Traced {
    pub lines: Vec<Isoline>,
    /// Pieces of the edge of the ground that has values, with that ground on their left. Their
    /// `level` is the band that they bound.
    pub outline: Vec<Isoline>,
}

/// Hands `sink` the lines as they become whole, a few strips at a time. With `outlined`, it also
/// gets what is needed to close them into bands.
pub(crate) fn trace(
    samplers: &Samplers,
    grid: &NodeGrid,
    plan: &TracePlan,
    outlined: bool,
    progress: &Progress,
    sink: &mut dyn FnMut(Vec<Traced>) -> Result<()>,
) -> Result<()> {
    let strips_of = |(block, nodes): (usize, &NodeBlock)| {
        let rows = STRIP_SIZE / (nodes.x.drawn.len() as f64 * (1.0 + plan.density));
        let (rows, top) = (rows.clamp(LEAST_STRIP_ROWS, MOST_STRIP_ROWS) as usize, nodes.y.drawn.len() - 1);
        (0..top.max(1))
            .step_by(rows)
            .map(move |first| StripRows { block, rows: first..=top.min(first + rows) })
    };
    let strips: Vec<_> = grid.blocks.iter().enumerate().flat_map(strips_of).collect();
    // The strips of a narrow survey are small, and more of them go in a batch.
    let nodes: usize = grid.blocks.iter().map(|nodes| nodes.x.drawn.len() * nodes.y.drawn.len()).sum();
    let small =
        (STRIP_SIZE / 2.0 / (1.0 + plan.density) * strips.len() as f64 / nodes as f64).max(1.0) as usize;
    let batch_strips = STRIPS_A_THREAD * rayon::current_num_threads() * small;
    let mut stitcher = Stitcher::default();
    for (index, batch) in strips.chunks(batch_strips).enumerate() {
        let traced = batch.par_iter().map(|rows| {
            progress.check()?;
            strip::trace(&mut *samplers(), grid, plan, rows, outlined, progress)
        });
        let mut traced = traced.collect::<Result<Vec<_>>>()?;
        for (strip, rows) in traced.iter_mut().zip(batch) {
            let mut lines: Vec<_> = strip.lines.drain(..).filter_map(|piece| stitcher.add(piece)).collect();
            lines.extend(stitcher.take_ended(rows.seam(grid)));
            // An outline needs even the shortest of the lines that end on it.
            lines.retain(|line| !line.is_speck(grid.quantum) || outlined && !line.is_closed());
            strip.lines = lines;
        }
        plan.check_held(stitcher.held())?;
        sink(traced)?;
        progress.report("tracing", ((index + 1) * batch_strips) as f64 / strips.len() as f64)?;
    }
    Ok(())
}
