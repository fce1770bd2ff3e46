//! Measurements in memory.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Read;

use bytes::Bytes;

use crate::dataset::{self, DatasetInfo};
use crate::error::{Error, Result, Warning};
use crate::geo::crs::ZUnit;
use crate::io::read::{UploadOptions, append, from_arrays, read};
use crate::limits::Limits;

/// Measurements in memory, ready to be fitted.
#[derive(Clone)]
pub struct Dataset {
    info: DatasetInfo,
    chunks: Vec<Bytes>,
    attached: BTreeMap<String, Dataset>,
}

impl Dataset {
    /// Reads a file of any type that the service takes, which is told from its content.
    ///
    /// # Errors
    /// If the file is of no known type, is broken, or holds no points.
    pub fn read(file: impl Read + Send) -> Result<Self, Error> {
        Self::read_with(file, &UploadOptions::default())
    }

    /// Reads a file with the options of an upload.
    ///
    /// ```
    /// use isoquilt::{Dataset, UploadOptions};
    ///
    /// let mut options = UploadOptions::default();
    /// options.coords = Some(vec!["b".into(), "a".into()]);
    /// options.nodata = Some(-1.0);
    /// let dataset = Dataset::read_with("a,b,z\n0,0,5\n0,9,-1\n9,0,7\n".as_bytes(), &options)?;
    /// assert_eq!(dataset.count(), 2);
    /// assert_eq!(dataset.warnings()[0].code, "skipped-rows");
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::read`], and if an option does not suit the file.
    pub fn read_with(file: impl Read + Send, options: &UploadOptions) -> Result<Self, Error> {
        let options = options.clone().resolve("")?;
        Self::gather(|sink| read(file, &options, &Limits::default(), sink))
    }

    /// Takes named columns of equal length: one to six of coordinates, x or longitude first, and one or more
    /// of values. NaN is no value. `crs` is `EPSG:n`, WKT or a PROJ string.
    ///
    /// ```
    /// use isoquilt::Dataset;
    ///
    /// let (longitudes, latitudes) = ([7.0, 7.1, 7.0], [46.0, 46.0, 46.1]);
    /// let dataset = Dataset::from_arrays(
    ///     &[("lon", &longitudes), ("lat", &latitudes)],
    ///     &[("height", &[410.0, 655.0, 980.0])],
    ///     Some("EPSG:4326"),
    /// )?;
    /// assert_eq!((dataset.count(), dataset.crs()), (3, Some("EPSG:4326")));
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the columns differ in length, share a name or hold an infinity, or the CRS does not suit them.
    pub fn from_arrays(
        coords: &[(&str, &[f64])],
        values: &[(&str, &[f64])],
        crs: Option<&str>,
    ) -> Result<Self, Error> {
        let options =
            UploadOptions { crs: crs.map(str::to_owned), ..UploadOptions::default() }.resolve("")?;
        Self::gather(|sink| from_arrays(coords, values, &options, &Limits::default(), sink))
    }

    /// States the unit of its heights, which slopes and differences then allow for.
    pub fn set_z_unit(&mut self, unit: ZUnit) {
        self.info.vertical.unit = Some(unit);
    }

    /// Adds the points of another file with the same columns.
    ///
    /// # Errors
    /// As for [`Self::read_with`], and if the columns or the CRS differ. The dataset is then unchanged.
    pub fn append(&mut self, file: impl Read + Send, options: &UploadOptions) -> Result<(), Error> {
        let options = options.clone().resolve("")?;
        let more = Self::gather(|sink| append(&self.info, file, &options, &Limits::default(), sink))?;
        self.info = more.info;
        self.chunks.extend(more.chunks);
        Ok(())
    }

    /// Lets a fit of this dataset name another as its `breaklines`, `faults`, `shoreline` or `mask`.
    ///
    /// ```
    /// use isoquilt::{Dataset, FitOptions, Model, Progress, UploadOptions};
    ///
    /// let mut wells = Dataset::read("x,y,z\n0,0,1\n0,9,1\n2,5,1\n9,0,7\n9,9,7\n7,5,7\n".as_bytes())?;
    /// let mut bln = UploadOptions::default();
    /// bln.filename = Some("fault.bln".into());
    /// wells.attach("fault", Dataset::read_with("2,1\n4,-1\n5,10\n".as_bytes(), &bln)?);
    /// let mut options = FitOptions::default();
    /// options.faults = Some("fault".into());
    /// let model = Model::fit_with(&wells, &options, &Progress::default())?;
    /// assert!((model.value(&[4.6, 4.5])?.unwrap() - 7.0).abs() < 1e-3);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn attach(&mut self, name: &str, lines: Self) {
        self.attached.insert(name.to_owned(), lines);
    }

    /// How many lines and rings it holds.
    pub fn lines(&self) -> u64 {
        self.info.linework.lines
    }

    /// How many triangles of a surface it brings.
    pub fn faces(&self) -> u64 {
        self.info.linework.faces
    }

    /// How many points it has, or cells of a raster that hold a value.
    pub fn count(&self) -> u64 {
        self.info.count
    }

    /// The names of the coordinate columns, in axis order.
    pub fn coords(&self) -> &[String] {
        &self.info.coords
    }

    /// The names of the other numeric columns.
    pub fn columns(&self) -> &[String] {
        &self.info.columns
    }

    /// `EPSG:n`, or a PROJ string for a CRS that has no code.
    pub fn crs(&self) -> Option<&str> {
        self.info.crs.as_ref().map(|crs| crs.name())
    }

    /// What reading it skipped or guessed.
    pub fn warnings(&self) -> &[Warning] {
        &self.info.warnings
    }

    fn gather(read: impl FnOnce(&mut dyn FnMut(Bytes) -> Result<()>) -> Result<DatasetInfo>) -> Result<Self> {
        let mut chunks = Vec::new();
        let info = read(&mut |chunk| {
            chunks.push(chunk);
            Ok(())
        })?;
        Ok(Self { info, chunks, attached: BTreeMap::new() })
    }

    /// The engine's form of it, which shares its bytes.
    pub(super) fn for_fitting(&self) -> dataset::Dataset {
        let named = self.attached.iter().map(|(name, other)| (name.clone(), other.for_fitting())).collect();
        dataset::Dataset { info: self.info.clone(), chunks: Box::new(self.chunks.clone()), named }
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Dataset")
            .field("count", &self.count())
            .field("coords", &self.coords())
            .field("columns", &self.columns())
            .field("crs", &self.crs())
            .finish_non_exhaustive()
    }
}
