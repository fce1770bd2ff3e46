//! The files that answers are written as. Each is written as a stream of pieces, so none is ever held whole.

mod color;
mod features;
mod geotiff;
mod grid;
mod mesh;
mod observations;
mod out;
mod picture;
#[cfg(test)]
mod tests;
mod text;

pub use color::Palette;
pub use grid::{Dtype, GridFormat};
pub use mesh::MeshFormat;
pub(crate) use {
    color::Ramp,
    features::{Features, GEOJSON, collection, crs_member},
    grid::{GridHead, grid},
    mesh::mesh,
    observations::{TableFormat, observations},
    out::{JSON, Out, OutWriter, json},
    picture::{Pixels, png},
    text::{csv_cell, csv_number, file_name},
};
