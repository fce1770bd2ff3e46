//! gzip and zip. Nothing is unpacked under its own name, and nothing past the limit.

use std::io::{self, BufReader, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use super::columns::list;
use super::spool::Spool;
use super::upload::{Upload, check_unpacked, damaged, excerpt, unreadable};
use super::{shapes, sniff, workbook};
use crate::dataset::DatasetInfo;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;

/// A zipped workbook that is sent with gzip is three deep.
const MAX_NESTING: usize = 3;

/// Bytes of an archive's list of files, which is held in memory: enough for a hundred thousand.
const MAX_DIRECTORY_BYTES: u64 = 16 << 20;

/// Bytes read of a `.prj`, a `.cpg` or a world file.
const SIDECAR_BYTES: u64 = 64 << 10;

/// Extensions of data, the likeliest first: a table beside a grid is more often its index or its notes.
const DATA: [&[&str]; 3] = [
    &["shp", "tif", "tiff", "asc", "grd", "hgt", "las", "laz", "gpx", "geojson"],
    &["csv", "tsv", "xyz", "xlsx", "gz", "zip"],
    &["json", "txt", "dat"],
];

/// Extensions of what only ever comes along with data.
const COMPANIONS: &[&str] = &[
    "prj", "dbf", "shx", "cpg", "sbn", "sbx", "qix", "qmd", "tfw", "wld", "ovr", "xml", "lax", "md", "pdf",
    "html",
];

/// What an archive says of a file in other files of the same name.
#[derive(Default)]
pub(super) struct Sidecars {
    pub projection: Option<String>,
    pub world_file: Option<String>,
}

/// Counts what a decoder gives, and names the archive as the cause of its failures.
pub(super) struct Unpacked<'a, R> {
    decoder: R,
    count: u64,
    limits: &'a Limits,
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

/// Reads to the end whatever the reader left, since that is where a checksum is compared.
fn verified(
    mut input: impl Read,
    read: impl FnOnce(&mut dyn Read) -> Result<DatasetInfo>,
) -> Result<DatasetInfo> {
    let info = read(&mut input)?;
    io::copy(&mut input, &mut io::sink()).map_err(unreadable)?;
    Ok(info)
}

fn descend(upload: &mut Upload) -> Result<()> {
    upload.nesting += 1;
    if upload.nesting > MAX_NESTING {
        return Err(Error::unusable(
            "the file is archives within archives: unpack it, and send the data itself",
        ));
    }
    Ok(())
}

pub(super) fn gzip(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    descend(upload)?;
    let decoder = MultiGzDecoder::new(input);
    let name = decoder.header().and_then(|header| header.filename());
    upload.inner_names.extend(name.map(|name| String::from_utf8_lossy(name).into_owned()));
    verified(Unpacked { decoder, count: 0, limits: upload.limits }, |input| sniff::read(input, upload))
}

pub(super) struct Zip<'a> {
    archive: ZipArchive<Spool>,
    pub names: Vec<String>,
    limits: &'a Limits,
}

impl<'a> Zip<'a> {
    fn new(file: Spool, limits: &'a Limits) -> Result<Self> {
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
    fn beside(&self, index: usize, extensions: &[&str]) -> Option<usize> {
        let stem = split(&self.names[index]).0;
        let is_beside = |(other, extension): (&str, String)| {
            other.eq_ignore_ascii_case(stem) && extensions.contains(&&*extension)
        };
        self.names.iter().position(|name| is_beside(split(name)))
    }

    fn sidecar(&mut self, index: usize, extensions: &[&str]) -> Result<Option<String>> {
        let Some(index) = self.beside(index, extensions) else { return Ok(None) };
        let mut text = Vec::new();
        self.open(index)?.take(SIDECAR_BYTES).read_to_end(&mut text).map_err(unreadable)?;
        Ok(Some(String::from_utf8_lossy(&text).into_owned()).filter(|text| !text.trim().is_empty()))
    }

    /// The one file of data, or the one that the user names.
    fn choose(&self, upload: &mut Upload) -> Result<usize> {
        let base = |index: usize| self.names[index].rsplit('/').next().unwrap_or_default();
        let is_hidden = |index: usize| {
            base(index).is_empty() || base(index).starts_with('.') || self.names[index].contains("__MACOSX/")
        };
        let mut files: Vec<_> = (0..self.names.len()).filter(|&index| !is_hidden(index)).collect();
        let wanted = upload.options.filename.as_deref().unwrap_or_default();
        let named = files.iter().find(|&&index| self.names[index] == wanted);
        if let Some(&index) =
            named.or_else(|| files.iter().find(|&&index| base(index).eq_ignore_ascii_case(wanted)))
        {
            return Ok(index);
        }
        let names =
            |files: &[usize]| list(&files.iter().map(|&index| self.names[index].clone()).collect::<Vec<_>>());
        let held = if files.is_empty() { "nothing".into() } else { format!("only {}", names(&files)) };
        let is_notes =
            |index| ["readme", "licen"].iter().any(|word| base(index).to_ascii_lowercase().starts_with(word));
        files.retain(|&index| !COMPANIONS.contains(&&*split(base(index)).1) && !is_notes(index));
        let rank =
            |index| DATA.iter().position(|kind| kind.contains(&&*split(base(index)).1)).unwrap_or(DATA.len());
        let best = files.iter().map(|&index| rank(index)).min();
        let (chosen, others): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|&index| Some(rank(index)) == best);
        match chosen[..] {
            [] => Err(sniff::unknown(&format!("the archive holds {held}"))),
            [index] => {
                if !others.is_empty() {
                    let (read, left) = (excerpt(self.names[index].as_bytes()), names(&others));
                    upload.warn(
                        "chosen-file",
                        format!("`{read}` was read, and not {left}; filename= names another"),
                    );
                }
                Ok(index)
            }
            _ => {
                Err(Error::unusable(format!("the archive holds {}: name one with filename=", names(&chosen))))
            }
        }
    }
}

pub(super) fn zip(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    descend(upload)?;
    let file = Spool::new(input)?;
    let mut zip = Zip::new(file.clone(), upload.limits)?;
    let holds = |wanted: &str| zip.names.iter().any(|name| name.eq_ignore_ascii_case(wanted));
    if holds("xl/workbook.xml") {
        return workbook::read(zip, file, upload);
    } else if holds("xl/workbook.bin") || (holds("mimetype") && holds("content.xml")) {
        let cause = "the file is an XLSB or OpenDocument workbook: save it as XLSX or CSV";
        return Err(Error::new(ErrorKind::UnknownFormat, cause));
    }
    let index = zip.choose(upload)?;
    upload.inner_names.push(zip.names[index].clone());
    upload.sidecars = Sidecars {
        projection: zip.sidecar(index, &["prj"])?,
        world_file: zip.sidecar(index, &["tfw", "tifw", "wld"])?,
    };
    let Some(attributes) = zip.beside(index, &["dbf"]).filter(|_| split(&zip.names[index]).1 == "shp") else {
        return verified(zip.open(index)?, |input| sniff::read(input, upload));
    };
    let code_page = zip.sidecar(index, &["cpg"])?;
    let mut twin = Zip { archive: zip.archive.clone(), names: Vec::new(), limits: zip.limits };
    let table = twin.open(attributes)?;
    verified(zip.open(index)?, |shapes| {
        verified(table, |table| shapes::read(shapes, Some((table, code_page.as_deref())), upload))
    })
}

/// A name without its extension, and the extension in lower case.
fn split(name: &str) -> (&str, String) {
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
