//! A table whose columns show themselves as it is read, as those of JSON objects do. Its rows wait in a
//! temporary file until all the columns, and the CRS, are known.

use std::io::{Read, Seek, Write};

use rustc_hash::FxHashMap;
use tempfile::SpooledTempFile;

use super::cell::TableCell;
use super::columns::{self, Axes, KeptColumns, SourceColumn};
use super::fault::{check_columns, check_unpacked, counted, excerpt, no_scratch};
use super::line_sink::{LineSink, LineSpan};
use super::points::{PointSink, RowBlock};
use super::spool::SPOOL_MEMORY;
use super::upload::Upload;
use crate::dataset::DatasetInfo;
use crate::dataset::linework::PolylineKind;
use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::limits::Limits;
use crate::surface::mesh::Tin;

/// Rows written at once: 16 MB if there are a thousand columns.
const PAGE_ROWS: usize = 2048;

/// The first columns are a geometry's x, y and z, whether there is one or not.
const GEOMETRY: usize = 3;

/// A cell that is not a usable number.
struct Fault {
    cell: TableCell,
    text: Vec<u8>,
    origin: u64,
}

pub(super) struct Records<'a> {
    limits: &'a Limits,
    /// What an origin counts, such as "feature".
    noun: &'static str,
    columns: Vec<SourceColumn>,
    indices: FxHashMap<Vec<u8>, usize>,
    faults: Vec<Option<Fault>>,
    has_heights: bool,
    row: Vec<f64>,
    /// Rows of equal width, each followed by its origin.
    page: Vec<f64>,
    /// The width and the rows of each page in the spool.
    pages: Vec<(usize, usize)>,
    spool: SpooledTempFile,
    spooled: u64,
    rows: u64,
    /// The runs of rows that are lines, in order.
    spans: Vec<LineSpan>,
    /// The faces that the file brings. Their corners must be among the rows.
    pub faces: Tin,
}

impl<'a> Records<'a> {
    pub fn new(noun: &'static str, limits: &'a Limits) -> Self {
        Self {
            limits,
            noun,
            columns: vec![SourceColumn::default(); GEOMETRY],
            indices: FxHashMap::default(),
            faults: (0..GEOMETRY).map(|_| None).collect(),
            has_heights: false,
            row: vec![f64::NAN; GEOMETRY],
            page: Vec::new(),
            pages: Vec::new(),
            spool: SpooledTempFile::new(SPOOL_MEMORY),
            spooled: 0,
            rows: 0,
            spans: Vec::new(),
            faces: Tin::default(),
        }
    }

    /// The column of this name, which is added if it is new.
    pub fn column(&mut self, name: &[u8]) -> Result<usize> {
        if let Some(&index) = self.indices.get(name) {
            return Ok(index);
        }
        let index = self.add_column(&String::from_utf8_lossy(name))?;
        self.indices.insert(name.to_vec(), index);
        Ok(index)
    }

    pub fn add_column(&mut self, name: &str) -> Result<usize> {
        check_columns(self.columns.len() + 1 - GEOMETRY, self.limits)?;
        self.turn_page()?;
        self.columns.push(SourceColumn { name: columns::short_name(name), ..SourceColumn::default() });
        self.faults.push(None);
        self.row.push(f64::NAN);
        Ok(self.columns.len() - 1)
    }

    /// Takes back the name of a column, which has turned out to be a cell of text.
    pub fn unname(&mut self, column: usize) {
        self.columns[column].name.clear();
    }

    /// Starts afresh, before any row has been added.
    pub fn forget_columns(&mut self) {
        *self = Self::new(self.noun, self.limits);
    }

    /// Sets a cell of the row in hand. `text` is how it was written.
    pub fn set(&mut self, column: usize, cell: TableCell, text: &[u8], origin: u64) {
        self.columns[column].count(cell);
        let fault = &mut self.faults[column];
        match cell {
            TableCell::Number(number) => self.row[column] = number,
            TableCell::Missing => self.row[column] = f64::NAN,
            // The first fault is told, unless a graver one follows.
            _ if fault
                .as_ref()
                .is_some_and(|first| first.cell != TableCell::Text || cell == TableCell::Text) => {}
            _ => *fault = Some(Fault { cell, text: excerpt(text).into_bytes(), origin }),
        }
    }

    /// Adds the row in hand at a vertex, whose z may be NaN. The row stays in hand for the next vertex.
    pub fn push_vertex(&mut self, vertex: [f64; 3], origin: u64) -> Result<()> {
        for (axis, number) in vertex.into_iter().enumerate() {
            self.set(axis, TableCell::of(number), b"infinity", origin);
        }
        self.has_heights |= vertex[2].abs() > 0.0;
        self.push(origin)
    }

    /// Announces that, after `skipped` more rows, `count` rows will be the vertices of a line.
    pub fn expect_line(&mut self, skipped: usize, count: usize, kind: PolylineKind, is_points: bool) {
        if count > 1 || count == 1 && !is_points {
            self.spans.push(LineSpan { first_row: self.rows + skipped as u64, count, kind, is_points });
        }
    }

