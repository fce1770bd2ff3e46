//! The dBASE table that holds a shapefile's attributes.

use std::io::{BufReader, Read};
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8};

use crate::error::Result;
use crate::io::read::binary::{Fields, take, until_nul};
use crate::io::read::cell::{Decimal, TableCell};
use crate::io::read::fault::damaged;
use crate::io::read::records::Records;
use crate::io::read::text::legacy_encoding;

/// The length of the header, and of the description of each field.
const ENTRY_BYTES: usize = 32;

/// Ends the descriptions.
const TERMINATOR: u8 = 0x0d;

pub(super) struct DbaseTable<'a> {
    input: BufReader<&'a mut dyn Read>,
    rows_left: u32,
    row_bytes: usize,
    /// Each field that may hold numbers: its column, and its place in a row.
    fields: Vec<(usize, Range<usize>)>,
    row: Vec<u8>,
}

impl<'a> DbaseTable<'a> {
    pub fn new(input: &'a mut dyn Read, code_page: Option<&str>, records: &mut Records) -> Result<Self> {
        let (mut input, mut bytes) = (BufReader::new(input), Vec::new());
        take(&mut input, ENTRY_BYTES as u64, &mut bytes)?;
        let (rows_left, header_bytes, row_bytes) =
            (bytes.u32_at(4), bytes.u16_at(8), bytes.u16_at(10).into());
        take(&mut input, u64::from(header_bytes).saturating_sub(ENTRY_BYTES as u64), &mut bytes)?;
        // A row begins with its mark of deletion.
        let (mut fields, mut start) = (Vec::new(), 1);
        for entry in bytes.as_chunks::<ENTRY_BYTES>().0.iter().take_while(|entry| entry[0] != TERMINATOR) {
            let end = start + usize::from(entry[16]);
            // Numbers are often kept in fields of text. Dates and truth values are no measurements.
            if matches!(entry[11], b'N' | b'F' | b'C') {
                fields.push((records.add_column(&decode(until_nul(&entry[..11]), code_page))?, start..end));
            }
            start = end;
        }
        if start > row_bytes {
            return Err(damaged(".dbf file", "its fields are longer than its rows"));
        }
        Ok(Self { input, rows_left, row_bytes, fields, row: bytes })
    }

    /// Sets the cells of the row in hand. Answers false if that row is marked as deleted.
    pub fn next_row(&mut self, records: &mut Records, shape: u64) -> Result<bool> {
        let fewer = || damaged(".dbf file", "it has fewer rows than there are shapes");
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(fewer)?;
        take(&mut self.input, self.row_bytes as u64, &mut self.row)?;
        if self.row[0] == b'*' {
            return Ok(false);
        }
        for (column, place) in &self.fields {
            let text = until_nul(&self.row[place.clone()]).trim_ascii();
            // Stars fill a numeric field that has no value.
            let cell = if text.iter().all(|&byte| byte == b'*') {
                TableCell::Missing
            } else {
                TableCell::parse(text, Decimal::Unknown)
            };
            records.set(*column, cell, text, shape);
        }
        Ok(true)
    }
}

/// A code page is named as `UTF-8`, `1252` or `ANSI 1251`.
fn decode(name: &[u8], code_page: Option<&str>) -> String {
    let stated = code_page.and_then(|text| text.split_whitespace().last()).and_then(|label| {
        Encoding::for_label(label.as_bytes()).or(Encoding::for_label(format!("windows-{label}").as_bytes()))
    });
    let encoding =
        stated.unwrap_or_else(|| if str::from_utf8(name).is_ok() { UTF_8 } else { legacy_encoding(name) });
    encoding.decode_without_bom_handling(name).0.into_owned()
}
