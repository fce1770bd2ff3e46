//! The files that the service answers with. Each is written as a stream of pieces, so none is ever held whole.

mod color;
mod features;
mod geotiff;
mod grid;
mod observations;
mod picture;
#[cfg(test)]
mod tests;
mod text;

use bytes::Bytes;
pub(crate) use {
    color::{Palette, Ramp},
    features::{Features, GEOJSON, Sink, collection},
    grid::{Dtype, GridFormat, GridHead, grid},
    observations::{TableFormat, observations},
    picture::{Pixels, png},
    text::{csv_cell, csv_number, file_name},
};

use crate::error::Result;

/// Takes the pieces of a file in order. An error stops the writer, and comes back from it.
pub(crate) type Out<'a> = &'a mut dyn FnMut(Bytes) -> Result<()>;
