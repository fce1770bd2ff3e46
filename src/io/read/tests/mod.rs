//! Files written here with known contents, read back through the front door.

mod archives;
mod damage;
mod json;
mod lidar;
mod lines;
mod rasters;
mod shapes;
mod text;
mod tiff;

use super::*;
use crate::dataset::Chunk;
use crate::error::ErrorKind;
use crate::geo::crs::Crs;

/// A dataset with its chunks joined.
#[derive(Debug)]
struct Loaded {
    info: DatasetInfo,
    columns: Vec<Vec<f64>>,
}

impl Loaded {
    fn names(&self) -> String {
        format!("{} / {}", self.info.coords.join(" "), self.info.columns.join(" "))
    }

    fn crs(&self) -> Option<&str> {
        self.info.crs.as_ref().map(Crs::name)
    }

    #[track_caller]
    fn warning(&self, code: &str) -> &str {
        let found = self.info.warnings.iter().find(|warning| warning.code == code);
        &found.unwrap_or_else(|| panic!("no `{code}` among {:?}", self.info.warnings)).message
    }

    /// NaN equals NaN here.
    #[track_caller]
    fn assert_holds(&self, columns: &[&[f64]]) {
        assert_eq!(format!("{:?}", self.columns), format!("{columns:?}"));
    }
}

fn try_load(file: &[u8], options: &ReadOptions, limits: &Limits) -> Result<Loaded> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    let info = read(file, options, limits, &mut |bytes| {
        let chunk = Chunk::decode(&bytes)?;
        columns.resize(chunk.columns.len(), Vec::new());
        columns.iter_mut().zip(chunk.columns).for_each(|(all, more)| all.extend(more));
        Ok(())
    })?;
    Ok(Loaded { info, columns })
}

#[track_caller]
fn load_with(file: impl AsRef<[u8]>, options: ReadOptions) -> Loaded {
    match try_load(file.as_ref(), &options, &Limits::default()) {
        Ok(loaded) => loaded,
        Err(fault) => panic!("{fault}\nin {:?}", fault::excerpt(file.as_ref())),
    }
}

#[track_caller]
fn load(file: impl AsRef<[u8]>) -> Loaded {
    load_with(file, ReadOptions::default())
}

#[track_caller]
fn assert_fault<T: std::fmt::Debug>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let fault = outcome.expect_err(words);
    assert!(fault.kind() == kind && fault.detail().contains(words), "{fault:?} lacks {words:?}");
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, kind: ErrorKind, words: &str) {
    assert_fault(try_load(file.as_ref(), &ReadOptions::default(), &Limits::default()), kind, words);
}

fn with_coords(names: &str) -> ReadOptions {
    ReadOptions { coords: Some(names.split(',').map(String::from).collect()), ..ReadOptions::default() }
}

fn with_crs(code: Option<u32>) -> ReadOptions {
    ReadOptions { crs: Some(code.map(|code| Crs::from_epsg(code).unwrap())), ..ReadOptions::default() }
}
