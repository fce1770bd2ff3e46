//! JSON tables (an array of objects or of arrays, or one of them a line) and GeoJSON.
//!
//! Members may come in any order, so an object is known for a feature only once it has shown a geometry.

use std::io::{Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::cell::{Decimal, TableCell};
use super::fault::no_scratch;
use super::records::Records;
use super::tokens::{Token, Tokens};
use super::upload::{Occurrences, Upload};
use crate::dataset::DatasetInfo;
use crate::dataset::linework::PolylineKind;
use crate::error::{Error, Result};
use crate::geo::crs::Crs;

/// Vertices of one feature that wait in memory for its properties; any more wait on disk.
const HELD_VERTICES: usize = 1 << 16;

/// Members of a wrapping object under which APIs and data frames put their rows.
const ROW_LISTS: [&[u8]; 8] =
    [b"features", b"points", b"data", b"rows", b"items", b"records", b"results", b"values"];

pub(super) fn is_json(head: &[u8]) -> bool {
    let is_remark = |line: &[u8]| line.is_empty() || line.starts_with(b"//") || line.starts_with(b"```");
    let mut lines = head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| !is_remark(line));
    match lines.next() {
        Some([b'{' | b'\x1e', ..]) => true,
        // Not a title in brackets, such as [Survey].
        Some([b'[', rest @ ..]) => !rest.first().is_some_and(u8::is_ascii_alphabetic),
        _ => false,
    }
}

pub(super) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let mut reader = JsonParser {
        tokens: Tokens::new(input, upload.limits),
        records: Records::new("item", upload.limits),
        item: 1,
        positions: Vec::new(),
        vertices: Vec::new(),
        overflow: (SpooledTempFile::new(0), 0),
        runs: Vec::new(),
        crs: None,
        placeless: Occurrences::default(),
    };
    while reader.tokens.peek()?.is_some() {
        let token = reader.tokens.value()?;
        let holds_rows = token == Token::Array && matches!(reader.tokens.peek()?, Some(b'[' | b'{' | b']'));
        if holds_rows { reader.rows()? } else { reader.row(token, true)? }
    }
    reader.placeless.report(upload, "skipped-rows", "feature", "skipped for lack of a geometry");
    let default = reader.records.has_geometry().then(Crs::wgs84);
    let stated = reader.crs.map_or(Ok(default), |name| Crs::parse(&name).map(Some));
    reader.records.finish(stated, upload)
}

/// An array of positions, which its geometry's type will show to be a line, a ring or neither.
struct PositionRun {
    /// The index of its first vertex in the feature.
    first: usize,
    count: usize,
    /// Whether it comes first in its own array, as a polygon's shell does.
    is_leading: bool,
    kind: Option<PolylineKind>,
}

struct JsonParser<'a, R> {
    tokens: Tokens<'a, R>,
    records: Records<'a>,
    /// The number of the row or feature in hand.
    item: u64,
    /// The column for each position in a row that is an array.
    positions: Vec<usize>,
    vertices: Vec<[f64; 3]>,
    /// Earlier vertices of the same feature, and how many times [`HELD_VERTICES`] they are.
    overflow: (SpooledTempFile, usize),
    /// The lists of positions in the feature in hand.
    runs: Vec<PositionRun>,
    /// The name in the `crs` member, which GeoJSON had before RFC 7946.
    crs: Option<String>,
    placeless: Occurrences,
}

