//! What every reader of one upload shares: the options, the limits, the warnings and the sink for its chunks.

use std::fmt::Display;

use bytes::Bytes;

use super::fault::{check_unpacked, counted};
use super::options::ReadOptions;
use crate::dataset::{Chunk, DatasetInfo};
use crate::error::{Error, Result, Warning};
use crate::geo::crs::{Crs, Vertical};
use crate::limits::Limits;

/// Numbers in one chunk: 2 MB as doubles.
pub(super) const CHUNK_NUMBERS: usize = 1 << 18;

/// The most axes that a surface can have.
const MAX_COORDS: usize = 6;

/// What an archive says of a file in other files of the same name.
#[derive(Default)]
pub(super) struct Sidecars {
    pub projection: Option<String>,
    pub world_file: Option<String>,
}

pub(super) struct Upload<'a> {
    pub options: &'a ReadOptions,
    pub limits: &'a Limits,
    /// The dataset that is being appended to.
    pub existing: Option<&'a DatasetInfo>,
    pub warnings: Vec<Warning>,
    /// What the file says of its heights.
    pub vertical: Vertical,
    /// How many archives the file in hand is inside, the names that they give it, and what lies beside it.
    pub nesting: usize,
    pub inner_names: Vec<String>,
    pub sidecars: Sidecars,
    /// The parameters for one kind of file that are given, and that no reader has asked for yet.
    unused: Vec<&'static str>,
    sink: &'a mut dyn FnMut(Bytes) -> Result<()>,
    stored: u64,
}

impl<'a> Upload<'a> {
    pub fn new(
        options: &'a ReadOptions,
        limits: &'a Limits,
        existing: Option<&'a DatasetInfo>,
        sink: &'a mut dyn FnMut(Bytes) -> Result<()>,
    ) -> Result<Self> {
        if options.coords.as_ref().is_some_and(|names| !(1..=MAX_COORDS).contains(&names.len())) {
            return Err(Error::invalid(format!("coords= takes 1 to {MAX_COORDS} columns")));
        }
        let given = [
            ("band", options.band.is_some()),
            ("sheet", options.sheet.is_some()),
            ("class", options.class.is_some()),
            ("layer", options.layer.is_some()),
        ];
        Ok(Self {
            options,
            limits,
            existing,
            warnings: Vec::new(),
            vertical: Vertical::default(),
            nesting: 0,
            inner_names: Vec::new(),
            sidecars: Sidecars::default(),
            unused: given.into_iter().filter_map(|(name, is_given)| is_given.then_some(name)).collect(),
            sink,
            stored: 0,
        })
    }

    pub fn band(&mut self) -> Option<usize> {
        self.unused.retain(|name| *name != "band");
        self.options.band
    }

