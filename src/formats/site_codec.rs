//! The bytes of the sites that a model's standard error is made from: columns of small differences.

use super::blob::damaged;
use crate::error::{Error, Result};
use crate::surface::cells::Root;
use crate::surface::spread::Site;

/// Levels, steps from key to key, counts, and steps in the error, the spacing and the radius.
type Columns = (Vec<u8>, Vec<i64>, Vec<u8>, [Vec<i16>; 3]);

/// The key of the first cell of `level` in or around the last site's.
fn carried(last: &Site, level: u8, axes: usize) -> u64 {
    last.key << (usize::from(level.saturating_sub(last.level)) * axes)
        >> (usize::from(last.level.saturating_sub(level)) * axes)
}

const NONE: Site = Site { level: 0, key: 0, count: 0, error: 0, spacing: 0, radius: 0 };

pub(crate) fn encode(root: &Root, sites: &[Site]) -> Result<Vec<u8>> {
    let mut columns = Columns::default();
    for (site, last) in sites.iter().zip([&NONE].into_iter().chain(sites)) {
        columns.0.push(site.level);
        columns.1.push(site.key as i64 - carried(last, site.level, root.dimensions()) as i64);
        columns.2.push(site.count);
        let steps = [site.error - last.error, site.spacing - last.spacing, site.radius - last.radius];
        columns.3.iter_mut().zip(steps).for_each(|(column, step)| column.push(step));
    }
    postcard::to_stdvec(&columns)
        .map_err(|cause| Error::internal(format!("sites cannot be written: {cause}")))
}

pub(crate) fn decode(root: &Root, bytes: &[u8]) -> Result<Vec<Site>> {
    let site = |(levels, keys, counts, [errors, spacings, radii]): &Columns, index: usize, last: &Site| {
        let level = *levels.get(index).filter(|&&level| level <= root.depth())?;
        Some(Site {
            level,
            key: carried(last, level, root.dimensions()).wrapping_add_signed(*keys.get(index)?),
            count: *counts.get(index)?,
            error: last.error.checked_add(*errors.get(index)?)?,
            spacing: last.spacing.checked_add(*spacings.get(index)?)?,
            radius: last.radius.checked_add(*radii.get(index)?)?,
        })
    };
    let sites = postcard::from_bytes(bytes).ok().and_then(|columns: Columns| {
        let mut sites = Vec::new();
        for index in 0..columns.0.len() {
            sites.push(site(&columns, index, sites.last().unwrap_or(&NONE))?);
        }
        Some(sites)
    });
    sites.ok_or_else(|| damaged("holds standard errors that do not fit together"))
}
