//! Places on the Earth: reference systems, the metric frame, masks and the map tile grid.

pub(crate) mod crs;
pub(crate) mod footprint;
pub(crate) mod frame;
pub(crate) mod mask;
pub(crate) mod mercator;
pub(crate) mod path;
pub(crate) mod rect;
pub(crate) mod region;
pub(crate) mod scale;
pub(crate) mod warp;
