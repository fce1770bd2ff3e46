//! The lines that a mesh was made to follow, kept in plan so that a map can show them.

use serde::{Deserialize, Serialize};

use super::blob::damaged;
use super::draft::Draft;
use super::header::Header;
use super::tiles::{Tiles, keys_of, kind};
use crate::error::{Error, Result};

/// Stored by its index, so a new kind goes at the end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LineKind {
    Breakline,
    Contour,
    Fault,
    Shoreline,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StoredLine {
    pub kind: LineKind,
    /// The vertices, in the model's coordinates.
    pub vertices: Vec<[f64; 2]>,
}

pub(crate) fn put(lines: &[StoredLine], draft: &Draft) -> Result<()> {
    let bytes = postcard::to_stdvec(lines)
        .map_err(|cause| Error::internal(format!("lines cannot be written: {cause}")))?;
    if lines.is_empty() { Ok(()) } else { draft.put_long(0, kind::LINES, 0, &bytes) }
}

/// May block.
pub(crate) fn read(header: &Header, tiles: &Tiles) -> Result<Vec<StoredLine>> {
    let bytes = tiles.joined(&keys_of(&header.directory, 0, kind::LINES..=kind::LINES))?;
    if bytes.is_empty() {
        Ok(Vec::new())
    } else {
        postcard::from_bytes(&bytes).map_err(|_| damaged("cannot be decoded"))
    }
}
