//! Smooth surfaces from scattered measurements and rasters.
#![allow(dead_code)]

mod analysis;
mod cli;
mod demo;
mod error;
mod fit;
mod formats;
mod geo;
mod http;
mod jobs;
mod limits;
mod model;
mod store;
mod surface;
mod watch;

pub use cli::run_command_line;
pub use error::{Error, ErrorKind};

#[inline(always)]
pub(crate) fn knob(_: &str, default: f64) -> f64 {
    default
}
