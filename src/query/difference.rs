//! One field of a model, less a field of another model in any CRS and any unit of height.

use crate::error::{Error, Result, Warning};
use crate::geo::crs::Transform;
use crate::geo::region::turned;
use crate::geo::warp::{convert_axes, convert_grid};
use crate::model::{Evaluator, Model};
use crate::surface::MAX_DIMENSIONS;
use crate::surface::real::Jet;

/// The model that `minus` or `base_model` names, and the name of its field if one is given.
#[derive(Clone, Copy)]
pub(crate) struct OtherModel<'m> {
    pub model: &'m Model,
    pub field: Option<&'m str>,
}

/// What is taken away from a field.
#[derive(Clone)]
pub(crate) struct Subtrahend<'m> {
    pub model: &'m Model,
    pub field: usize,
    /// Turns its values into the unit of the first model's.
    pub factor: f64,
    /// From the first model's coordinates to its own, if they differ.
    transform: Option<Transform>,
    pub warnings: Vec<Warning>,
}

impl<'m> Subtrahend<'m> {
    /// With no field named, it is the one with the name of the first model's, or else the first.
    pub fn new(
        first: &Model,
        first_field: usize,
        OtherModel { model, field }: OtherModel<'m>,
    ) -> Result<Self> {
        let (ours, theirs) = (first.description(), model.description());
        if ours.crs.is_some() != theirs.crs.is_some() {
            return Err(Error::invalid(
                "only one of the two models has a CRS, so they cannot be laid together",
            ));
        }
        if theirs.dimensions != ours.dimensions && !(theirs.dimensions == 2 && ours.dimensions > 2) {
            return Err(Error::invalid(format!(
                "a model with {} axes cannot be taken from one with {}: the other model needs the same axes, or just the first two",
                theirs.dimensions, ours.dimensions
            )));
        }
        let same_name = Some(&ours.fields[first_field]).filter(|name| theirs.fields.contains(name));
        let field = model.field(field.or(same_name.map(String::as_str)))?;
        let systems = ours.crs.as_ref().zip(theirs.crs.as_ref());
        let transform =
            systems.map(|(from, to)| Transform::new(from, to)).transpose()?.filter(|way| !way.is_identity());

        let mut warnings = Vec::new();
        let units = first.metres_a_value(first_field).zip(model.metres_a_value(field));
        let factor = units.map_or(1.0, |(ours, theirs)| theirs / ours);
        let stated = [first.z_unit(first_field), model.z_unit(field)];
        if stated.contains(&None) && (factor != 1.0 || units.is_none() && stated != [None; 2]) {
            let message = format!(
                "a model states no unit for its values, and the other model's were multiplied by {factor:.6}: \
                 read the data of both with `z_unit=` to be sure"
            );
            warnings.push(Warning::new("assumed-z-unit", message));
        }
        if let (Some(ours), Some(theirs)) = (&first.header.vertical.datum, &model.header.vertical.datum)
            && !ours.eq_ignore_ascii_case(theirs)
        {
            let message = format!(
                "the models' heights are above different datums, {ours} and {theirs}, and the offset between those is part of the difference"
            );
            warnings.push(Warning::new("vertical-datums", message));
        }
        Ok(Self { model, field, factor, transform, warnings })
    }

    /// Its own coordinates of a place in the first model's. They start with NaN if there are none.
    fn place(&self, at: &[f64]) -> Vec<f64> {
        let mut place = at[..self.model.description().dimensions].to_vec();
        if let Some(transform) = &self.transform {
            place[..2].copy_from_slice(&transform.apply([at[0], at[1]]).unwrap_or([f64::NAN; 2]));
        }
        place
    }

    /// How far a unit length along each of the first model's horizontal axes goes along each of its own.
    fn jacobian(&self, first: &Model, at: &[f64], place: &[f64]) -> [[f64; 2]; 2] {
        let (ours, theirs) = (&first.header.layout, &self.model.header.layout);
        let (steps, lengths) = (ours.lengths_a_unit(at[1]), theirs.lengths_a_unit(place[1]));
        [0, 1].map(|axis| {
            let [before, after] = [-0.5, 0.5].map(|share| {
                let mut moved = at.to_vec();
                moved[axis] += share / steps[axis];
                self.place(&moved)
            });
            let east = if theirs.data.geographic { turned(after[0], before[0]) } else { after[0] };
            [(east - before[0]) * lengths[0], (after[1] - before[1]) * lengths[1]]
        })
    }
}

