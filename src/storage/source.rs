//! How a model's stored pieces are named and fetched.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::error::Result;

/// Names one tile within a model. Stores treat it as an opaque number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct TileKey(pub i64);

/// Where the tiles of one model version are kept.
pub(crate) trait TileSource: Send + Sync {
    /// The tile's bytes as they were stored. May block.
    fn load(&self, key: TileKey) -> Result<Bytes>;
}
