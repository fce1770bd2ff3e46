//! The entropy coders that turn each kind of tile into bytes.

pub(crate) mod clusters;
pub(crate) mod mesh;
pub(crate) mod nested;
pub(crate) mod range_coder;
pub(crate) mod raster;
