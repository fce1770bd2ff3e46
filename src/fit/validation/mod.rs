//! Cross-validation: how well a method predicts points that it was not given.
//!
//! A method says in [`LeftOut`] what it found out while fitting. [`CrossValidation`] completes that
//! for the model's report, its list of residuals and its standard errors.

pub(crate) mod exclusion;
pub(crate) mod passes;
pub(crate) mod refitting;

use refitting::Folds;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Context;
use super::input::Samples;
use super::method::Method;
use super::order::spacing_at;
use crate::error::Result;

/// The most leave-one-out residuals that calibrate a standard error.
const MOST_CASES: usize = 2000;

/// What a method knows of its predictions at points that were left out.
pub(crate) enum LeftOut {
    /// The leave-one-out residual of each input point, NaN where it is unknown.
    Residuals(Vec<f64>),
    /// The same, and predictions for which the points' surroundings were left out too.
    Buffered(Vec<f64>, Holdout),
    /// The method has no short cut, and must be fitted again on parts of the points.
    ByRefitting,
    /// A full grid cannot spare a point.
    Meaningless,
}

/// Predictions at a sample of left-out points.
#[derive(Clone, Debug)]
pub(crate) struct Holdout {
    /// The scheme of the cases that have weight.
    pub scheme: Scheme,
    /// Whether the cases copy the distances of a map that has gaps, the widest included.
    pub spans_gaps: bool,
    pub cases: Vec<Case>,
}

/// One point that was predicted without itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Case {
    pub point: usize,
    /// How much of the map the case stands for. It is 0 for a case that only calibrates σ.
    pub weight: f64,
    /// The distance to the nearest point that the prediction knew.
    pub distance: f64,
    /// Observed minus predicted.
    pub error: f64,
    /// Whether the point's neighbours were left out too.
    pub is_buffered: bool,
    /// Whether the point's whole pass was left out.
    pub is_without_pass: bool,
}

/// How points were left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    LeaveOneOut,
    KFold(Folds),
    Buffered,
    WholeLines,
    Passes,
}

impl Scheme {
    fn words(self) -> String {
        const BUFFERED: &str = "points were left out with all others near them, so that they lay as far from the \
                                data as the map's ground does";
        match self {
            Self::LeaveOneOut => "leave-one-out: each point was predicted from all the others".into(),
            Self::KFold(Folds { count, predicted }) => {
                format!(
                    "{count}-fold: {predicted} of {count} evenly spread parts were each predicted from the rest"
                )
            }
            Self::WholeLines => {
                "whole lines: every fourth line was left out, and its vertices were predicted".into()
            }
            Self::Buffered => format!("buffered: {BUFFERED}"),
            Self::Passes => {
                format!("whole passes, buffered: {BUFFERED}, and half of them with their whole track or line")
            }
        }
    }
}

/// Cross-validation errors: those at points that were left out of their own prediction.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Validation {
    /// The root mean square error.
    pub rmse: f64,
    /// The mean absolute error.
    pub mae: f64,
    /// How many points were left out.
    pub count: u64,
    /// How points were left out, in words. Models that release 0.1.0 fitted do not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scheme: Option<String>,
}

impl Validation {
    /// Sums up errors with their weights. Returns `None` if no error is finite.
    pub(crate) fn of(scheme: Scheme, errors: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let (mut count, mut weights, mut sizes, mut squares) = (0, 0.0, 0.0, 0.0);
        for (error, weight) in errors.filter(|(error, _)| error.is_finite()) {
            (count, weights) = (count + 1, weights + weight);
            (sizes, squares) = (sizes + weight * error.abs(), squares + weight * error * error);
        }
        (weights > 0.0 && squares.is_finite()).then(|| Self {
            rmse: (squares / weights).sqrt(),
            mae: sizes / weights,
            count,
            scheme: Some(scheme.words()),
        })
    }
}

impl Holdout {
    /// Takes an even sample of the known residuals.
    pub fn of_residuals(scheme: Scheme, samples: &Samples, residuals: &[f64]) -> Self {
        let known: Vec<usize> = (0..residuals.len()).filter(|&point| !residuals[point].is_nan()).collect();
        let case = |&point: &usize| {
            let (distance, error) = (spacing_at(samples, point), residuals[point]);
            Case { point, weight: 1.0, distance, error, is_buffered: false, is_without_pass: false }
        };
        let cases = known.iter().step_by(known.len().div_ceil(MOST_CASES).max(1)).map(case);
        Self { scheme, spans_gaps: false, cases: cases.filter(|case| case.distance.is_finite()).collect() }
    }

    /// Sums up the errors of the cases that stand for the map.
    fn summary(&self) -> Option<Validation> {
        let typical = self.cases.iter().filter(|case| case.weight > 0.0);
        Validation::of(self.scheme, typical.map(|case| (case.error, case.weight)))
    }
}

/// All that is known of one field's errors at left-out points.
pub(crate) struct CrossValidation {
    /// Observed minus predicted for each point, NaN where it is unknown.
    pub residuals: Vec<f64>,
    pub holdout: Holdout,
    /// The standard deviation of the values, which is the error of predicting each by their mean.
    pub deviation: f64,
}

impl CrossValidation {
    /// `samples` are in Morton's order. Returns `None` if no point can be left out.
    pub fn new(
        left_out: LeftOut,
        method: &Method,
        samples: &Samples,
        field: usize,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (values, count) = (&samples.fields[field], samples.len() as f64);
        let mean = values.iter().sum::<f64>() / count;
        let deviation = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        let (scheme, residuals) = match left_out {
            LeftOut::Meaningless => return Ok(None),
            LeftOut::Buffered(residuals, holdout) => return Ok(Some(Self { residuals, holdout, deviation })),
            LeftOut::Residuals(residuals) => (Scheme::LeaveOneOut, residuals),
            LeftOut::ByRefitting => (
                Scheme::KFold(Folds::for_points(samples.len())),
                refitting::k_fold(method, samples, field, context)?,
            ),
        };
        Ok(Some(Self { holdout: Holdout::of_residuals(scheme, samples, &residuals), residuals, deviation }))
    }

    /// Replaces each error by `error(point, former error)`.
    pub fn map_errors(&mut self, error: impl Fn(usize, f64) -> f64) {
        self.residuals.iter_mut().enumerate().for_each(|(point, former)| *former = error(point, *former));
        self.holdout.cases.iter_mut().for_each(|case| case.error = error(case.point, case.error));
    }

    /// The figures of the model's report.
    pub fn summary(&self) -> Option<Validation> {
        match self.holdout.scheme {
            Scheme::Buffered | Scheme::Passes => self.holdout.summary(),
            scheme => Validation::of(scheme, self.residuals.iter().map(|&error| (error, 1.0))),
        }
    }
}
