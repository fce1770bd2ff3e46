//! A fitted surface.

use std::fmt;
use std::io::{Read, Write};

use super::{Dataset, Query};
use crate::FitOptions;
use crate::Validation;
use crate::error::{Error, Warning};
use crate::geo::crs::ZUnit;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::{model, pipeline};

/// The name that a model gives as its dataset's, where the caller gives none.
const DATASET_NAME: &str = "data";

/// A fitted surface. It may be shared between threads.
pub struct Model(pub(super) model::Model);

impl Model {
    /// Fits a dataset on all cores. `options` is the JSON body of a fit in the HTTP API, with no
    /// need for its `dataset`: `{}` chooses everything. [`Self::fit_with`] takes typed options.
    ///
    /// # Errors
    /// If an option is unknown or out of range, or the method cannot serve the data.
    pub fn fit(dataset: &Dataset, options: &str) -> Result<Self, Error> {
        let faulty = |cause| Error::invalid(format!("the options cannot be used: {cause}")).caused_by(cause);
        let mut members: serde_json::Map<_, _> = serde_json::from_str(options).map_err(faulty)?;
        members.entry("dataset").or_insert(DATASET_NAME.into());
        Self::fit_with(
            dataset,
            &serde_json::from_value(members.into()).map_err(faulty)?,
            &Progress::default(),
        )
    }

    /// Fits a dataset on all cores. Another thread can follow the work or cancel it through `progress`.
    ///
    /// ```
    /// use isoquilt::method::{Method, Smoothing, Spline};
    /// use isoquilt::{Bounds, Dataset, FitOptions, Model, Progress};
    ///
    /// let dataset = Dataset::read("x,y,z\n0,0,0\n10,0,10\n0,10,0\n10,10,10\n".as_bytes())?;
    /// let mut spline = Spline::default();
    /// spline.smoothing = Smoothing::Given(0.1);
    /// let mut options = FitOptions::default();
    /// options.method = Some(Method::Spline(spline));
    /// options.bounds = Some(Bounds::All([None, Some(8.0)]));
    ///
    /// let model = Model::fit_with(&dataset, &options, &Progress::default())?;
    /// assert_eq!(model.value(&[9.0, 5.0])?, Some(8.0));
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an option is out of range, the method cannot serve the data, or the fit is cancelled.
    pub fn fit_with(dataset: &Dataset, options: &FitOptions, progress: &Progress) -> Result<Self, Error> {
        super::check_finite(options)?;
        let mut options = options.clone();
        if options.dataset.is_empty() {
            options.dataset = DATASET_NAME.into();
        }
        let packed = pipeline::fit(&options, &dataset.for_fitting(), &Limits::default(), progress)?;
        progress.report("storing", 1.0)?;
        model::Model::standalone(&packed).map(Self)
    }

    /// Reads what [`Self::export`] or the service's `export` route wrote, in this or any earlier release.
    ///
    /// # Errors
    /// If it is no model file, or is damaged.
    pub fn import(file: impl Read) -> Result<Self, Error> {
        model::Model::standalone(&model::import(file, &Limits::default())?).map(Self)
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

    /// The names of its fields.
    pub fn fields(&self) -> &[String] {
        &self.0.description().fields
    }

    /// `EPSG:n`, or a PROJ string for a CRS that has no code.
    pub fn crs(&self) -> Option<&str> {
        self.0.description().crs.as_ref().map(|crs| crs.name())
    }

    /// The unit of its heights, if its data stated one.
    pub fn z_unit(&self) -> Option<ZUnit> {
        self.0.description().z_unit
    }

    /// The first field's cross-validation errors. A raster has none.
    pub fn validation(&self) -> Option<&Validation> {
        self.0.description().report.validation.as_ref()
    }

    /// What fitting it guessed or fell back on.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.description().warnings
    }

    /// Begins a question: points, a line, a grid, contours, bands, a volume or residuals.
    pub fn query(&self) -> Query<'_> {
        Query::new(self)
    }

    /// The first field's value at a place in the model's own coordinates, x or longitude first.
    /// `None` is outside the extent or the mask, or in a raster's hole.
    ///
    /// # Errors
    /// If the place does not have one finite number for each axis.
    pub fn value(&self, at: &[f64]) -> Result<Option<f64>, Error> {
        self.field_value(&self.fields()[0], at)
    }

    /// The value at a place of the field of that name.
    ///
    /// # Errors
    /// As for [`Self::value`], and if there is no such field.
    pub fn field_value(&self, field: &str, at: &[f64]) -> Result<Option<f64>, Error> {
        self.check_place(at)?;
        let value = self.0.evaluator(self.0.field(Some(field))?).value(at)?;
        Ok(Some(value).filter(|value| !value.is_nan()))
    }

    pub(super) fn check_place(&self, at: &[f64]) -> Result<(), Error> {
        let dimensions = self.0.description().dimensions;
        if at.len() != dimensions || !at.iter().all(|x| x.is_finite()) {
            return Err(Error::invalid(format!("a place must be {dimensions} finite numbers, not {at:?}")));
        }
        Ok(())
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let description = self.0.description();
        out.debug_struct("Model")
            .field("coords", &description.coords)
            .field("fields", &description.fields)
            .field("crs", &self.crs())
            .field("method", &description.report.method)
            .finish_non_exhaustive()
    }
}
