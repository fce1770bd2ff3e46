//! Delimited text. Blocks of lines are parsed on other threads while the next ones arrive.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::mpsc;

use super::columns::{self, Axes};
use super::dialect::{self, Separator};
use super::layout::Layout;
use super::points::Points;
use super::rows::{Faults, RowParser};
use super::sniff::unknown;
use super::text::{Head, check_line, line_count};
use super::upload::{Upload, unreadable};
use crate::error::{Error, Result};
use crate::formats::dataset::DatasetInfo;
use crate::limits::Limits;

/// Text that one task parses: a millisecond's work or two.
const BLOCK_BYTES: usize = 512 << 10;

/// Cells that one block may yield. Short lines under a wide header would else take a thousand times their size.
const BLOCK_CELLS: usize = 2 << 20;

/// Blocks that may wait to be parsed or stored.
const BLOCKS_IN_FLIGHT: usize = 8;

/// Rows with numbers that the columns are judged by, however long the lines or the preamble are…
const SAMPLE_ROWS: usize = 20;

/// …within this many times the longest line allowed.
const SAMPLE_LINE_LIMITS: u64 = 2;

pub(super) fn read(mut input: Head<impl Read>, upload: &mut Upload) -> Result<DatasetInfo> {
    let limits = upload.limits;
    let wanted = upload.options.coords.as_ref().or(upload.existing.map(|old| &old.coords));
    let layout = layout(&mut input, 2, wanted.map_or(&[], |names| names), limits)?;
    let mut layout =
        layout.ok_or_else(|| unknown("the text has no table with two or more columns of numbers"))?;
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
    let mut points = Points::new(&selection, Ok(None), "line", upload)?;
    let mut faults = Faults::default();
    let mut blocks = Blocks::new(input, &layout, selection.names.len(), limits);

    // A worker that waited for another could wait for ever in a pool of one.
    let is_worker = rayon::current_thread_index().is_some();
    rayon::in_place_scope_fifo(|scope| {
        let mut pending = VecDeque::new();
        loop {
            let next = blocks.next();
            let is_last = !matches!(next, Ok(Some(_)));
            let (done, parsed) = mpsc::sync_channel(1);
            let parser = &parser;
            if let Some(next) = next.transpose() {
                let parse = move || _ = done.send(next.and_then(|(text, line)| parser.parse(&text, line)));
                if is_worker {
                    parse()
                } else {
                    scope.spawn_fifo(|_| parse())
                }
                pending.push_back(parsed);
            }
            while let Some(parsed) = pending.front() {
                let must_wait = is_last || pending.len() >= BLOCKS_IN_FLIGHT;
                let outcome = match parsed.try_recv() {
                    Ok(outcome) => outcome,
                    Err(_) if must_wait => parsed.recv().map_err(|_| Error::internal("a parser stopped"))?,
                    Err(_) => break,
                };
                pending.pop_front();
                let (block, more) = outcome?;
                faults.merge(more);
                points.push(block, upload)?;
            }
            if is_last {
                return Ok::<_, Error>(());
            }
        }
    })?;
    faults.report(upload);
    points.finish(upload)
}

/// Looks at enough of the input to tell its layout.
pub(super) fn layout(
    input: &mut Head<impl Read>,
    least: usize,
    wanted: &[String],
    limits: &Limits,
) -> Result<Option<Layout>> {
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
    Layout::detect(&head, least, wanted, limits)
}

/// Cuts the rows of a table into runs of whole records.
pub(super) struct Blocks<'a, R> {
    input: Head<R>,
    separator: Separator,
    size: usize,
    /// The start of a record whose end has not come yet.
    carried: Vec<u8>,
    line: u64,
    limits: &'a Limits,
}

impl<'a, R: Read> Blocks<'a, R> {
    pub fn new(mut input: Head<R>, layout: &Layout, columns: usize, limits: &'a Limits) -> Self {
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
