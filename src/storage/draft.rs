//! A model's tiles while it is being made.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use rayon::prelude::*;

use crate::error::Result;
use crate::storage::Packed;
use crate::storage::blob::{compress, damaged, seal};
use crate::storage::header::Header;
use crate::storage::source::{TileKey, TileSource};
use crate::storage::tiles::{PIECE_BYTES, TileCache, Tiles, key};

/// For the decoded tiles that a fit reads back.
const CACHE_BYTES: u64 = 64 << 20;

/// Tiles in memory, over those of an earlier version.
#[derive(Default)]
pub(crate) struct Written {
    tiles: Mutex<BTreeMap<TileKey, Bytes>>,
    earlier: Option<Arc<dyn TileSource>>,
}

impl Written {
    pub fn of(tiles: Vec<(TileKey, Bytes)>) -> Self {
        Self { tiles: Mutex::new(tiles.into_iter().collect()), earlier: None }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<TileKey, Bytes>> {
        self.tiles.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl TileSource for Written {
    fn load(&self, key: TileKey) -> Result<Bytes> {
        let written = self.lock().get(&key).cloned();
        written
            .map(Ok)
            .or_else(|| Some(self.earlier.as_ref()?.load(key)))
            .unwrap_or_else(|| Err(damaged("is missing")))
    }
}

pub(crate) struct Draft {
    written: Arc<Written>,
    /// Reads what has been written.
    pub tiles: Tiles,
}

impl Draft {
    pub fn new(earlier: Option<Arc<dyn TileSource>>) -> Self {
        let written = Arc::new(Written { tiles: Mutex::default(), earlier });
        Self { tiles: Tiles::new(written.clone(), &TileCache::new(CACHE_BYTES)), written }
    }

    pub fn put(&self, key: TileKey, content: &[u8]) {
        let blob = seal(key, content);
        self.written.lock().insert(key, blob);
    }

    /// Cuts a run of bytes into compressed pieces, which are the columns of one row.
    pub fn put_long(&self, field: usize, kind: u8, row: u64, bytes: &[u8]) -> Result<()> {
        let pieces = bytes.par_chunks(PIECE_BYTES).enumerate();
        pieces.try_for_each(|(index, piece)| {
            compress(piece).map(|piece| self.put(key(field, kind, index as u64, row), &piece))
        })
    }

    /// The header's directory lists the earlier version's tiles that are still wanted.
    pub fn pack(self, mut header: Header) -> Result<Packed> {
        let tiles = std::mem::take(&mut *self.written.lock());
        let kept = header.directory.keys().filter(|key| !tiles.contains_key(key)).copied().collect();
        header.directory.extend(tiles.iter().map(|(&key, blob)| (key, blob.len() as u32)));
        let bytes = header.encode()?;
        // JSON has no NaN or infinity: a header that holds one would be stored and never open.
        let description = Header::decode(&bytes)
            .map_err(|_| {
                crate::Error::unusable(
                    "the fit gave numbers too large to hold: rescale the data, or add `smoothing`",
                )
            })?
            .describe(bytes.len());
        Ok(Packed { header: bytes, description, tiles: tiles.into_iter().collect(), kept })
    }
}
