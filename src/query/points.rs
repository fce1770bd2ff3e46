//! Reads values, derivatives and standard errors at a list of places.

use rayon::prelude::*;

use super::difference::{DifferenceEvaluator, Subtrahend};
use super::options::{Extra, PointOptions};
use super::readings::Readings;
use super::relief::{self, GroundGradient};
use super::{Coordinates, DERIVATIVE_COST, QueryContext, check_work};
use crate::analysis::shading::{aspect, slope};
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::limits::Limits;
use crate::model::{Evaluator, Model};
use crate::progress::Progress;
use crate::surface::MAX_DIMENSIONS;

/// Terms that may be summed where nothing may block: some tens of microseconds.
const INSTANT_WORK: u64 = 20_000;

/// Terms in one task of a batch, between two looks at whether the client is still there.
const TASK_WORK: u64 = 200_000;

impl Extra {
    const ALL: [(Self, &str); 5] = [
        (Self::Gradient, "gradient"),
        (Self::Hessian, "hessian"),
        (Self::Slope, "slope"),
        (Self::Aspect, "aspect"),
        (Self::Sigma, "sigma"),
    ];

    /// How many lists deep its numbers lie.
    pub(super) fn rank(self) -> u32 {
        match self {
            Self::Gradient => 1,
            Self::Hessian => 2,
            _ => 0,
        }
    }
}

impl<'m> QueryContext<'m> {
    /// Reads a list of places, whose coordinates follow one another in the CRS that `options` names.
    pub fn points(self, places: &[f64], options: &PointOptions) -> Result<Readings<'m>> {
        let coordinates = self.coordinates(options.crs.as_deref())?;
        let reader = PointReader::new(self, options)?;
        if (places.len() / coordinates.dimensions()) as u64 > self.limits.max_batch_points {
            let cause = "the batch has too many points: send it in parts";
            return Err(Error::too_large("max-batch-points", self.limits.max_batch_points, cause));
        }
        coordinates.check_degrees(places, coordinates.dimensions())?;
        reader.read(&coordinates, places, self.limits, self.progress)
    }

    /// Checks one place and wraps its longitude. Reads it too, if that takes no time and needs no tile loaded.
    pub fn point_at_once(self, at: &mut [f64], options: &PointOptions) -> Result<Option<Readings<'m>>> {
        let coordinates = self.coordinates(options.crs.as_deref())?;
        coordinates.check_length(at.len(), "`at`")?;
        coordinates.check_degrees(at, at.len())?;
        coordinates.wrap(at);
        PointReader::new(self, options)?.instantly(&coordinates, at)
    }
}

/// What is read at each place: a row of the values of some fields, and then the extras of one.
pub(crate) struct PointReader<'m> {
    pub(super) model: &'m Model,
    pub(super) dimensions: usize,
    pub(super) field: usize,
    pub(super) fields: std::ops::Range<usize>,
    /// Each with its name, and where in a row it starts.
    pub(super) extras: Vec<(Extra, &'static str, usize)>,
    pub(super) width: usize,
    z_factor: f64,
    minus: Option<Subtrahend<'m>>,
    pub(super) warnings: Vec<Warning>,
}

impl<'m> PointReader<'m> {
    /// Reads every field's value, or only the picked one's if another model is taken from it.
    pub(super) fn new(context: QueryContext<'m>, asked: &PointOptions) -> Result<Self> {
        let (model, field) = (context.model, asked.field.as_deref());
        let fields = model.description().fields.len();
        let mut reader =
            Self { fields: 0..fields, width: fields, ..Self::of_one(model, model.field(field)?) };
        if let Some(minus) = context.subtrahend(reader.field)? {
            reader = Self {
                warnings: minus.warnings.clone(),
                minus: Some(minus),
                ..Self::of_one(model, reader.field)
            };
        }
        reader.z_factor = relief::z_factor(model, reader.field, asked.z_factor)?;
        let with = asked.with.as_deref().unwrap_or_default();
        if reader.dimensions == 1 && with.contains(&Extra::Aspect) {
            return Err(Error::invalid("a model of one dimension has no `aspect`: ask for its `gradient`"));
        }
        for (extra, name) in Extra::ALL.into_iter().filter(|(extra, _)| with.contains(extra)) {
            reader.extras.push((extra, name, reader.width));
            reader.width += reader.dimensions.pow(extra.rank());
        }
        Ok(reader)
    }

    /// Reads one field's value, and no more.
    pub fn of_one(model: &'m Model, field: usize) -> Self {
        let dimensions = model.description().dimensions;
        Self {
            model,
            dimensions,
            field,
            fields: field..field + 1,
            extras: Vec::new(),
            width: 1,
            z_factor: 1.0,
            minus: None,
            warnings: Vec::new(),
        }
    }

    fn cost(&self) -> u64 {
        let of_extra = |&(extra, ..): &(Extra, _, _)| match extra {
            Extra::Sigma => self.model.sigma_cost(self.field),
            _ => self.model.cost(self.field) * DERIVATIVE_COST,
        };
        let values: u64 = self.fields.clone().map(|field| self.model.cost(field)).sum();
        let of_minus = self.minus.as_ref().map(|minus| minus.model.cost(minus.field));
        let derived = if self.extras.is_empty() { 1 } else { 1 + DERIVATIVE_COST };
        values + self.extras.iter().map(of_extra).max().unwrap_or(0) + derived * of_minus.unwrap_or(0)
    }

