//! The file that a command writes. It appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::process::RemovedOnSignal;
use crate::error::{Error, ErrorKind, Result};
use crate::io::write::Out;

/// Extensions that are not the name of their format.
const FORMAT_OF_EXTENSION: [(&str, &str); 4] =
    [("xml", "landxml"), ("tif", "geotiff"), ("tiff", "geotiff"), ("json", "geojson")];

/// A file, or standard output.
pub(super) struct Output(Option<PathBuf>);

impl Output {
    /// Refuses at once what could not be written after a long fit.
    pub fn new(path: Option<&str>, inputs: &[&str]) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != "-") else { return Ok(Self(None)) };
        let target = fs::canonicalize(path).ok();
        if target.is_some() && inputs.iter().any(|input| fs::canonicalize(input).ok() == target) {
            return Err(Error::invalid(format!("{path} is also an input: choose another name for --output")));
        }
        let (output, path) = (Self(Some(path.into())), Path::new(path));
        if path.is_dir() {
            return Err(output.unwritable(io::ErrorKind::IsADirectory.into()));
        }
        fs::metadata(folder_of(path)).map_err(|cause| output.unwritable(cause))?;
        Ok(output)
    }

    /// The file of the same name with another extension.
    pub fn beside(&self, extension: &str) -> Option<Self> {
        self.0.as_ref().filter(|path| path.is_file()).map(|path| Self(Some(path.with_extension(extension))))
    }

    pub fn is_terminal(&self) -> bool {
        self.0.is_none() && io::stdout().is_terminal()
    }

    /// The one of `formats` that the extension stands for, or `None` if there is no extension.
    pub fn format<'f>(&self, formats: &'f [String]) -> Result<Option<&'f str>> {
        let Some(extension) = self.0.as_ref().and_then(|path| path.extension()) else { return Ok(None) };
        let extension = extension.to_string_lossy().to_lowercase();
        let alias =
            FORMAT_OF_EXTENSION.iter().find(|(known, _)| *known == extension).map(|&(_, format)| format);
        let find = |name: &str| formats.iter().find(|format| *format == name).map(String::as_str);
        find(&extension).or_else(|| find(alias?)).map(Some).ok_or_else(|| {
            Error::invalid(format!(
                "the extension .{extension} names none of this command's formats: {}",
                formats.join(", ")
            ))
        })
    }

    pub fn write(&self, fill: impl FnOnce(Out) -> Result<()>) -> Result<()> {
        let failed = |cause| self.unwritable(cause);
        let stream = |file: &mut dyn Write| {
            let mut file = BufWriter::new(file);
            fill(&mut |piece| file.write_all(&piece).map_err(failed))?;
            file.flush().map_err(failed)
        };
        let Some(path) = &self.0 else { return stream(&mut io::stdout().lock()) };
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|about| !about.is_file()) {
            // A pipe or a device cannot be replaced.
            return stream(&mut File::create(path).map_err(failed)?);
        }
        // A symbolic link is followed, and stays.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.clone());
        let mut builder = tempfile::Builder::new();
        let mut draft = builder
            .prefix(".isoquilt-")
            .make_in(folder_of(&target), |path| File::create_new(path))
            .map_err(failed)?;
        let _removed = RemovedOnSignal::new(draft.path());
        stream(draft.as_file_mut())?;
        existing
            .map_or(Ok(()), |about| draft.as_file().set_permissions(about.permissions()))
            .map_err(failed)?;
        draft.as_file().sync_data().map_err(failed)?;
        draft.persist(&target).map(drop).map_err(|failure| failed(failure.error))
    }

    pub fn write_text(&self, text: String) -> Result<()> {
        self.write(|out| out(text.into()))
    }

    fn unwritable(&self, cause: io::Error) -> Error {
        let name = self.0.as_ref().map_or("standard output".into(), |path| path.display().to_string());
        let kind = match cause.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::Cancelled,
            io::ErrorKind::StorageFull => ErrorKind::DiskFull,
            _ => ErrorKind::Unavailable,
        };
        Error::new(kind, format!("cannot write {name}: {cause}")).caused_by(cause)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
