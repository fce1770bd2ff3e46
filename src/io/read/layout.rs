//! Finds the shape of a delimited table in its first lines: separator, header, numeric columns, decimal mark.

use super::cell::{Decimal, TableCell, mark_shown};
use super::columns::{self, SourceColumn};
use super::dialect::{self, Record, SEMICOLON, SPACES, Separator};
use super::fault::{check_columns, counted, excerpt};
use super::text::check_line;
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;

/// Words that end a name rather than being one, where a header has more words than there are columns.
const SUFFIXES: [&str; 8] = ["id", "no", "no.", "nr", "number", "name", "m", "ft"];

pub(super) struct TableLayout {
    pub separator: Separator,
    pub decimal: Decimal,
    pub columns: Vec<SourceColumn>,
    pub has_header: bool,
    /// The byte and the line at which rows begin.
    pub offset: usize,
    pub line: u64,
    pub warnings: Vec<Warning>,
}

struct HeadLine<'a> {
    record: Record<'a>,
    is_aside: bool,
    /// The line's cells, without the empty ones at the end.
    cells: Vec<TableCell>,
}

impl HeadLine<'_> {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| cell.is_numeric()).count()
    }

    /// Counts the line's cells, including the empty ones at the end.
    fn width(&self, separator: Separator) -> usize {
        separator.cells(dialect::comment(self.record.text).unwrap_or(self.record.text)).count()
    }

    /// The line as a header, which may be written as a comment.
    fn names(&self, separator: Separator, width: usize) -> Vec<String> {
        let split =
            |text| separator.cells(text).map(|name| String::from_utf8_lossy(&name).into_owned()).collect();
        let (whole, bare) = (self.record.text, dialect::comment(self.record.text));
        let mut names: Vec<String> = split(bare.unwrap_or(whole));
        if separator == SPACES && names.len() > width {
            let text = String::from_utf8_lossy(bare.unwrap_or(whole)).replace('\t', "  ");
            let aligned: Vec<_> = text.split("  ").map(str::trim).filter(|name| !name.is_empty()).collect();
            if aligned.len() == width {
                return aligned.into_iter().map(str::to_owned).collect();
            }
            // "Depth (m)" is one name, and so is "Point ID".
            names.dedup_by(|unit, name| {
                let is_unit =
                    unit.starts_with(['(', '[']) || SUFFIXES.iter().any(|it| it.eq_ignore_ascii_case(unit));
                if is_unit {
                    *name = format!("{name} {unit}");
                }
                is_unit
            });
        }
        while names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        names
    }
}

