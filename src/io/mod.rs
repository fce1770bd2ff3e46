//! Other people's formats, read and written.

pub(crate) mod geometry;
pub(crate) mod polyline;
pub(crate) mod read;
pub(crate) mod vector_tile;
pub(crate) mod write;
