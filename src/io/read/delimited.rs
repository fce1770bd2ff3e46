//! Delimited text. Blocks of lines are parsed on other threads while the next ones arrive.

use std::io::{self, Read};

use super::columns::{self, Axes};
use super::dialect::{self, Separator};
use super::fault::{unknown, unreadable};
use super::layout::TableLayout;
use super::pipeline::in_order;
use super::points::PointSink;
use super::rows::{Faults, RowParser};
use super::text::{Head, check_line, line_count};
use super::upload::Upload;
use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::limits::Limits;

/// Text that one task parses: a millisecond's work or two.
const BLOCK_BYTES: usize = 512 << 10;

/// Cells that one block may yield. Short lines under a wide header would else take a thousand times their size.
const BLOCK_CELLS: usize = 2 << 20;

/// The number of rows with numbers from which the columns' types are decided, however long the preamble is.
const SAMPLE_ROWS: usize = 20;

/// The sample of rows ends within this many times the longest line allowed.
const SAMPLE_LINE_LIMITS: u64 = 2;

pub(super) fn read(input: Head<impl Read>, upload: &mut Upload) -> Result<DatasetInfo> {
    // A table that a spreadsheet opened as one column, and saved again, has each whole line in quotes.
    let is_wrapped = |line: &[u8]| matches!(line, [b'"', inside @ .., b'"'] if !inside.contains(&b'"'));
    let lines = input.seen().split(|&byte| byte == b'\n').filter(|line| !line.is_empty());
    if lines.take(SAMPLE_ROWS).all(is_wrapped) {
        return read_table(Head::new(&mut Unquoted(input) as &mut dyn Read)?, upload);
    }
    read_table(input, upload)
}

struct Unquoted<R>(R);

impl<R: Read> Read for Unquoted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        out[..count].iter_mut().filter(|byte| **byte == b'"').for_each(|byte| *byte = b' ');
        Ok(count)
    }
}

fn read_table(mut input: Head<impl Read>, upload: &mut Upload) -> Result<DatasetInfo> {
    let limits = upload.limits;
    let Some(mut layout) = layout(&mut input, 2, upload.wanted_coords(), limits)? else {
        let narrow = layout(&mut input, 1, &[], limits)?;
        return Err(if narrow.is_some_and(|narrow| narrow.columns.iter().any(|column| column.numbers > 1)) {
            Error::unusable(
                "the table has one column of numbers, and needs a coordinate and a value at least: write dates and \
                 positions as plain numbers, in a column each",
            )
        } else {
            unknown("the text has no table with two or more columns of numbers")
        });
    };
    if input.is_whole()
        && dialect::records(&input.seen()[layout.offset.min(input.seen().len())..], layout.separator, 1)
            .all(|record| dialect::is_aside(record.text))
        && layout.columns.iter().all(|column| column.numbers == 0)
    {
        return Err(Error::unusable(
            "the table has a header but no rows of numbers: export it again with its data",
        ));
    }
    upload.warnings.append(&mut layout.warnings);
    let axes = if layout.has_header { Axes::ByName } else { Axes::ByPosition };
    let selection = columns::select(layout.columns.clone(), axes, !input.is_whole(), upload)?;
    let parser = RowParser::new(&layout, &selection, limits);
    let mut points = PointSink::new(&selection, Ok(None), "line", upload)?;
    let mut faults = Faults::default();
    let mut blocks = TextBlocks::new(input, &layout, selection.names.len(), limits);

    in_order(
        || blocks.next(),
        |(text, line)| parser.parse(&text, line),
        |(block, more)| {
            faults.merge(more);
            points.push(block, upload)
        },
    )?;
    faults.report(upload);
    points.finish(upload)
}

/// Looks at enough of the input to tell its layout.
pub(super) fn layout(
    input: &mut Head<impl Read>,
    least: usize,
    wanted: &[String],
    limits: &Limits,
) -> Result<Option<TableLayout>> {
    let rows = |text: &[u8]| {
        text.split(|&byte| byte == b'\n').filter(|line| !dialect::is_aside(line)).take(SAMPLE_ROWS).count()
    };
    let most = limits.max_line_bytes.saturating_mul(SAMPLE_LINE_LIMITS);
    while !input.is_whole() && rows(input.seen()) < SAMPLE_ROWS && (input.seen().len() as u64) < most {
        input.extend()?;
    }
    let mut head = input.seen().to_vec();
    if !input.is_whole() {
        let whole_lines = memchr::memrchr(b'\n', &head).map_or(0, |last| last + 1);
        check_line(head.len() - whole_lines, 1 + line_count(&head), limits)?;
        head.truncate(whole_lines);
    }
    head.push(b'\n');
    TableLayout::detect(&head, least, wanted, limits)
}

/// Cuts the rows of a table into runs of whole records.
pub(super) struct TextBlocks<'a, R> {
    input: Head<R>,
    separator: Separator,
    size: usize,
    /// The start of a record whose end has not come yet.
    carried: Vec<u8>,
    line: u64,
    limits: &'a Limits,
}

impl<'a, R: Read> TextBlocks<'a, R> {
    pub fn new(mut input: Head<R>, layout: &TableLayout, columns: usize, limits: &'a Limits) -> Self {
        input.skip_to(layout.offset);
        let size = BLOCK_BYTES.min(BLOCK_CELLS.div_ceil(columns));
        Self { input, separator: layout.separator, size, carried: Vec::new(), line: layout.line, limits }
    }

    /// The next run, which ends with a line end, and the number of its first line.
    pub fn next(&mut self) -> Result<Option<(Vec<u8>, u64)>> {
        let mut text = std::mem::take(&mut self.carried);
        let end = loop {
            text.reserve(self.size + 1);
            let got =
                self.input.by_ref().take(self.size as u64).read_to_end(&mut text).map_err(unreadable)?;
            if text.is_empty() {
                return Ok(None);
            }
            if got < self.size {
                text.push(b'\n');
                break text.len();
            }
            let end = match memchr::memchr(b'"', &text) {
                None => memchr::memrchr(b'\n', &text),
                Some(_) => dialect::records(&text, self.separator, 0)
                    .last()
                    .map(|last| last.offset + last.text.len()),
            };
            match end {
                Some(end) => break end + 1,
                None => check_line(text.len(), self.line, self.limits)?,
            }
        };
        self.carried = text.split_off(end);
        let line = self.line;
        self.line += line_count(&text);
        Ok(Some((text, line)))
    }
}
