//! One set of points made ready for splines, which all its fields share.

use std::sync::OnceLock;

use super::buffered::Buffered;
use super::choice::{Choice, Freedom};
use super::gaps::choice::GapTrials;
use super::gaps::handover::Handover;
use super::gaps::{GapSettings, Gaps, Usual, rounded};
use super::gather::{Gatherer, Neighbourhood};
use super::plan::PatchCell;
use super::targets::evenly;
use super::tree::Tree;
use super::whole::Trend;
use super::{MOST_WHOLE, Measured, Settings, Solved, Spline, solve_all};
use crate::error::{Result, Warning};
use crate::fit::Context;
use crate::fit::method::Smoothing;
use crate::fit::order::{Sorted, quantile, spacing_among_eight};
use crate::fit::repeats::MergedPoints;
use crate::fit::validation::passes::PrincipalAxes;
use crate::fit::validation::{Case, Holdout, Scheme};
use crate::progress::Progress;
use crate::surface::spline::Piece;
use crate::surface::spline::patches::MAX_PATCH_DIMENSIONS;

/// The points whose spacing and σ² say what is usual.
const MEASURED: usize = 2000;
/// A survey is one line if its spread across is less than this part of its spread along.
const LINE: f64 = 0.01;
/// A survey with a greater ratio of anisotropy than this gives its patches `STRONG_ANISOTROPY`.
const STRONG_RATIO: f64 = 6.0;
const STRONG_ANISOTROPY: f64 = 0.9;

/// Residuals and cases refer to the sorted points.
pub(crate) struct SplineProblem<'a> {
    pub(super) merged: &'a MergedPoints<'a>,
    pub(super) tree: Tree<'a>,
    pub(super) context: Context<'a>,
    /// Without and with a gap surface.
    buffered: [OnceLock<Buffered>; 2],
}

pub(super) struct SolvedPatch {
    pub hood: Neighbourhood,
    pub solved: Solved,
    pub handover: Option<Handover>,
}

