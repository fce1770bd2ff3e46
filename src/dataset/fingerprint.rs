//! A checksum of the chunks that a model was fitted to.

use serde::{Deserialize, Serialize};

/// Tells a dataset that has grown from one that was replaced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub chunks: usize,
    /// The checksum of the chunks' own checksums, in order.
    pub checksum: u32,
}

impl Fingerprint {
    pub fn add(&mut self, encoded_chunk: &[u8]) {
        self.add_checksum(encoded_chunk.last_chunk().copied().unwrap_or_default());
    }

    pub fn add_checksum(&mut self, checksum: [u8; 4]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(&checksum);
        *self = Self { chunks: self.chunks + 1, checksum: hasher.finalize() };
    }
}
