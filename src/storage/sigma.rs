//! A field's standard errors as they are stored: a variance model in the header, and clusters in tiles by cell.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::fit::order::Sorted;
use crate::fit::validation::CrossValidation;
use crate::storage::codec::clusters as cluster_codec;
use crate::storage::draft::Draft;
use crate::storage::header::Header;
use crate::storage::source::TileKey;
use crate::storage::tiles::{Tiles, key, keys_of, kind, parts_of};
use crate::surface::cells::Root;
use crate::uncertainty::calibration::{self, Grouping};
use crate::uncertainty::variance::{Cluster, ClusterIndex, VarianceModel};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SigmaHead {
    /// In the frame.
    pub root: Root,
    pub grouping: Grouping,
    pub law: VarianceModel,
}

impl SigmaHead {
    /// Returns `None` if there are too few residuals to tell.
    pub fn fit(
        field: usize,
        sorted: &Sorted,
        CrossValidation { residuals, holdout, deviation }: &CrossValidation,
        draft: &Draft,
    ) -> Result<Option<Self>> {
        let grouping = Grouping::new(residuals.len(), sorted.samples.dimensions);
        let clusters = calibration::clusters(sorted, residuals, grouping);
        let plain: Vec<Cluster> = clusters.iter().map(|cluster| cluster.0).collect();
        let Some(law) = calibration::variance_model(sorted, residuals, &clusters, holdout, *deviation) else {
            return Ok(None);
        };
        let head = Self { root: sorted.root.clone(), grouping, law };
        plain
            .par_chunk_by(|a, b| head.part(a) == head.part(b))
            .try_for_each(|clusters| head.put(field, clusters, draft))?;
        Ok(Some(head))
    }

    pub fn is_valid(&self, dimensions: usize) -> bool {
        self.root.is_valid(dimensions) && self.grouping.level <= self.root.depth()
    }

    /// The key of the cell of `level` that holds a cluster.
    fn cell(&self, cluster: &Cluster, level: u8) -> u64 {
        cluster.key >> (usize::from(cluster.level.saturating_sub(level)) * self.root.dimensions())
    }

    fn part(&self, cluster: &Cluster) -> u64 {
        self.cell(cluster, self.grouping.level)
    }

    fn put(&self, field: usize, clusters: &[Cluster], draft: &Draft) -> Result<()> {
        draft.put_long(
            field,
            kind::CLUSTERS,
            self.part(&clusters[0]),
            &cluster_codec::encode(&self.root, clusters)?,
        )
    }

    fn read(&self, pieces: &[TileKey], tiles: &Tiles) -> Result<Vec<Cluster>> {
        cluster_codec::decode(&self.root, &tiles.joined(pieces)?)
    }

    pub fn cluster_index(
        &self,
        header: &Header,
        field: usize,
        tiles: &Tiles,
        may_block: bool,
    ) -> Result<Arc<ClusterIndex>> {
        tiles.decoded(key(field, kind::CLUSTERS, 0, 0), may_block, || {
            let (keys, mut clusters) =
                (keys_of(&header.directory, field, kind::CLUSTERS..=kind::CLUSTERS), Vec::new());
            for pieces in keys.chunk_by(|&a, &b| parts_of(a).2 == parts_of(b).2) {
                clusters.extend(self.read(pieces, tiles)?);
            }
            let index = ClusterIndex::new(&self.root, &clusters);
            let bytes = index.bytes();
            Ok((index, bytes))
        })
    }

    /// Replaces the clusters wherever `residuals` has numbers. The variance model stays.
    pub fn update(
        &self,
        field: usize,
        sorted: &Sorted,
        residuals: &[f64],
        directory: &mut BTreeMap<TileKey, u32>,
        tiles: &Tiles,
        draft: &Draft,
    ) -> Result<()> {
        let (clusters, keys) = (
            calibration::clusters(sorted, residuals, self.grouping),
            keys_of(directory, field, kind::CLUSTERS..=kind::CLUSTERS),
        );
        for fresh in clusters.chunk_by(|a, b| self.part(&a.0) == self.part(&b.0)) {
            let pieces: Vec<_> =
                keys.iter().copied().filter(|&key| parts_of(key).2 == self.part(&fresh[0].0)).collect();
            let mut all = if pieces.is_empty() { Vec::new() } else { self.read(&pieces, tiles)? };
            let deepest = |cluster: &Cluster| {
                cluster.key << (usize::from(self.root.depth() - cluster.level) * self.root.dimensions())
            };
            all.retain(|old| {
                let next = fresh.partition_point(|new| deepest(&new.0) < deepest(old));
                let beside = &fresh[next.saturating_sub(1)..fresh.len().min(next + 1)];
                !beside.iter().any(|(new, _, level)| self.cell(old, *level) == self.cell(new, *level))
            });
            all.extend(fresh.iter().map(|cluster| cluster.0));
            all.sort_by_key(deepest);
            directory.retain(|key, _| !pieces.contains(key));
            self.put(field, &all, draft)?;
        }
        Ok(())
    }
}
