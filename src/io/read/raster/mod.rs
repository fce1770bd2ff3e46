//! Gathers the cells of any raster into a dataset, in the order of the file.

pub(super) mod asc;
pub(super) mod geotiff;
pub(super) mod hgt;
pub(super) mod surfer;
mod text_cells;
mod tiff_band;
mod tiff_strip;

use std::io::Read;

use super::binary::{Scaling, take};
use super::columns::axis_names;
use super::extent::check_raster;
use super::fault::{check_unpacked, counted};
use super::sentinel::{Extremes, NoData};
use super::upload::{CHUNK_NUMBERS, Upload};
use crate::dataset::{Chunk, DatasetInfo, RasterGrid};
use crate::error::{Error, Result};
use crate::geo::crs::Crs;

/// Cells in a row, which is held whole: more than the Earth has seconds of longitude.
const MAX_WIDTH: usize = 1 << 21;

/// The least that a cell is stored in.
const CELL_BYTES: u64 = 2;

struct RasterSink {
    grid: RasterGrid,
    crs: Option<Crs>,
    extent: Vec<f64>,
    /// The file's mark for no value, and the user's. Both stand for raw numbers.
    marks: Vec<NoData>,
    scaling: Option<Scaling>,
    pending: Chunk,
    /// Cells so far: all, those with a value, and those that were infinite.
    seen: u64,
    count: u64,
    infinite: u64,
    extremes: Extremes,
}

impl RasterSink {
    /// `stated` is the CRS in the file, or why it could not be read.
    fn new(
        grid: RasterGrid,
        stated: Result<Option<Crs>>,
        mark: Option<NoData>,
        upload: &mut Upload,
    ) -> Result<Self> {
        let RasterGrid { width, height, transform: t } = grid;
        if upload.existing.is_some() {
            return Err(Error::unusable(
                "a raster cannot be appended to points: upload it as a dataset of its own",
            ));
        } else if width == 0 || height == 0 {
            return Err(Error::unusable(format!(
                "the raster has {width} × {height} cells: export it again with its data"
            )));
        }
        check_unpacked(
            (width as u64).saturating_mul(height as u64).saturating_mul(CELL_BYTES),
            upload.limits,
        )?;
        if width > MAX_WIDTH {
            return Err(Error::unusable(format!(
                "the raster is {width} cells wide: cut it into parts of {MAX_WIDTH} or fewer"
            )));
        }
        // Each step must also be large enough to show in the coordinates.
        let [corner, across, down] =
            [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|[column, row]| grid.place(column, row));
        let far = grid.place(width as f64, height as f64);
        if !(t[1] * t[5] - t[2] * t[4]).is_normal()
            || corner == across
            || corner == down
            || !(far[0] * far[1]).is_finite()
        {
            return Err(Error::unusable(
                "the raster's cells have no size or no position: export it again with both",
            ));
        }
        let crs = upload.crs(stated)?;
        Ok(Self {
            extent: check_raster(&grid, crs.as_ref(), upload)?,
            grid,
            crs,
            marks: mark.into_iter().chain(upload.options.nodata.map(NoData::new)).collect(),
            scaling: None,
            pending: Chunk { columns: vec![Vec::new()] },
            seen: 0,
            count: 0,
            infinite: 0,
            extremes: Extremes::default(),
        })
    }

    /// Cells that are still to come.
    fn left(&self) -> u64 {
        self.grid.width as u64 * self.grid.height as u64 - self.seen
    }

    /// Takes any run of cells, up to [`Self::left`].
    fn push(&mut self, mut raw: &[f64], upload: &mut Upload) -> Result<()> {
        let chunk_cells = (CHUNK_NUMBERS / self.grid.width).max(1) * self.grid.width;
        while !raw.is_empty() {
            let start = self.pending.columns[0].len();
            let now;
            (now, raw) = raw.split_at(raw.len().min(chunk_cells - start));
            self.seen += now.len() as u64;
            let is_last = self.left() == 0;
            let pending = &mut self.pending.columns[0];
            pending.extend_from_slice(now);
            let cells = &mut pending[start..];
            self.marks.iter().for_each(|mark| mark.clear(cells));
            self.extremes.add(cells);
            if let Some(scaling) = self.scaling {
                cells.iter_mut().for_each(|cell| *cell = scaling.apply(*cell));
            }
            let (mut finite, mut infinite) = (0, 0);
            for cell in cells {
                finite += u64::from(cell.is_finite());
                infinite += u64::from(cell.is_infinite());
                *cell = if cell.is_finite() { *cell } else { f64::NAN };
            }
            (self.count, self.infinite) = (self.count + finite, self.infinite + infinite);
            if pending.len() == chunk_cells || is_last {
                upload.store(&self.pending)?;
                self.pending.columns[0].clear();
            }
        }
        Ok(())
    }

    /// Takes all the cells from numbers of `N` bytes.
    fn push_binary<const N: usize>(
        &mut self,
        input: &mut impl Read,
        decode: impl Fn([u8; N]) -> f64,
        upload: &mut Upload,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        while self.left() > 0 {
            take(input, self.left().min(CHUNK_NUMBERS as u64) * N as u64, &mut bytes)?;
            self.push(&bytes.as_chunks().0.iter().map(|&number| decode(number)).collect::<Vec<_>>(), upload)?;
        }
        Ok(())
    }

    fn finish(self, upload: &mut Upload) -> Result<DatasetInfo> {
        if self.count == 0 {
            return Err(no_values());
        }
        if self.infinite > 0 {
            upload.warn(
                "infinite-cells",
                format!("{} of infinity read as having no value", counted(self.infinite, "cell")),
            );
        }
        self.extremes.report("z", upload);
        let is_geographic = self.crs.as_ref().is_some_and(Crs::is_geographic);
        Ok(DatasetInfo {
            vertical: upload.heights()?,
            linework: Default::default(),
            count: self.count,
            coords: axis_names(is_geographic).to_vec(),
            columns: vec!["z".into()],
            crs: self.crs,
            extent: self.extent,
            raster: Some(self.grid),
            warnings: upload.take_warnings(true),
        })
    }
}

fn no_values() -> Error {
    Error::unusable(
        "no cell of the raster holds a value: all are nodata, so check the band and the area exported",
    )
}
