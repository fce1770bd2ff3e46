//! Smooth surfaces from scattered measurements and rasters.
//!
//! The `isoquilt` binary is an HTTP service and a command line. This library fits and asks the same models with no
//! server. [`Model::fit_with`] takes typed options, and [`Query`] gives gradients, grids, contours and volumes.
//! Without the default feature, `service`, it builds no web framework, database driver or argument parser.
//!
//! ```
//! use isoquilt::{Dataset, Model};
//!
//! let survey = "x,y,depth\n0,0,10\n100,0,20\n0,100,30\n100,100,40\n50,50,25\n";
//! let model = Model::fit(&Dataset::read(survey.as_bytes())?, "{}")?;
//!
//! let depth = model.value(&[25.0, 50.0])?.expect("the place is among the points");
//! assert!((depth - 22.5).abs() < 1e-9);
//! assert_eq!(model.value(&[500.0, 50.0])?, None);
//!
//! // The same file can be sent to a service's `import` route.
//! let mut file = Vec::new();
//! model.export(&mut file)?;
//! assert_eq!(Model::import(&file[..])?.value(&[25.0, 50.0])?, Some(depth));
//! # Ok::<(), isoquilt::Error>(())
//! ```
#![warn(missing_docs)]
// The engine also holds what only the service calls, such as map tiles and updates.
#![cfg_attr(not(feature = "service"), allow(dead_code, unused_imports))]

mod analysis;
#[cfg(feature = "service")]
mod cli;
mod dataset;
#[cfg(feature = "service")]
mod demo;
mod error;
mod fit;
mod geo;
#[cfg(feature = "service")]
mod http;
mod io;
#[cfg(feature = "service")]
mod jobs;
mod library;
mod limits;
mod model;
#[cfg(feature = "service")]
mod parameters;
mod pipeline;
mod progress;
mod query;
mod storage;
#[cfg(feature = "service")]
mod store;
mod surface;
mod uncertainty;

#[cfg(feature = "service")]
pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Warning};
pub use fit::options::{Bounds, FitRequest as FitOptions, MaskRequest as Mask, Shoreline, Tolerance};
pub use fit::validation::Validation;
pub use geo::crs::ZUnit;
pub use io::read::UploadOptions;
pub use io::write::{Dtype, GridFormat, MeshFormat, Palette};
pub use library::{Band, Bands, Contour, Contours, Dataset, Grid, LineSample, Model, PointValue, Query};
pub use limits::Limits;
pub use progress::Progress;
pub use query::options::{
    ContourOptions, Extra, GridOptions, GridOutput, LineOptions, MeshOptions, PointOptions, Quantity,
    ResidualOptions, VolumeOptions, ZFactor,
};
pub use query::{Mesh, Volume};
pub use storage::description::Residual;

/// The methods of fitting, and their parameters.
pub mod method {
    pub use crate::fit::auto::Auto;
    pub use crate::fit::corners::Corners;
    pub use crate::fit::grid_spline::GridSpline;
    pub use crate::fit::lattice::Lattice;
    pub use crate::fit::mesh::spline::MeshSpline;
    pub use crate::fit::mesh::triangles::Triangles;
    pub use crate::fit::method::{AutoWord, Method, Smoothing};
    pub use crate::fit::polynomial::{Polynomial, Spacing};
    pub use crate::fit::radial::Radial;
    pub use crate::fit::shepard::Shepard;
    pub use crate::fit::shepard::weight::{InfWord, Metric, Weight};
    pub use crate::fit::spline::{Gaps, Spline};
    pub use crate::surface::corners::patch::Rule;
    pub use crate::surface::radial::RadialKernel;
}

/// The manual's example is compiled and run with the others.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