impl SplineProblem<'_> {
    pub fn of<T>(sorted: &Sorted, context: &Context, work: impl FnOnce(&SplineProblem) -> T) -> T {
        let merged = MergedPoints::new(sorted);
        let tree = Tree::new(&merged);
        work(&SplineProblem { merged: &merged, buffered: Default::default(), tree, context: *context })
    }

    /// Whether there are too many places for one spline.
    pub fn is_large(&self) -> bool {
        self.merged.samples.len() > MOST_WHOLE && self.merged.samples.dimensions <= MAX_PATCH_DIMENSIONS
    }

    pub(super) fn has_patches(&self, settings: &Settings) -> bool {
        self.is_large() || settings.anisotropy > 0.0
    }

    pub fn dimensions(&self) -> usize {
        self.merged.samples.dimensions
    }

    pub(super) fn data(&self, field: usize) -> Measured<'_> {
        Measured { samples: &self.merged.samples, values: &self.merged.samples.fields[field], radii: &[] }
    }

    pub(super) fn usual(&self) -> Usual {
        let (samples, some) = (&*self.merged.samples, || evenly(self.merged.samples.len(), MEASURED));
        let weights: f64 = some().map(|point| samples.variance(point).recip()).sum();
        let spacing = rounded(quantile(some().map(|point| spacing_among_eight(samples, point)), 0.5));
        Usual { spacing, variance: some().count() as f64 / weights }
    }

    /// Whether the points in the plane lie along one straight line.
    fn is_line(&self) -> bool {
        let places = self.merged.samples.coords.as_chunks::<2>().0;
        let spread = PrincipalAxes::of(
            evenly(places.len(), MEASURED).map(|point| places[point]).collect::<Vec<_>>().into_iter(),
        );
        spread.across < LINE * spread.along
    }

    fn buffered(&self, usual: Option<Usual>) -> &Buffered {
        let new = || Buffered::new(&self.tree, self.merged, self.context.places, usual);
        self.buffered[usize::from(usual.is_some())].get_or_init(new)
    }

    /// Makes every choice for one field, and validates the result. A `given` of `None` is `auto`.
    pub(super) fn resolve(
        &self,
        given: Option<&Spline>,
        field: usize,
        progress: &Progress,
    ) -> Result<(Spline, Holdout)> {
        let plain = Spline { power: Some(2.0), ..Spline::default() };
        let (spline, data, usual) = (given.unwrap_or(&plain), self.data(field), self.usual());
        let mut settings = spline.settings(self.dimensions());
        let measured = |gaps: Gaps, near: &Settings| gaps.settings(near, Some(usual));
        let may_have_gaps = self.dimensions() == 2
            && usual.spacing > 0.0
            && (given.is_none() || spline.gaps.is_some() || self.has_patches(&settings));
        let buffered = self.buffered(may_have_gaps.then_some(usual));
        let Buffered { groups, targets, .. } = buffered;
        let is_line = buffered.has_gaps && self.is_line();
        let trials = GapTrials { points: self.merged, values: data.values, groups, targets, usual, is_line };
        let predict = |gaps: Option<GapSettings>| {
            gaps.filter(|_| buffered.has_gaps).map_or(Vec::new(), |gaps| trials.predictions(&gaps))
        };
        let chosen = match given {
            None if buffered.has_gaps && !is_line => trials.choose(&progress.part(0.0, 0.5))?,
            _ => None,
        };
        let gaps_for = |near: &Settings| match given {
            _ if !may_have_gaps => None,
            Some(spline) => measured(spline.gaps.unwrap_or_default(), near),
            None if buffered.has_gaps || self.has_patches(near) => {
                chosen.or_else(|| measured(Gaps::cautious(near), near))
            }
            None => None,
        };
        settings.gaps = gaps_for(&settings);
        if given.is_none() || matches!(spline.smoothing, Smoothing::Chosen(_)) {
            let freedom = if given.is_none() { Freedom::All } else { Freedom::Smoothing };
            let choice = Choice { data, buffered, given: settings, freedom, usual_variance: usual.variance };
            settings = choice.choose(&progress.part(0.5, 1.0))?;
            // No point lies beside a cross-section, where such a survey needs the patches to follow it.
            if chosen.is_some_and(|gaps| gaps.ratio > STRONG_RATIO) {
                settings.anisotropy = STRONG_ANISOTROPY;
            }
            // The two runs of a line disagree by their errors, which no point on them shows.
            if let Some(gaps) = chosen.filter(|_| buffered.is_run_twice) {
                settings.smoothing =
                    settings.smoothing.max(rounded(gaps.noise_length.powf(settings.power) / usual.variance));
            }
        }
        settings.gaps = gaps_for(&settings);
        let errors = buffered.errors(data, &settings, &predict(settings.gaps))?;
        Ok((spline.resolved(&settings), self.holdout(buffered, errors)))
    }

    fn holdout(&self, buffered: &Buffered, errors: Vec<f64>) -> Holdout {
        let cases = buffered.targets.iter().zip(errors).filter(|(target, _)| target.distance > 0.0);
        let cases = cases.map(|(target, error)| Case {
            point: self.merged.first_of(target.point),
            weight: target.area,
            distance: target.distance,
            error,
            is_buffered: target.round > 1 || target.round == 1 && buffered.scheme != Scheme::LeaveOneOut,
            is_without_pass: target.exclusion.is_some_and(|exclusion| exclusion.pass.is_some()),
        });
        Holdout { scheme: buffered.scheme, spans_gaps: buffered.has_gaps, cases: cases.collect() }
    }

    /// Solves the patches of some cells. One that lies wholly in a gap gets no members.
    pub(super) fn solve_patches(
        &self,
        data: Measured,
        settings: &Settings,
        cells: &[&PatchCell],
        gatherer: &mut Gatherer,
    ) -> Result<Vec<SolvedPatch>> {
        let (mut hoods, mut handovers) = (Vec::with_capacity(cells.len()), Vec::with_capacity(cells.len()));
        let is_even = self.buffered[1].get().is_some_and(|buffered| !buffered.has_gaps);
        for cell in cells {
            let (hood, side) = (cell.neighbourhood(&self.tree, gatherer), self.tree.root.side(cell.level));
            let handover = settings.gaps.and_then(|gaps| {
                Handover::of(data.samples, &hood, side, &gaps, is_even, self.context.is_shown)
            });
            if !handover.as_ref().is_some_and(Handover::is_total) {
                hoods.push(hood);
            }
            handovers.push(handover);
        }
        let mut solved = solve_all(data, settings, &hoods)?.into_iter().zip(hoods);
        let unsolved = || {
            let piece = Piece { polynomial: vec![0.0], ..Piece::default() };
            (Solved { piece, ..Solved::default() }, Neighbourhood::default())
        };
        let patch = |handover: Option<Handover>| {
            let own = if handover.as_ref().is_some_and(Handover::is_total) { None } else { solved.next() };
            let (solved, hood) = own.unwrap_or_else(unsolved);
            SolvedPatch { hood, solved, handover }
        };
        Ok(handovers.into_iter().map(patch).collect())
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
}
