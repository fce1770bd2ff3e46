//! Parses a run of whole records of a delimited table.

use super::cell::{Decimal, TableCell};
use super::columns::KeptColumns;
use super::dialect::{self, SPACES, Separator};
use super::fault::{check_columns, excerpt};
use super::layout::TableLayout;
use super::points::RowBlock;
use super::text::{check_line, line_count};
use super::upload::{Occurrences, Upload};
use crate::error::{Error, Result};
use crate::limits::Limits;

/// First cells of the rows in which a spreadsheet sums up the others.
const SUMMARIES: [&str; 7] = ["total", "totals", "grand total", "sum", "summe", "mean", "average"];

pub(super) struct RowParser<'a> {
    separator: Separator,
    decimal: Decimal,
    /// For each column of the file, its place among those kept.
    slots: Vec<Option<usize>>,
    selection: &'a KeptColumns,
    limits: &'a Limits,
}

/// What was wrong with rows that did not stop the reading.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Faults {
    pub skipped: Occurrences,
    pub texts: Occurrences,
    pub short: Occurrences,
}

impl Faults {
    pub fn merge(&mut self, later: Self) {
        self.skipped.merge(later.skipped);
        self.texts.merge(later.texts);
        self.short.merge(later.short);
    }

    pub fn report(&self, upload: &mut Upload) {
        self.skipped.report(upload, "skipped-rows", "row", "skipped for not being a whole measurement");
        self.texts.report(upload, "not-a-number", "cell", "of text read as having no value");
        self.short.report(upload, "short-rows", "row", "with too few cells, the last ones read as empty");
    }
}

impl<'a> RowParser<'a> {
    pub fn new(layout: &TableLayout, selection: &'a KeptColumns, limits: &'a Limits) -> Self {
        let mut slots = vec![None; layout.columns.len()];
        for (slot, &index) in selection.indices.iter().enumerate() {
            slots[index] = Some(slot);
        }
        Self { separator: layout.separator, decimal: layout.decimal, slots, selection, limits }
    }

    /// `text` ends with a line end, and its first line is `line`.
    pub fn parse(&self, text: &[u8], line: u64) -> Result<(RowBlock, Faults)> {
        // With the two marks exchanged, decimal commas take the quick way too.
        let exchange = |&byte: &u8| if byte == b',' || byte == b'.' { byte ^ b',' ^ b'.' } else { byte };
        let (separator, pointed) = match self.decimal {
            Decimal::Comma => {
                (exchange(&self.separator.0), &text.iter().map(exchange).collect::<Vec<_>>()[..])
            }
            _ => (self.separator.0, text),
        };
        let is_quick = separator != b'.';
        self.parse_with(text, line, |at, row| is_quick.then(|| self.plain_row(&pointed[at..], row))?)
    }

    /// `quick` may read the line at an offset, and then gives its length.
    fn parse_with(
        &self,
        text: &[u8],
        mut line: u64,
        quick: impl Fn(usize, &mut [f64]) -> Option<usize>,
    ) -> Result<(RowBlock, Faults)> {
        let mut row = vec![f64::NAN; self.selection.names.len()];
        let mut block = RowBlock::with_capacity(row.len(), line_count(text) as usize);
        let mut faults = Faults::default();
        let mut at = 0;
        while at < text.len() {
            let first_line = line;
            let (length, is_row) = match quick(at, &mut row) {
                Some(length) => (length, true),
                None => {
                    let length = self.separator.record_length(&text[at..]).ok_or_else(|| {
                        Error::unusable(format!(
                            "line {line} has a quote that is never closed: close or remove it"
                        ))
                    })?;
                    check_line(length, line, self.limits)?;
                    let record = &text[at..at + length];
                    line += line_count(record);
                    (length, self.any_row(record, first_line, &mut row, &mut faults)?)
                }
            };
            if is_row {
                block.push(&row, first_line);
            }
            at += length + 1;
            line += 1;
        }
        Ok((block, faults))
    }

    /// The common line: bare finite numbers in every kept column, and no quotes.
    #[inline]
    fn plain_row(&self, text: &[u8], row: &mut [f64]) -> Option<usize> {
        let separator = self.separator;
        let after_padding = |mut at: usize| {
            while text.get(at).is_some_and(|&byte| separator.pads(byte)) {
                at += 1;
            }
            at
        };
        let mut at = after_padding(0);
        for (index, slot) in self.slots.iter().enumerate() {
            let rest = text.get(at..)?;
            let end = at
                + match *slot {
                    Some(slot) => {
                        let (number, length) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
                        row[slot] = Some(number).filter(|number| number.is_finite())?;
                        length
                    }
                    None => {
                        let stops = |&byte: &u8| matches!(byte, b'\n' | b'"' | b'\t') || byte == separator.0;
                        let cell = &rest[..rest.iter().position(stops)?];
                        if index == 0
                            && (cell.is_empty()
                                || is_summary(cell.trim_ascii())
                                || dialect::comment(cell).is_some())
                        {
                            return None;
                        }
                        cell.len()
                    }
                };
            at = after_padding(end);
            if index + 1 < self.slots.len() {
                if separator != SPACES && text.get(at) == Some(&separator.0) {
                    at = after_padding(at + 1);
                } else if separator != SPACES || at == end {
                    return None;
                }
            }
        }
        (text.get(at) == Some(&b'\n') && at as u64 <= self.limits.max_line_bytes).then_some(at)
    }

