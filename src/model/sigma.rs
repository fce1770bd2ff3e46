//! A field's standard errors as they are stored: a law in the header, and sites in tiles by cell.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::draft::Draft;
use super::header::Header;
use super::tiles::{Tiles, key, keys_of, kind, parts_of};
use crate::error::Result;
use crate::fit::Trial;
use crate::fit::order::Sorted;
use crate::fit::spread::{self, Grouping};
use crate::formats::site_codec;
use crate::formats::tile::TileKey;
use crate::surface::cells::Root;
use crate::surface::spread::{Law, Site, Spread};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SigmaHead {
    /// In the frame.
    pub root: Root,
    pub grouping: Grouping,
    pub law: Law,
}

impl SigmaHead {
    /// `None` if there are too few residuals to tell.
    pub fn fit(
        field: usize,
        sorted: &Sorted,
        residuals: &[f64],
        trials: &[Trial],
        draft: &Draft,
    ) -> Result<Option<Self>> {
        let grouping = Grouping::new(residuals.len(), sorted.samples.dimensions);
        let sites = spread::sites(sorted, residuals, grouping);
        let plain: Vec<Site> = sites.iter().map(|site| site.0).collect();
        let Some(law) = spread::law(sorted, residuals, &sites, trials) else { return Ok(None) };
        let head = Self { root: sorted.root.clone(), grouping, law };
        plain
            .par_chunk_by(|a, b| head.part(a) == head.part(b))
            .try_for_each(|sites| head.put(field, sites, draft))?;
        Ok(Some(head))
    }

    pub fn is_sound(&self, dimensions: usize) -> bool {
        self.root.is_sound(dimensions) && self.grouping.level <= self.root.depth()
    }

    /// The key of the cell of `level` that holds a site.
    fn cell(&self, site: &Site, level: u8) -> u64 {
        site.key >> (usize::from(site.level.saturating_sub(level)) * self.root.dimensions())
    }

    fn part(&self, site: &Site) -> u64 {
        self.cell(site, self.grouping.level)
    }

    fn put(&self, field: usize, sites: &[Site], draft: &Draft) -> Result<()> {
        draft.put_long(field, kind::SITES, self.part(&sites[0]), &site_codec::encode(&self.root, sites)?)
    }

    fn read(&self, pieces: &[TileKey], tiles: &Tiles) -> Result<Vec<Site>> {
        site_codec::decode(&self.root, &tiles.joined(pieces)?)
    }

    pub fn spread(
        &self,
        header: &Header,
        field: usize,
        tiles: &Tiles,
        may_block: bool,
    ) -> Result<Arc<Spread>> {
        tiles.decoded(key(field, kind::SITES, 0, 0), may_block, || {
            let (keys, mut sites) =
                (keys_of(&header.directory, field, kind::SITES..=kind::SITES), Vec::new());
            for pieces in keys.chunk_by(|&a, &b| parts_of(a).2 == parts_of(b).2) {
                sites.extend(self.read(pieces, tiles)?);
            }
            let spread = Spread::new(&self.root, &sites);
            let bytes = spread.bytes();
            Ok((spread, bytes))
        })
    }

    /// Replaces the sites wherever `residuals` has numbers. The law stays.
    pub fn update(
        &self,
        field: usize,
        sorted: &Sorted,
        residuals: &[f64],
        directory: &mut BTreeMap<TileKey, u32>,
        tiles: &Tiles,
        draft: &Draft,
    ) -> Result<()> {
        let (sites, keys) = (
            spread::sites(sorted, residuals, self.grouping),
            keys_of(directory, field, kind::SITES..=kind::SITES),
        );
        for fresh in sites.chunk_by(|a, b| self.part(&a.0) == self.part(&b.0)) {
            let pieces: Vec<_> =
                keys.iter().copied().filter(|&key| parts_of(key).2 == self.part(&fresh[0].0)).collect();
            let mut all = if pieces.is_empty() { Vec::new() } else { self.read(&pieces, tiles)? };
            let deepest = |site: &Site| {
                site.key << (usize::from(self.root.depth() - site.level) * self.root.dimensions())
            };
            all.retain(|old| {
                let next = fresh.partition_point(|new| deepest(&new.0) < deepest(old));
                let beside = &fresh[next.saturating_sub(1)..fresh.len().min(next + 1)];
                !beside.iter().any(|(new, _, level)| self.cell(old, *level) == self.cell(new, *level))
            });
            all.extend(fresh.iter().map(|site| site.0));
            all.sort_by_key(deepest);
            directory.retain(|key, _| !pieces.contains(key));
            self.put(field, &all, draft)?;
        }
        Ok(())
    }
}
