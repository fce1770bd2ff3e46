//! Reading the pieces of a bundle, and keeping it from the sweeper meanwhile.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use super::Store;
use super::sql::{Transaction, millis, sql};
use crate::error::{Error, Result};

/// The bundles that this process is reading or writing, each with its number of users.
#[derive(Default)]
pub(super) struct Holds(Mutex<HashMap<String, usize>>);

impl Holds {
    fn lock(&self) -> MutexGuard<'_, HashMap<String, usize>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn contains(&self, id: &str) -> bool {
        self.lock().contains_key(id)
    }
}

/// While this lives, the sweeper puts off the bundle's expiry, even if its name has moved on.
pub(super) struct Bundle {
    pub store: Store,
    pub id: String,
}

impl Store {
    pub(super) fn hold(&self, id: String) -> Arc<Bundle> {
        *self.holds.lock().entry(id.clone()).or_default() += 1;
        Arc::new(Bundle { store: self.clone(), id })
    }

    /// Starts the last period of a bundle that no name points to any more.
    pub(super) async fn retire(&self, turn: &mut Transaction, id: &str) -> Result<()> {
        let expires = turn.now().await? + millis(self.grace);
        turn.run(sql!("UPDATE bundles SET expires = $2 WHERE id = $1", id, expires)).await.map(drop)
    }
}

impl Drop for Bundle {
    fn drop(&mut self) {
        let mut holds = self.store.holds.lock();
        match holds.get_mut(&self.id) {
            Some(users) if *users > 1 => *users -= 1,
            _ => drop(holds.remove(&self.id)),
        }
    }
}

impl Bundle {
    /// Blocks, so it is for any thread but the runtime's own.
    pub fn piece(&self, key: i64) -> Result<Bytes> {
        let database = self.store.database.clone();
        let select = sql!(
            "SELECT data FROM pieces JOIN blobs USING (origin, key) WHERE bundle = $1 AND key = $2",
            &self.id,
            key
        );
        // As a task, so that a fitting thread of low priority never holds a connection. The runtime
        // waits for no other pool, and so this wait always ends.
        let runtime = &self.store.runtime;
        let row = runtime.block_on(runtime.spawn(async move { database.row(select).await }));
        let row = row.map_err(|cause| Error::internal(format!("a read was abandoned: {cause}")))??;
        row.ok_or_else(missing)?.bytes("data")
    }

    /// Every piece, unless together they pass `most_bytes`.
    pub async fn all_pieces(&self, most_bytes: i64) -> Result<Option<HashMap<i64, Bytes>>> {
        let database = &self.store.database;
        let size = "SELECT CAST(COALESCE(SUM(size), 0) AS BIGINT) AS size FROM pieces WHERE bundle = $1";
        if database.row(sql!(size, &self.id)).await?.ok_or_else(missing)?.get::<i64>("size")? > most_bytes {
            return Ok(None);
        }
        let select = "SELECT key, data FROM pieces JOIN blobs USING (origin, key) WHERE bundle = $1";
        let rows = database.rows(sql!(select, &self.id)).await?;
        rows.into_iter().map(|row| Ok((row.get("key")?, row.bytes("data")?))).collect::<Result<_>>().map(Some)
    }
}

pub(super) fn missing() -> Error {
    Error::damaged("a stored piece is missing from the database: upload or fit it again, or restore a backup")
}
