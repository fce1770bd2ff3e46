//! Smooth surfaces from scattered measurements and rasters.
//!
//! The `isoquilt` binary is an HTTP service. This library fits and asks the same models with no server:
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

mod analysis;
mod cli;
mod dataset;
mod demo;
mod error;
mod fit;
mod geo;
mod http;
mod io;
mod jobs;
mod library;
mod limits;
mod model;
mod parameters;
mod pipeline;
mod progress;
mod query;
mod storage;
mod store;
mod surface;
mod uncertainty;

pub use cli::run_command_line;
pub use error::{Error, ErrorKind};
pub use library::{Dataset, Model};
