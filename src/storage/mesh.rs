//! A mesh as tiles. Each holds a compact run of faces with their vertices, and the header has its box.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::blob::{compress, damaged, expand};
use super::codec::mesh::{TILE_FACES, decode, encode};
use super::draft::Draft;
use super::header::Header;
use super::source::TileKey;
use super::tiles::{PIECE_BYTES, Tiles, key, keys_of, kind};
use crate::error::{Error, Result};
use crate::geo::region::Region;
use crate::progress::Progress;
use crate::surface::mesh::box_tree::{Aabb, BoxTree};
use crate::surface::mesh::patch::FacePatch;
use crate::surface::mesh::tile::{FaceHit, GridNodes, MeshTile, SortedAxis, nearest_in};
use crate::surface::mesh::{Tin, Xy};
use crate::surface::real::Real;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct MeshHead {
    /// Whether each face is a cubic patch.
    pub is_curved: bool,
    pub faces: u64,
    /// The box of each tile.
    pub tiles: Vec<Aabb>,
}

impl MeshHead {
    pub fn put(field: usize, tin: &Tin, draft: &Draft, progress: &Progress) -> Result<Self> {
        let order = tin.spatial_order();
        let put_tile = |(index, faces): (usize, &[u32])| {
            progress.check()?;
            let tile = tin.part(faces.iter().map(|&face| face as usize));
            let slopes = tile.gradients.as_flattened().iter().map(|&slope| f64::from(slope));
            if !tile.vertices.as_flattened().iter().copied().chain(slopes).all(f64::is_finite) {
                return Err(Error::unusable("the fit gave numbers too large to hold: rescale the data"));
            }
            draft.put(tile_key(field, index), &compress(&encode(&tile))?);
            Ok(tile.bounds())
        };
        let tiles = order.par_chunks(TILE_FACES).enumerate().map(put_tile).collect::<Result<_>>()?;
        Ok(Self { is_curved: tin.is_curved(), faces: tin.faces.len() as u64, tiles })
    }
}

fn tile_key(field: usize, index: usize) -> TileKey {
    key(field, kind::MESH, index as u64, 0)
}

pub(crate) struct TiledMesh {
    pub head: MeshHead,
    field: usize,
    tree: BoxTree,
    /// The data's box, in whose turn of the circle the mesh's longitudes are.
    data: Region,
    /// A place this close to a face is on it.
    reach: f64,
}

impl TiledMesh {
    pub fn open(head: &MeshHead, header: &Header, field: usize) -> Result<Self> {
        let keys = keys_of(&header.directory, field, kind::MESH..=kind::MESH);
        if header.coords.len() != 2
            || !keys.into_iter().eq((0..head.tiles.len()).map(|index| tile_key(field, index)))
        {
            return Err(damaged("does not fit the rest"));
        }
        let data = header.layout.data.clone();
        let (tree, reach) = (
            BoxTree::of_ordered(head.tiles.len(), |index| head.tiles[index]),
            data.slack(0).max(data.slack(1)),
        );
        Ok(Self { head: head.clone(), field, tree, data, reach })
    }

    fn decode(&self, index: usize, tiles: &Tiles) -> Result<Tin> {
        let mut bytes = Vec::new();
        tiles.read(tile_key(self.field, index), |piece| expand(piece, PIECE_BYTES as u64, &mut bytes))?;
        decode(&bytes, self.head.is_curved).ok_or_else(|| damaged("cannot be decoded"))
    }

    /// Decodes every tile, and keeps none.
    pub fn verify(&self, tiles: &Tiles) -> Result<()> {
        (0..self.head.tiles.len()).into_par_iter().try_for_each(|index| self.decode(index, tiles).map(drop))
    }

    fn tile(&self, index: usize, tiles: &Tiles, may_block: bool) -> Result<Arc<MeshTile>> {
        tiles.decoded(tile_key(self.field, index), may_block, || {
            let tile = MeshTile::new(self.decode(index, tiles)?);
            let bytes = tile.bytes();
            Ok((tile, bytes))
        })
    }

    fn tiles_meeting(&self, is_wanted: impl Fn(&Aabb) -> bool) -> Vec<usize> {
        let mut found = Vec::new();
        self.tree
            .search(&is_wanted, |index| found.extend(is_wanted(&self.head.tiles[index]).then_some(index)));
        found
    }

    /// Returns at least the number of faces that meet `window`.
    pub fn faces_near(&self, window: &Aabb) -> usize {
        TILE_FACES * self.tiles_meeting(|tile| tile.meets(window)).len()
    }

