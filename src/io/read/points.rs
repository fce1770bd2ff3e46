//! Gathers the rows of any table into a dataset of points.

use super::columns::KeptColumns;
use super::extent::{Extent, check_degrees, check_projected};
use super::sentinel::{Extremes, NoData};
use super::upload::{CHUNK_NUMBERS, Occurrences, Upload};
use crate::dataset::linework::LineworkCounts;
use crate::dataset::{Chunk, DatasetInfo};
use crate::error::{Error, Result};
use crate::geo::crs::Crs;

/// Warnings that a dataset keeps, so that appending for years does not swell its description.
const KEPT_WARNINGS: usize = 100;

/// Rows of the kept columns, with NaN for no value.
#[derive(Debug)]
pub(super) struct RowBlock {
    pub columns: Vec<Vec<f64>>,
    /// The line, row or feature that each came from.
    pub origins: Vec<u64>,
}

impl RowBlock {
    pub fn with_capacity(columns: usize, rows: usize) -> Self {
        Self {
            columns: (0..columns).map(|_| Vec::with_capacity(rows)).collect(),
            origins: Vec::with_capacity(rows),
        }
    }

    #[inline]
    pub fn push(&mut self, row: &[f64], origin: u64) {
        self.columns.iter_mut().zip(row).for_each(|(column, &number)| column.push(number));
        self.origins.push(origin);
    }

    pub fn retain(&mut self, keep: &[bool]) {
        fn sift<T>(items: &mut Vec<T>, keep: &[bool]) {
            let mut keep = keep.iter();
            items.retain(|_| keep.next() == Some(&true));
        }
        self.columns.iter_mut().for_each(|column| sift(column, keep));
        sift(&mut self.origins, keep);
    }
}

pub(super) struct PointSink {
    selection: KeptColumns,
    crs: Option<Crs>,
    /// What an origin counts, such as "line".
    noun: &'static str,
    pending: Chunk,
    count: u64,
    extent: Extent,
    /// The box of the lines that have no values, which is the extent if there is nothing else.
    plan_extent: Extent,
    pub linework: LineworkCounts,
    extremes: Vec<Extremes>,
    skipped: Occurrences,
}

impl PointSink {
    /// `stated` is the CRS in the file, or why it could not be read.
    pub fn new(
        selection: &KeptColumns,
        stated: Result<Option<Crs>>,
        noun: &'static str,
        upload: &mut Upload,
    ) -> Result<Self> {
        let is_implied =
            selection.in_degrees && upload.existing.is_none() && upload.sidecars.projection.is_none();
        let implied = (is_implied && upload.options.crs.is_none()).then(Crs::wgs84);
        let mut crs = upload.crs(stated.map(|stated| stated.or(implied)))?;
        if selection.dimensions < 2 && crs.take().is_some() && upload.options.crs.is_some() {
            return Err(Error::unusable(
                "a CRS needs two coordinates, and this table has one: leave out crs=",
            ));
        }
        let mut extent = Extent::new(selection.dimensions, crs.as_ref().is_some_and(Crs::is_geographic));
        if let Some(old) = upload.existing {
            extent.cover(&old.extent);
        }
        Ok(Self {
            selection: selection.clone(),
            crs,
            noun,
            pending: Chunk { columns: vec![Vec::new(); selection.names.len()] },
            count: 0,
            plan_extent: extent.clone(),
            linework: LineworkCounts::default(),
            extent,
            extremes: vec![Extremes::default(); selection.names.len() - selection.dimensions],
            skipped: Occurrences::default(),
        })
    }

    pub fn push(&mut self, mut block: RowBlock, upload: &mut Upload) -> Result<()> {
        let dimensions = self.selection.dimensions;
        if let Some(mark) = upload.options.nodata.map(NoData::new) {
            block.columns[dimensions..].iter_mut().for_each(|values| mark.clear(values));
        }
        if block.columns.len() == dimensions
            || block
                .columns
                .iter()
                .any(|column| column.iter().fold(false, |any, number| any | number.is_nan()))
        {
            self.drop_useless_rows(&mut block);
        }
        let (coords, values) = block.columns.split_at(dimensions);
        self.check_degrees(&block)?;
        self.extent.add(coords);
        self.extremes.iter_mut().zip(values).for_each(|(extremes, values)| extremes.add(values));
        self.count += block.origins.len() as u64;

        let chunk_rows = CHUNK_NUMBERS.div_ceil(block.columns.len());
        let mut done = 0;
        while done < block.origins.len() {
            let rows = (chunk_rows - self.pending.columns[0].len()).min(block.origins.len() - done);
            for (pending, column) in self.pending.columns.iter_mut().zip(&block.columns) {
                pending.extend_from_slice(&column[done..done + rows]);
            }
            done += rows;
            if self.pending.columns[0].len() == chunk_rows {
                upload.store(&self.pending)?;
                self.pending.columns.iter_mut().for_each(Vec::clear);
            }
        }
        Ok(())
    }