    pub fn sheet(&mut self) -> Option<&'a str> {
        self.unused.retain(|name| *name != "sheet");
        self.options.sheet.as_deref()
    }

    pub fn class(&mut self) -> Option<&'a str> {
        self.unused.retain(|name| *name != "class");
        self.options.class.as_deref()
    }

    /// Returns the layers that the user names, which are none by default.
    pub fn layers(&mut self) -> &'a [String] {
        self.unused.retain(|name| *name != "layer");
        self.options.layer.as_deref().unwrap_or_default()
    }

    /// The names that a table's coordinates are expected to have, if any.
    pub fn wanted_coords(&self) -> &'a [String] {
        self.options.coords.as_ref().or(self.existing.map(|old| &old.coords)).map_or(&[], |names| names)
    }

    /// What the file is called, the surest name first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.options.filename.iter().chain(self.inner_names.iter().rev());
        names.chain([&self.options.name]).map(String::as_str)
    }

    /// All the warnings, once the file is read. A file `has_own_axes` if `coords=` can have no say in them.
    pub fn take_warnings(&mut self, has_own_axes: bool) -> Vec<Warning> {
        self.unused.extend((has_own_axes && self.options.coords.is_some()).then_some("coords"));
        for name in std::mem::take(&mut self.unused) {
            self.warn("unused-parameter", format!("{name}= has no meaning for this kind of file"));
        }
        std::mem::take(&mut self.warnings)
    }

    /// Whether coordinates will be taken as degrees, in a file that states this CRS.
    pub fn is_geographic(&self, stated: &Result<Option<Crs>>) -> bool {
        let crs =
            self.options.crs.clone().unwrap_or_else(|| self.with_sidecar(stated.clone()).ok().flatten());
        crs.is_some_and(|crs| crs.is_geographic())
    }

    fn with_sidecar(&self, stated: Result<Option<Crs>>) -> Result<Option<Crs>> {
        match (stated, &self.sidecars.projection) {
            (Ok(None) | Err(_), Some(text)) => Crs::parse(text).map(Some),
            (stated, _) => stated,
        }
    }

    /// The unit and the datum of heights that hold: the user's word, else the file's or its `.prj`'s, else that of
    /// the dataset appended to.
    pub fn heights(&mut self) -> Result<Vertical> {
        let beside = Vertical::of_crs_text(self.sidecars.projection.as_deref().unwrap_or_default());
        let new = self.options.vertical.clone().or(self.vertical.clone()).or(beside);
        let old = self.existing.map(|old| old.vertical.clone()).unwrap_or_default();
        if let Some((old, new)) = old.unit.zip(new.unit).filter(|(old, new)| old != new) {
            return Err(Error::unusable(format!(
                "the new heights are in {} and the dataset's are in {1}: convert them, or pass z_unit={1} if they are in it",
                new.name(),
                old.name()
            )));
        }
        if let Some((old, new)) = old.datum.as_ref().zip(new.datum.as_ref()).filter(|(old, new)| old != new) {
            self.warn(
                "vertical-datums",
                format!(
                    "the new heights are above {new} and the dataset's above {old}, and none was converted"
                ),
            );
        }
        Ok(old.or(new))
    }

    pub fn warn(&mut self, code: &str, message: impl Into<String>) {
        self.warnings.push(Warning::new(code, message));
    }

    pub fn store(&mut self, chunk: &Chunk) -> Result<()> {
        self.store_encoded(chunk.encode())
    }

    pub fn store_encoded(&mut self, bytes: Bytes) -> Result<()> {
        self.stored += bytes.len() as u64;
        check_unpacked(self.stored, self.limits)?;
        (self.sink)(bytes)
    }

    /// The CRS that holds: the user's word, else the file's or its `.prj`'s, else that of the dataset appended to.
    pub fn crs(&mut self, stated: Result<Option<Crs>>) -> Result<Option<Crs>> {
        let crs = match (&self.options.crs, self.with_sidecar(stated)) {
            (Some(given), _) => given.clone(),
            (None, Ok(stated)) => stated,
            (None, Err(cause)) => {
                self.warn(
                    "unknown-crs",
                    format!("the file's CRS was left out: {cause}; name one with crs=EPSG:n"),
                );
                None
            }
        };
        if crs.as_ref().is_some_and(|crs| !crs.is_tied()) {
            let message = "no shift is known from the CRS's datum to WGS 84, so places in other systems may be some hundred metres out";
            self.warn("unknown-datum", message);
        }
        match (self.existing.map(|existing| &existing.crs), crs) {
            (Some(Some(old)), Some(new)) if *old != new => Err(Error::unusable(format!(
                "the new points are in {} and the dataset is in {1}: convert them, or pass crs={1} if they are in it",
                new.name(),
                old.name()
            ))),
            (Some(old), _) => Ok(old.clone()),
            (None, crs) => Ok(crs),
        }
    }
}

/// How often something happened, and where it first did.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Occurrences {
    pub count: u64,
    pub first: String,
}

impl Occurrences {
    pub fn add<T: Display>(&mut self, place: impl FnOnce() -> T) {
        if self.count == 0 {
            self.first = place().to_string();
        }
        self.count += 1;
    }

    pub fn merge(&mut self, later: Self) {
        if self.count == 0 {
            self.first = later.first;
        }
        self.count += later.count;
    }

    /// Warns of "`count` `noun`s `what`", if there were any.
    pub fn report(&self, upload: &mut Upload, code: &str, noun: &str, what: &str) {
        if self.count > 0 {
            upload.warn(code, format!("{} {what} (the first: {})", counted(self.count, noun), self.first));
        }
    }
}
