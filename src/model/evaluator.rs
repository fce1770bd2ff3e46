//! Asking a model at places.

use std::sync::Arc;

use crate::error::Result;
use crate::geo::frame::metres_a_degree;
use crate::model::Model;
use crate::storage::form::FormReader;
use crate::storage::header::FieldHead;
use crate::surface::MAX_DIMENSIONS;
use crate::surface::real::{Jet, Real};
use crate::uncertainty::variance::ClusterIndex;

/// A latitude past this, a centimetre from a pole, is the pole.
const POLE: f64 = 90.0 - 1e-7;
/// Differences across a pole span this share of the spacing of the data to each side.
const POLE_STEP: f64 = 0.25;

/// Reads one field, on one thread. Places are in the model's CRS, with longitudes in any turn of
/// the circle. NaN is no value. The extent, the mask and the bounds are applied.
pub(crate) struct Evaluator<'a> {
    model: &'a Model,
    field: usize,
    head: &'a FieldHead,
    reader: FormReader<'a>,
    clusters: Option<Arc<ClusterIndex>>,
    may_block: bool,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(model: &'a Model, field: usize, may_block: bool) -> Self {
        let reader = model.forms[field].reader(&model.header.layout.frame, &model.tiles, may_block);
        Self { model, field, head: &model.header.fields[field], reader, clusters: None, may_block }
    }

    /// Allows a coarser level of a large model, for a map whose pixels are `cell` wide in the
    /// units of the model's first axis.
    pub fn coarse(mut self, cell: f64) -> Self {
        let data = &self.model.header.layout.data;
        match &mut self.reader {
            FormReader::Nested(reader) => reader.coarsen(cell, [data.middle(0), data.middle(1)]),
            FormReader::Raster(reader) => reader.coarsen(cell),
            FormReader::Exact(..) | FormReader::Mesh(_) => {}
        }
        self
    }

    #[inline]
    fn admits(&self, at: &[f64]) -> bool {
        at.len() == self.model.header.coords.len()
            && self.model.header.layout.admits(at, self.model.distance_mask.as_ref())
            && self.model.holes.as_ref().is_none_or(|holes| !holes.contains(at[0], at[1]))
    }

    #[inline]
    pub fn value(&mut self, at: &[f64]) -> Result<f64> {
        if self.admits(at) { Ok(self.head.bounded(self.reader.at(at)?)) } else { Ok(f64::NAN) }
    }

    /// Sets `out[j * xs.len() + i]` to the value at (`xs[i]`, `ys[j]`, `fix`…).
    pub fn grid(&mut self, xs: &[f64], ys: &[f64], fix: &[f64], out: &mut [f64]) -> Result<()> {
        if xs.is_empty() || 2 + fix.len() != self.model.header.coords.len() {
            out.fill(f64::NAN);
            return Ok(());
        }
        self.model.header.layout.mark(xs, ys, fix, self.model.distance_mask.as_ref(), out);
        if let Some(holes) = &self.model.holes {
            holes.mark(xs, ys, out);
        }
        self.reader.grid(xs, ys, fix, out)?;
        out.iter_mut().for_each(|value| *value = self.head.bounded(*value));
        Ok(())
    }

    /// The value with its gradient and Hessian by axis: per metre east and north on longitude and
    /// latitude. Entries past the model's dimensions are 0.
    pub fn derivatives(&mut self, at: &[f64]) -> Result<Option<Jet<MAX_DIMENSIONS>>> {
        if !self.admits(at) {
            return Ok(None);
        }
        let jet = if self.model.header.layout.data.geographic && at[1].abs() > POLE {
            self.at_pole(at)?
        } else if at.len() <= 2 {
            let flat = self.reader.at(&self.variables::<2>(at)[..at.len()])?;
            let mut jet = Jet::constant(flat.value);
            jet.gradient[..2].copy_from_slice(&flat.gradient);
            (0..2).for_each(|axis| jet.hessian[axis][..2].copy_from_slice(&flat.hessian[axis]));
            jet
        } else {
            self.reader.at(&self.variables::<MAX_DIMENSIONS>(at)[..at.len()])?
        };
        // The plain value has the same bits on every route, which a jet's need not.
        let value = self.reader.at(at)?;
        let bounded = self.head.bounded(value);
        Ok((!bounded.is_nan())
            .then(|| if bounded == value { Jet { value, ..jet } } else { Jet::constant(bounded) }))
    }

    /// The derivatives at a pole, where a step east has no length: by differences across it, so that every
    /// meridian gives the same slope. North is on along the place's own meridian, over the North Pole.
    fn at_pole(&mut self, at: &[f64]) -> Result<Jet<MAX_DIMENSIONS>> {
        let (pole, mut place) = (90f64.copysign(at[1]), at.to_vec());
        let step = (POLE_STEP * self.model.spacing()[1]).min(1.0);
        let mut jet = self.reader.at(&self.variables::<MAX_DIMENSIONS>(at)[..at.len()])?;
        let mut ring = [0.0; 8];
        for (eighth, value) in ring.iter_mut().enumerate() {
            place[..2].copy_from_slice(&[45.0 * eighth as f64, pole - step.copysign(pole)]);
            *value = self.reader.at(&place)?;
        }
        // The first two harmonics round the pole, about the place's own meridian.
        let harmonic = |order: f64| {
            let angle = |eighth: usize| order * (45.0 * eighth as f64 - at[0]).to_radians();
            [f64::cos, f64::sin]
                .map(|wave| (0..8).map(|eighth| ring[eighth] * wave(angle(eighth))).sum::<f64>() / 4.0)
        };
        let ([along, east], [stretch, twist]) = (harmonic(1.0), harmonic(2.0));
        let (metres, north) = (step * metres_a_degree(pole)[1], -pole.signum());
        let bowl = ring.iter().sum::<f64>() / 8.0 - jet.value;
        jet.gradient[..2].copy_from_slice(&[east / metres, north * along / metres]);
        let [xx, yy, xy] =
            [bowl - stretch, bowl + stretch, north * twist].map(|term| 2.0 * term / (metres * metres));
        jet.hessian[0][..2].copy_from_slice(&[xx, xy]);
        jet.hessian[1][..2].copy_from_slice(&[xy, yy]);
        Ok(jet)
    }

    /// For a raster whose surface has `value` at a place: the height of the flat that it has dipped under.
    ///
    /// The cubic filter undershoots beside a slope. That is so wherever the value is less than all four cells
    /// around it, and the least of those is shared by others nearby.
    pub fn flat_above(&mut self, [x, y]: [f64; 2], value: f64) -> Result<Option<f64>> {
        let FormReader::Raster(reader) = &mut self.reader else { return Ok(None) };
        reader.flat_above(x, y, value)
    }

    fn variables<const N: usize>(&self, at: &[f64]) -> [Jet<N>; N] {
        let metres = if self.model.header.layout.data.geographic { metres_a_degree(at[1]) } else { [1.0; 2] };
        std::array::from_fn(|axis| {
            Jet::variable(0.0, axis) / *metres.get(axis).unwrap_or(&1.0) + *at.get(axis).unwrap_or(&0.0)
        })
    }

    /// The standard error of a new measurement. NaN also where the model has none (a full grid).
    pub fn sigma(&mut self, at: &[f64]) -> Result<f64> {
        let (Some(head), Model { header, tiles, .. }) = (&self.head.sigma, self.model) else {
            return Ok(f64::NAN);
        };
        if self.value(at)?.is_nan() {
            return Ok(f64::NAN);
        }
        let clusters = match &mut self.clusters {
            Some(clusters) => clusters,
            none => none.insert(head.cluster_index(header, self.field, tiles, self.may_block)?),
        };
        let around =
            clusters.surroundings(&header.layout.frame.place(at)[..header.layout.frame.dimensions()], None);
        Ok(around.map(|around| head.law.sigma(around)).filter(|sigma| sigma.is_finite()).unwrap_or(f64::NAN))
    }
}
