//! Cuts a raster's rows into tiles as they come, and averages them into overviews.

use rayon::prelude::*;

use super::plan::FieldPlan;
use crate::error::{Error, Result};
use crate::fit::lattice::Lattice;
use crate::fit::method::Method;
use crate::storage::codec::raster::{encode, span};
use crate::storage::description::{Misfit, Report, Storage};
use crate::storage::draft::Draft;
use crate::storage::form::FormHead;
use crate::storage::header::{FieldHead, bounded};
use crate::storage::raster::{RasterHead, SHRINK, tile_key};
use crate::surface::raster::{Raster, TILE};

/// An overview only draws maps, so its tiles are kept no finer than this share of their relief.
const OVERVIEW_TOLERANCE: f64 = 1.0 / 4096.0;
/// Rows are held until they fill this many tiles, so that every core has work.
const TILES_AT_ONCE: usize = 32;

/// The cells that hold a value, and how far the stored ones are from them.
#[derive(Clone, Copy)]
struct Tally {
    count: u64,
    range: [f64; 2],
    squared_errors: f64,
    worst_error: f64,
}

impl Tally {
    const NONE: Self =
        Self { count: 0, range: [f64::INFINITY, f64::NEG_INFINITY], squared_errors: 0.0, worst_error: 0.0 };

    fn of(cells: &[f64], stored: &[f64], bounds: [Option<f64>; 2]) -> Self {
        let mut tally = Self { range: span(cells).map_or(Self::NONE.range, Into::into), ..Self::NONE };
        for (cell, stored) in cells.iter().zip(stored).filter(|(_, stored)| !stored.is_nan()) {
            let error = (bounded(bounds, *stored) - cell).abs();
            tally.count += 1;
            tally.squared_errors += error * error;
            tally.worst_error = if error > tally.worst_error { error } else { tally.worst_error };
        }
        tally
    }

    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.range = [self.range[0].min(other.range[0]), self.range[1].max(other.range[1])];
        self.squared_errors += other.squared_errors;
        self.worst_error = self.worst_error.max(other.worst_error);
    }
}

struct Level {
    raster: Raster,
    /// Rows that are in no tile yet.
    waiting: Vec<f64>,
    rows_done: usize,
}

/// One field on its way into tiles. It holds one strip of rows of each level.
pub(crate) struct Stack<'a> {
    head: RasterHead,
    field: usize,
    plan: &'a FieldPlan,
    draft: &'a Draft,
    levels: Vec<Level>,
    tally: Tally,
}

impl<'a> Stack<'a> {
    pub fn new(head: RasterHead, field: usize, plan: &'a FieldPlan, draft: &'a Draft) -> Self {
        let level = |level| Level { raster: head.level(level), waiting: Vec::new(), rows_done: 0 };
        Self {
            head,
            field,
            plan,
            draft,
            levels: (0..=head.overviews).map(level).collect(),
            tally: Tally::NONE,
        }
    }

    /// Takes the next cells, in the order of their rows.
    pub fn push(&mut self, cells: &[f64]) -> Result<()> {
        self.push_at(0, cells)
    }

    pub fn finish(self) -> Result<FieldHead> {
        let Self { head, plan, tally, .. } = self;
        if self.levels[0].rows_done < head.raster.rows || tally.count == 0 {
            return Err(wrong_size());
        }
        let report = Report {
            range: tally.range.map(|value| bounded(plan.bounds, value)),
            method: Method::Lattice(Lattice { continuity: head.raster.continuity }),
            tolerance: plan.tolerance.unwrap_or(0.0),
            storage: Storage { coefficients: tally.count, ..Storage::default() },
            residuals: Misfit {
                rms: (tally.squared_errors / tally.count as f64).sqrt(),
                max: tally.worst_error,
            },
            validation: None,
        };
        let form = FormHead::Raster(head);
        Ok(FieldHead {
            name: plan.name.clone(),
            count: tally.count,
            bounds: plan.bounds,
            report,
            form,
            sigma: None,
        })
    }

    fn push_at(&mut self, depth: usize, mut cells: &[f64]) -> Result<()> {
        while !cells.is_empty() {
            let Level { raster, waiting, rows_done } = &mut self.levels[depth];
            let rows = (TILE * TILES_AT_ONCE.div_ceil(raster.tiles()[0])).min(raster.rows - *rows_done);
            let wanted = rows * raster.columns.count;
            if wanted == 0 {
                return Err(wrong_size());
            }
            let (now, later) = cells.split_at(cells.len().min(wanted - waiting.len()));
            waiting.reserve_exact(wanted - waiting.len());
            waiting.extend_from_slice(now);
            if waiting.len() == wanted {
                self.cut(depth)?;
            }
            cells = later;
        }
        Ok(())
    }

    fn cut(&mut self, depth: usize) -> Result<()> {
        let Level { raster, ref waiting, rows_done } = self.levels[depth];
        let (width, across) = (raster.columns.count, raster.tiles()[0]);
        let tile = |index: usize| {
            let at = [index % across, rows_done / TILE + index / across];
            let [tile_width, tile_height] = raster.tile_size(at);
            let rows = waiting[index / across * TILE * width..].chunks(width).take(tile_height);
            let cells = rows.map(|row| &row[at[0] * TILE..][..tile_width]).collect::<Vec<_>>().concat();
            let relief = if depth == 0 { None } else { span(&cells).map(|(low, high)| high - low) };
            let tolerance =
                self.plan.tolerance.unwrap_or(0.0).max(relief.unwrap_or(0.0) * OVERVIEW_TOLERANCE);
            let encoded = encode(&cells, tile_width, tolerance);
            self.draft.put(tile_key(self.field, depth as u8, at), &encoded.bytes);
            if depth == 0 { Tally::of(&cells, &encoded.cells, self.plan.bounds) } else { Tally::NONE }
        };
        let rows = waiting.len() / width;
        let tallies: Vec<_> =
            (0..across * rows.div_ceil(TILE)).into_par_iter().with_max_len(1).map(tile).collect();
        let overview = (depth + 1 < self.levels.len()).then(|| shrink(waiting, width));
        tallies.into_iter().for_each(|tally| self.tally.add(tally));
        self.levels[depth].waiting.clear();
        self.levels[depth].rows_done += rows;
        self.push_at(depth + 1, &overview.unwrap_or_default())
    }
}

fn wrong_size() -> Error {
    Error::damaged("the stored raster has the wrong number of cells: upload it again")
}

/// The mean of each square of cells, or a hole where most of them are.
fn shrink(cells: &[f64], width: usize) -> Vec<f64> {
    let row = |rows: &[f64]| {
        let mean = |first: usize| {
            let (mut base, mut sum, mut held, mut holes) = (f64::NAN, 0.0, 0, 0);
            for &cell in rows.chunks(width).flat_map(|row| &row[first..width.min(first + SHRINK)]) {
                if cell.is_finite() {
                    // Summed about one of the cells, a flat keeps its bits.
                    base = if held == 0 { cell } else { base };
                    (sum, held) = (sum + (cell - base), held + 1);
                } else {
                    holes += 1;
                }
            }
            if held >= holes { base + sum / f64::from(held) } else { f64::NAN }
        };
        (0..width).step_by(SHRINK).map(mean).collect::<Vec<_>>()
    };
    cells.par_chunks(SHRINK * width).map(row).collect::<Vec<_>>().concat()
}
