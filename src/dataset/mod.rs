//! A dataset as it is kept: a description, and its numbers in binary chunks.

mod fingerprint;
pub(crate) mod linework;

use std::collections::BTreeMap;

use bytes::Bytes;
pub(crate) use fingerprint::Fingerprint;
use linework::LineworkCounts;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, Warning};
use crate::geo::crs::{Crs, Vertical};
use crate::geo::region::Region;
use crate::geo::scale::ProjectionScale;

/// All that is known of a dataset but its numbers. Stored as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DatasetInfo {
    /// Rows of a table, or cells of a raster that hold a value.
    pub count: u64,
    /// Names of the 1 to 6 coordinate columns, in axis order.
    pub coords: Vec<String>,
    /// Names of the other numeric columns.
    pub columns: Vec<String>,
    pub crs: Option<Crs>,
    #[serde(default, skip_serializing_if = "Vertical::is_unknown")]
    pub vertical: Vertical,
    /// All minima, then all maxima; a raster's outer edge. Longitudes are in −180..=180, with
    /// west > east across 180°.
    pub extent: Vec<f64>,
    pub raster: Option<RasterGrid>,
    #[serde(default)]
    pub linework: LineworkCounts,
    pub warnings: Vec<Warning>,
}

impl DatasetInfo {
    /// The warning `distorted-crs`, if the projection's scale is far off within the extent.
    pub fn distortion_warning(&self) -> Option<Warning> {
        let scale = ProjectionScale::of(self.crs.as_ref().filter(|_| self.coords.len() > 1)).ok()??;
        scale.warning(Region::new(&self.extent, false).rect())
    }
}

/// Where a raster's cells lie.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RasterGrid {
    pub width: usize,
    pub height: usize,
    /// x = t₀ + t₁·column + t₂·row and y = t₃ + t₄·column + t₅·row, where (0, 0) is the outer
    /// corner of the first cell and (½, ½) its centre.
    pub transform: [f64; 6],
}

impl RasterGrid {
    pub fn place(&self, column: f64, row: f64) -> [f64; 2] {
        let t = &self.transform;
        [t[0] + t[1] * column + t[2] * row, t[3] + t[4] * column + t[5] * row]
    }
}

/// A run of rows. For a table: the coordinate columns (always finite, longitudes as they came) and
/// then the others. For a raster: one column that holds whole rows of cells. No value is NaN.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Chunk {
    pub columns: Vec<Vec<f64>>,
}

const CHUNK_VERSION: u8 = 1;

/// Stands for no value among whole numbers.
const NO_WHOLE: i16 = i16::MIN;

/// Whether every value comes through `narrow` with its bits. Short runs with no branch in them are vectorised.
fn survives(column: &[f64], narrow: impl Fn(f64) -> f64) -> bool {
    let is_kept = |all, &v: &f64| all & (v.is_nan() | (narrow(v).to_bits() == v.to_bits()));
    column.chunks(256).all(|run| run.iter().fold(true, is_kept))
}

impl Chunk {
    /// Version, column count and row count; each column as a width and its little-endian numbers; a CRC-32 of all
    /// that. The width is the least that loses nothing: 8 or 4 for floats, 2 for whole numbers, 0 for no values.
    pub fn encode(&self) -> Bytes {
        self.encode_with(&[])
    }

    /// Puts more bytes between the columns and the checksum.
    fn encode_with(&self, trailer: &[u8]) -> Bytes {
        fn put<const N: usize>(out: &mut Vec<u8>, column: &[f64], bytes: impl Fn(f64) -> [u8; N]) {
            out.push(N as u8);
            let start = out.len();
            out.resize(start + N * column.len(), 0);
            out[start..].as_chunks_mut().0.iter_mut().zip(column).for_each(|(slot, &v)| *slot = bytes(v));
        }
        let rows = self.columns.first().map_or(0, Vec::len);
        let mut out = Vec::new();
        out.push(CHUNK_VERSION);
        out.extend((self.columns.len() as u32).to_le_bytes());
        out.extend((rows as u32).to_le_bytes());
        for column in &self.columns {
            if survives(column, |_| f64::NAN) {
                out.push(0);
            } else if survives(column, |v| (v as i16).max(NO_WHOLE + 1).into()) {
                put(&mut out, column, |v| (if v.is_nan() { NO_WHOLE } else { v as i16 }).to_le_bytes());
            } else if survives(column, |v| (v as f32).into()) {
                put(&mut out, column, |v| (v as f32).to_le_bytes());
            } else {
                put(&mut out, column, f64::to_le_bytes);
            }
        }
        out.extend(trailer);
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out.into()
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        Self::try_decode(bytes)
            .map(|(chunk, _)| chunk)
            .ok_or_else(|| Error::damaged("a stored chunk of the dataset is damaged: upload it again"))
    }

    /// Also returns the bytes that follow the columns.
    fn try_decode(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (body, checksum) = bytes.split_last_chunk()?;
        let (&version, rest) = body.split_first()?;
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) || version != CHUNK_VERSION {
            return None;
        }
        let (count, rest) = rest.split_first_chunk()?;
        let (rows, mut rest) = rest.split_first_chunk()?;
        let mut columns = Vec::new();
        for _ in 0..u32::from_le_bytes(*count) {
            let (&width, tail) = rest.split_first()?;
            let (numbers, tail) =
                tail.split_at_checked(usize::from(width) * u32::from_le_bytes(*rows) as usize)?;
            let whole =
                |&b| Some(i16::from_le_bytes(b)).filter(|&v| v != NO_WHOLE).map_or(f64::NAN, f64::from);
            columns.push(match width {
                0 => vec![f64::NAN; u32::from_le_bytes(*rows) as usize],
                2 => numbers.as_chunks().0.iter().map(whole).collect(),
                4 => numbers.as_chunks().0.iter().map(|&b| f64::from(f32::from_le_bytes(b))).collect(),
                8 => numbers.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect(),
                _ => return None,
            });
            rest = tail;
        }
        Some((Self { columns }, rest))
    }
}

/// Where the encoded chunks of one dataset revision are kept, in the order they came.
pub(crate) trait ChunkSource: Send + Sync {
    fn count(&self) -> usize;

    /// May block. Called from several threads at once.
    fn load(&self, index: usize) -> Result<Bytes>;
}

impl ChunkSource for Vec<Bytes> {
    fn count(&self) -> usize {
        self.len()
    }

    fn load(&self, index: usize) -> Result<Bytes> {
        self.get(index).cloned().ok_or_else(|| Error::internal(format!("the dataset has no chunk {index}")))
    }
}

/// Measurements, ready to be fitted.
pub(crate) struct Dataset {
    pub info: DatasetInfo,
    pub chunks: Box<dyn ChunkSource>,
    /// The other datasets that a fit of this one names for its lines and polygons.
    pub named: BTreeMap<String, Dataset>,
}

impl Dataset {
    pub fn new(info: DatasetInfo, chunks: Box<dyn ChunkSource>) -> Self {
        Self { info, chunks, named: BTreeMap::new() }
    }

    pub fn chunk(&self, index: usize) -> Result<Chunk> {
        Chunk::decode(&self.chunks.load(index)?)
    }
}
