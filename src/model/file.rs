//! A whole model as one file: a signature, the header's length, the header, and the tiles in order.

use std::io::{Read, Write};
use std::sync::Arc;

use bytes::Bytes;
use rayon::prelude::*;

use super::Model;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::storage::Packed;
use crate::storage::blob::unseal;
use crate::storage::draft::Written;
use crate::storage::form::StoredForm;
use crate::storage::header::Header;
use crate::storage::tiles::TileCache;

pub(crate) const SIGNATURE: &[u8; 8] = b"ISOQUILT";
/// The size of the cache for the tiles that checking a file decodes.
const CACHE_BYTES: u64 = 32 << 20;
/// The size of the tile cache of a model that shares it with no other.
const OWN_CACHE_BYTES: u64 = 256 << 20;

impl Model {
    pub fn export(&self, mut out: impl Write) -> Result<()> {
        let mut write = |bytes: &[u8]| {
            out.write_all(bytes).map_err(|cause| {
                cause.downcast().unwrap_or_else(|cause| {
                    Error::new(ErrorKind::Cancelled, format!("the export was cut off: {cause}"))
                        .caused_by(cause)
                })
            })
        };
        write(
            &[SIGNATURE, &(self.stored_header.len() as u32).to_le_bytes()[..], &self.stored_header].concat(),
        )?;
        for &key in self.header.directory.keys() {
            let blob = self.tiles.source.load(key)?;
            unseal(key, &blob)?;
            write(&blob)?;
        }
        Ok(())
    }

    /// A model that needs no store, with a cache of its own.
    pub fn standalone(packed: &Packed) -> Result<Self> {
        Self::in_memory(packed, &TileCache::new(OWN_CACHE_BYTES))
    }

    /// A model that needs no store.
    pub fn in_memory(packed: &Packed, cache: &TileCache) -> Result<Self> {
        Self::open(&packed.header, Arc::new(Written::of(packed.tiles.clone())), cache)
    }
}

/// Checks all of the file, so that what is stored will answer.
pub(crate) fn import(file: impl Read, limits: &Limits) -> Result<Packed> {
    read(file, limits).map_err(|error| match error.kind() {
        ErrorKind::Damaged => Error::unusable(format!("the model file is damaged ({error})")),
        _ => error,
    })
}

fn read(mut file: impl Read, limits: &Limits) -> Result<Packed> {
    let mut take = |length: u32| {
        let mut bytes = Vec::new();
        let read = file.by_ref().take(length.into()).read_to_end(&mut bytes);
        read.map(|_| Bytes::from(bytes)).map_err(|cause| {
            cause.downcast().unwrap_or_else(|cause| {
                Error::invalid(format!("the model file cannot be read: {cause}")).caused_by(cause)
            })
        })
    };
    if take(SIGNATURE.len() as u32)? != SIGNATURE[..] {
        let hint = "import takes what `export` gave, and data is uploaded as a dataset";
        return Err(Error::new(ErrorKind::UnknownFormat, format!("this is not a model file: {hint}")));
    }
    let mut exactly = |length: u32| {
        let bytes = take(length)?;
        if bytes.len() == length as usize {
            Ok(bytes)
        } else {
            Err(Error::unusable("the model file is cut short"))
        }
    };
    let length = exactly(4)?.first_chunk().copied().map_or(0, u32::from_le_bytes);
    let stored_header = exactly(length)?;
    let header = Header::decode(&stored_header)?;
    let tiles = header
        .directory
        .iter()
        .map(|(&key, &length)| Ok((key, exactly(length)?)))
        .collect::<Result<Vec<_>>>()?;
    if !take(1)?.is_empty() {
        return Err(Error::unusable("the model file has bytes past its end"));
    }
    tiles.par_iter().try_for_each(|(key, blob)| unseal(*key, blob).map(drop))?;
    crate::storage::tiles::check_unpacked(&tiles, limits)?;
    let packed = Packed {
        description: header.describe(stored_header.len()),
        header: stored_header,
        tiles,
        kept: Vec::new(),
    };
    let model = Model::in_memory(&packed, &TileCache::new(CACHE_BYTES))?;
    crate::storage::lines::read(&model.header, &model.tiles)?;
    for (field, head) in model.header.fields.iter().enumerate() {
        match &model.forms[field] {
            StoredForm::Raster(raster) => raster.verify(&model.tiles, limits)?,
            StoredForm::Mesh(mesh) => mesh.verify(&model.tiles)?,
            _ => {}
        }
        model.largest_residuals(field)?;
        head.sigma
            .as_ref()
            .map(|sigma| sigma.cluster_index(&model.header, field, &model.tiles, true))
            .transpose()?;
    }
    Ok(packed)
}
