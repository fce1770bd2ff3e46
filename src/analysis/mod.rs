//! Grids, contours, bands, volumes and shading, each written once for any [`sampler::Sampler`].

pub(crate) mod bands;
pub(crate) mod contour;
pub(crate) mod levels;
pub(crate) mod nodata_fill;
pub(crate) mod refinement;
pub(crate) mod sampler;
pub(crate) mod shading;
pub(crate) mod tin;
pub(crate) mod volume;
pub(crate) mod window;
