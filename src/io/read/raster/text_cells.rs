//! The cells of a grid in text: numbers with white space between, wherever the lines break.

use std::io::Read;

use super::RasterSink;
use crate::error::{Error, Result};
use crate::io::read::cell::{Decimal, TableCell};
use crate::io::read::fault::{counted, excerpt, unreadable};
use crate::io::read::pipeline::in_order;
use crate::io::read::text::{Head, check_line, line_count};
use crate::io::read::upload::Upload;

/// Text that one task parses.
const BLOCK_BYTES: usize = 512 << 10;

/// Some programs end a file with the control character of DOS, or pad it with NULs.
fn is_space(byte: &u8) -> bool {
    *byte <= b' '
}

/// The words at the start of a text, each with the offset of its end.
pub(super) fn words(text: &[u8]) -> impl Iterator<Item = (&[u8], usize)> {
    let ends = text.split(is_space).scan(0, |start, word| {
        let end = *start + word.len();
        *start = end + 1;
        Some((word, end))
    });
    ends.filter(|(word, _)| !word.is_empty())
}

/// Parses a number with a decimal point or a decimal comma, and with Fortran's `D` for an exponent.
pub(super) fn number(word: &[u8]) -> Option<f64> {
    let mended = |&byte: &u8| match byte {
        b',' => b'.',
        b'D' | b'd' => b'e',
        other => other,
    };
    match fast_float2::parse(word.iter().map(mended).collect::<Vec<_>>()) {
        Ok(number) => Some(number),
        // As Microsoft's C library prints it.
        Err(_) if word.ends_with(b"#QNAN") || word.ends_with(b"#IND") => Some(f64::NAN),
        Err(_) => (TableCell::parse(word, Decimal::Point) == TableCell::Missing).then_some(f64::NAN),
    }
}

/// Reads the cells that follow a header of `offset` bytes.
pub(super) fn read(
    mut input: Head<impl Read>,
    offset: usize,
    cells: &mut RasterSink,
    upload: &mut Upload,
) -> Result<()> {
    let limits = upload.limits;
    let (mut line, mut carried) = (1 + line_count(&input.seen()[..offset]), Vec::new());
    input.skip_to(offset);
    let next = || {
        let mut text = std::mem::take(&mut carried);
        check_line(text.len(), line, limits)?;
        text.reserve(BLOCK_BYTES);
        if input.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut text).map_err(unreadable)? == BLOCK_BYTES
        {
            carried = text.split_off(text.iter().rposition(is_space).map_or(0, |last| last + 1));
        } else if text.is_empty() {
            return Ok(None);
        }
        let first_line = line;
        line += line_count(&text);
        Ok(Some((text, first_line)))
    };
    let (width, height) = (cells.grid.width, cells.grid.height);
    let mismatch = |what: &str| {
        Error::unusable(format!("the header says {width} × {height} cells, and the grid has {what}"))
    };
    in_order(
        next,
        |(text, line)| parse(text, line),
        |numbers| {
            if numbers.len() as u64 > cells.left() {
                return Err(mismatch("more: correct the header"));
            }
            cells.push(&numbers, upload)
        },
    )?;
    if cells.left() > 0 {
        return Err(mismatch(&format!("only {}: it may have been cut short", counted(cells.seen, "number"))));
    }
    Ok(())
}

fn parse(mut text: Vec<u8>, line: u64) -> Result<Vec<f64>> {
    if text.contains(&b',') {
        text.iter_mut().for_each(|byte| *byte = if *byte == b',' { b'.' } else { *byte });
    }
    let (mut numbers, mut rest) = (Vec::with_capacity(text.len() / 4), &text[..]);
    while let Some(start) = rest.iter().position(|byte| !is_space(byte)) {
        rest = &rest[start..];
        let (value, length) = match fast_float2::parse_partial(rest) {
            Ok((value, length)) if rest.get(length).is_none_or(is_space) => (value, length),
            _ => {
                let word = rest.split(is_space).next().unwrap_or(rest);
                let value = number(word).ok_or_else(|| {
                    let line = line + line_count(&text[..text.len() - rest.len()]);
                    Error::unusable(format!(
                        "line {line}: `{}` is not a number: cells are numbers with spaces between",
                        excerpt(word)
                    ))
                })?;
                (value, word.len())
            }
        };
        numbers.push(value);
        rest = &rest[length..];
    }
    Ok(numbers)
}