    /// Any record at all. Answers whether it is a row; cells with no value are NaN.
    fn any_row(&self, record: &[u8], line: u64, row: &mut [f64], faults: &mut Faults) -> Result<bool> {
        if dialect::is_aside(record) {
            // Where there are no values the rows are places to ask about, and an empty one shifts the answers.
            if row.len() == self.selection.dimensions
                && record.trim_ascii().first() == Some(&self.separator.0)
            {
                faults.skipped.add(|| format!("line {line}"));
            }
            return Ok(false);
        }
        let texts: Vec<_> = self.separator.cells(record).collect();
        let kept = self.slots.iter().zip(&texts).filter_map(|(slot, text)| Some(((*slot)?, text)));
        let cells: Vec<_> =
            kept.map(|(slot, text)| (slot, text, TableCell::parse(text, self.decimal))).collect();
        let is_short = cells.len() < row.len();
        let is_prose = cells.iter().all(|(.., cell)| !cell.is_numeric());
        // Between spaces, nothing shows which cell it is that a short row lacks.
        if is_prose || is_summary(&texts[0]) || (is_short && self.separator == SPACES) {
            faults.skipped.add(|| format!("line {line}, `{}`", excerpt(record)));
            return Ok(false);
        }
        let width = texts.iter().rposition(|text| !text.is_empty()).map_or(0, |last| last + 1);
        // A remark in the last column may have separators in it, and a comment may follow the row.
        let extra = texts.get(self.slots.len()).filter(|_| width > self.slots.len());
        if extra.is_some_and(|extra| self.slots.last() != Some(&None) && dialect::comment(extra).is_none()) {
            check_columns(width, self.limits)?;
            return Err(Error::unusable(format!(
                "line {line} has {width} cells where the table has {}: look for a stray separator or a decimal \
                 comma in `{}`",
                self.slots.len(),
                excerpt(record)
            )));
        }
        row.fill(f64::NAN);
        for (slot, text, cell) in cells {
            let name = &self.selection.names[slot];
            match cell {
                TableCell::Number(number) => row[slot] = number,
                TableCell::Missing => {}
                TableCell::Text if !self.selection.is_essential(slot) => {
                    faults.texts.add(|| format!("line {line}, column `{name}`, `{}`", excerpt(text)));
                }
                _ => return Err(cell.refusal(text, &format!("line {line}"), name)),
            }
        }
        if is_short && row[self.selection.dimensions..].iter().any(|value| !value.is_nan()) {
            faults.short.add(|| format!("line {line}"));
        }
        Ok(true)
    }
}

fn is_summary(cell: &[u8]) -> bool {
    let word = cell.strip_suffix(b":").unwrap_or(cell);
    SUMMARIES.iter().any(|summary| summary.as_bytes().eq_ignore_ascii_case(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_agrees_with_the_general_one() {
        let odd = [
            "", " ", "NA", "inf", "1e999", "\"4\"", "a b", "1,5", "1.5", "1.234", "1,234", "Total", "#",
            "5x", "\t", "2-", "1.", "1,", ".5", ",5",
        ];
        let limits = Limits::default();
        let mut random = fastrand::Rng::with_seed(1);
        let mut rows = 0;
        for _ in 0..20_000 {
            let separator = Separator(random.choice(*b",;\t ").unwrap());
            let decimal = random.choice([Decimal::Point, Decimal::Comma, Decimal::Unknown]).unwrap();
            let mut slots = vec![Some(1), Some(0), Some(2), None];
            random.shuffle(&mut slots);
            let names = ["x", "y", "z"].map(String::from).to_vec();
            let selection = KeptColumns { indices: Vec::new(), names, dimensions: 2, in_degrees: false };
            let parser = RowParser { separator, decimal, slots, selection: &selection, limits: &limits };
            let mut cell = || match random.u8(..8) {
                0 => random.choice(odd).unwrap().to_owned(),
                1 => format!(" {} ", random.i32(..)),
                _ if decimal == Decimal::Comma => format!("{:e}", random.f64() - 0.5).replace('.', ","),
                _ => (random.f64() * 1e4).to_string(),
            };
            let text = [cell(), cell(), cell(), cell()].join(&char::from(separator.0).to_string()) + "\n";
            let quick = parser.parse(text.as_bytes(), 1);
            let general = parser.parse_with(text.as_bytes(), 1, |_, _| None);
            assert_eq!(format!("{quick:?}"), format!("{general:?}"), "{text:?} with {decimal:?}");
            rows += usize::from(parser.plain_row(text.as_bytes(), &mut [0.0; 3]).is_some());
        }
        assert!(rows > 5000, "only {rows} rows took the quick way");
    }
}
