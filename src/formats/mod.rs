//! Readers and writers, a file each, and the stored forms of datasets and models.

pub(crate) mod dataset;
pub(crate) mod tile;