    /// Gathers the faces whose boxes meet `window`. A vertex is repeated in each tile that has it. May block.
    pub fn faces_in(&self, window: &Aabb, tiles: &Tiles, progress: &Progress) -> Result<Tin> {
        let part = |index: usize| {
            progress.check()?;
            let (tile, mut faces) = (self.tile(index, tiles, true)?, Vec::new());
            tile.faces_near(window, |face| faces.push(face));
            Ok(tile.tin.part(faces.into_iter()))
        };
        let parts: Vec<Tin> =
            self.tiles_meeting(|tile| tile.meets(window)).into_par_iter().map(part).collect::<Result<_>>()?;
        let mut all = Tin::default();
        for part in parts {
            let first = all.vertices.len() as u32;
            all.faces.extend(part.faces.iter().map(|face| face.map(|vertex| first + vertex)));
            all.vertices.extend(part.vertices);
            all.gradients.extend(part.gradients);
            all.straight.extend(part.straight);
        }
        Ok(all)
    }

    pub fn reader<'a>(&'a self, tiles: &'a Tiles, may_block: bool) -> MeshReader<'a> {
        MeshReader { mesh: self, tiles, may_block, held: Vec::new(), last: None }
    }
}

pub(crate) struct MeshReader<'a> {
    mesh: &'a TiledMesh,
    tiles: &'a Tiles,
    may_block: bool,
    /// The tiles that were used last, with their indices.
    held: Vec<(usize, Arc<MeshTile>)>,
    /// The face that held the last place, which often holds the next.
    last: Option<([Xy; 3], FacePatch)>,
}

impl MeshReader<'_> {
    fn tile(&mut self, index: usize) -> Result<&MeshTile> {
        const HELD_TILES: usize = 8;
        let slot = match self.held.iter().position(|held| held.0 == index) {
            Some(slot) => slot,
            None => {
                self.held.truncate(HELD_TILES - 1);
                self.held.insert(0, (index, self.mesh.tile(index, self.tiles, self.may_block)?));
                0
            }
        };
        Ok(&self.held[slot].1)
    }

    /// Evaluates the mesh at a place in the model's coordinates.
    pub fn at<T: Real>(&mut self, x: T, y: T) -> Result<T> {
        let (at, reach) = ([self.mesh.data.near(x.value()), y.value()], self.mesh.reach);
        // On an edge, the choice of face must not depend on what was asked before.
        let is_well_inside = |(weights, _): &([f64; 3], f64)| weights.iter().all(|&weight| weight > 1e-9);
        if let Some((outline, patch)) = &self.last
            && let Some((weights, _)) = nearest_in(*outline, at, reach).filter(is_well_inside)
        {
            return Ok(patch.at(patch.with_derivatives(weights, x, y)));
        }
        let mut best: Option<FaceHit> = None;
        for index in self.mesh.tiles_meeting(|tile| tile.grown(reach).contains(at)) {
            let tile = self.tile(index)?;
            if let Some(hit) =
                tile.locate(at, reach).filter(|hit| best.is_none_or(|best| hit.distance < best.distance))
            {
                (best, self.last) =
                    (Some(hit), Some((tile.tin.outline(hit.face), FacePatch::new(&tile.tin, hit.face))));
                if hit.distance == 0.0 {
                    break;
                }
            }
        }
        let found = best.zip(self.last.as_ref());
        Ok(found.map_or(T::constant(f64::NAN), |(hit, (_, patch))| {
            patch.at(patch.with_derivatives(hit.weights, x, y))
        }))
    }

    /// Sets those of the values at (`xs[i]`, `ys[j]`) that are not NaN already.
    pub fn grid(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let axes = [
            SortedAxis::new(xs.iter().map(|&x| self.mesh.data.near(x))),
            SortedAxis::new(ys.iter().copied()),
        ];
        let (grid, mut values) =
            (GridNodes { axes, width: xs.len(), reach: self.mesh.reach }, vec![f64::NAN; out.len()]);
        for index in self.mesh.tiles_meeting(|tile| grid.in_box(tile).is_some()) {
            if let Some(nodes) = grid.in_box(&self.mesh.head.tiles[index]) {
                self.tile(index)?.fill(&grid, &nodes, &mut values);
            }
        }
        out.iter_mut()
            .zip(values)
            .filter(|(marked, _)| !marked.is_nan())
            .for_each(|(marked, value)| *marked = value);
        Ok(())
    }
}
