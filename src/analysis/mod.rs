//! Grids, contours, bands, volumes and shading, each written once for any [`sheet::Sheet`].

pub(crate) mod backdrop;
pub(crate) mod bands;
pub(crate) mod contour;
pub(crate) mod levels;
pub(crate) mod shading;
pub(crate) mod sheet;
pub(crate) mod volume;
pub(crate) mod window;
