//! Readers and writers, a file each, and the stored forms of datasets and models.

pub(crate) mod blob;
pub(crate) mod dataset;
pub(crate) mod nested_codec;
pub(crate) mod polyline;
pub(crate) mod range_coder;
pub(crate) mod raster_codec;
pub(crate) mod read;
pub(crate) mod shapes;
pub(crate) mod site_codec;
pub(crate) mod tile;
pub(crate) mod vector_tile;
pub(crate) mod write;
