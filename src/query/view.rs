//! One quantity of one field of a model, as a sampler in the coordinates of a request.

use super::options::Quantity;
use super::{Coordinates, DERIVATIVE_COST};
use crate::analysis::sampler::{Point, Sampler, Samplers};
use crate::analysis::shading::{aspect, hillshade, slope};
use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::geo::warp::{convert_axes, convert_grid};
use crate::model::{Evaluator, Model};
use crate::surface::MAX_DIMENSIONS;

/// What a sampler reads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub of: Quantity,
    /// Turns values into lengths, for slopes and shading.
    pub z_factor: f64,
    /// For a map: its pixel, in the units of the model's first axis.
    pub pixel: Option<f64>,
}

impl Channel {
    pub const VALUE: Self = Self { of: Quantity::Value, z_factor: 1.0, pixel: None };

    pub fn new(of: Quantity, z_factor: Option<f64>) -> Self {
        Self { of, z_factor: z_factor.unwrap_or(1.0), pixel: None }
    }
}

pub(crate) struct View<'m> {
    pub coordinates: Coordinates<'m>,
    pub field: usize,
    /// Where the third and later axes are held.
    pub fix: Vec<f64>,
}

impl<'m> View<'m> {
    pub fn new(coordinates: Coordinates<'m>, field: Option<&str>, fix: Option<&[f64]>) -> Result<Self> {
        let fix = fix.unwrap_or_default().to_vec();
        let Some(held) = coordinates.model.description().coords.get(2..) else {
            return Err(Error::invalid(
                "grids, contours and volumes need a model with two or more dimensions: ask for a /line along this one",
            ));
        };
        if fix.len() != held.len() {
            return Err(Error::invalid(match held {
                [] => "`fix` is for models of more than two dimensions: leave it out".to_owned(),
                _ => format!(
                    "the model has more than two dimensions: give `fix=` a value for {}",
                    held.join(", ")
                ),
            }));
        }
        Ok(Self { field: coordinates.model.field(field)?, coordinates, fix })
    }

    pub fn model(&self) -> &'m Model {
        self.coordinates.model
    }

    pub fn seen_in(&self, crs: Option<&Crs>) -> Result<Self> {
        Ok(Self {
            coordinates: Coordinates::new(self.model(), crs)?,
            field: self.field,
            fix: self.fix.clone(),
        })
    }

    /// Another model in the same coordinates. Its field is the one named, or the one of this view's name, or its first.
    pub fn beside(&self, model: &'m Model, field: Option<&str>) -> Result<Self> {
        let (description, own) = (model.description(), self.model().description());
        if description.crs.is_some() != own.crs.is_some() {
            return Err(Error::invalid(
                "only one of the two models has a CRS, so they cannot be laid together",
            ));
        }
        let same_name = Some(&own.fields[self.field]).filter(|name| description.fields.contains(name));
        let fix = Some(&self.fix[..]).filter(|_| description.dimensions > 2);
        Self::new(
            Coordinates::new(model, self.coordinates.crs())?,
            field.or(same_name.map(String::as_str)),
            fix,
        )
    }

    /// What a column or a band of this quantity is called.
    pub fn name(&self, of: Quantity) -> &'m str {
        match of {
            Quantity::Value => &self.model().description().fields[self.field],
            Quantity::Slope => "slope",
            Quantity::Aspect => "aspect",
            Quantity::Sigma => "sigma",
            Quantity::Hillshade => "hillshade",
        }
    }

    /// About how many terms one place sums.
    pub fn cost(&self, of: Quantity) -> u64 {
        match of {
            Quantity::Value => self.model().cost(self.field),
            Quantity::Sigma => self.model().sigma_cost(self.field),
            _ => self.model().cost(self.field) * DERIVATIVE_COST,
        }
    }

    pub fn samplers(&self, channel: Channel) -> Box<Samplers<'_>> {
        Box::new(move || {
            let evaluator = self.model().evaluator(self.field);
            let evaluator = if let Some(pixel) = channel.pixel { evaluator.coarse(pixel) } else { evaluator };
            let mut place = [0.0; MAX_DIMENSIONS];
            place[2..][..self.fix.len()].copy_from_slice(&self.fix);
            Box::new(ViewSampler { view: self, channel, evaluator, place })
        })
    }
}

struct ViewSampler<'a> {
    view: &'a View<'a>,
    channel: Channel,
    evaluator: Evaluator<'a>,
    place: [f64; MAX_DIMENSIONS],
}

impl ViewSampler<'_> {
    /// At a place in the model's own coordinates.
    #[inline]
    fn read(&mut self, at: Point) -> Result<f64> {
        if at[0].is_nan() {
            return Ok(f64::NAN);
        }
        self.place[..2].copy_from_slice(&at);
        let place = &self.place[..2 + self.view.fix.len()];
        let of_gradient = match self.channel.of {
            Quantity::Value => return self.evaluator.value(place),
            Quantity::Sigma => return self.evaluator.sigma(place),
            Quantity::Slope => slope,
            Quantity::Aspect => aspect,
            Quantity::Hillshade => hillshade,
        };
        let jet = self.evaluator.derivatives(place)?;
        Ok(jet.map_or(f64::NAN, |jet| {
            of_gradient([0, 1].map(|axis| self.channel.z_factor * jet.gradient[axis]))
        }))
    }

    /// On a grid in the model's own coordinates.
    fn read_grid(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        if self.channel.of == Quantity::Value {
            return self.evaluator.grid(xs, ys, &self.view.fix, out);
        }
        (|at| self.read(at)).block(xs, ys, out)
    }
}

impl Sampler for ViewSampler<'_> {
    fn value(&mut self, mut at: Point) -> Result<f64> {
        self.view.coordinates.to_model(&mut at);
        self.read(at)
    }

    fn block(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let Some(transform) = self.view.coordinates.towards_model().filter(|_| !out.is_empty()) else {
            return self.read_grid(xs, ys, out);
        };
        if let Some([xs, ys]) = convert_axes(transform, xs, ys) {
            return self.read_grid(&xs, &ys, out);
        }
        for (value, at) in out.iter_mut().zip(convert_grid(transform, xs, ys)) {
            *value = self.read(at)?;
        }
        Ok(())
    }
}
