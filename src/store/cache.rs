//! Open models by name, within a budget of bytes. A hit takes no SQL and no other thread.

use std::collections::HashMap;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};

use super::bundle::{Bundle, missing};
use super::{Name, Store};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::storage::source::{TileKey, TileSource};
use crate::storage::tiles::TileCache;

/// A model's stored tiles are fetched at once if they are no more than this. It then answers
/// anywhere without the database.
const RESIDENT_BYTES: u64 = 16 << 20;
/// The part of the budget, one in so many, for headers and stored tiles. The rest is for decoded ones.
const STORED_SHARE: u64 = 3;

/// One version of a model, ready to answer.
pub(crate) struct StoredModel {
    pub name: String,
    pub id: String,
    pub version: i64,
    pub dataset_revision: Option<i64>,
    pub model: Model,
    bytes: u64,
}

enum TileBytes {
    Resident(HashMap<i64, Bytes>),
    OnDemand(Arc<Bundle>),
}

impl TileSource for TileBytes {
    fn load(&self, key: TileKey) -> Result<Bytes> {
        match self {
            Self::Resident(tiles) => tiles.get(&key.0).cloned().ok_or_else(missing),
            Self::OnDemand(bundle) => bundle.piece(key.0),
        }
    }
}

/// Shared by all who ask while it loads. Forgetting an entry orphans its load, which so can never
/// put a stale version back.
type Loading = Shared<BoxFuture<'static, Result<Arc<StoredModel>>>>;

struct CachedModel {
    loading: Loading,
    /// The cache's clock at the last use.
    used: AtomicU64,
}

impl CachedModel {
    fn ready(&self) -> Option<&Arc<StoredModel>> {
        self.loading.peek()?.as_ref().ok()
    }
}

pub(crate) struct ModelCache {
    store: Store,
    entries: RwLock<HashMap<String, CachedModel>>,
    /// Ticks with each load, which is as finely as eviction needs to tell uses apart.
    clock: AtomicU64,
    budget: u64,
    decoded: TileCache,
    changes_seen: AtomicI64,
}

impl ModelCache {
    pub fn new(store: Store, bytes: u64) -> Arc<Self> {
        let budget = bytes / STORED_SHARE;
        Arc::new(Self {
            store,
            entries: RwLock::default(),
            clock: AtomicU64::new(0),
            budget,
            decoded: TileCache::new(bytes - budget),
            changes_seen: AtomicI64::new(-1),
        })
    }

    pub async fn get(self: &Arc<Self>, name: &str) -> Result<Arc<StoredModel>> {
        if let Some(entry) = self.read().get(name)
            && let Some(model) = entry.ready()
        {
            entry.used.store(self.clock.load(Ordering::Relaxed), Ordering::Relaxed);
            return Ok(model.clone());
        }
        self.start_loading(Name::parse(name)?).await
    }

    fn start_loading(self: &Arc<Self>, name: Name) -> Loading {
        let mut entries = self.write();
        let key = name.to_string();
        if let Some(entry) = entries.get(&key).filter(|entry| !matches!(entry.loading.peek(), Some(Err(_)))) {
            return entry.loading.clone();
        }
        let load = tokio::spawn(self.clone().load(name));
        let panicked = |cause| Err(Error::internal(format!("a model could not be opened: {cause}")));
        let loading = load.map(move |joined| joined.unwrap_or_else(panicked)).boxed().shared();
        let used = AtomicU64::new(self.clock.fetch_add(1, Ordering::Relaxed) + 1);
        entries.insert(key, CachedModel { loading: loading.clone(), used });
        // The entry must be accounted for even if everyone who asked has left.
        let cache = self.clone();
        tokio::spawn(loading.clone().map(move |_| cache.trim()));
        loading
    }

    async fn load(self: Arc<Self>, name: Name) -> Result<Arc<StoredModel>> {
        let (version, header) = self.store.model(&name).await?;
        let bundle = self.store.hold(version.id.clone());
        let resident = bundle.all_pieces(RESIDENT_BYTES.min(self.budget / 2) as i64).await?;
        let stored: usize = resident.iter().flat_map(HashMap::values).map(Bytes::len).sum();
        let tiles = Arc::new(resident.map_or(TileBytes::OnDemand(bundle), TileBytes::Resident));
        let opened = tokio::task::spawn_blocking(move || Model::open(&header, tiles, &self.decoded)).await;
        let model =
            opened.map_err(|cause| Error::internal(format!("a model could not be opened: {cause}")))??;
        Ok(Arc::new(StoredModel {
            name: version.name,
            id: version.id,
            version: version.number,
            dataset_revision: version.dataset_revision,
            bytes: (stored + model.weight()) as u64,
            model,
        }))
    }

    /// Drops failed loads, and the models unused for longest until the rest fit. One always stays.
    fn trim(&self) {
        let mut entries = self.write();
        entries.retain(|_, entry| !matches!(entry.loading.peek(), Some(Err(_))));
        let mut open: Vec<_> = (entries.values())
            .filter_map(|entry| Some((entry.used.load(Ordering::Relaxed), entry.ready()?.clone())))
            .collect();
        open.sort_unstable_by_key(|(used, _)| std::cmp::Reverse(*used));
        let mut bytes = 0;
        for (rank, (_, model)) in open.iter().enumerate() {
            bytes += model.bytes;
            if bytes > self.budget && rank > 0 {
                entries.remove(&model.name);
            }
        }
    }

    /// Call after publishing or deleting the model, and before saying so.
    pub fn forget(&self, name: &Name) {
        self.write().remove(name.as_str());
    }

    /// Forgets whatever any replica has replaced or deleted. One small query if nothing was.
    pub async fn catch_up(&self) -> Result<()> {
        let changes = self.store.model_changes().await?;
        if changes != self.changes_seen.load(Ordering::Acquire) {
            let ids = self.store.model_ids().await?;
            self.write()
                .retain(|name, entry| entry.ready().is_some_and(|open| ids.get(name) == Some(&open.id)));
            self.changes_seen.store(changes, Ordering::Release);
        }
        Ok(())
    }

    /// The number of open models, and the bytes that they and their decoded tiles take.
    pub fn usage(&self) -> (usize, u64) {
        let entries = self.read();
        let stored: u64 = entries.values().filter_map(CachedModel::ready).map(|open| open.bytes).sum();
        (entries.len(), stored + self.decoded.bytes())
    }

    fn read(&self) -> RwLockReadGuard<'_, HashMap<String, CachedModel>> {
        self.entries.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, HashMap<String, CachedModel>> {
        self.entries.write().unwrap_or_else(PoisonError::into_inner)
    }
}
