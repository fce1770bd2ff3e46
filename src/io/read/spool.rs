//! An upload kept in a temporary file, for the formats that cannot be read from start to end.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::SpooledTempFile;

use super::fault::{cut_short, no_scratch, unreadable};
use crate::error::Result;

/// Bytes that wait in memory rather than on disk.
pub(super) const SPOOL_MEMORY: usize = 8 << 20;

/// Bytes in one call to the system.
pub(super) const BUFFER_BYTES: usize = 256 << 10;

/// A run of the file, with a position of its own: clones can be read side by side.
#[derive(Clone)]
pub(super) struct Spool {
    file: Arc<Mutex<SpooledTempFile>>,
    start: u64,
    length: u64,
    position: u64,
}

impl Spool {
    pub fn new(input: impl Read) -> Result<Self> {
        let mut input = BufReader::with_capacity(BUFFER_BYTES, input);
        let mut file = SpooledTempFile::new(SPOOL_MEMORY);
        loop {
            let bytes = input.fill_buf().map_err(unreadable)?;
            if bytes.is_empty() {
                return Self::of(file);
            }
            file.write_all(bytes).map_err(no_scratch)?;
            let count = bytes.len();
            input.consume(count);
        }
    }

    /// All that has been written to `file`.
    pub fn of(mut file: SpooledTempFile) -> Result<Self> {
        let length = file.stream_position().map_err(no_scratch)?;
        Ok(Self { file: Arc::new(Mutex::new(file)), start: 0, length, position: 0 })
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// Fails if the file is too short, so that a length from a header can then be trusted.
    pub fn part(&self, offset: u64, length: u64) -> Result<Self> {
        if offset.checked_add(length).is_none_or(|end| end > self.length) {
            return Err(cut_short());
        }
        Ok(Self { file: self.file.clone(), start: self.start + offset, length, position: 0 })
    }

    pub fn bytes(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let mut part = self.part(offset, length)?;
        let mut bytes = vec![0; length as usize];
        part.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(bytes)
    }
}

impl Read for Spool {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = self.length.saturating_sub(self.position).min(out.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.start + self.position))?;
        let count = file.read(&mut out[..wanted])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Spool {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
