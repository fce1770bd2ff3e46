//! XLSX. A sheet is written out as delimited text, so that its title, header and gaps are found as in any table.

use std::io::{BufReader, BufWriter, Write};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use tempfile::SpooledTempFile;

use super::columns;
use super::delimited;
use super::fault::{check_columns, check_unpacked, contained, damaged, excerpt, list, no_scratch};
use super::spool::{SPOOL_MEMORY, Spool};
use super::text::Head;
use super::unpack::Zip;
use super::upload::Upload;
use super::xml::Xml;
use crate::dataset::DatasetInfo;
use crate::error::{Error, Result};
use crate::io::write::csv_number;
use crate::limits::Limits;

/// Bytes of the parts that may be held in memory, which are all but the sheets. Most are the cells' texts.
const MAX_HELD_BYTES: u64 = 256 << 20;

/// What a tag or a text may cost in memory beyond its letters.
const NODE_BYTES: u64 = 16;

/// The most rows that Excel has.
const MAX_ROWS: u32 = 1 << 20;

/// Rows in which a sheet's header is looked for, when choosing among several sheets.
const TRIAL_ROWS: u32 = 100;

type Book = Xlsx<BufReader<Spool>>;

pub(super) fn read(mut zip: Zip, file: Spool, upload: &mut Upload) -> Result<DatasetInfo> {
    check_parts(&mut zip, upload.limits)?;
    let text = contained("workbook", || {
        let mut book = Book::new(BufReader::new(file)).map_err(|cause| damaged("workbook", cause))?;
        let sheet = choose(&mut book, upload)?;
        as_text(&mut book, &sheet, MAX_ROWS, upload.limits).map(|text| (sheet, text))
    });
    let (sheet, text) = text?;
    let in_sheet =
        |fault: Error| Error::new(fault.kind(), format!("sheet `{}`: {fault}", excerpt(sheet.as_bytes())));
    if text.length() == 0 {
        return Err(in_sheet(Error::unusable("it is empty: name another with sheet=")));
    }
    delimited::read(Head::new(text)?, upload).map_err(in_sheet)
}

/// The crate unpacks and parses without limits, so each part is first passed through ours.
fn check_parts(zip: &mut Zip, limits: &Limits) -> Result<()> {
    let (mut total, mut held) = (0, 0);
    for index in 0..zip.names.len() {
        let name = zip.names[index].to_ascii_lowercase();
        let size = zip.size(index)?;
        total = size.saturating_add(total);
        check_unpacked(total, limits)?;
        let is_xml = name.ends_with(".xml") || name.ends_with(".rels");
        let mut nodes = 0;
        if is_xml {
            let mut xml = Xml::new(zip.open(index)?, limits);
            while xml.next()?.is_some() {
                nodes += 1;
            }
        }
        held += if is_xml && name.contains("worksheets/") { 0 } else { size + NODE_BYTES * nodes };
        if held > MAX_HELD_BYTES {
            return Err(Error::unusable(
                "the workbook has too much text or too many pictures: save its sheet as CSV",
            ));
        }
    }
    Ok(())
}

/// The sheet that the user names; else the first that names its coordinates; else the first with a table.
fn choose(book: &mut Book, upload: &mut Upload) -> Result<String> {
    let sheets: Vec<_> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let names: Vec<_> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = upload.sheet() {
        let found = columns::find(&names, wanted).map(|index| names[index].clone());
        return found.ok_or_else(|| {
            let wanted = excerpt(wanted.as_bytes());
            Error::unusable(format!("the workbook has no sheet `{wanted}`: its sheets are {}", list(&names)))
        });
    }
    let wanted = upload.wanted_coords();
    let mut tables = Vec::new();
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let text = as_text(book, &sheet.name, TRIAL_ROWS, upload.limits)?;
        if let Some(layout) = delimited::layout(&mut Head::new(text)?, 2, wanted, upload.limits)? {
            let header: Vec<_> = layout.columns.into_iter().map(|column| column.name).collect();
            let has_wanted = !wanted.is_empty() && columns::find_all(&header, wanted).is_ok();
            tables.push((!has_wanted, columns::any_axis_pair(&header).is_none(), &sheet.name));
        }
    }
    let chosen = tables.iter().min_by_key(|table| (table.0, table.1)).map(|table| table.2).or(names.first());
    let chosen = chosen.ok_or_else(|| Error::unusable("the workbook has no worksheet"))?;
    if tables.len() > 1 {
        let message = format!(
            "of the sheets {}, `{}` was read; sheet= names another",
            list(&names),
            excerpt(chosen.as_bytes())
        );
        upload.warn("chosen-sheet", message);
    }
    Ok(chosen.clone())
}

/// The first `rows` rows, a line each, so that a line's number is its row's.
fn as_text(book: &mut Book, sheet: &str, rows: u32, limits: &Limits) -> Result<Spool> {
    let mut cells = book.worksheet_cells_reader(sheet).map_err(|cause| damaged("workbook", cause))?;
    let mut file = BufWriter::new(SpooledTempFile::new(SPOOL_MEMORY));
    let (mut at, mut written, mut text) = (None, 0, Vec::new());
    while let Some(cell) = cells.next_cell().map_err(|cause| damaged("workbook", cause))? {
        let (row, column) = cell.get_position();
        if row >= rows {
            break;
        } else if matches!(cell.get_value(), DataRef::Empty) {
            continue;
        } else if at.is_some_and(|last| last >= (row, column)) {
            return Err(damaged("workbook", "its cells are out of order"));
        }
        check_columns(column as usize + 1, limits)?;
        let (last_row, last_column) = at.replace((row, column)).unwrap_or_default();
        text.clear();
        text.resize((row - last_row) as usize, b'\n');
        text.resize(text.len() + (column - if row == last_row { last_column } else { 0 }) as usize, b'|');
        write_cell(&mut text, cell.get_value());
        written += text.len() as u64;
        check_unpacked(written, limits)?;
        file.write_all(&text).map_err(no_scratch)?;
    }
    Spool::of(file.into_inner().map_err(|cause| no_scratch(cause.into_error()))?)
}

fn write_cell(out: &mut Vec<u8>, value: &DataRef) {
    let text = match value {
        DataRef::Int(number) => return out.extend(itoa::Buffer::new().format(*number).bytes()),
        // With an exponent, its point cannot be taken for a mark between thousands.
        DataRef::Float(number) if number.fract() != 0.0 => return out.extend(format!("{number:e}").bytes()),
        DataRef::Float(number) => return csv_number(out, *number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::SharedString(text) => *text,
        DataRef::Bool(_) => "a truth value",
        DataRef::DateTime(_) => "a date",
        DataRef::Error(_) | DataRef::Empty => "#N/A",
    };
    _ = write!(out, "\"{}\"", text.replace(char::is_control, " ").replace('"', "\"\""));
}