/// Reads a field less any subtrahend, on one thread. Places are in the first model's coordinates, and there is a
/// value only where both models have one.
pub(super) struct DifferenceEvaluator<'m> {
    model: &'m Model,
    pub first: Evaluator<'m>,
    minus: Option<(&'m Subtrahend<'m>, Box<Evaluator<'m>>)>,
}

impl<'m> DifferenceEvaluator<'m> {
    /// `open` is [`Model::evaluator`], or its like.
    pub fn new(
        model: &'m Model,
        field: usize,
        minus: Option<&'m Subtrahend<'m>>,
        open: fn(&'m Model, usize) -> Evaluator<'m>,
    ) -> Self {
        Self {
            model,
            first: open(model, field),
            minus: minus.map(|minus| (minus, Box::new(open(minus.model, minus.field)))),
        }
    }

    /// Allows coarser levels, for a map whose pixels are `cell` wide in the units of the first model's x.
    pub fn coarse(self, cell: f64) -> Self {
        let width = |model: &Model| {
            let (layout, crs) = (&model.header.layout, model.description().crs.as_ref());
            layout.lengths_a_unit(layout.data.middle(1))[0] * crs.map_or(1.0, |crs| crs.metres_per_unit())
        };
        let minus = self.minus.map(|(minus, other)| {
            (minus, Box::new(other.coarse(cell * width(self.model) / width(minus.model))))
        });
        Self { model: self.model, first: self.first.coarse(cell), minus }
    }

    #[inline(always)]
    pub fn value(&mut self, at: &[f64]) -> Result<f64> {
        if self.minus.is_none() { self.first.value(at) } else { self.difference(at) }
    }

    #[inline(never)]
    fn difference(&mut self, at: &[f64]) -> Result<f64> {
        let value = self.first.value(at)?;
        let Some((minus, other)) = self.minus.as_mut().filter(|_| !value.is_nan()) else { return Ok(value) };
        Ok(value - minus.factor * other.value(&minus.place(at))?)
    }

    /// The errors of the two models are taken to be independent.
    pub fn sigma(&mut self, at: &[f64]) -> Result<f64> {
        let sigma = self.first.sigma(at)?;
        let Some((minus, other)) = &mut self.minus else { return Ok(sigma) };
        Ok(sigma.hypot(minus.factor * other.sigma(&minus.place(at))?))
    }

    pub fn grid(&mut self, xs: &[f64], ys: &[f64], fix: &[f64], out: &mut [f64]) -> Result<()> {
        self.first.grid(xs, ys, fix, out)?;
        let has_values = || out.iter().any(|value| !value.is_nan());
        let Some((minus, other)) = self.minus.as_mut().filter(|_| has_values()) else { return Ok(()) };
        let (fix, mut below) = (&fix[..minus.model.description().dimensions - 2], vec![f64::NAN; out.len()]);
        match minus.transform.as_ref().map(|transform| (transform, convert_axes(transform, xs, ys))) {
            None => other.grid(xs, ys, fix, &mut below)?,
            Some((_, Some([xs, ys]))) => other.grid(&xs, &ys, fix, &mut below)?,
            Some((transform, None)) => {
                let mut place = [&[0.0; 2], fix].concat();
                for ((below, at), value) in below.iter_mut().zip(convert_grid(transform, xs, ys)).zip(&*out) {
                    place[..2].copy_from_slice(&at);
                    *below = if value.is_nan() { *value } else { other.value(&place)? };
                }
            }
        }
        out.iter_mut().zip(below).for_each(|(value, below)| *value -= minus.factor * below);
        Ok(())
    }

    /// By the first model's axes. The conversion between two CRSs is taken to be linear about the place.
    pub fn derivatives(&mut self, at: &[f64]) -> Result<Option<Jet<MAX_DIMENSIONS>>> {
        let first = self.first.derivatives(at)?;
        let (Some(first), Some((minus, other))) = (first, &mut self.minus) else { return Ok(first) };
        let place = minus.place(at);
        let Some(mut jet) = other.derivatives(&place)? else { return Ok(None) };
        if minus.transform.is_some() {
            let jacobian = minus.jacobian(self.model, at, &place);
            let turn = |row: &mut [f64; MAX_DIMENSIONS]| {
                [row[0], row[1]] = jacobian.map(|[x, y]| x * row[0] + y * row[1])
            };
            turn(&mut jet.gradient);
            jet.hessian.iter_mut().for_each(turn);
            jet.hessian = std::array::from_fn(|row| jet.hessian.map(|column| column[row]));
            jet.hessian.iter_mut().for_each(turn);
        }
        Ok(Some(first - jet * minus.factor))
    }
}
