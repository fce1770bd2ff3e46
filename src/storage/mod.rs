//! Our own format: a model's header, its tiles and their codecs. `docs/model-file.md` specifies the bytes.

pub(crate) mod blob;
pub(crate) mod codec;
pub(crate) mod description;
pub(crate) mod draft;
pub(crate) mod form;
pub(crate) mod grid_frame;
mod ground;
pub(crate) mod header;
pub(crate) mod holes;
pub(crate) mod layout;
pub(crate) mod lines;
pub(crate) mod mesh;
pub(crate) mod nested;
pub(crate) mod raster;
pub(crate) mod residuals;
pub(crate) mod sigma;
pub(crate) mod source;
pub(crate) mod tiles;

use bytes::Bytes;
use description::Description;
use source::TileKey;

/// A model ready to be stored.
pub(crate) struct Packed {
    pub header: Bytes,
    pub description: Description,
    pub tiles: Vec<(TileKey, Bytes)>,
    /// Tiles of the previous version that this one shares.
    pub kept: Vec<TileKey>,
}