    /// Takes note of the vertices of lines that are not points of the dataset.
    pub fn cover(&mut self, vertices: &RowBlock) -> Result<()> {
        self.check_degrees(vertices)?;
        self.plan_extent.add(&vertices.columns[..self.selection.dimensions]);
        Ok(())
    }

    fn check_degrees(&self, block: &RowBlock) -> Result<()> {
        if let Some(crs) = self.crs.as_ref().filter(|crs| crs.is_geographic()) {
            for (row, (&x, &y)) in block.columns[0].iter().zip(&block.columns[1]).enumerate() {
                check_degrees([x, y], crs, || format!("{} {}", self.noun, block.origins[row]))?;
            }
        }
        Ok(())
    }

    /// A row needs all its coordinates, and one value at least.
    fn drop_useless_rows(&mut self, block: &mut RowBlock) {
        let dimensions = self.selection.dimensions;
        let (coords, values) = block.columns.split_at(dimensions);
        let keep = block.origins.iter().enumerate().map(|(row, origin)| {
            let gap = (coords.iter().position(|column| column[row].is_nan()))
                .or_else(|| values.iter().all(|column| column[row].is_nan()).then_some(dimensions));
            if let Some(gap) = gap {
                let name = self.selection.names.get(gap).map_or("z", String::as_str);
                self.skipped.add(|| format!("{} {origin}, column `{name}`", self.noun));
            }
            gap.is_none()
        });
        let keep: Vec<bool> = keep.collect();
        block.retain(&keep);
    }

    pub fn finish(self, upload: &mut Upload) -> Result<DatasetInfo> {
        if self.count == 0 && self.linework.lines == 0 {
            let first = if self.skipped.count > 0 {
                format!(" ({} has none)", self.skipped.first)
            } else {
                String::new()
            };
            return Err(Error::unusable(format!(
                "no row has numbers for its coordinates and a value{first}"
            )));
        }
        if !self.pending.columns[0].is_empty() {
            upload.store(&self.pending)?;
        }
        self.skipped.report(upload, "skipped-rows", "row", "skipped for lack of a coordinate or a value");
        let KeptColumns { names, dimensions, in_degrees, .. } = self.selection;
        for (extremes, name) in self.extremes.iter().zip(&names[dimensions..]) {
            extremes.report(name, upload);
        }
        let has_points = self.count + upload.existing.map_or(0, |old| old.count) > 0;
        let extent = if has_points { self.extent } else { self.plan_extent }.finish();
        if let Some(crs) = self.crs.as_ref().filter(|crs| !crs.is_geographic()) {
            check_projected(
                [extent[0], extent[1], extent[dimensions], extent[dimensions + 1]],
                crs,
                in_degrees,
                upload,
            )?;
        }
        let vertical = upload.heights()?;
        let warnings = upload.take_warnings(self.selection.indices.is_empty());
        let Some(old) = upload.existing else {
            let (coords, columns) = (names[..dimensions].to_vec(), names[dimensions..].to_vec());
            return Ok(DatasetInfo {
                count: self.count,
                coords,
                columns,
                crs: self.crs,
                vertical,
                extent,
                raster: None,
                linework: self.linework,
                warnings,
            });
        };
        let mut all: Vec<_> = old.warnings.iter().filter(|old| !warnings.contains(old)).cloned().collect();
        all.extend(warnings);
        all.drain(..all.len().saturating_sub(KEPT_WARNINGS));
        let (lines, faces) =
            (old.linework.lines + self.linework.lines, old.linework.faces + self.linework.faces);
        let linework = LineworkCounts { lines, faces };
        Ok(DatasetInfo {
            count: old.count + self.count,
            extent,
            vertical,
            linework,
            warnings: all,
            ..old.clone()
        })
    }
}