    /// Reads one place, if that takes no time and needs no tile loaded.
    fn instantly(self, coordinates: &Coordinates, at: &[f64]) -> Result<Option<Readings<'m>>> {
        if self.cost() > INSTANT_WORK {
            return Ok(None);
        }
        let (mut rows, place) = (vec![f64::NAN; self.width], &mut [0.0; MAX_DIMENSIONS][..at.len()]);
        place.copy_from_slice(at);
        coordinates.to_model(place);
        match self.fill(&mut rows, std::iter::once(&*place), Model::cached_evaluator) {
            Err(error) if error.kind() == ErrorKind::Busy => Ok(None),
            filled => filled.map(|()| Some(Readings { reader: self, rows })),
        }
    }

    /// Reads places that follow one another, in these coordinates.
    pub fn read(
        self,
        coordinates: &Coordinates,
        places: &[f64],
        limits: &Limits,
        progress: &Progress,
    ) -> Result<Readings<'m>> {
        let count = places.len() / self.dimensions;
        check_work(count as f64, self.cost(), limits, "ask for fewer at once")?;
        if (count * self.width) as u64 > limits.max_grid_cells.max(limits.max_batch_points) {
            let cause =
                format!("{count} places of {} numbers each are too many: ask for fewer at once", self.width);
            return Err(Error::too_large("max-grid-cells", limits.max_grid_cells, cause));
        }
        let mut places = places.to_vec();
        let task = (TASK_WORK / self.cost().max(1)).max(1) as usize;
        places
            .par_chunks_mut(self.dimensions)
            .with_min_len(task)
            .for_each(|place| coordinates.to_model(place));

        let order = by_neighbourhood(&places, self.dimensions);
        let mut sorted = vec![f64::NAN; count * self.width];
        sorted.par_chunks_mut(task * self.width).zip(order.par_chunks(task)).try_for_each(
            |(rows, order)| {
                progress.check()?;
                let places = order
                    .iter()
                    .map(|&(_, index)| &places[index as usize * self.dimensions..][..self.dimensions]);
                self.fill(rows, places, Model::evaluator)
            },
        )?;
        let mut rows = vec![0.0; sorted.len()];
        for (row, &(_, index)) in sorted.chunks(self.width).zip(&order) {
            rows[index as usize * self.width..][..self.width].copy_from_slice(row);
        }
        Ok(Readings { reader: self, rows })
    }

    /// `rows` come filled with NaN.
    fn fill<'a, 'p>(
        &'a self,
        rows: &mut [f64],
        places: impl Iterator<Item = &'p [f64]> + Clone,
        open: fn(&'a Model, usize) -> Evaluator<'a>,
    ) -> Result<()> {
        for (column, field) in self.fields.clone().enumerate() {
            let mut evaluator = DifferenceEvaluator::new(self.model, field, self.minus.as_ref(), open);
            let mut ground = GroundGradient::new(self.model, self.z_factor);
            for (row, place) in
                rows.chunks_mut(self.width).zip(places.clone()).filter(|(_, at)| !at[0].is_nan())
            {
                row[column] = evaluator.value(place)?;
                if field == self.field && !row[column].is_nan() {
                    self.fill_extras(row, place, &mut evaluator, &mut ground)?;
                }
            }
        }
        Ok(())
    }

    fn fill_extras(
        &self,
        row: &mut [f64],
        place: &[f64],
        evaluator: &mut DifferenceEvaluator,
        ground: &mut GroundGradient,
    ) -> Result<()> {
        let derives = self.extras.first().is_some_and(|&(extra, ..)| extra != Extra::Sigma);
        let (jet, n) = (if derives { evaluator.derivatives(place)? } else { None }, self.dimensions);
        for &(extra, _, start) in &self.extras {
            let out = &mut row[start..start + n.pow(extra.rank())];
            match (extra, &jet) {
                (Extra::Sigma, _) => out[0] = evaluator.sigma(place)?,
                (_, None) => {}
                (Extra::Gradient, Some(jet)) => out.copy_from_slice(&jet.gradient[..n]),
                (Extra::Hessian, Some(jet)) => {
                    out.chunks_mut(n).zip(&jet.hessian).for_each(|(out, row)| out.copy_from_slice(&row[..n]));
                }
                (Extra::Slope | Extra::Aspect, Some(jet)) => {
                    let rise = ground.at(place, &jet.gradient);
                    out[0] = if extra == Extra::Slope { slope(rise) } else { aspect(rise) };
                }
            }
        }
        Ok(())
    }
}

/// Keys and indices of the places, in Morton order of their first two axes. In any other order, a
/// batch on a model larger than the cache would load each tile many times.
fn by_neighbourhood(places: &[f64], dimensions: usize) -> Vec<(u32, u32)> {
    let scales = [0, 1.min(dimensions - 1)].map(|axis| {
        let along = places.iter().skip(axis).step_by(dimensions);
        let (low, high) = along.fold((f64::MAX, f64::MIN), |(low, high), &c| (low.min(c), high.max(c)));
        (axis, low, f64::from(u16::MAX) / (high - low))
    });
    let interleave = |bits: u16| {
        let steps = [(8, 0x00ff_00ff), (4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)];
        steps.into_iter().fold(u32::from(bits), |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    let key = |place: &[f64]| {
        let [x, y] = scales.map(|(axis, low, scale)| interleave(((place[axis] - low) * scale) as u16));
        x | y << 1
    };
    let mut order: Vec<_> = places.chunks(dimensions).map(key).zip(0..).collect();
    order.par_sort_unstable_by_key(|&(key, _)| key);
    order
}
