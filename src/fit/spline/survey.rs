//! One set of points made ready for splines, and the fits of its fields.

use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::choice::{self, Freedom};
use super::cloud::Cloud;
use super::gather::{Gatherer, Neighbourhood};
use super::tree::Tree;
use super::trials::Trials;
use super::whole::{System, Trend};
use super::{MOST_WHOLE, Measured, RUN, Settings, plan, sample, solve_all};
use crate::error::{Error, Result, Warning};
use crate::fit::compile::Blocks;
use crate::fit::order::Sorted;
use crate::fit::{Context, Trial};
use crate::progress::Progress;
use crate::surface::nested::QuadKey;
use crate::surface::spline::patches::{MAX_PATCH_DIMENSIONS, Patch, Patches};
use crate::surface::spline::{Parts, Spline};

/// Residuals and trials are of the sorted points.
pub(crate) struct Survey<'a> {
    cloud: &'a Cloud<'a>,
    tree: Tree<'a>,
    trials: OnceLock<Trials>,
    context: Context<'a>,
}

impl Survey<'_> {
    pub fn of<T>(sorted: &Sorted, context: &Context, work: impl FnOnce(&Survey) -> T) -> T {
        let cloud = Cloud::new(sorted);
        let tree = Tree::new(&cloud);
        work(&Survey { cloud: &cloud, trials: OnceLock::new(), tree, context: *context })
    }

    /// Whether there are too many places for one spline.
    pub fn is_large(&self) -> bool {
        self.cloud.samples.len() > MOST_WHOLE && self.cloud.samples.dimensions <= MAX_PATCH_DIMENSIONS
    }

    pub fn dimensions(&self) -> usize {
        self.cloud.samples.dimensions
    }

    fn prepared(&self) -> &Trials {
        self.trials
            .get_or_init(|| Trials::new(&self.tree, self.context.places, |point| self.cloud.repeats(point)))
    }

    fn data(&self, field: usize) -> Measured<'_> {
        Measured { samples: &self.cloud.samples, values: &self.cloud.samples.fields[field] }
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

    pub fn trials(&self, field: usize, settings: &Settings) -> Result<Vec<Trial>> {
        let errors = self.prepared().errors(self.data(field), settings)?;
        let trials = self.prepared().cases.iter().zip(errors).filter(|(case, _)| case.distance > 0.0).map(
            |(case, error)| Trial {
                point: self.cloud.first_of(case.point),
                weight: case.weight,
                distance: case.distance,
                error,
                has_hole: case.round > 1 || case.round == 1 && self.prepared().has_wide_gaps,
                is_usual: if self.prepared().is_contoured { case.round > 1 } else { case.round == 1 },
            },
        );
        Ok(trials.collect())
    }

    pub fn warnings(&self, settings: &Settings) -> Vec<Warning> {
        let (samples, mut warnings) = (&self.cloud.samples, Vec::new());
        if self.cloud.merged() > 0 {
            let count = self.cloud.merged();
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

    /// The exact form and the left-out residuals.
    pub(super) fn exact(&self, field: usize, settings: &Settings, progress: &Progress) -> Result<Exact> {
        let (data, count) = (self.data(field), self.cloud.samples.len());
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
        Ok(Exact { spline, residuals: self.cloud.unmerge(field, residuals), warnings })
    }

    fn patches(&self, data: Measured, settings: &Settings, progress: &Progress) -> Result<(Parts, Vec<f64>)> {
        const WAVE: usize = 16 * RUN;
        let mut leaves = plan::sites(&self.tree, self.context.domain);
        leaves.retain(|site| !site.is_crowded);
        let (mut levels, mut residuals) = (Vec::<Vec<Patch>>::new(), vec![f64::NAN; data.values.len()]);
        let (mut coefficients, most) = (0, self.context.limits.max_coefficients);
        for (wave, sites) in leaves.chunks(WAVE).enumerate() {
            progress.report("fitting", (wave * WAVE) as f64 / leaves.len() as f64)?;
            let runs = sites.par_chunks(RUN).map_init(Gatherer::default, |gatherer, run| {
                progress.check()?;
                let hoods: Vec<_> = run.iter().map(|site| site.neighbourhood(&self.tree, gatherer)).collect();
                Ok(solve_all(data, settings, &hoods)?.into_iter().zip(hoods).collect::<Vec<_>>())
            });
            for (site, (solved, hood)) in
                sites.iter().zip(runs.collect::<Result<Vec<_>>>()?.into_iter().flatten())
            {
                residuals[site.owned.start as usize..site.owned.end as usize]
                    .copy_from_slice(&solved.left_out);
                coefficients += hood.members.len() as u64;
                levels.resize_with(usize::from(site.level) + 1, Vec::new);
                levels[usize::from(site.level)].push(Patch {
                    key: site.key,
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
        let patches = Patches { root: self.cloud.root.clone(), continuity: settings.continuity, levels };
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
        let sites = plan::sites(&self.tree, self.context.domain);
        let affected = changed.map(|changed| sample::affected(&sites, changed));
        let wanted = &|block| affected.as_ref().is_none_or(|affected| affected.contains(&block));
        let (blocks, residuals) =
            sample::blocks(self.data(field), &self.tree, &sites, settings, tolerance, wanted, progress)?;
        Ok((blocks, self.cloud.unmerge(field, residuals)))
    }
}

pub(super) struct Exact {
    pub spline: Spline,
    pub residuals: Vec<f64>,
    pub warnings: Vec<Warning>,
}
