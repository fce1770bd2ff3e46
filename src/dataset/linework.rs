//! A dataset's lines, rings and faces.
//!
//! They are kept in chunks that have no rows, after the columns. So whatever reads only rows passes over them.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Chunk, Dataset};
use crate::error::{Error, Result};

/// How much linework a dataset has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LineworkCounts {
    /// Lines and rings.
    pub lines: u64,
    pub faces: u64,
}

/// Its serde form, in postcard, is a stored format, as are those of its parts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Linework {
    pub lines: Vec<Polyline>,
    pub faces: Vec<FaceSet>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum PolylineKind {
    /// A line, which may be closed.
    Line,
    /// The outer ring of a polygon.
    Shell,
    Hole,
    /// The outer edge of the dataset's own surface, or of an island in it.
    Boundary,
    /// The edge of a gap in the dataset's own surface.
    Void,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Polyline {
    pub kind: PolylineKind,
    /// The number of the feature in its file, from 1.
    pub feature: u64,
    /// Two or more. A ring's last is its first.
    pub vertices: Vec<[f64; 2]>,
    /// For each of the dataset's other columns: no value, one for the whole line, or one for each vertex.
    pub values: Vec<Vec<f64>>,
}

/// Triangles whose heights are values of the dataset's column `z`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FaceSet {
    pub vertices: Vec<[f64; 3]>,
    pub faces: Vec<[u32; 3]>,
}

impl Polyline {
    /// Returns a column's value at a vertex, or NaN.
    pub fn value(&self, column: usize, vertex: usize) -> f64 {
        match self.values.get(column).map(Vec::as_slice) {
            Some(&[whole]) => whole,
            values => values.and_then(|values| values.get(vertex)).copied().unwrap_or(f64::NAN),
        }
    }

    pub fn has_values(&self, column: usize) -> bool {
        self.values.get(column).is_some_and(|values| !values.is_empty())
    }

    pub fn is_closed(&self) -> bool {
        self.vertices.len() > 3 && self.vertices.first() == self.vertices.last()
    }
}

impl Linework {
    /// Returns a chunk of a dataset that has this many columns in all.
    pub fn encode(&self, columns: usize) -> Result<Bytes> {
        let bytes = postcard::to_stdvec(self)
            .map_err(|cause| Error::internal(format!("lines cannot be written: {cause}")))?;
        Ok(Chunk { columns: vec![Vec::new(); columns] }.encode_with(&bytes))
    }
}

impl Dataset {
    /// Reads all the lines and faces. May block.
    pub fn linework(&self) -> Result<Linework> {
        let damaged = || Error::damaged("the stored lines of the dataset are damaged: upload it again");
        let mut all = Linework::default();
        for index in (0..self.chunks.count()).filter(|_| self.info.linework != LineworkCounts::default()) {
            let bytes = self.chunks.load(index)?;
            let (_, trailer) = Chunk::try_decode(&bytes).ok_or_else(damaged)?;
            if !trailer.is_empty() {
                let more: Linework = postcard::from_bytes(trailer).map_err(|_| damaged())?;
                all.lines.extend(more.lines);
                all.faces.extend(more.faces);
            }
        }
        Ok(all)
    }
}
