//! Datasets: a name for the latest of a series of revisions.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::bundle::Bundle;
use super::sql::{SqlRow, Transaction, sql, to_json};
use super::{BundleDraft, Name, Store};
use crate::dataset::{ChunkSource, Dataset, DatasetInfo};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::options::FitRequest;
use crate::pipeline::check_named;

/// One state of a dataset, which never changes.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Revision {
    pub name: Name,
    pub number: i64,
    pub info: DatasetInfo,
    pub(super) bundle: String,
    chunks: i64,
}

impl Revision {
    fn from_row(row: &SqlRow) -> Result<Self> {
        Ok(Self {
            name: Name::parse(row.get("name")?)?,
            number: row.get("revision")?,
            info: row.json("info")?,
            bundle: row.get("bundle")?,
            chunks: row.get("chunks")?,
        })
    }
}

struct Chunks {
    bundle: Arc<Bundle>,
    count: usize,
}

impl ChunkSource for Chunks {
    fn count(&self) -> usize {
        self.count
    }

    fn load(&self, index: usize) -> Result<Bytes> {
        self.bundle.piece(index as i64)
    }
}

impl Store {
    pub async fn dataset(&self, name: &Name) -> Result<Revision> {
        let row = self.database.row(sql!("SELECT * FROM datasets WHERE name = $1", name)).await?;
        Revision::from_row(&row.ok_or_else(|| unknown(name))?)
    }

    /// Lists a page of datasets in order of name.
    pub async fn datasets(&self, after: Option<&Name>, limit: i64) -> Result<Vec<Revision>> {
        let select = "SELECT * FROM datasets WHERE name > $1 ORDER BY name LIMIT $2";
        let rows = self.database.rows(sql!(select, after.map_or("", Name::as_str), limit)).await?;
        rows.iter().map(Revision::from_row).collect()
    }

    /// The revision's numbers, which stay readable even if the dataset is then replaced or deleted.
    pub fn open_dataset(&self, revision: &Revision) -> Dataset {
        let chunks = Chunks { bundle: self.hold(revision.bundle.clone()), count: revision.chunks as usize };
        Dataset::new(revision.info.clone(), Box::new(chunks))
    }

    /// Opens the latest revision of each dataset that a fit names for its lines.
    pub async fn named_datasets(&self, request: &FitRequest) -> Result<BTreeMap<String, Dataset>> {
        let (mut opened, names) = (BTreeMap::new(), request.named_datasets().collect::<Vec<_>>());
        for (member, name) in names {
            let revision = async { self.dataset(&Name::parse(name)?).await }.await;
            let blame = |cause: Error| Error::new(cause.kind(), format!("in `{member}`, {}", cause.detail()));
            let revision = revision.map_err(blame)?;
            check_named(member, name, &revision.info)?;
            opened.insert(name.to_owned(), self.open_dataset(&revision));
        }
        Ok(opened)
    }

    /// Makes the draft's chunks the whole dataset. It is new if the revision's number is 1.
    pub async fn replace_dataset(
        &self,
        name: &Name,
        info: DatasetInfo,
        draft: BundleDraft,
    ) -> Result<Revision> {
        let mut turn = self.database.take_turn().await?;
        let current = head(&mut turn, name).await?;
        self.advance(turn, name, current, info, draft).await
    }

    /// A draft for the chunks that follow those of `base`.
    pub fn draft_after(&self, base: &Revision) -> BundleDraft {
        self.draft().starting_at(base.chunks)
    }

    /// `None` if the dataset is no longer at `base`, for which `info` and the draft were made.
    pub async fn extend_dataset(
        &self,
        base: &Revision,
        info: DatasetInfo,
        draft: BundleDraft,
    ) -> Result<Option<Revision>> {
        let mut turn = self.database.take_turn().await?;
        let current = head(&mut turn, &base.name).await?.filter(|(_, bundle)| *bundle == base.bundle);
        if current.is_none() {
            return Ok(None);
        }
        draft.share(&mut turn, &base.bundle, &Vec::from_iter(0..base.chunks)).await?;
        self.advance(turn, &base.name, current, info, draft).await.map(Some)
    }

    async fn advance(
        &self,
        mut turn: Transaction,
        name: &Name,
        current: Option<(i64, String)>,
        info: DatasetInfo,
        draft: BundleDraft,
    ) -> Result<Revision> {
        let number = current.as_ref().map_or(1, |(number, _)| number + 1);
        let next = Revision {
            name: name.clone(),
            number,
            info,
            bundle: draft.id().into(),
            chunks: draft.next_key(),
        };
        draft.seal(&mut turn).await?;
        turn.run(sql!(
            "INSERT INTO datasets VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (name) DO UPDATE SET revision = $2, bundle = $3, chunks = $4, info = $5",
            name,
            number,
            &next.bundle,
            next.chunks,
            to_json(&next.info)?
        ))
        .await?;
        if let Some((_, bundle)) = current {
            self.retire(&mut turn, &bundle).await?;
        }
        turn.commit().await?;
        Ok(next)
    }

    /// Jobs that were queued against the dataset still run.
    pub async fn delete_dataset(&self, name: &Name) -> Result<()> {
        let mut turn = self.database.take_turn().await?;
        let (_, bundle) = head(&mut turn, name).await?.ok_or_else(|| unknown(name))?;
        turn.run(sql!("DELETE FROM datasets WHERE name = $1", name)).await?;
        self.retire(&mut turn, &bundle).await?;
        turn.commit().await
    }
}

/// The number and the bundle of the latest revision.
async fn head(turn: &mut Transaction, name: &Name) -> Result<Option<(i64, String)>> {
    let row = turn.row(sql!("SELECT revision, bundle FROM datasets WHERE name = $1", name)).await?;
    row.map(|row| Ok((row.get("revision")?, row.get("bundle")?))).transpose()
}

fn unknown(name: &Name) -> Error {
    let detail = format!("there is no dataset `{name}`: upload one with PUT /v1/datasets/{name}");
    Error::new(ErrorKind::NotFound, detail)
}