impl TableLayout {
    /// `head` ends with a line end. A row has `least` numbers or more; `wanted` are names that the header is
    /// expected to have. `None` if there is no table here.
    pub fn detect(head: &[u8], least: usize, wanted: &[String], limits: &Limits) -> Result<Option<Self>> {
        for (line, text) in (1..).zip(head.split(|&byte| byte == b'\n')) {
            check_line(text.len(), line, limits)?;
        }
        let separator = Separator::detect(head, least);
        let mut lines = Vec::new();
        for record in
            dialect::records(head, separator, 1).filter(|record| !record.text.trim_ascii().is_empty())
        {
            let is_aside = dialect::is_aside(record.text);
            let mut texts: Vec<_> =
                if is_aside { Vec::new() } else { separator.cells(record.text).collect() };
            texts.truncate(texts.iter().rposition(|text| !text.is_empty()).map_or(0, |last| last + 1));
            let cells = texts.iter().map(|text| TableCell::parse(text, Decimal::Unknown)).collect();
            lines.push(HeadLine { record, is_aside, cells });
        }
        let widths = lines.iter().filter(|line| line.numbers() >= least).map(|line| line.cells.len());
        let width = most_common(widths.collect());
        check_columns(width, limits)?;
        let typical =
            count(lines.iter().filter(|line| line.numbers() >= least && line.cells.len() == width), width);
        let is_row = |line: &HeadLine| {
            let fits = line
                .cells
                .iter()
                .zip(&typical)
                .all(|(cell, column)| *cell != TableCell::Text || !column.is_numeric());
            fits && line.numbers() >= least
                && (line.cells.len() >= width
                    || typical[line.cells.len()..].iter().all(|column| !column.is_numeric()))
        };
        let first_row = lines.iter().position(is_row).unwrap_or(lines.len());
        let needed = typical.iter().rposition(SourceColumn::is_numeric).map_or(least, |last| last + 1);
        let header = find_header(&lines[..first_row], separator, [needed, width], wanted);
        let start = match &header {
            Some((index, _)) => index + 1,
            None if first_row == lines.len() => return Ok(None),
            // Rows with a gap or a fault may come before the first whole one.
            None => {
                let is_title = |line: &HeadLine| {
                    line.cells.first() == Some(&TableCell::Text) && line.cells.len() != width
                };
                lines[..first_row]
                    .iter()
                    .rposition(|line| is_title(line) || line.is_aside || line.numbers() == 0)
                    .map_or(0, |last| last + 1)
            }
        };

        let rows = &lines[start..];
        let widest = rows.iter().filter(|line| is_row(line)).map(|line| line.cells.len()).max().unwrap_or(0);
        // R writes no name above its row labels, which are in quotes or count up from 1.
        let has_labels = header.as_ref().is_some_and(|(_, names)| names.len() + 1 == width)
            && (1..).zip(rows.iter().filter(|line| !line.is_aside)).all(|(count, line)| {
                line.record.text.starts_with(b"\"")
                    || line.cells.first() == Some(&TableCell::Number(count.into()))
            })
            && header.as_ref().is_some_and(|(index, _)| lines[*index].width(separator) < width);
        // Numbers past the end of the header are a fault, such as decimal commas between commas. Remarks are none.
        let width = header.as_ref().map_or(width, |(index, names)| {
            let named = lines[*index].width(separator).max(names.len());
            if needed > named && !has_labels { named } else { names.len().max(width) }
        });
        check_columns(width.max(widest), limits)?;
        let mut columns = count(rows.iter().filter(|line| line.numbers() > 0), width);
        let mut warnings = Vec::new();
        let above = &lines[..start - usize::from(header.is_some())];
        let titles: Vec<_> = above.iter().filter(|line| !line.is_aside).collect();
        if let Some(HeadLine { record, .. }) = titles.first() {
            let lines = counted(titles.len() as u64, "line");
            let first = format!("line {}, `{}`", record.line, excerpt(record.text));
            warnings.push(Warning::new(
                "skipped-lines",
                format!("{lines} above the table left out (the first: {first})"),
            ));
        }
        let has_header = header.is_some();
        // Taken for a title, such a line would leave the columns in an order that it may deny.
        if let Some(line) = titles.last().filter(|_| !has_header && wanted.is_empty())
            && columns::any_axis_pair(&line.names(separator, width))
                .is_some_and(|pair| width > 3 || pair[0] > pair[1])
        {
            return Err(Error::unusable(format!(
                "line {}, `{}`, is ambiguous as a header for {width} columns: put commas between the cells, or give \
                 the coordinates' columns by number, as coords=1,2",
                line.record.line,
                excerpt(line.record.text)
            )));
        }
        if let Some((_, mut names)) = header {
            if has_labels {
                names.insert(0, String::new());
            }
            for (column, name) in columns.iter_mut().zip(names) {
                column.name = columns::short_name(&name);
            }
        }
        let decimal = find_decimal(rows, separator, &columns, &mut warnings);
        let (offset, line) = rows.first().map_or((head.len(), 0), |row| (row.record.offset, row.record.line));
        let (offset, line) = match start.checked_sub(1).map(|last| &lines[last].record) {
            Some(last) if rows.is_empty() => (last.offset + last.text.len() + 1, last.line + 1),
            _ => (offset, line),
        };
        Ok(Some(Self { separator, decimal, columns, has_header, offset, line, warnings }))
    }
}

