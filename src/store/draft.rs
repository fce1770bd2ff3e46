//! Writing a new bundle. Nothing sees it until it is sealed, and if it never is, it is swept away.

use std::sync::Arc;

use bytes::Bytes;

use super::bundle::{Bundle, missing};
use super::sql::{Statement, Transaction, millis, sql};
use super::{Store, new_id};
use crate::error::{Error, ErrorKind, Result};

/// Pieces are committed in groups of this size: few syncs, and short waits for other writers. A
/// smaller bundle is written and published by a single transaction.
pub(super) const GROUP_BYTES: usize = 4 << 20;
/// Far below either database's limit on the arguments of one statement.
const ROWS_A_STATEMENT: usize = 250;

pub(crate) struct BundleDraft {
    bundle: Arc<Bundle>,
    /// Whether the bundle has its row yet.
    begun: bool,
    pending: Vec<(i64, Bytes)>,
    pending_bytes: usize,
    next_key: i64,
}

impl Store {
    pub fn draft(&self) -> BundleDraft {
        BundleDraft {
            bundle: self.hold(new_id()),
            begun: false,
            pending: Vec::new(),
            pending_bytes: 0,
            next_key: 0,
        }
    }
}

impl BundleDraft {
    pub(super) fn id(&self) -> &str {
        &self.bundle.id
    }

    /// The key that [`Self::push`] will use.
    pub(super) fn next_key(&self) -> i64 {
        self.next_key
    }

    pub(super) fn starting_at(self, next_key: i64) -> Self {
        Self { next_key, ..self }
    }

    /// Adds the next of a run of pieces.
    pub async fn push(&mut self, data: Bytes) -> Result<()> {
        self.next_key += 1;
        self.add(self.next_key - 1, data).await
    }

    pub(super) async fn add(&mut self, key: i64, data: Bytes) -> Result<()> {
        self.pending_bytes += data.len();
        self.pending.push((key, data));
        if self.pending_bytes >= GROUP_BYTES {
            let store = &self.bundle.store;
            let mut transaction = store.database.begin().await?;
            let expires = transaction.now().await? + millis(store.grace);
            self.write(&mut transaction, Some(expires)).await?;
            transaction.commit().await?;
        }
        Ok(())
    }

    /// Takes these pieces of another bundle as its own, without copying their bytes.
    pub(super) async fn share(&self, turn: &mut Transaction, from: &str, keys: &[i64]) -> Result<()> {
        const KEYS_A_STATEMENT: usize = 5000;
        let insert =
            "INSERT INTO pieces SELECT $1, key, origin, size FROM pieces WHERE bundle = $2 AND key IN";
        for keys in keys.chunks(KEYS_A_STATEMENT) {
            if turn.run(sql!(insert, self.id(), from).among(keys)).await? != keys.len() as u64 {
                return Err(missing());
            }
        }
        Ok(())
    }

    /// Completes the bundle, in the transaction that points a name to it.
    pub(super) async fn seal(mut self, turn: &mut Transaction) -> Result<()> {
        self.write(turn, None).await
    }

    async fn write(&mut self, transaction: &mut Transaction, expires: Option<i64>) -> Result<()> {
        let id = self.bundle.id.as_str();
        let mark = match self.begun {
            false => "INSERT INTO bundles (id, expires) VALUES ($1, $2)",
            true => "UPDATE bundles SET expires = $2 WHERE id = $1 AND expires > 0",
        };
        if transaction.run(sql!(mark, id, expires)).await? == 0 {
            let detail =
                "the database was out of reach for so long that this work was cleared away: try again";
            return Err(Error::new(ErrorKind::Unavailable, detail));
        }
        self.begun = true;
        self.pending_bytes = 0;
        while !self.pending.is_empty() {
            let group: Vec<_> = self.pending.drain(..ROWS_A_STATEMENT.min(self.pending.len())).collect();
            let pieces = group
                .iter()
                .map(|(key, data)| [id.into(), (*key).into(), id.into(), (data.len() as i64).into()]);
            let pieces = Statement::with_rows("INSERT INTO pieces VALUES", pieces);
            transaction.run(pieces).await?;
            let blobs = group.into_iter().map(|(key, data)| [id.into(), key.into(), data.into()]);
            let blobs = Statement::with_rows("INSERT INTO blobs VALUES", blobs);
            transaction.run(blobs).await?;
        }
        Ok(())
    }
}
