//! Lines, grids, contours, bands, volumes and shading, each written once for any surface.
