//! Unpacks compressed streams and the files of a zip archive, and never past the limit.

use std::io::{self, BufReader, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::fault::{check_unpacked, damaged, unreadable};
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::limits::Limits;

/// Bytes of an archive's list of files, which is held in memory: enough for a hundred thousand.
const MAX_DIRECTORY_BYTES: u64 = 16 << 20;

/// Bytes read of a `.prj`, a `.cpg` or a world file.
const SIDECAR_BYTES: u64 = 64 << 10;

/// Counts what a decoder gives, and names the archive as the cause of its failures.
pub(super) struct Unpacked<'a, R> {
    decoder: R,
    count: u64,
    limits: &'a Limits,
}

impl<'a, R> Unpacked<'a, R> {
    pub fn new(decoder: R, limits: &'a Limits) -> Self {
        Self { decoder, count: 0, limits }
    }
}

impl<R: Read> Read for Unpacked<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(out).map_err(|cause| match cause.kind() {
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                io::Error::other(damaged("archive", cause))
            }
            _ => cause,
        })?;
        self.count += count as u64;
        check_unpacked(self.count, self.limits).map_err(io::Error::other)?;
        Ok(count)
    }
}

#[derive(Clone)]
pub(super) struct Zip<'a> {
    archive: ZipArchive<Spool>,
    pub names: Vec<String>,
    limits: &'a Limits,
}

impl<'a> Zip<'a> {
    pub fn new(file: Spool, limits: &'a Limits) -> Result<Self> {
        // The crate reads the list a field at a time, so a first reading through a buffer sets its bounds.
        let mut trial = Metered { inner: BufReader::new(file.clone()), left: MAX_DIRECTORY_BYTES };
        let listed = ZipArchive::new(&mut trial).map(drop);
        if trial.left == 0 {
            return Err(Error::unusable(
                "the archive lists too many files, or is cut short: pack the data alone",
            ));
        }
        let archive = listed.and_then(|()| ZipArchive::new(file)).map_err(failure)?;
        let names =
            archive.file_names().map(|name| name.map_or(String::new(), |name| name.replace('\\', "/")));
        Ok(Self { names: names.collect(), archive, limits })
    }

    /// What the file says it unpacks to. The crate refuses to give more.
    pub fn size(&mut self, index: usize) -> Result<u64> {
        Ok(self.archive.by_index_raw(index).map_err(failure)?.size())
    }

    pub fn open(&mut self, index: usize) -> Result<impl Read + '_> {
        let decoder = self.archive.by_index(index).map_err(failure)?;
        check_unpacked(decoder.size(), self.limits)?;
        Ok(Unpacked { decoder, count: 0, limits: self.limits })
    }

    /// The file that differs from the one at `index` only in having one of these extensions.
    pub fn beside(&self, index: usize, extensions: &[&str]) -> Option<usize> {
        let stem = split(&self.names[index]).0;
        let is_beside = |(other, extension): (&str, String)| {
            other.eq_ignore_ascii_case(stem) && extensions.contains(&&*extension)
        };
        self.names.iter().position(|name| is_beside(split(name)))
    }

    pub fn sidecar(&mut self, index: usize, extensions: &[&str]) -> Result<Option<String>> {
        let Some(index) = self.beside(index, extensions) else { return Ok(None) };
        let mut text = Vec::new();
        self.open(index)?.take(SIDECAR_BYTES).read_to_end(&mut text).map_err(unreadable)?;
        Ok(Some(String::from_utf8_lossy(&text).into_owned()).filter(|text| !text.trim().is_empty()))
    }
}

/// A name without its extension, and the extension in lower case.
pub(super) fn split(name: &str) -> (&str, String) {
    name.rsplit_once('.')
        .map_or((name, String::new()), |(stem, extension)| (stem, extension.to_ascii_lowercase()))
}

fn failure(cause: ZipError) -> Error {
    match cause {
        ZipError::Io(cause) => unreadable(cause),
        ZipError::InvalidArchive(cause) => damaged("archive", cause),
        cause => Error::unusable(format!(
            "the archive cannot be opened ({cause}): pack it as a plain zip, with no password"
        )),
    }
}

/// Stops giving bytes once `left` is spent.
struct Metered<R> {
    inner: R,
    left: u64,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.by_ref().take(self.left).read(out)?;
        self.left -= count as u64;
        Ok(count)
    }
}

impl<R: io::Seek> io::Seek for Metered<R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.inner.seek(to)
    }
}
