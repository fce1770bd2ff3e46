//! The envelope of every stored piece of a model: a format version before it and a checksum after.

use std::io::Read;

use bytes::Bytes;

use crate::error::{Error, Result};
use crate::storage::source::TileKey;

const VERSION: u8 = 1;
const ZSTD_LEVEL: i32 = 3;

/// The key is part of the checksum, so that a whole piece in another's place is found too.
fn checksum(key: TileKey, body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&key.0.to_le_bytes());
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

pub(crate) fn seal(key: TileKey, content: &[u8]) -> Bytes {
    let mut blob = Vec::with_capacity(content.len() + 5);
    blob.push(VERSION);
    blob.extend_from_slice(content);
    blob.extend(checksum(key, &blob));
    blob.into()
}

pub(crate) fn unseal(key: TileKey, blob: &[u8]) -> Result<&[u8]> {
    match blob.split_last_chunk().filter(|(body, sum)| checksum(key, body) == **sum) {
        Some(([VERSION, content @ ..], _)) => Ok(content),
        Some(([version, ..], _)) => Err(Error::unusable(format!(
            "the model is in format {version}, which only a later release can read"
        ))),
        _ => Err(damaged("fails its checksum")),
    }
}

pub(crate) fn damaged(how: &str) -> Error {
    Error::damaged(format!("a piece of the model {how}: fit or import it again, or restore a backup"))
}

pub(crate) fn compress(bytes: &[u8]) -> Result<Vec<u8>> {
    zstd::bulk::compress(bytes, ZSTD_LEVEL)
        .map_err(|cause| Error::internal(format!("compression failed: {cause}")))
}

/// Adds to `out` as the bytes come, so that no word in a header sizes an allocation.
pub(crate) fn expand(bytes: &[u8], most: u64, out: &mut Vec<u8>) -> Result<()> {
    let read = zstd::stream::read::Decoder::with_buffer(bytes)
        .and_then(|decoder| decoder.take(most + 1).read_to_end(out));
    read.ok().filter(|&length| length as u64 <= most).map(drop).ok_or_else(|| damaged("cannot be unpacked"))
}
