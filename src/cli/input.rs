//! The files that a command reads.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::dataset::Dataset;
use crate::error::{Error, ErrorKind, Result};
use crate::io::read::{UploadOptions, read};
use crate::limits::Limits;
use crate::model::SIGNATURE;

/// Formats with no place for a CRS, which by custom is in a `.prj` file of the same name.
const WITH_PRJ: [&str; 9] = ["bln", "dxf", "asc", "grd", "xyz", "csv", "txt", "dat", "shp"];

/// An open file, or standard input for `-`.
pub(super) struct InputFile {
    pub path: String,
    /// Whether it is a model file, as opposed to data.
    pub is_model: bool,
    /// Unknown for a pipe.
    pub length: Option<u64>,
    pub content: Box<dyn Read + Send>,
}

impl InputFile {
    pub fn open(path: &str) -> Result<Self> {
        let (length, mut content): (_, Box<dyn Read + Send>) = if path == "-" {
            (None, Box::new(io::stdin()))
        } else {
            let file = File::open(path).map_err(|cause| unreadable(path, cause))?;
            let length = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
            (length, Box::new(BufReader::new(file)))
        };
        let mut start = Vec::new();
        let peeked = content.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut start);
        peeked.map_err(|cause| unreadable(path, cause))?;
        let is_model = start == SIGNATURE;
        Ok(Self {
            path: path.to_owned(),
            is_model,
            length,
            content: Box::new(Cursor::new(start).chain(content)),
        })
    }

    /// Its name with no folder and no extension, which a model keeps as that of its dataset.
    pub fn stem(&self) -> String {
        let stem = Path::new(&self.path).file_stem().filter(|_| self.path != "-");
        stem.map_or("data".into(), |stem| stem.to_string_lossy().into_owned())
    }

    /// Its name, if only the extension tells its format.
    pub fn telling_name(&self) -> Option<String> {
        self.path.to_lowercase().ends_with(".bln").then(|| self.path.clone())
    }

    /// The text of the `.prj` file beside it.
    pub fn projection(&self) -> Option<String> {
        let path = Path::new(&self.path);
        let extension = path.extension()?.to_str()?.to_lowercase();
        WITH_PRJ.contains(&&*extension).then(|| std::fs::read_to_string(path.with_extension("prj")).ok())?
    }
}

/// Reads the lines in `FILE` or `FILE#LAYER,LAYER`. If the data has no CRS, or GeoJSON is not in degrees after
/// all, they are taken to be in the data's own coordinates.
pub(super) fn read_lines(name: &str, data_has_crs: bool, limits: &Limits) -> Result<Dataset> {
    let (path, layer) = match name.rsplit_once('#').filter(|_| !Path::new(name).exists()) {
        Some((path, layers)) => (path, Some(layers.split(',').map(str::to_owned).collect())),
        None => (name, None),
    };
    let mut file = InputFile::open(path)?;
    let mut bytes = Vec::new();
    file.content.read_to_end(&mut bytes).map_err(|cause| unreadable(path, cause))?;
    let read_in = |crs: Option<String>| {
        let options = UploadOptions {
            crs,
            layer: layer.clone(),
            filename: file.telling_name(),
            ..UploadOptions::default()
        };
        let mut chunks = Vec::new();
        let info = read(&bytes[..], &options.resolve(&file.stem())?, limits, &mut |chunk| {
            chunks.push(chunk);
            Ok(())
        })?;
        Ok(Dataset::new(info, Box::new(chunks)))
    };
    let as_stated = data_has_crs.then(|| read_in(file.projection()).ok()).flatten();
    as_stated.map_or_else(|| read_in(Some("none".into())), Ok).map_err(|error: Error| error.within(path))
}

fn unreadable(path: &str, cause: io::Error) -> Error {
    Error::new(ErrorKind::NotFound, format!("cannot read {path}: {cause}")).caused_by(cause)
}

/// The whole of a file, less any byte order mark.
pub(super) fn read_bytes(path: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    InputFile::open(path)?.content.read_to_end(&mut bytes).map_err(|cause| unreadable(path, cause))?;
    Ok(bytes.strip_prefix("\u{feff}".as_bytes()).map(<[u8]>::to_vec).unwrap_or(bytes))
}

pub(super) fn read_json<T: DeserializeOwned>(path: &str) -> Result<T> {
    parse_json(path, &read_bytes(path)?)
}

pub(super) fn parse_json<T: DeserializeOwned>(path: &str, bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|cause| Error::unusable(format!("{path} is not GeoJSON: {cause}")))
}
