//! Surfer's BLN: lines, each a header with its number of vertices and then a row for each of them.
//!
//! The header's flag says which side of a ring Surfer blanks. It is not kept: a fit says what a ring is for.

use std::io::{BufRead, BufReader, Read};

use super::fault::{damaged, excerpt, unreadable};
use super::records::Records;
use super::text::{Head, check_line};
use super::upload::Upload;
use crate::dataset::DatasetInfo;
use crate::dataset::linework::PolylineKind;
use crate::error::Result;

/// Returns the numbers with which a line begins. A name or a remark may follow them.
fn numbers(line: &[u8]) -> Vec<f64> {
    let words = line.split(|byte| b", \t;\n".contains(byte)).filter(|word| !word.is_empty());
    words
        .map_while(|word| fast_float2::parse::<f64, _>(word).ok().filter(|number| number.is_finite()))
        .take(4)
        .collect()
}

/// Returns the number of vertices that a header announces.
fn announced(header: &[f64]) -> Option<usize> {
    let count = header.first().filter(|count| count.fract() == 0.0 && (1.0..1e9).contains(*count))?;
    matches!(header[1..], [] | [0.0 | 1.0]).then_some(*count as usize)
}

/// A BLN file is also a table of numbers, so without its extension it must keep to the form exactly.
pub(super) fn is_bln(text: &Head<impl Read>, upload: &Upload) -> bool {
    let mut rows =
        text.seen().split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty()).map(numbers);
    let Some(first) = rows.next().filter(|first| announced(first).is_some()) else { return false };
    if upload.names().any(|name| name.to_ascii_lowercase().ends_with(".bln")) {
        return true;
    }
    let mut rows: Vec<Vec<f64>> = [first].into_iter().chain(rows).collect();
    rows.truncate(rows.len() - usize::from(!text.is_whole()));
    let (mut rest, mut lines) = (&rows[..], 0);
    while let [header, after @ ..] = rest {
        let Some(count) = announced(header) else { return false };
        let (vertices, later) = after.split_at(count.min(after.len()));
        if !vertices.iter().all(|row| (2..=3).contains(&row.len()))
            || text.is_whole() && vertices.len() < count
        {
            return false;
        }
        (rest, lines) = (later, lines + usize::from(vertices.len() == count && count > 1));
    }
    // A count alone above one run of rows is a point cloud's, and a rising first column is a series.
    let is_series = rows.iter().all(|row| row.len() == 2) && rows.is_sorted_by(|a, b| a[0] < b[0]);
    !is_series && (lines > 1 || lines == 1 && rows[0].len() == 2)
}

pub(super) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let (mut input, mut text) = (BufReader::new(input), Vec::new());
    let (mut records, mut feature, mut left) = (Records::new("line", upload.limits), 0, 0);
    for line in 1.. {
        text.clear();
        let mut bounded = input.by_ref().take(upload.limits.max_line_bytes.saturating_add(2));
        if bounded.read_until(b'\n', &mut text).map_err(unreadable)? == 0 {
            break;
        }
        check_line(text.len() - 1, line, upload.limits)?;
        let fault = |wanted| {
            damaged("BLN file", format!("line {line} has `{}` for {wanted}", excerpt(text.trim_ascii())))
        };
        match numbers(&text)[..] {
            _ if text.trim_ascii().is_empty() => {}
            ref header if left == 0 => {
                (left, feature) =
                    (announced(header).ok_or_else(|| fault("a count of vertices"))?, feature + 1);
                records.expect_line(0, left, PolylineKind::Line, true);
            }
            [x, y, ref more @ ..] => {
                records.push_vertex([x, y, more.first().copied().unwrap_or(f64::NAN)], feature)?;
                left -= 1;
            }
            _ => return Err(fault("a vertex")),
        }
    }
    if left > 0 {
        return Err(damaged("BLN file", format!("its last line lacks {left} of its vertices")));
    }
    records.finish(Ok(None), upload)
}
