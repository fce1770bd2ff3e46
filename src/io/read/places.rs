//! A table of places to be asked about. Answers go by position, so no row may be left out.

use super::columns::{self, KeptColumns};
use super::delimited::{self, TextBlocks};
use super::fault::list;
use super::rows::RowParser;
use super::text::{Head, Text};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;

/// The places in delimited text, one after another. With a header, columns are found by the names `coords`
/// or by the usual names of axes; without one, they are the first that hold numbers.
pub(crate) fn read_places(body: &[u8], coords: &[String], limits: &Limits) -> Result<Vec<f64>> {
    // This text is a request, not data: its faults are of the kind of any other malformed parameter.
    parse(body, coords, limits).map_err(|fault| {
        if fault.kind() == ErrorKind::Unusable { Error::invalid(fault.detail()) } else { fault }
    })
}

fn parse(body: &[u8], coords: &[String], limits: &Limits) -> Result<Vec<f64>> {
    let dimensions = coords.len();
    let no_table =
        || Error::invalid(format!("the body is neither JSON nor CSV with the columns {}", list(coords)));
    let mut input = Head::new(Text::new(Head::new(body)?, &mut Vec::new()).ok_or_else(no_table)?)?;
    let layout = delimited::layout(&mut input, dimensions.min(2), coords, limits)?.ok_or_else(no_table)?;
    if let Some(title) =
        layout.warnings.iter().find(|warning| warning.code == "skipped-lines" && !layout.has_header)
    {
        return Err(Error::invalid(format!(
            "every line must be a place, and there would be {}",
            title.message
        )));
    }
    let names: Vec<_> = layout.columns.iter().map(|column| column.name.clone()).collect();
    let numeric: Vec<_> = (0..names.len()).filter(|&index| layout.columns[index].is_numeric()).collect();
    let by_axes = || {
        let further = columns::find_all(&names, coords.get(2..)?).ok()?;
        Some([columns::any_axis_pair(&names)?, further].concat())
    };
    let by_position =
        || numeric.get(..dimensions).filter(|_| !layout.has_header || numeric.len() == dimensions);
    let indices = (columns::find_all(&names, coords).ok().or_else(by_axes))
        .or_else(|| by_position().map(<[usize]>::to_vec))
        .ok_or_else(no_table)?;
    let selection = KeptColumns { indices, names: coords.to_vec(), dimensions, in_degrees: false };
    let parser = RowParser::new(&layout, &selection, limits);
    let mut blocks = TextBlocks::new(input, &layout, dimensions, limits);
    let mut places = Vec::new();
    while let Some((text, line)) = blocks.next()? {
        let (block, faults) = parser.parse(&text, line)?;
        if faults.skipped.count > 0 {
            return Err(Error::invalid(format!(
                "{} is not a place: correct or remove it",
                faults.skipped.first
            )));
        }
        for (row, line) in block.origins.iter().enumerate() {
            for (column, name) in block.columns.iter().zip(coords) {
                if column[row].is_nan() {
                    return Err(Error::invalid(format!(
                        "line {line} has no number in column `{name}`: give it one"
                    )));
                }
                places.push(column[row]);
            }
        }
        if (places.len() / dimensions) as u64 > limits.max_batch_points {
            let cause = "the batch has too many points: send it in parts";
            return Err(Error::too_large("max-batch-points", limits.max_batch_points, cause));
        }
    }
    Ok(places)
}