impl<R: Read> JsonParser<'_, R> {
    fn rows(&mut self) -> Result<()> {
        while let Some(token) = self.tokens.element()? {
            self.row(token, false)?;
        }
        Ok(())
    }

    fn row(&mut self, token: Token, is_outermost: bool) -> Result<()> {
        self.records.clear_row();
        match token {
            Token::Array => self.array(),
            Token::Object => self.object(is_outermost),
            Token::Null => Ok(()),
            _ => Err(self
                .tokens
                .fault("each row must be an object or an array, as in [{\"x\": 1, \"y\": 2, \"z\": 3}]")),
        }
    }

    fn cell(&self, token: Token) -> TableCell {
        match token {
            Token::Number(number) => TableCell::of(number),
            Token::String => TableCell::parse(&self.tokens.text, Decimal::Unknown),
            Token::Null => TableCell::Missing,
            _ => TableCell::Text,
        }
    }

    fn set(&mut self, column: usize, token: Token) -> Result<()> {
        self.records.set(column, self.cell(token), &self.tokens.text, self.item);
        self.tokens.skip(token)
    }

    fn array(&mut self) -> Result<()> {
        let mut is_header = self.positions.is_empty();
        let mut position = 0;
        let mut names = 0;
        while let Some(token) = self.tokens.element()? {
            // Only a first row of nothing but text is a header; a label before numbers is not.
            is_header &= token == Token::String && self.cell(token) == TableCell::Text;
            if position == self.positions.len() {
                let name = if is_header { String::from_utf8_lossy(&self.tokens.text) } else { "".into() };
                self.positions.push(self.records.add_column(&name)?);
            }
            if is_header {
                names += 1
            } else {
                self.set(self.positions[position], token)?
            }
            position += 1;
        }
        if !is_header {
            self.positions[..names].iter().for_each(|&column| self.records.unname(column));
            self.records.push(self.item)?;
        }
        self.item += 1;
        Ok(())
    }

    fn object(&mut self, is_outermost: bool) -> Result<()> {
        let (mut is_wrapper, mut is_feature, mut has_lists) = (false, false, false);
        let mut key = Vec::new();
        // Held back, since a feature's own members, such as its id, are no measurements.
        let (mut id, mut kind) = (None, Vec::new());
        while let Some(token) = self.tokens.member(&mut key)? {
            match (&key[..], token) {
                (
                    b"geometry" | b"coordinates" | b"geometries",
                    Token::Object | Token::Array | Token::Null,
                ) => {
                    is_feature = true;
                    self.geometry(token, true)?;
                }
                (b"properties", Token::Object) => {
                    let mut name = Vec::new();
                    while let Some(token) = self.tokens.member(&mut name)? {
                        let column = self.records.column(&name)?;
                        self.set(column, token)?;
                    }
                }
                (b"crs", Token::Object) => self.crs_name()?,
                // The header of the rows that follow, as pandas writes it.
                (b"columns", Token::Array)
                    if is_outermost && self.item == 1 && self.tokens.peek()? == Some(b'"') =>
                {
                    self.records.forget_columns();
                    self.array()?;
                }
                (key, Token::Array)
                    if is_outermost
                        && ROW_LISTS.contains(&key)
                        && matches!(self.tokens.peek()?, Some(b'[' | b'{' | b']')) =>
                {
                    if !is_wrapper && self.item == 1 {
                        self.records.forget_columns();
                    }
                    is_wrapper = true;
                    self.rows()?;
                }
                (b"id", Token::Number(_)) => id = Some(token),
                (_, Token::Array | Token::Object) => {
                    has_lists |= token == Token::Array;
                    self.tokens.skip(token)?;
                }
                (b"type", Token::String) => kind.clone_from(&self.tokens.text),
                _ if is_wrapper => {}
                _ => {
                    let column = self.records.column(&key)?;
                    self.set(column, token)?;
                }
            }
        }
        if is_wrapper {
            return Ok(());
        } else if is_feature {
            self.classify(0, &kind);
            self.push_vertices()?;
        } else if has_lists && self.item == 1 && is_outermost && self.tokens.peek()?.is_none() {
            return Err(Error::unusable(
                "the JSON is one object, and not GeoJSON: send an array of rows, as in [{\"x\": 1, \"y\": 2, \"z\": 3}]",
            ));
        } else {
            if let Some(token) = id {
                let column = self.records.column(b"id")?;
                self.set(column, token)?;
            }
            self.records.push(self.item)?;
        }
        self.item += 1;
        Ok(())
    }

    /// Gives the runs from `first` on the kinds that a geometry's type implies, and drops those that are no lines.
    fn classify(&mut self, first: usize, geometry: &[u8]) {
        let mut runs = self.runs.split_off(first);
        for run in runs.iter_mut().filter(|run| run.kind.is_none()) {
            run.kind = match geometry.strip_prefix(b"Multi").unwrap_or(geometry) {
                b"LineString" => Some(PolylineKind::Line),
                b"Polygon" => Some(if run.is_leading { PolylineKind::Shell } else { PolylineKind::Hole }),
                _ => None,
            };
        }
        self.runs.extend(runs.into_iter().filter(|run| run.kind.is_some()));
    }

    /// Gathers every position in a geometry, or in any part of one. Returns whether the part is a position.
    fn geometry(&mut self, token: Token, is_leading: bool) -> Result<bool> {
        if token == Token::Object {
            let (mut key, mut kind, first) = (Vec::new(), Vec::new(), self.runs.len());
            while let Some(token) = self.tokens.member(&mut key)? {
                match (&key[..], token) {
                    (b"coordinates" | b"geometries", _) => _ = self.geometry(token, true)?,
                    (b"type", Token::String) => kind.clone_from(&self.tokens.text),
                    _ => self.tokens.skip(token)?,
                }
            }
            self.classify(first, &kind);
        } else if token == Token::Array {
            let first = self.overflow.1 * HELD_VERTICES + self.vertices.len();
            let (mut parts, mut count) = (0, 0);
            let (mut vertex, mut axes) = ([f64::NAN; 3], 0);
            while let Some(token) = self.tokens.element()? {
                match (token, self.cell(token)) {
                    (Token::Array | Token::Object, _) => {
                        count += usize::from(self.geometry(token, parts == 0)?);
                        parts += 1;
                    }
                    (_, cell @ (TableCell::Number(_) | TableCell::Missing)) => {
                        if let (Some(slot), TableCell::Number(number)) = (vertex.get_mut(axes), cell) {
                            *slot = number;
                        }
                        axes += 1;
                    }
                    (_, cell) => {
                        return Err(cell.refusal(
                            &self.tokens.text,
                            &format!("item {}", self.item),
                            "coordinates",
                        ));
                    }
                }
            }
            if axes > 0 {
                self.hold(vertex)?;
            } else if count > 1 && count == parts {
                self.runs.push(PositionRun { first, count, is_leading, kind: None });
            }
            return Ok(axes > 0);
        }
        Ok(false)
    }

    fn hold(&mut self, vertex: [f64; 3]) -> Result<()> {
        self.vertices.push(vertex);
        if self.vertices.len() == HELD_VERTICES {
            self.overflow.0.write_all(bytemuck::cast_slice(&self.vertices)).map_err(no_scratch)?;
            self.overflow.1 += 1;
            self.vertices.clear();
        }
        Ok(())
    }

    fn push_vertices(&mut self) -> Result<()> {
        for PositionRun { first, count, kind, .. } in self.runs.drain(..) {
            self.records.expect_line(first, count, kind.unwrap_or(PolylineKind::Line), true);
        }
        let (file, batches) = &mut self.overflow;
        if *batches > 0 {
            let mut batch = vec![[0.0; 3]; HELD_VERTICES];
            file.rewind().map_err(no_scratch)?;
            for _ in 0..std::mem::take(batches) {
                file.read_exact(bytemuck::cast_slice_mut(&mut batch)).map_err(no_scratch)?;
                batch.iter().try_for_each(|&vertex| self.records.push_vertex(vertex, self.item))?;
            }
            file.rewind().map_err(no_scratch)?;
        } else if self.vertices.is_empty() {
            self.placeless.add(|| format!("item {}", self.item));
        }
        self.vertices.drain(..).try_for_each(|vertex| self.records.push_vertex(vertex, self.item))
    }

    /// Reads `{"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}`.
    fn crs_name(&mut self) -> Result<()> {
        let mut key = Vec::new();
        while let Some(token) = self.tokens.member(&mut key)? {
            match (&key[..], token) {
                (b"properties", Token::Object) => self.crs_name()?,
                (b"name", Token::String) => {
                    self.crs = Some(String::from_utf8_lossy(&self.tokens.text).into_owned())
                }
                (b"code", Token::Number(code)) => self.crs = Some(format!("EPSG:{code}")),
                _ => self.tokens.skip(token)?,
            }
        }
        Ok(())
    }
}
