//! One field of a model, or its difference from another, as a sampler in the coordinates of a query.

use super::difference::{DifferenceEvaluator, Subtrahend};
use super::options::{Quantity, ZFactor};
use super::relief::{self, GroundGradient};
use super::{Coordinates, DERIVATIVE_COST};
use crate::analysis::sampler::{Point, Sampler, Samplers};
use crate::analysis::shading::{aspect, hillshade, slope};
use crate::error::{Error, Result, Warning};
use crate::geo::crs::Crs;
use crate::geo::warp::{convert_axes, convert_grid};
use crate::model::Model;
use crate::surface::MAX_DIMENSIONS;

/// `z_factor=auto` gives the ground this rise over run where its steepest tenth begins.
const SHADED_GRADIENT: f64 = 0.5;
const SHADED_SHARE: f64 = 0.9;
/// Places at which the gradients are sampled for that.
const GRADIENT_SAMPLES: f64 = 1024.0;
/// Places at which a difference is sampled for its range.
const RANGE_SAMPLES: f64 = 8192.0;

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
}

pub(crate) struct View<'m> {
    pub coordinates: Coordinates<'m>,
    pub field: usize,
    /// Where the third and later axes are held.
    pub fix: Vec<f64>,
    pub minus: Option<Subtrahend<'m>>,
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
        Ok(Self { field: coordinates.model.field(field)?, coordinates, fix, minus: None })
    }

    pub fn model(&self) -> &'m Model {
        self.coordinates.model
    }

    pub fn seen_in(&self, crs: Option<&Crs>) -> Result<Self> {
        Ok(self.with_coordinates(Coordinates::new(self.model(), crs)?))
    }

    pub fn with_coordinates(&self, coordinates: Coordinates<'m>) -> Self {
        Self { coordinates, field: self.field, fix: self.fix.clone(), minus: self.minus.clone() }
    }

    /// Its model alone, and any that is taken away, both in the same coordinates.
    pub(super) fn operands(&self) -> Result<Vec<Self>> {
        let crs = self.coordinates.crs();
        let mut operands = vec![Self { minus: None, ..self.seen_in(crs)? }];
        if let Some(Subtrahend { model, field, .. }) = self.minus {
            let fix = self.fix[..model.description().dimensions - 2].to_vec();
            operands.push(Self { coordinates: Coordinates::new(model, crs)?, field, fix, minus: None });
        }
        Ok(operands)
    }

    pub fn warnings(&self) -> &[Warning] {
        self.minus.as_ref().map_or(&[], |minus| &minus.warnings)
    }

    /// The range of the data, or about that of a difference.
    pub(super) fn value_range(&self) -> Result<[f64; 2]> {
        if self.minus.is_none() {
            return Ok(self.model().range(self.field));
        }
        let sample = self.sample(Channel::VALUE, RANGE_SAMPLES)?;
        Ok([sample.first(), sample.last()].map(|end| end.copied().unwrap_or(0.0)))
    }

    /// Differences of value below this are rounding noise.
    pub(super) fn resolution(&self) -> f64 {
        let of_minus = self.minus.as_ref().map(|minus| minus.factor * minus.model.resolution(minus.field));
        self.model().resolution(self.field) + of_minus.unwrap_or(0.0)
    }

    pub(super) fn channel(&self, of: Quantity, z_factor: Option<ZFactor>) -> Result<Channel> {
        if z_factor != Some(ZFactor::Auto) || matches!(of, Quantity::Slope | Quantity::Aspect) {
            return Ok(Channel {
                of,
                z_factor: relief::z_factor(self.model(), self.field, z_factor)?,
                pixel: None,
            });
        }
        // A slope in degrees loses its digits near 90°, so the sample is taken of flattened ground.
        let [low, high] = self.value_range()?;
        let ground = self.model().header.layout.ground().rect();
        let lengths = self.model().header.layout.lengths_a_unit(ground.centre()[1]);
        let flattening = (ground.width() * lengths[0]).hypot(ground.height() * lengths[1]) / (high - low);
        let mut slopes = self
            .sample(Channel { of: Quantity::Slope, z_factor: flattening, pixel: None }, GRADIENT_SAMPLES)?;
        // Flats, such as a sea, would hide the relief of the rest.
        slopes.retain(|&slope| slope > 0.0);
        let steep = slopes.get((SHADED_SHARE * slopes.len() as f64) as usize);
        let suited = steep.map(|slope| flattening * SHADED_GRADIENT / slope.to_radians().tan());
        Ok(Channel { of, z_factor: suited.filter(|factor| factor.is_normal()).unwrap_or(1.0), pixel: None })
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
        let cost = |model: &Model, field| match of {
            Quantity::Value => model.cost(field),
            Quantity::Sigma => model.sigma_cost(field),
            _ => model.cost(field) * DERIVATIVE_COST,
        };
        cost(self.model(), self.field) + self.minus.as_ref().map_or(0, |minus| cost(minus.model, minus.field))
    }

    pub fn samplers(&self, channel: Channel) -> Box<Samplers<'_>> {
        Box::new(move || Box::new(self.sampler(channel, &[])))
    }

    /// Samplers of the value for tracing `levels`: a raster does not dip under a flat that lies on one of them.
    pub(super) fn samplers_for<'a>(&'a self, channel: Channel, levels: &'a [f64]) -> Box<Samplers<'a>> {
        let levels = if self.minus.is_none() && self.model().stores_cells(self.field) { levels } else { &[] };
        Box::new(move || Box::new(self.sampler(channel, levels)))
    }

    fn sampler<'a>(&'a self, channel: Channel, levels: &'a [f64]) -> ViewSampler<'a> {
        let evaluator =
            DifferenceEvaluator::new(self.model(), self.field, self.minus.as_ref(), Model::evaluator);
        let evaluator = if let Some(pixel) = channel.pixel { evaluator.coarse(pixel) } else { evaluator };
        let mut place = [0.0; MAX_DIMENSIONS];
        place[2..][..self.fix.len()].copy_from_slice(&self.fix);
        let ground = GroundGradient::new(self.model(), channel.z_factor);
        let is_direct = self.minus.is_none() && self.coordinates.towards_model().is_none();
        let is_plain = is_direct && channel.of == Quantity::Value && self.fix.is_empty() && levels.is_empty();
        ViewSampler { view: self, of: channel.of, evaluator, ground, levels, place, is_plain }
    }
}

