//! A surface with its frame, fields, mask and report: fitting and asking in the user's terms.
#![allow(unused_variables, unused_imports)]

mod description;
pub(crate) mod query;
mod request;

use std::sync::Arc;

use bytes::Bytes;
pub(crate) use description::{Description, Residual};
pub(crate) use request::FitRequest;

use crate::error::Result;
use crate::formats::dataset::{Dataset, RasterGrid};
use crate::formats::tile::{TileKey, TileSource};
use crate::limits::Limits;
use crate::surface::real::Jet;
use crate::watch::Watch;

/// A model ready to be stored.
pub(crate) struct Packed {
    pub header: Bytes,
    pub description: Description,
    pub tiles: Vec<(TileKey, Bytes)>,
    /// Tiles of the previous version that this one shares.
    pub kept: Vec<TileKey>,
}

pub(crate) fn fit(request: &FitRequest, dataset: &Dataset, limits: &Limits, watch: &Watch) -> Result<Packed> {
    todo!()
}

pub(crate) fn update(model: &Model, dataset: &Dataset, limits: &Limits, watch: &Watch) -> Result<Packed> {
    todo!()
}

pub(crate) fn import(file: impl std::io::Read, limits: &Limits) -> Result<Packed> {
    todo!()
}

#[derive(Clone)]
pub(crate) struct TileCache;

impl TileCache {
    pub fn new(bytes: u64) -> Self {
        Self
    }

    pub fn bytes(&self) -> u64 {
        0
    }
}

pub(crate) struct Model;

impl Model {
    pub fn open(header: &[u8], source: Arc<dyn TileSource>, cache: &TileCache) -> Result<Self> {
        todo!()
    }

    /// Bytes of memory held outside the tile cache.
    pub fn weight(&self) -> usize {
        todo!()
    }

    pub fn export(&self, out: impl std::io::Write) -> Result<()> {
        todo!()
    }

    pub fn description(&self) -> &Description {
        todo!()
    }

    /// The index of the field of that name; the first if none is given.
    pub fn field(&self, name: Option<&str>) -> Result<usize> {
        todo!()
    }

    /// The least and greatest value of the data, within the bounds.
    pub fn range(&self, field: usize) -> [f64; 2] {
        todo!()
    }

    /// Differences of value below this are rounding noise.
    pub fn resolution(&self, field: usize) -> f64 {
        todo!()
    }

    /// The raster that was fitted, if it was one.
    pub fn raster(&self) -> Option<&RasterGrid> {
        todo!()
    }

    /// The usual distance between the data's points along the first two axes, in their units.
    pub fn spacing(&self) -> [f64; 2] {
        todo!()
    }

    /// About how many terms one value sums.
    pub fn cost(&self, field: usize) -> u64 {
        todo!()
    }

    pub fn sigma_cost(&self, field: usize) -> u64 {
        todo!()
    }

    /// Up to 1,000 left-out residuals, the worst first. May block.
    pub fn worst(&self, field: usize) -> Result<Vec<Residual>> {
        todo!()
    }

    /// Cheap to make. Its calls may block while tiles load.
    pub fn probe(&self, field: usize) -> Probe<'_> {
        todo!()
    }

    /// A probe that never blocks: where a tile is not in the cache, it fails as `Busy`.
    pub fn cached_probe(&self, field: usize) -> Probe<'_> {
        todo!()
    }
}

/// Reads one field, on one thread. Places are in the model's CRS, with longitudes in any turn of
/// the circle. NaN is no value. The extent, the mask and the bounds are applied.
pub(crate) struct Probe<'a>(&'a Model);

impl Probe<'_> {
    /// Allows a coarser level of a large model, for a map whose pixels are `cell` wide in the
    /// units of the model's first axis.
    pub fn coarse(self, cell: f64) -> Self {
        self
    }

    pub fn value(&mut self, at: &[f64]) -> Result<f64> {
        todo!()
    }

    /// Sets `out[j * xs.len() + i]` to the value at (`xs[i]`, `ys[j]`, `fix`…).
    pub fn grid(&mut self, xs: &[f64], ys: &[f64], fix: &[f64], out: &mut [f64]) -> Result<()> {
        todo!()
    }

    /// The value with its gradient and Hessian by axis: per metre east and north on longitude and
    /// latitude. Entries past the model's dimensions are 0.
    pub fn derivatives(&mut self, at: &[f64]) -> Result<Option<Jet<6>>> {
        todo!()
    }

    /// The standard error of a new measurement. NaN also where the model has none (a full grid).
    pub fn sigma(&mut self, at: &[f64]) -> Result<f64> {
        todo!()
    }
}
