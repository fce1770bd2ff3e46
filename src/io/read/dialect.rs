//! How delimited text is cut into records and cells.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use super::cell::{Decimal, TableCell};

/// A byte between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Separator(pub u8);

const TAB: Separator = Separator(b'\t');
pub(super) const SPACES: Separator = Separator(b' ');
pub(super) const SEMICOLON: Separator = Separator(b';');

/// Where two serve equally well, the earlier is taken.
const SEPARATORS: [Separator; 5] = [TAB, SEMICOLON, Separator(b'|'), Separator(b','), SPACES];

/// Lines on which each separator is tried: enough to get past a long preamble.
const TRIAL_LINES: usize = 400;

impl Separator {
    /// The one that cuts most lines into `least` numbers or more.
    pub fn detect(text: &[u8], least: usize) -> Self {
        let lines: Vec<_> =
            text.split(|&byte| byte == b'\n').filter(|line| !is_aside(line)).take(TRIAL_LINES).collect();
        let trial = |separator| SeparatorScore::new(separator, &lines, least);
        let rank = |separator: &Self| {
            let trial = trial(*separator);
            let splits = lines.iter().any(|line| separator.cells(line).nth(1).is_some());
            (trial.rows, splits, trial.rows > 0 && !trial.has_text)
        };
        let best = SEPARATORS.into_iter().rev().max_by_key(rank).unwrap_or(SPACES);
        // Runs of tabs that only line the columns up.
        if best == TAB && trial(TAB).is_ragged && !trial(SPACES).is_ragged { SPACES } else { best }
    }

    /// Whether this byte is padding about a cell.
    pub fn pads(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self != TAB)
    }

    fn ends_cell(self, byte: u8) -> bool {
        byte == self.0 || (self == SPACES && byte == b'\t')
    }

    /// The length of the first record, without its line end; `None` if the text stops before that. A cell in
    /// quotes may hold line ends.
    pub fn record_length(self, text: &[u8]) -> Option<usize> {
        let mut at = 0;
        loop {
            at += memchr2(b'\n', b'"', &text[at..])?;
            if text[at] == b'\n' {
                return Some(at);
            }
            let before = text[..at].iter().rev().find(|&&byte| self.ends_cell(byte) || !self.pads(byte));
            let opens = before.is_none_or(|&byte| self.ends_cell(byte)) && comment(&text[..at]).is_none();
            at += 1 + if opens { closing_quote(&text[at + 1..])? + 1 } else { 0 };
        }
    }

    /// The cells of a record, trimmed and without their quotes.
    pub fn cells(self, record: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let mut rest = Some(if self == SPACES { record.trim_ascii() } else { record });
        std::iter::from_fn(move || {
            let text = rest?;
            let text = &text[text.iter().take_while(|&&byte| self.pads(byte)).count()..];
            let quoted = text.strip_prefix(b"\"").and_then(closing_quote).map_or(0, |length| length + 2);
            let end = text[quoted..].iter().position(|&byte| self.ends_cell(byte)).map(|end| quoted + end);
            rest = end.map(|end| &text[end + 1..]);
            let cell = text[..end.unwrap_or(text.len())].trim_ascii();
            Some(if quoted > 0 && cell.len() == quoted { unquote(&cell[1..quoted - 1]) } else { cell.into() })
        })
    }
}

/// How well one separator serves.
struct SeparatorScore {
    rows: usize,
    has_text: bool,
    is_ragged: bool,
}

impl SeparatorScore {
    fn new(separator: Separator, lines: &[&[u8]], least: usize) -> Self {
        let mut trial = Self { rows: 0, has_text: false, is_ragged: false };
        let mut first_width = None;
        for line in lines {
            let cells: Vec<_> =
                separator.cells(line).map(|text| TableCell::parse(&text, Decimal::Unknown)).collect();
            if cells.iter().filter(|cell| cell.is_numeric()).count() >= least {
                trial.rows += 1;
                trial.has_text |= cells.contains(&TableCell::Text);
                trial.is_ragged |= *first_width.get_or_insert(cells.len()) != cells.len();
            }
        }
        trial
    }
}

/// Where the quote stands that ends a cell; two quotes together are one in the text.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

fn unquote(text: &[u8]) -> Cow<'_, [u8]> {
    if !text.contains(&b'"') {
        return text.trim_ascii().into();
    }
    String::from_utf8_lossy(text).trim().replace("\"\"", "\"").into_bytes().into()
}

/// What follows the mark of a comment, of a code fence, or of one of GMT's segment headers.
pub(super) fn comment(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let is_mark = |byte: &&u8| b"#%!>/`".contains(byte);
    let rest = &line[line.iter().take_while(is_mark).count()..];
    // A spreadsheet's error in the first column, such as #N/A, begins a row.
    let first = line.split(|byte| b",;| \t".contains(byte)).next().unwrap_or(line);
    (rest.len() < line.len() && TableCell::parse(first, Decimal::Point) != TableCell::Missing).then_some(rest)
}

/// Whether a line is a comment, or has nothing in it but separators.
pub(super) fn is_aside(line: &[u8]) -> bool {
    line.iter().all(|byte| b" \t,;|\"\x0c\x1a".contains(byte)) || comment(line).is_some()
}

/// One record of a text.
pub(super) struct Record<'a> {
    pub text: &'a [u8],
    pub offset: usize,
    pub line: u64,
}

/// The records that have a line end, in a text whose first line is `line`.
pub(super) fn records(text: &[u8], separator: Separator, mut line: u64) -> impl Iterator<Item = Record<'_>> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let length = separator.record_length(&text[offset..])?;
        let record = Record { text: &text[offset..offset + length], offset, line };
        offset += length + 1;
        line += 1 + super::text::line_count(record.text);
        Some(record)
    })
}
