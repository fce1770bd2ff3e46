//! Clearing away abandoned uploads, old tiles and old jobs. Every replica does it, in any order.

use std::time::Duration;

use super::Store;
use super::sql::{Database, millis, sql, timed};
use crate::error::Result;

/// One transaction removes this much at most, so that other writers do not wait long.
const STEP_BYTES: i64 = 16 << 20;
const STEP_PIECES: i64 = 1000;

impl Store {
    /// Puts off the expiry of the bundles that this process is using. Call it several times within
    /// each period of grace.
    pub async fn renew_holds(&self) -> Result<()> {
        let loose = self.database.rows(sql!("SELECT id FROM bundles WHERE expires > 0")).await?;
        let mut held = loose.iter().map(|row| row.get("id")).collect::<Result<Vec<String>>>()?;
        held.retain(|id| self.holds.contains(id));
        if held.is_empty() {
            return Ok(());
        }
        let mut turn = self.database.take_turn().await?;
        let expires = turn.now().await? + millis(self.grace);
        for id in held {
            turn.run(sql!("UPDATE bundles SET expires = $2 WHERE id = $1 AND expires > 0", id, expires))
                .await?;
        }
        turn.commit().await
    }

    pub async fn sweep(&self, keep_jobs: Duration) -> Result<()> {
        let mut turn = self.database.take_turn().await?;
        let now = turn.now().await?;
        turn.run(sql!("DELETE FROM jobs WHERE finished < $1", now - millis(keep_jobs))).await?;
        let doom = "UPDATE bundles SET expires = 0 WHERE expires > 0 AND expires < $1
                    AND id NOT IN (SELECT bundle FROM jobs WHERE finished IS NULL)";
        turn.run(sql!(doom, now)).await?;
        turn.commit().await?;
        for row in self.database.rows(sql!("SELECT id FROM bundles WHERE expires = 0")).await? {
            let id: String = row.get("id")?;
            while self.remove_some(&id).await? {}
        }
        self.compact().await
    }

    /// Removes the first few pieces of a doomed bundle, or the bundle if it has none. False then.
    async fn remove_some(&self, id: &str) -> Result<bool> {
        let mut turn = self.database.take_turn().await?;
        let last = "SELECT MAX(key) AS last FROM (
                        SELECT key, SUM(size) OVER (ORDER BY key) - size AS ahead
                        FROM pieces WHERE bundle = $1 ORDER BY key LIMIT $2
                    ) AS run WHERE ahead < $3";
        let last = turn.row(sql!(last, id, STEP_PIECES, STEP_BYTES)).await?;
        let last: Option<i64> = last.map_or(Ok(None), |row| row.get("last"))?;
        if let Some(last) = last {
            let unshared = "DELETE FROM blobs WHERE (origin, key) IN (
                                SELECT origin, key FROM pieces AS this WHERE bundle = $1 AND key <= $2
                                AND NOT EXISTS (SELECT 1 FROM pieces
                                    WHERE origin = this.origin AND key = this.key AND bundle <> $1))";
            turn.run(sql!(unshared, id, last)).await?;
            turn.run(sql!("DELETE FROM pieces WHERE bundle = $1 AND key <= $2", id, last)).await?;
        } else {
            turn.run(sql!("DELETE FROM bundles WHERE id = $1", id)).await?;
        }
        turn.commit().await?;
        Ok(last.is_some())
    }

    /// Gives SQLite's free pages back to the disk, and folds its log into its file. PostgreSQL
    /// looks after both itself.
    async fn compact(&self) -> Result<()> {
        let Database::Sqlite { writer, .. } = &self.database else { return Ok(()) };
        let free_pages = async || -> Result<i64> {
            self.database
                .row(sql!("PRAGMA freelist_count"))
                .await?
                .map_or(Ok(0), |row| row.get("freelist_count"))
        };
        let mut free = free_pages().await?;
        while free > 0 {
            timed(sqlx::query("PRAGMA incremental_vacuum(512)").execute(writer)).await?;
            let left = free_pages().await?;
            free = if left < free { left } else { 0 };
        }
        self.database.row(sql!("PRAGMA wal_checkpoint(PASSIVE)")).await.map(drop)
    }
}
