//! A dataset's numbers in memory: the coordinates, and the columns that a fit names.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::plan::FieldPlan;
use crate::dataset::{Chunk, Dataset, Fingerprint};
use crate::error::{Error, Result, Warning};
use crate::geo::region::Region;
use crate::progress::Progress;

/// Squares and sums of numbers below this cannot overflow.
const LARGEST: f64 = 1e100;
/// Chunks in memory at once beside the table.
const WAVE: usize = 16;

/// A raster's cells that hold a value are its rows.
#[derive(Default)]
pub(crate) struct Table {
    pub dimensions: usize,
    /// One point after another, as they came.
    pub coords: Vec<f64>,
    /// By their index among the dataset's other columns.
    pub columns: BTreeMap<usize, Vec<f64>>,
    /// After each chunk: the fingerprint so far, and the number of rows.
    pub marks: Vec<(Fingerprint, usize)>,
}

/// Fields that have values in the same rows and share their standard errors.
pub(crate) struct Group {
    pub fields: Vec<usize>,
    /// `None` is all.
    pub rows: Option<Vec<u32>>,
}

impl Table {
    /// Only the rows in the `window`, if there is one.
    pub fn load(
        dataset: &Dataset,
        fields: &[FieldPlan],
        window: Option<&Region>,
        progress: &Progress,
    ) -> Result<Self> {
        let (info, count) = (&dataset.info, dataset.chunks.count());
        if info.count > u64::from(u32::MAX) {
            return Err(Error::unusable(format!("{} points are more than one model can hold", info.count)));
        }
        let (dimensions, room) = (info.coords.len(), if window.is_some() { 0 } else { info.count as usize });
        let named = fields.iter().flat_map(|field| [Some(field.column), field.sigma]).flatten();
        let columns = named.map(|column| (column, Vec::with_capacity(room))).collect();
        let mut table =
            Self { dimensions, coords: Vec::with_capacity(room * dimensions), columns, marks: Vec::new() };
        let (mut fingerprint, mut cells) = (Fingerprint::default(), 0);
        for first in (0..count).step_by(WAVE) {
            progress.report("reading", first as f64 / count as f64)?;
            let load = |index: usize| {
                let bytes = dataset.chunks.load(index)?;
                let mut chunk = Chunk::decode(&bytes)?;
                window.inspect(|window| keep_within(&mut chunk, window));
                Ok((chunk, bytes.last_chunk().copied().unwrap_or_default()))
            };
            for (chunk, checksum) in
                (first..count.min(first + WAVE)).into_par_iter().map(load).collect::<Result<Vec<_>>>()?
            {
                match &info.raster {
                    Some(raster) => table.add_cells(&chunk, &mut cells, raster),
                    None => table.add_rows(&chunk)?,
                }
                fingerprint.add_checksum(checksum);
                table.marks.push((fingerprint, table.len()));
            }
        }
        table.check(dataset)?;
        Ok(table)
    }

    fn add_rows(&mut self, chunk: &Chunk) -> Result<()> {
        let missing = || Error::damaged("a stored chunk of the dataset lacks a column: upload it again");
        let (axes, others) = chunk.columns.split_at_checked(self.dimensions).ok_or_else(missing)?;
        match axes {
            [xs, ys] => self.coords.extend(xs.iter().zip(ys).flat_map(|(&x, &y)| [x, y])),
            _ => {
                self.coords.extend((0..axes[0].len()).flat_map(|row| axes.iter().map(move |axis| axis[row])))
            }
        }
        for (&index, column) in &mut self.columns {
            column.extend_from_slice(others.get(index).ok_or_else(missing)?);
        }
        Ok(())
    }

    fn add_cells(&mut self, chunk: &Chunk, cells: &mut usize, raster: &crate::dataset::RasterGrid) {
        for &value in chunk.columns.iter().flatten() {
            if !value.is_nan() {
                self.coords.extend(
                    raster.place((*cells % raster.width) as f64 + 0.5, (*cells / raster.width) as f64 + 0.5),
                );
                self.columns.values_mut().for_each(|column| column.push(value));
            }
            *cells += 1;
        }
    }

    fn check(&self, dataset: &Dataset) -> Result<()> {
        let columns = self
            .columns
            .iter()
            .map(|(&index, column)| (format!("`{}`", dataset.info.columns[index]), column));
        for (name, column) in columns.chain([("a coordinate".to_owned(), &self.coords)]) {
            if let Some(value) =
                column.par_iter().with_min_len(1 << 14).find_first(|value| value.abs() > LARGEST)
            {
                let hint = "rescale it, or upload the file with `nodata=` if it marks a missing value";
                return Err(Error::unusable(format!(
                    "{name} holds {value:e}, which is too large to fit: {hint}"
                )));
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.coords.len() / self.dimensions
    }

    pub fn point(&self, row: usize) -> &[f64] {
        &self.coords[row * self.dimensions..][..self.dimensions]
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.marks.last().map(|mark| mark.0).unwrap_or_default()
    }

    /// Rows with no value or no standard error are left out, with a warning.
    pub fn groups(&self, fields: &[FieldPlan], warnings: &mut Vec<Warning>) -> Result<Vec<Group>> {
        let mut groups: Vec<Group> = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let (name, values, sigmas) =
                (&field.name, &self.columns[&field.column], field.sigma.map(|sigma| &self.columns[&sigma]));
            let is_whole =
                |row: usize| !values[row].is_nan() && sigmas.is_none_or(|sigmas| !sigmas[row].is_nan());
            let is_unusable = |sigmas: &Vec<f64>| {
                (0..self.len()).find(|&row| is_whole(row) && sigmas[row] < LARGEST.recip())
            };
            if let Some(row) = sigmas.and_then(is_unusable) {
                let at = self.point(row);
                return Err(Error::unusable(format!(
                    "the standard error of `{name}` at {at:?} is not above 0: mend it, or leave `sigma` out"
                )));
            }
            let rows = (!(0..self.len()).all(is_whole))
                .then(|| (0..self.len() as u32).filter(|&row| is_whole(row as usize)).collect::<Vec<_>>());
            if let Some(rows) = &rows {
                let what = if sigmas.is_some() { "or no standard error " } else { "" };
                let message = format!(
                    "{} rows have no value {what}for `{name}`, and were left out of its fit",
                    self.len() - rows.len()
                );
                warnings.push(Warning::new("missing-values", message));
            }
            match groups
                .iter_mut()
                .find(|group| fields[group.fields[0]].sigma == field.sigma && group.rows == rows)
            {
                Some(group) => group.fields.push(index),
                None => groups.push(Group { fields: vec![index], rows }),
            }
        }
        Ok(groups)
    }
}

impl Group {
    /// The table's row for one of the group's own.
    pub fn row(&self, index: usize) -> usize {
        self.rows.as_ref().map_or(index, |rows| rows[index] as usize)
    }

    pub fn len(&self, table: &Table) -> usize {
        self.rows.as_ref().map_or(table.len(), Vec::len)
    }
}

fn keep_within(chunk: &mut Chunk, window: &Region) {
    let [xs, ys, ..] = &chunk.columns[..] else { return };
    let (middle, half) =
        ([0, 1].map(|axis| window.middle(axis)), [0, 1].map(|axis| window.width(axis) / 2.0));
    let is_in = |&row: &usize| {
        ((ys[row] - middle[1]).abs() <= half[1]) & ((window.near(xs[row]) - middle[0]).abs() <= half[0])
    };
    let rows: Vec<usize> = (0..xs.len()).filter(is_in).collect();
    chunk.columns.iter_mut().for_each(|column| *column = rows.iter().map(|&row| column[row]).collect());
}
