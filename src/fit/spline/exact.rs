//! Solves a spline into its exact form: one system, or patches and the surface in their gaps.

use rayon::prelude::*;

use super::gaps::GapSettings;
use super::gaps::handover::distinct;
use super::gaps::levels::RimPoint;
use super::gather::{Gatherer, Neighbourhood};
use super::targets::evenly;
use super::whole::System;
use super::{MOST_SMOOTHING, Measured, RUN, Settings, SplineProblem, plan};
use crate::error::{Error, Result, Warning};
use crate::progress::Progress;
use crate::surface::spline::gaps::GapSurface;
use crate::surface::spline::patches::{Patch, Patches};
use crate::surface::spline::{Parts, Spline};

/// Patches that are solved between two reports of progress.
const WAVE: usize = 16 * RUN;
/// The points that a polynomial trend under the gap surface is fitted to.
const TREND_POINTS: usize = 300;

pub(super) struct Exact {
    pub spline: Spline,
    /// The leave-one-out residual of each sorted point.
    pub residuals: Vec<f64>,
    pub warnings: Vec<Warning>,
}

impl SplineProblem<'_> {
    pub(super) fn exact(&self, field: usize, settings: &Settings, progress: &Progress) -> Result<Exact> {
        let (data, count) = (self.data(field), self.merged.samples.len());
        let mut warnings = self.warnings(settings);
        let (parts, residuals) = if self.has_patches(settings) || settings.gaps.is_some() {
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
        let mut leaves = plan::patch_cells(&self.tree, self.context.domain);
        leaves.retain(|cell| !cell.is_crowded);
        let (mut levels, mut residuals) = (Vec::<Vec<Patch>>::new(), vec![f64::NAN; data.values.len()]);
        let (mut spacings, mut rim) = (Vec::<Vec<f64>>::new(), Vec::new());
        let (mut coefficients, most) = (0, self.context.limits.max_coefficients);
        for (wave, cells) in leaves.chunks(WAVE).enumerate() {
            progress.report("fitting", 0.7 * (wave * WAVE) as f64 / leaves.len() as f64)?;
            let runs = cells.par_chunks(RUN).map_init(Gatherer::default, |gatherer, run| {
                progress.check()?;
                self.solve_patches(data, settings, &run.iter().collect::<Vec<_>>(), gatherer)
            });
            for (cell, patch) in cells.iter().zip(runs.collect::<Result<Vec<_>>>()?.into_iter().flatten()) {
                let level = usize::from(cell.level);
                residuals[cell.owned.start as usize..cell.owned.end as usize]
                    .copy_from_slice(&patch.solved.left_out);
                coefficients += patch.hood.members.len() as u64;
                levels.resize_with(level + 1, Vec::new);
                levels[level].push(Patch {
                    key: cell.key,
                    points: patch.hood.members,
                    piece: patch.solved.piece,
                });
                spacings.resize_with(level + 1, Vec::new);
                spacings[level].push(patch.handover.as_ref().map_or(0.0, |handover| handover.spacing));
                rim.extend(patch.handover.into_iter().flat_map(|handover| handover.rim));
            }
            if coefficients > most {
                let cause =
                    "the exact form of this spline is too large: in two dimensions, give a `tolerance`";
                return Err(Error::too_large("max-coefficients", most, cause));
            }
        }
        let patches = Patches { root: self.merged.root.clone(), continuity: settings.continuity, levels };
        let Some(gaps) = settings.gaps.filter(|_| spacings.iter().flatten().any(|&spacing| spacing > 0.0))
        else {
            return Ok((Parts::Patches(patches), residuals));
        };
        let surface = self.gap_surface(data, settings, &gaps, &distinct(rim), &progress.part(0.7, 1.0))?;
        Ok((Parts::PatchesAndGaps(patches, GapSurface { spacings, ..surface }), residuals))
    }

    /// The gap surface reproduces planes. For a higher degree, a least-squares polynomial is taken
    /// from the values first, so that the spline still reproduces its polynomials.
    fn gap_surface(
        &self,
        data: Measured,
        settings: &Settings,
        gaps: &GapSettings,
        rim: &[RimPoint],
        progress: &Progress,
    ) -> Result<GapSurface> {
        let (mut trend, mut values) = (None, std::borrow::Cow::Borrowed(data.values));
        if settings.degree > 1 {
            let members = evenly(data.values.len(), TREND_POINTS).map(|point| point as u32).collect();
            let some = Neighbourhood { members, ..Neighbourhood::default() };
            let stiff = Settings { smoothing: MOST_SMOOTHING, ..*settings };
            let system = System::new(data.samples, &stiff, &some)?;
            let (mut piece, centre) = (system.solve(data.values).piece, system.trend.mean);
            piece.weights.clear();
            let rest = data.values.par_iter().zip(data.samples.coords.par_chunks(2));
            values =
                rest.map(|(value, place)| value - piece.trend(settings.degree, &centre, place)).collect();
            trend = Some((centre, piece));
        }
        let pyramid =
            gaps.fit(self.merged, &values, self.usual().variance, rim, self.context.domain, progress)?;
        Ok(GapSurface { pyramid, trend, spacings: Vec::new() })
    }
}
