//! Models: a name for the latest of a series of versions, each published whole or not at all.

use std::collections::HashMap;

use bytes::Bytes;

use super::jobs::cancel_jobs_of;
use super::sql::{SqlRow, Transaction, sql, to_json};
use super::{BundleDraft, Name, Store};
use crate::error::{Error, ErrorKind, Result};
use crate::storage::Packed;
use crate::storage::description::Description;

/// What is known of a model without opening it.
pub(crate) struct Version {
    pub name: String,
    pub number: i64,
    /// Never used again.
    pub id: String,
    /// `None` for an imported model.
    pub dataset_revision: Option<i64>,
    pub description: Description,
}

impl Version {
    fn from_row(row: &SqlRow) -> Result<Self> {
        Ok(Self {
            name: row.get("name")?,
            number: row.get("version")?,
            id: row.get("bundle")?,
            dataset_revision: row.get("dataset_revision")?,
            description: row.json("description")?,
        })
    }
}

impl Store {
    /// Lists a page of models in order of name.
    pub async fn models(&self, after: Option<&Name>, limit: i64) -> Result<Vec<Version>> {
        let select = "SELECT name, version, bundle, dataset_revision, description
                      FROM models WHERE name > $1 ORDER BY name LIMIT $2";
        let rows = self.database.rows(sql!(select, after.map_or("", Name::as_str), limit)).await?;
        rows.iter().map(Version::from_row).collect()
    }

    /// The latest version and its header.
    pub(super) async fn model(&self, name: &Name) -> Result<(Version, Bytes)> {
        let row = self.database.row(sql!("SELECT * FROM models WHERE name = $1", name)).await?;
        let row = row.ok_or_else(|| unknown(name))?;
        Ok((Version::from_row(&row)?, row.bytes("header")?))
    }

    /// A number that changes whenever any replica publishes or deletes a model.
    pub async fn model_changes(&self) -> Result<i64> {
        let row = self.database.row(sql!("SELECT count FROM model_changes")).await?;
        row.map_or(Ok(0), |row| row.get("count"))
    }

    /// Each model's name, and the id of its latest version.
    pub(super) async fn model_ids(&self) -> Result<HashMap<String, String>> {
        let rows = self.database.rows(sql!("SELECT name, bundle FROM models")).await?;
        rows.iter().map(|row| Ok((row.get("name")?, row.get("bundle")?))).collect()
    }

    pub async fn has_model(&self, name: &Name) -> Result<bool> {
        Ok(self.database.row(sql!("SELECT 1 FROM models WHERE name = $1", name)).await?.is_some())
    }

    /// Publishes a model that no job made.
    pub async fn put_model(
        &self,
        name: &Name,
        packed: &Packed,
        dataset_revision: Option<i64>,
    ) -> Result<Version> {
        let draft = self.draft_tiles(packed).await?;
        let mut turn = self.database.take_turn().await?;
        let version = self.publish(&mut turn, name, packed, draft, dataset_revision).await?;
        turn.commit().await?;
        Ok(version)
    }

    pub(super) async fn draft_tiles(&self, packed: &Packed) -> Result<BundleDraft> {
        let mut draft = self.draft();
        for (key, data) in &packed.tiles {
            draft.add(key.0, data.clone()).await?;
        }
        Ok(draft)
    }

    /// Points the name to the draft, which takes the kept tiles from the version before it.
    pub(super) async fn publish(
        &self,
        turn: &mut Transaction,
        name: &Name,
        packed: &Packed,
        draft: BundleDraft,
        dataset_revision: Option<i64>,
    ) -> Result<Version> {
        let mut number = 1;
        if let Some((previous, bundle)) = head(turn, name).await? {
            number += previous;
            let kept: Vec<_> = packed.kept.iter().map(|key| key.0).collect();
            draft.share(turn, &bundle, &kept).await?;
            self.retire(turn, &bundle).await?;
        }
        let id = draft.id().to_owned();
        draft.seal(turn).await?;
        turn.run(sql!(
            "INSERT INTO models VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (name) DO UPDATE
             SET version = $2, bundle = $3, dataset_revision = $4, description = $5, header = $6",
            name,
            number,
            &id,
            dataset_revision,
            to_json(&packed.description)?,
            packed.header.clone()
        ))
        .await?;
        count_change(turn).await?;
        let name = name.to_string();
        Ok(Version { name, number, id, dataset_revision, description: packed.description.clone() })
    }

    /// Also cancels the name's unfinished jobs, any of which would bring it back.
    pub async fn delete_model(&self, name: &Name) -> Result<()> {
        let mut turn = self.database.take_turn().await?;
        let cancelled = cancel_jobs_of(&mut turn, name).await?;
        if let Some((_, bundle)) = head(&mut turn, name).await? {
            turn.run(sql!("DELETE FROM models WHERE name = $1", name)).await?;
            self.retire(&mut turn, &bundle).await?;
            count_change(&mut turn).await?;
        } else if cancelled == 0 {
            return Err(unknown(name));
        }
        self.commit_job_change(turn).await
    }
}

/// The number and the id of the latest version.
pub(super) async fn head(turn: &mut Transaction, name: &Name) -> Result<Option<(i64, String)>> {
    let row = turn.row(sql!("SELECT version, bundle FROM models WHERE name = $1", name)).await?;
    row.map(|row| Ok((row.get("version")?, row.get("bundle")?))).transpose()
}

async fn count_change(turn: &mut Transaction) -> Result<()> {
    turn.run(sql!("UPDATE model_changes SET count = count + 1")).await.map(drop)
}

fn unknown(name: &Name) -> Error {
    let detail = format!(
        "there is no model `{name}`: fit one with PUT /v1/models/{name}, or see /v1/jobs if you just did"
    );
    Error::new(ErrorKind::NotFound, detail)
}