/// The largest of the most frequent; 0 of none.
fn most_common(mut widths: Vec<usize>) -> usize {
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

fn count<'a>(lines: impl Iterator<Item = &'a HeadLine<'a>>, width: usize) -> Vec<SourceColumn> {
    let mut columns = vec![SourceColumn::default(); width];
    for line in lines {
        columns.iter_mut().zip(&line.cells).for_each(|(column, &cell)| column.count(cell));
    }
    columns
}

/// Finds the header among the lines above the rows: the last that names coordinates, else the last that could be names.
fn find_header(
    above: &[HeadLine],
    separator: Separator,
    [needed, width]: [usize; 2],
    wanted: &[String],
) -> Option<(usize, Vec<String>)> {
    let candidates =
        || above.iter().enumerate().rev().map(|(index, line)| (index, line.names(separator, width)));
    let is_prose = |index: usize, names: &[String]| {
        (above[index].is_aside || separator == SPACES)
            && width > 0
            && !(needed..=width).contains(&names.len())
    };
    let named = |(_, names): &(usize, Vec<String>)| columns::names_coordinates(names, wanted);
    let plausible = |(index, names): &(usize, Vec<String>)| {
        let line = &above[*index];
        width > 0
            && !line.is_aside
            && line.numbers() == 0
            && line.cells.contains(&TableCell::Text)
            && names.len() >= needed
            && !is_prose(*index, names)
    };
    // A row of units repeats itself, as names do not.
    let distinct = |(_, names): &(usize, Vec<String>)| names.windows(2).all(|pair| pair[0] != pair[1]);
    (candidates().filter(named).find(|(index, names)| !is_prose(*index, names)))
        .or_else(|| {
            candidates().filter(named).find(|(index, names)| !above[*index].is_aside && names.len() < width)
        })
        .or_else(|| candidates().filter(plausible).find(distinct))
        .or_else(|| candidates().find(plausible))
}

fn find_decimal(
    rows: &[HeadLine],
    separator: Separator,
    columns: &[SourceColumn],
    warnings: &mut Vec<Warning>,
) -> Decimal {
    let (mut points, mut commas) = (0, 0);
    // The first numbers such as 1.234 and 1,234, which do not show what their mark is.
    let (mut open_point, mut open_comma) = (None, None);
    let has_commas = |line: &&HeadLine| separator.cells(line.record.text).any(|text| text.contains(&b','));
    // Reading marks is slow, and without commas a few rows tell all there is to know.
    let telling = if rows.iter().any(|line| has_commas(&line)) { rows.len() } else { 50 };
    for line in rows.iter().filter(|line| !line.is_aside).take(telling) {
        for (text, _) in
            separator.cells(line.record.text).zip(columns).filter(|(_, column)| column.is_numeric())
        {
            let example = || format!("`{}` on line {}", excerpt(&text), line.record.line);
            match mark_shown(&text) {
                Some(Decimal::Point) => points += 1,
                Some(Decimal::Comma) => commas += 1,
                Some(_) if text.contains(&b',') => _ = open_comma.get_or_insert_with(example),
                Some(_) => _ = open_point.get_or_insert_with(example),
                None => {}
            }
        }
    }
    let (decimal, guess) = match (points, commas) {
        (0, 0) if separator == SEMICOLON && open_comma.is_some() && open_point.is_none() => {
            (Decimal::Comma, open_comma.map(|example| (example, "a decimal comma")))
        }
        (0, 0) => (Decimal::Unknown, None),
        _ if commas > points => {
            (Decimal::Comma, open_point.map(|example| (example, "a point between thousands")))
        }
        _ => (Decimal::Point, open_comma.map(|example| (example, "a comma between thousands"))),
    };
    if let Some((example, reading)) = guess {
        let message = format!("numbers such as {example} were read as having {reading}");
        warnings.push(Warning::new("guessed-decimal-mark", message));
    }
    decimal
}