struct ViewSampler<'a> {
    view: &'a View<'a>,
    of: Quantity,
    evaluator: DifferenceEvaluator<'a>,
    ground: GroundGradient<'a>,
    /// The levels that a raster's flats may lie on.
    levels: &'a [f64],
    place: [f64; MAX_DIMENSIONS],
    /// Whether it reads the value of a 2-D model as it is, with no conversion.
    is_plain: bool,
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
        let of_gradient = match self.of {
            Quantity::Value if self.levels.is_empty() => return self.evaluator.value(place),
            Quantity::Value => return self.evaluator.value(place).and_then(|value| self.lifted(at, value)),
            Quantity::Sigma => return self.evaluator.sigma(place),
            Quantity::Slope => slope,
            Quantity::Aspect => aspect,
            Quantity::Hillshade => hillshade,
        };
        let jet = self.evaluator.derivatives(place)?;
        Ok(jet.map_or(f64::NAN, |jet| of_gradient(self.ground.at(place, &jet.gradient))))
    }

    /// The value, or the level of the flat that it has dipped under.
    fn lifted(&mut self, at: Point, value: f64) -> Result<f64> {
        let flat = if value.is_nan() { None } else { self.evaluator.first.flat_above(at, value)? };
        Ok(flat
            .filter(|flat| {
                self.levels.binary_search_by(|level| (level + 0.0).total_cmp(&(flat + 0.0))).is_ok()
            })
            .unwrap_or(value))
    }

    /// On a grid in the model's own coordinates.
    fn read_grid(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        if self.of == Quantity::Value {
            self.evaluator.grid(xs, ys, &self.view.fix, out)?;
            if !self.levels.is_empty() {
                let places = ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y]));
                for (value, at) in out.iter_mut().zip(places) {
                    *value = self.lifted(at, *value)?;
                }
            }
            return Ok(());
        }
        (|at| self.read(at)).block(xs, ys, out)
    }
}

impl Sampler for ViewSampler<'_> {
    fn value(&mut self, mut at: Point) -> Result<f64> {
        // Contours ask this once for each vertex, most often of a plain model in its own coordinates.
        if self.is_plain {
            return self.evaluator.first.value(&at);
        }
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
