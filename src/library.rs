//! The public face of the library: fitting and asking with no server and no runtime.

use std::io::{Read, Write};

use crate::dataset;
use crate::error::{Error, Result};
use crate::fit::options::FitRequest;
use crate::io::read::{ReadOptions, read};
use crate::limits::Limits;
use crate::model;
use crate::progress::Progress;
use crate::storage::Packed;
use crate::storage::tiles::TileCache;

/// For the decoded tiles of one model.
const CACHE_BYTES: u64 = 256 << 20;

/// Measurements in memory, ready to be fitted.
pub struct Dataset(dataset::Dataset);

impl Dataset {
    /// Reads a file of any type that the service takes, which is told from its content.
    ///
    /// # Errors
    /// If the file is of no known type, is broken, or holds no points.
    pub fn read(file: impl Read + Send) -> Result<Self, Error> {
        let mut chunks = Vec::new();
        let info = read(file, &ReadOptions::default(), &Limits::default(), &mut |chunk| {
            chunks.push(chunk);
            Ok(())
        })?;
        Ok(Self(dataset::Dataset { info, chunks: Box::new(chunks) }))
    }
}

/// A fitted surface. It may be shared between threads.
pub struct Model(model::Model);

impl Model {
    /// Fits a dataset on all cores. `options` is the JSON body of a fit in the HTTP API, with no
    /// need for its `dataset`: `{}` chooses everything.
    ///
    /// # Errors
    /// If an option is unknown or out of range, or the method cannot serve the data.
    pub fn fit(dataset: &Dataset, options: &str) -> Result<Self, Error> {
        let faulty = |cause| Error::invalid(format!("the options cannot be used: {cause}"));
        let mut members: serde_json::Map<_, _> = serde_json::from_str(options).map_err(faulty)?;
        members.entry("dataset").or_insert("data".into());
        let request: FitRequest = serde_json::from_value(members.into()).map_err(faulty)?;
        Self::open(&crate::pipeline::fit(&request, &dataset.0, &Limits::default(), &Progress::default())?)
    }

    /// Reads what [`Self::export`] or the service's `export` route wrote, in this or any earlier release.
    ///
    /// # Errors
    /// If it is no model file, or is damaged.
    pub fn import(file: impl Read) -> Result<Self, Error> {
        Self::open(&model::import(file, &Limits::default())?)
    }

    fn open(packed: &Packed) -> Result<Self> {
        model::Model::in_memory(packed, &TileCache::new(CACHE_BYTES)).map(Self)
    }

    /// Writes the whole model as one file, which the service's `import` route takes too.
    ///
    /// # Errors
    /// If writing fails.
    pub fn export(&self, file: impl Write) -> Result<(), Error> {
        self.0.export(file)
    }

    /// The model's description in the HTTP API, as JSON: its fields, extent, method and errors.
    pub fn describe(&self) -> String {
        serde_json::json!(self.0.description()).to_string()
    }

    /// The first field's value at a place in the model's own coordinates, x or longitude first.
    /// `None` is outside the extent or the mask, or in a raster's hole.
    ///
    /// # Errors
    /// If the place does not have one finite number for each axis.
    pub fn value(&self, at: &[f64]) -> Result<Option<f64>, Error> {
        self.field_value(&self.0.description().fields[0], at)
    }

    /// The same, for the field of that name.
    ///
    /// # Errors
    /// Also if there is no such field.
    pub fn field_value(&self, field: &str, at: &[f64]) -> Result<Option<f64>, Error> {
        let dimensions = self.0.description().dimensions;
        if at.len() != dimensions || !at.iter().all(|x| x.is_finite()) {
            return Err(Error::invalid(format!("a place must be {dimensions} finite numbers, not {at:?}")));
        }
        let value = self.0.evaluator(self.0.field(Some(field))?).value(at)?;
        Ok(Some(value).filter(|value| !value.is_nan()))
    }
}
