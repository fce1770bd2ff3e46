//! Finds the data in a gzip or zip archive. No file is written under the name that an archive gives it.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::fault::{excerpt, list, unknown, unreadable};
use super::spool::Spool;
use super::unpack::{Unpacked, Zip, split};
use super::upload::{Sidecars, Upload};
use super::{shapes, workbook};
use crate::dataset::DatasetInfo;
use crate::error::{Error, ErrorKind, Result};

/// Reads the file inside an archive, whatever its format.
type ReadInner = fn(&mut dyn Read, &mut Upload) -> Result<DatasetInfo>;

/// A zipped workbook that is sent with gzip is three deep.
const MAX_NESTING: usize = 3;

/// Extensions of data, the likeliest first: a table beside a grid is more often its index or its notes.
const DATA: [&[&str]; 3] = [
    &["shp", "tif", "tiff", "asc", "grd", "hgt", "las", "laz", "gpx", "geojson", "dxf", "landxml"],
    &["csv", "tsv", "xyz", "xlsx", "gz", "zip"],
    &["json", "txt", "dat", "bln"],
];

/// Extensions of what only ever comes along with data.
const COMPANIONS: &[&str] = &[
    "prj", "dbf", "shx", "cpg", "sbn", "sbx", "qix", "qmd", "tfw", "wld", "ovr", "lax", "md", "pdf", "html",
];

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

pub(super) fn gzip(input: impl Read, upload: &mut Upload, inner: ReadInner) -> Result<DatasetInfo> {
    descend(upload)?;
    let decoder = MultiGzDecoder::new(input);
    let name = decoder.header().and_then(|header| header.filename());
    upload.inner_names.extend(name.map(|name| String::from_utf8_lossy(name).into_owned()));
    verified(Unpacked::new(decoder, upload.limits), |input| inner(input, upload))
}

pub(super) fn zip(input: impl Read, upload: &mut Upload, inner: ReadInner) -> Result<DatasetInfo> {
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
    let index = choose(&zip, upload)?;
    upload.inner_names.push(zip.names[index].clone());
    upload.sidecars = Sidecars {
        projection: zip.sidecar(index, &["prj"])?,
        world_file: zip.sidecar(index, &["tfw", "tifw", "wld"])?,
    };
    let Some(attributes) = zip.beside(index, &["dbf"]).filter(|_| split(&zip.names[index]).1 == "shp") else {
        return verified(zip.open(index)?, |input| inner(input, upload));
    };
    let code_page = zip.sidecar(index, &["cpg"])?;
    let mut twin = zip.clone();
    let table = twin.open(attributes)?;
    verified(zip.open(index)?, |shapes| {
        verified(table, |table| shapes::read(shapes, Some((table, code_page.as_deref())), upload))
    })
}

/// Returns the only file of data, or the one that the user names.
fn choose(zip: &Zip, upload: &mut Upload) -> Result<usize> {
    let base = |index: usize| zip.names[index].rsplit('/').next().unwrap_or_default();
    let is_hidden = |index: usize| {
        base(index).is_empty() || base(index).starts_with('.') || zip.names[index].contains("__MACOSX/")
    };
    let mut files: Vec<_> = (0..zip.names.len()).filter(|&index| !is_hidden(index)).collect();
    let wanted = upload.options.filename.as_deref().unwrap_or_default();
    let named = files.iter().find(|&&index| zip.names[index] == wanted);
    if let Some(&index) =
        named.or_else(|| files.iter().find(|&&index| base(index).eq_ignore_ascii_case(wanted)))
    {
        return Ok(index);
    }
    let names =
        |files: &[usize]| list(&files.iter().map(|&index| zip.names[index].clone()).collect::<Vec<_>>());
    let held = if files.is_empty() { "nothing".into() } else { format!("only {}", names(&files)) };
    let is_notes =
        |index| ["readme", "licen"].iter().any(|word| base(index).to_ascii_lowercase().starts_with(word));
    files.retain(|&index| !COMPANIONS.contains(&&*split(base(index)).1) && !is_notes(index));
    // XML beside other data describes it. Alone, it may be LandXML.
    let is_xml = |index: &usize| split(base(*index)).1 == "xml";
    if !files.iter().all(is_xml) {
        files.retain(|index| !is_xml(index));
    }
    let rank =
        |index| DATA.iter().position(|kind| kind.contains(&&*split(base(index)).1)).unwrap_or(DATA.len());
    let best = files.iter().map(|&index| rank(index)).min();
    let (chosen, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|&index| Some(rank(index)) == best);
    match chosen[..] {
        [] => Err(unknown(&format!("the archive holds {held}"))),
        [index] => {
            if !others.is_empty() {
                let (read, left) = (excerpt(zip.names[index].as_bytes()), names(&others));
                upload.warn(
                    "chosen-file",
                    format!("`{read}` was read, and not {left}; filename= names another"),
                );
            }
            Ok(index)
        }
        _ => Err(Error::unusable(format!("the archive holds {}: name one with filename=", names(&chosen)))),
    }
}