    pub fn has_heights(&self) -> bool {
        self.has_heights
    }

    pub fn push(&mut self, origin: u64) -> Result<()> {
        self.rows += 1;
        self.page.extend_from_slice(&self.row);
        self.page.push(origin as f64);
        if self.page.len() >= PAGE_ROWS * (self.row.len() + 1) { self.turn_page() } else { Ok(()) }
    }

    pub fn clear_row(&mut self) {
        self.row.fill(f64::NAN);
    }

    fn turn_page(&mut self) -> Result<()> {
        if !self.page.is_empty() {
            let width = self.row.len() + 1;
            self.spooled += size_of_val(&self.page[..]) as u64;
            check_unpacked(self.spooled, self.limits)?;
            self.spool.write_all(bytemuck::cast_slice(&self.page)).map_err(no_scratch)?;
            self.pages.push((width, self.page.len() / width));
            self.page.clear();
        }
        Ok(())
    }

    pub fn has_geometry(&self) -> bool {
        self.columns[0].numbers > 0
    }

    /// `stated` is the CRS in the file, or why it could not be read.
    pub fn finish(mut self, stated: Result<Option<Crs>>, upload: &mut Upload) -> Result<DatasetInfo> {
        self.turn_page()?;
        if self.pages.is_empty() {
            return Err(Error::unusable("the file holds no points: export it again with its data"));
        }
        let (first, axes) = match self.has_geometry() {
            true => (0, Axes::First),
            false if self.columns.iter().all(|column| column.name.is_empty()) => (GEOMETRY, Axes::ByPosition),
            false => (GEOMETRY, Axes::ByName),
        };
        if axes == Axes::First {
            self.name_geometry(&stated, upload)?;
        }
        let is_bare = axes == Axes::First && !self.columns[2..].iter().any(SourceColumn::is_numeric);
        let selection = if is_bare && upload.existing.is_none_or(|old| old.columns.is_empty()) {
            let names = self.columns[..2].iter().map(|column| column.name.clone()).collect();
            KeptColumns { indices: vec![0, 1], names, dimensions: 2, in_degrees: false }
        } else {
            columns::select(self.columns[first..].to_vec(), axes, false, upload)?
        };
        // Lines mean nothing where the coordinates are not the geometry's own.
        if axes != Axes::First || selection.dimensions != 2 || selection.indices[..2] != [0, 1] {
            (self.spans, self.faces) = Default::default();
        }
        let mut lines = LineSink::new(std::mem::take(&mut self.spans), selection.names.len());
        for (kept, (index, name)) in selection.indices.iter().zip(&selection.names).enumerate() {
            let Some(Fault { cell, text, origin }) = &self.faults[first + index] else { continue };
            let place = format!("{} {origin}", self.noun);
            if *cell != TableCell::Text || selection.is_essential(kept) {
                return Err(cell.refusal(text, &place, name));
            }
            let cells = counted(self.columns[first + index].texts, "cell");
            let first = format!("{place}, column `{name}`, `{}`", excerpt(text));
            upload.warn(
                "not-a-number",
                format!("{cells} of text read as having no value (the first: {first})"),
            );
        }
        let mut points = PointSink::new(&selection, stated, self.noun, upload)?;
        self.spool.rewind().map_err(no_scratch)?;
        for (width, rows) in self.pages {
            self.page.resize(width * rows, 0.0);
            self.spool.read_exact(bytemuck::cast_slice_mut(&mut self.page)).map_err(no_scratch)?;
            let rows = || self.page.chunks(width).filter_map(<[f64]>::split_last);
            let column = |&index: &usize| {
                rows().map(|(_, row)| *row.get(first + index).unwrap_or(&f64::NAN)).collect()
            };
            let columns = selection.indices.iter().map(column).collect();
            let mut block = RowBlock { columns, origins: rows().map(|(&origin, _)| origin as u64).collect() };
            points.cover(&lines.push(&mut block, upload)?)?;
            points.push(block, upload)?;
        }
        points.linework = lines.finish(&self.faces, upload)?;
        points.finish(upload)
    }

    fn name_geometry(&mut self, stated: &Result<Option<Crs>>, upload: &mut Upload) -> Result<()> {
        let has_attributes = self.columns[GEOMETRY..].iter().any(SourceColumn::is_numeric);
        if self.columns[2].numbers == 0 && !has_attributes && self.spans.is_empty() {
            return Err(Error::unusable(
                "the points have no values to fit: they have no elevations, and no attribute that is a number",
            ));
        }
        [self.columns[0].name, self.columns[1].name] = columns::axis_names(upload.is_geographic(stated));
        let is_expected = upload.existing.is_some_and(|old| old.columns.iter().any(|name| name == "z"));
        if self.columns[2].numbers > 0 && !self.has_heights && has_attributes && !is_expected {
            // Programs write flat layers so, and a fit with no `values` would take that z.
            upload.warn("flat-geometry", "the geometry's third coordinate is 0 throughout, and was left out");
            self.columns[2].numbers = 0;
        }
        if self.columns[2].numbers > 0 {
            self.columns[2].name = "z".into();
        }
        Ok(())
    }
}
