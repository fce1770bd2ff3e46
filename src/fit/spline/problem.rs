//! One set of points made ready for splines, and the fits of its fields.

use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::buffered::Buffered;
use super::choice::{self, Freedom};
use super::gather::{Gatherer, Neighbourhood};
use super::tree::Tree;
use super::whole::{System, Trend};
use super::{MOST_WHOLE, Measured, RUN, Settings, plan, sample, solve_all};
use crate::error::{Error, Result, Warning};
use crate::fit::Context;
use crate::fit::compile::Blocks;
use crate::fit::order::Sorted;
use crate::fit::repeats::MergedPoints;
use crate::fit::validation::{Case, Holdout, Scheme};
use crate::progress::Progress;
use crate::surface::nested::QuadKey;
use crate::surface::spline::patches::{MAX_PATCH_DIMENSIONS, Patch, Patches};
use crate::surface::spline::{Parts, Spline};

/// Residuals and cases refer to the sorted points.
pub(crate) struct SplineProblem<'a> {
    merged: &'a MergedPoints<'a>,
    tree: Tree<'a>,
    buffered: OnceLock<Buffered>,
    context: Context<'a>,
}

impl SplineProblem<'_> {
    pub fn of<T>(sorted: &Sorted, context: &Context, work: impl FnOnce(&SplineProblem) -> T) -> T {
        let merged = MergedPoints::new(sorted);
        let tree = Tree::new(&merged);
        work(&SplineProblem { merged: &merged, buffered: OnceLock::new(), tree, context: *context })
    }

    /// Whether there are too many places for one spline.
    pub fn is_large(&self) -> bool {
        self.merged.samples.len() > MOST_WHOLE && self.merged.samples.dimensions <= MAX_PATCH_DIMENSIONS
    }

    pub fn dimensions(&self) -> usize {
        self.merged.samples.dimensions
    }

    fn prepared(&self) -> &Buffered {
        self.buffered.get_or_init(|| {
            Buffered::new(&self.tree, self.context.places, |point| self.merged.repeats(point))
        })
    }

    fn data(&self, field: usize) -> Measured<'_> {
        Measured { samples: &self.merged.samples, values: &self.merged.samples.fields[field] }
    }

    pub(super) fn choose(
        &self,
        field: usize,
        given: Settings,
        freedom: Freedom,
        progress: &Progress,
    ) -> Result<Settings> {
        choice::choose(self.data(field), self.prepared(), given, freedom, progress)
    }

    pub fn holdout(&self, field: usize, settings: &Settings) -> Result<Holdout> {
        let buffered = self.prepared();
        let errors = buffered.errors(self.data(field), settings)?;
        let cases = buffered.targets.iter().zip(errors).filter(|(target, _)| target.distance > 0.0);
        let cases = cases.map(|(target, error)| Case {
            point: self.merged.first_of(target.point),
            weight: target.weight,
            distance: target.distance,
            error,
            is_buffered: target.round > 1 || target.round == 1 && buffered.has_wide_gaps,
            is_typical: if buffered.is_contoured { target.round > 1 } else { target.round == 1 },
        });
        let cases: Vec<Case> = cases.collect();
        // Where the map's gaps are far wider than the points' own, leaving out one point flatters it.
        let is_buffered = self.is_large() && cases.iter().any(|case| case.is_typical && case.is_buffered);
        Ok(Holdout { scheme: if is_buffered { Scheme::Buffered } else { Scheme::LeaveOneOut }, cases })
    }

    pub fn warnings(&self, settings: &Settings) -> Vec<Warning> {
        let (samples, mut warnings) = (&self.merged.samples, Vec::new());
        if self.merged.repeated() > 0 {
            let count = self.merged.repeated();
            let message =
                format!("{count} points repeat an earlier position, and were merged into its weighted mean");
            warnings.push(Warning::new("repeated-positions", message));
        }
        let some: Vec<u32> = (0..samples.len() as u32).step_by(samples.len().div_ceil(MOST_WHOLE)).collect();
        let dropped = Trend::new(samples, &some, settings.degree).undetermined();
        if dropped > 0 {
            let cause =
                "the points are too few or too well aligned (all on one line, say) to determine the trend";
            warnings
                .push(Warning::new("lower-degree", format!("{cause}: {dropped} of its terms were dropped")));
        }
        warnings
    }

    /// Returns the exact form and the leave-one-out residuals.
    pub(super) fn exact(&self, field: usize, settings: &Settings, progress: &Progress) -> Result<Exact> {
        let (data, count) = (self.data(field), self.merged.samples.len());
        let mut warnings = self.warnings(settings);
        let (parts, residuals) = if self.is_large() || settings.anisotropy > 0.0 {
            self.patches(data, settings, progress)?
        } else {
            progress.report("fitting", 0.0)?;
            let all = Neighbourhood {
                members: (0..count as u32).collect(),
                owned: count,
                ..Neighbourhood::default()
            };
            let system = System::new(data.samples, settings, &all)?;
            if system.needed_jitter {
                let message = "some points are too close together for this power, and were smoothed a little";
                warnings.push(Warning::new("ill-conditioned", message));
            }
            let solved = system.solve(data.values);
            (Parts::Whole(system.trend.mean, solved.piece), solved.left_out)
        };
        let (dimensions, coords) = (data.samples.dimensions, data.samples.coords.clone());
        let spline = Spline { dimensions, degree: settings.degree, coords, parts };
        Ok(Exact { spline, residuals: self.merged.unmerge(field, residuals), warnings })
    }

    fn patches(&self, data: Measured, settings: &Settings, progress: &Progress) -> Result<(Parts, Vec<f64>)> {
        const WAVE: usize = 16 * RUN;
        let mut leaves = plan::patch_cells(&self.tree, self.context.domain);
        leaves.retain(|cell| !cell.is_crowded);
        let (mut levels, mut residuals) = (Vec::<Vec<Patch>>::new(), vec![f64::NAN; data.values.len()]);
        let (mut coefficients, most) = (0, self.context.limits.max_coefficients);
        for (wave, cells) in leaves.chunks(WAVE).enumerate() {
            progress.report("fitting", (wave * WAVE) as f64 / leaves.len() as f64)?;
            let runs = cells.par_chunks(RUN).map_init(Gatherer::default, |gatherer, run| {
                progress.check()?;
                let hoods: Vec<_> = run.iter().map(|cell| cell.neighbourhood(&self.tree, gatherer)).collect();
                Ok(solve_all(data, settings, &hoods)?.into_iter().zip(hoods).collect::<Vec<_>>())
            });
            for (cell, (solved, hood)) in
                cells.iter().zip(runs.collect::<Result<Vec<_>>>()?.into_iter().flatten())
            {
                residuals[cell.owned.start as usize..cell.owned.end as usize]
                    .copy_from_slice(&solved.left_out);
                coefficients += hood.members.len() as u64;
                levels.resize_with(usize::from(cell.level) + 1, Vec::new);
                levels[usize::from(cell.level)].push(Patch {
                    key: cell.key,
                    points: hood.members,
                    piece: solved.piece,
                });
            }
            if coefficients > most {
                let cause =
                    "the exact form of this spline is too large: in two dimensions, give a `tolerance`";
                return Err(Error::too_large("max-coefficients", most, cause));
            }
        }
        let patches = Patches { root: self.merged.root.clone(), continuity: settings.continuity, levels };
        Ok((Parts::Patches(patches), residuals))
    }

    /// For two dimensions and settings that [`Settings::can_stream`]: the lattice's blocks, or only
    /// the `changed` ones and all that are predicted from them; and the left-out residuals of the points in them.
    pub fn blocks(
        &self,
        field: usize,
        settings: &Settings,
        tolerance: f64,
        changed: Option<&FxHashSet<QuadKey>>,
        progress: &Progress,
    ) -> Result<(Blocks, Vec<f64>)> {
        let cells = plan::patch_cells(&self.tree, self.context.domain);
        let affected = changed.map(|changed| sample::affected(&cells, changed));
        let wanted = &|block| affected.as_ref().is_none_or(|affected| affected.contains(&block));
        let (blocks, residuals) =
            sample::blocks(self.data(field), &self.tree, &cells, settings, tolerance, wanted, progress)?;
        Ok((blocks, self.merged.unmerge(field, residuals)))
    }
}

pub(super) struct Exact {
    pub spline: Spline,
    pub residuals: Vec<f64>,
    pub warnings: Vec<Warning>,
}
