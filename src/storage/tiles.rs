//! A model's tiles: their keys, and the cache of decoded ones that all models share.

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use quick_cache::sync::Cache;
use quick_cache::{OptionsBuilder, Weighter};

use crate::error::{Error, ErrorKind, Result};
use crate::storage::blob::{damaged, expand, unseal};
use crate::storage::source::{TileKey, TileSource};

/// The kinds of tile, in six bits of a key. Those up to 31 are the levels of a nested lattice.
pub(crate) mod kind {
    /// Plus the number of the overview.
    pub const RASTER: u8 = 32;
    pub const EXACT: u8 = 48;
    pub const RESIDUALS: u8 = 49;
    pub const CLUSTERS: u8 = 50;
    pub const DISTANCE_MASK: u8 = 51;
    pub const HOLES: u8 = 52;
    pub const MESH: u8 = 56;
    pub const LINES: u8 = 57;
}

/// The most that one piece of a long run of bytes holds, before it is compressed.
pub(crate) const PIECE_BYTES: usize = 1 << 20;
const INDEX_BITS: u32 = 24;
const FIELD_SHIFT: u32 = 2 * INDEX_BITS + 6;

pub(crate) fn key(field: usize, kind: u8, column: u64, row: u64) -> TileKey {
    TileKey(
        ((field as u64) << FIELD_SHIFT | u64::from(kind) << (2 * INDEX_BITS) | row << INDEX_BITS | column)
            as i64,
    )
}

pub(crate) fn field_of(key: TileKey) -> usize {
    (key.0 >> FIELD_SHIFT) as usize
}

/// The kind, the column and the row.
pub(crate) fn parts_of(key: TileKey) -> (u8, u64, u64) {
    let (bits, mask) = (key.0 as u64, (1 << INDEX_BITS) - 1);
    ((bits >> (2 * INDEX_BITS)) as u8 & 63, bits & mask, bits >> INDEX_BITS & mask)
}

/// A field's keys of some kinds, in order.
pub(crate) fn keys_of(
    directory: &BTreeMap<TileKey, u32>,
    field: usize,
    kinds: RangeInclusive<u8>,
) -> Vec<TileKey> {
    let range = key(field, *kinds.start(), 0, 0)..key(field, kinds.end() + 1, 0, 0);
    directory.range(range).map(|(&key, _)| key).collect()
}

type Decoded = (Arc<dyn Any + Send + Sync>, usize);

#[derive(Clone)]
struct ByBytes;

impl Weighter<(u64, TileKey), Decoded> for ByBytes {
    fn weight(&self, _: &(u64, TileKey), decoded: &Decoded) -> u64 {
        decoded.1.max(1) as u64
    }
}

/// Bounded in bytes. Clones share one cache.
#[derive(Clone)]
pub(crate) struct TileCache(Arc<Cache<(u64, TileKey), Decoded, ByBytes>>);

impl TileCache {
    pub fn new(bytes: u64) -> Self {
        const USUAL_BYTES: u64 = 1 << 17;
        // An item must fit in its shard, and a large model's standard errors are one item.
        let items = (bytes / USUAL_BYTES).clamp(16, 1 << 16) as usize;
        let options =
            OptionsBuilder::new().shards(1).estimated_items_capacity(items).weight_capacity(bytes).build();
        let options = options.expect("every option is given");
        Self(Arc::new(Cache::with_options(options, ByBytes, Default::default(), Default::default())))
    }

    pub fn bytes(&self) -> u64 {
        self.0.weight()
    }
}

/// One version's tiles.
pub(crate) struct Tiles {
    pub source: Arc<dyn TileSource>,
    cache: TileCache,
    /// Tells its entries in the cache from all others.
    id: u64,
}

impl Tiles {
    pub fn new(source: Arc<dyn TileSource>, cache: &TileCache) -> Self {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        Self { source, cache: cache.clone(), id: OPENED.fetch_add(1, Ordering::Relaxed) }
    }

    /// Gives `read` a tile's content, once its checksum has passed.
    pub fn read<T>(&self, key: TileKey, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        read(unseal(key, &self.source.load(key)?)?)
    }

    /// The bytes that were cut into these pieces and compressed.
    pub fn joined(&self, keys: &[TileKey]) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        keys.iter()
            .try_for_each(|&key| self.read(key, |piece| expand(piece, PIECE_BYTES as u64, &mut bytes)))?;
        Ok(bytes)
    }

    /// What `decode` makes, with its size in bytes: made once however many ask at a time. Unless
    /// `may_block`, a miss fails as `Busy`.
    pub fn decoded<T: Any + Send + Sync>(
        &self,
        key: TileKey,
        may_block: bool,
        decode: impl FnOnce() -> Result<(T, usize)>,
    ) -> Result<Arc<T>> {
        let (found, _) = if may_block {
            let decode =
                || decode().map(|(made, bytes)| (Arc::new(made) as Arc<dyn Any + Send + Sync>, bytes));
            self.cache.0.get_or_insert_with(&(self.id, key), decode)?
        } else {
            self.cache
                .0
                .get(&(self.id, key))
                .ok_or_else(|| Error::new(ErrorKind::Busy, "a tile is not in the cache"))?
        };
        found.downcast().map_err(|_| damaged("is of the wrong kind"))
    }

    /// Spares a later decoding.
    pub fn remember<T: Any + Send + Sync>(&self, key: TileKey, decoded: Arc<T>, bytes: usize) {
        self.cache.0.insert((self.id, key), (decoded, bytes));
    }
}

/// Refuses compressed pieces that would together pass the limit, holding only one at a time.
pub(crate) fn check_unpacked(
    tiles: &[(TileKey, bytes::Bytes)],
    limits: &crate::limits::Limits,
) -> Result<()> {
    /// Coefficients hardly compress at all, so this is room for the rest.
    const MOST_RATIO: u64 = 100;
    let (mut packed, mut unpacked, mut piece) = (0, 0, Vec::new());
    for (key, blob) in tiles.iter().filter(|(key, _)| parts_of(*key).0 >= kind::EXACT) {
        piece.clear();
        expand(unseal(*key, blob)?, PIECE_BYTES as u64, &mut piece)?;
        (packed, unpacked) = (packed + blob.len() as u64, unpacked + piece.len() as u64);
        if unpacked > limits.max_unpacked_bytes.min(MOST_RATIO * packed + limits.max_unpacked_bytes / 64) {
            let cause = "the model file unpacks to too much for its size";
            return Err(Error::too_large("max-unpacked-bytes", limits.max_unpacked_bytes, cause));
        }
    }
    Ok(())
}
