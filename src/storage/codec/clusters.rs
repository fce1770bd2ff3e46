//! The bytes of the clusters that a model's standard error is made from: columns of small differences.

use crate::error::{Error, Result};
use crate::storage::blob::damaged;
use crate::surface::cells::Root;
use crate::uncertainty::variance::Cluster;

/// Levels, steps from key to key, counts, and steps in the error, the spacing and the radius.
type Columns = (Vec<u8>, Vec<i64>, Vec<u8>, [Vec<i16>; 3]);

/// The key of the first cell of `level` in or around the last cluster's.
fn carried(last: &Cluster, level: u8, axes: usize) -> u64 {
    last.key << (usize::from(level.saturating_sub(last.level)) * axes)
        >> (usize::from(last.level.saturating_sub(level)) * axes)
}

const NONE: Cluster = Cluster { level: 0, key: 0, count: 0, error: 0, spacing: 0, radius: 0 };

pub(crate) fn encode(root: &Root, clusters: &[Cluster]) -> Result<Vec<u8>> {
    let mut columns = Columns::default();
    for (cluster, last) in clusters.iter().zip([&NONE].into_iter().chain(clusters)) {
        columns.0.push(cluster.level);
        columns.1.push(cluster.key as i64 - carried(last, cluster.level, root.dimensions()) as i64);
        columns.2.push(cluster.count);
        let steps =
            [cluster.error - last.error, cluster.spacing - last.spacing, cluster.radius - last.radius];
        columns.3.iter_mut().zip(steps).for_each(|(column, step)| column.push(step));
    }
    postcard::to_stdvec(&columns)
        .map_err(|cause| Error::internal(format!("clusters cannot be written: {cause}")))
}

pub(crate) fn decode(root: &Root, bytes: &[u8]) -> Result<Vec<Cluster>> {
    let cluster =
        |(levels, keys, counts, [errors, spacings, radii]): &Columns, index: usize, last: &Cluster| {
            let level = *levels.get(index).filter(|&&level| level <= root.depth())?;
            Some(Cluster {
                level,
                key: carried(last, level, root.dimensions()).wrapping_add_signed(*keys.get(index)?),
                count: *counts.get(index)?,
                error: last.error.checked_add(*errors.get(index)?)?,
                spacing: last.spacing.checked_add(*spacings.get(index)?)?,
                radius: last.radius.checked_add(*radii.get(index)?)?,
            })
        };
    let clusters = postcard::from_bytes(bytes).ok().and_then(|columns: Columns| {
        let mut clusters = Vec::new();
        for index in 0..columns.0.len() {
            clusters.push(cluster(&columns, index, clusters.last().unwrap_or(&NONE))?);
        }
        Some(clusters)
    });
    clusters.ok_or_else(|| damaged("holds standard errors that do not fit together"))
}
