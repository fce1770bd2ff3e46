//! GPX: waypoints, and the points of routes and tracks.

use std::io::Read;

use quick_xml::events::{BytesStart, Event};

use super::cell::{Decimal, TableCell};
use super::fault::{damaged, excerpt, unknown};
use super::records::Records;
use super::upload::Upload;
use super::xml::Xml;
use crate::dataset::DatasetInfo;
use crate::error::Result;
use crate::geo::crs::Crs;

/// Elements of a point that are labels, although they may look like numbers.
const LABELS: &[&str] =
    &["name", "cmt", "desc", "src", "sym", "type", "time", "fix", "dgpsid", "text", "urlname"];

pub(super) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let mut xml = Xml::new(input, upload.limits);
    let mut records = Records::new("point", upload.limits);
    let (mut count, mut has_root) = (0, false);
    // The point in hand, and the element of it whose text comes next.
    let (mut vertex, mut element) = (None, String::new());
    let is_point = |name: &str| matches!(name, "wpt" | "rtept" | "trkpt");
    while let Some(event) = xml.next()? {
        match (event, &mut vertex) {
            (Event::Start(root), _)
                if !std::mem::replace(&mut has_root, true) && root.local_name().as_ref() != "gpx" =>
            {
                let name = excerpt(root.local_name().as_ref().as_bytes());
                return Err(unknown(&format!(
                    "the file is XML of the kind `{name}`, and neither GPX nor LandXML"
                )));
            }
            (Event::Start(tag), None) if is_point(tag.local_name().as_ref()) => {
                count += 1;
                records.clear_row();
                vertex = Some([degrees(&tag, "lon", count)?, degrees(&tag, "lat", count)?, f64::NAN]);
            }
            (Event::Start(tag), Some(_)) => tag.local_name().as_ref().clone_into(&mut element),
            (Event::Text(text), Some(vertex)) if element == "ele" => vertex[2] = number(&text, "ele", count)?,
            (Event::Text(text), Some(_)) if !element.is_empty() && !LABELS.contains(&&*element) => {
                if let cell @ TableCell::Number(_) = TableCell::parse(text.as_bytes(), Decimal::Point) {
                    let column = records.column(element.as_bytes())?;
                    records.set(column, cell, text.as_bytes(), count);
                }
            }
            (Event::End(tag), Some(_)) => {
                element.clear();
                if let Some(vertex) = vertex.take_if(|_| is_point(tag.local_name().as_ref())) {
                    records.push_vertex(vertex, count)?;
                }
            }
            _ => {}
        }
    }
    records.finish(Ok(Some(Crs::wgs84())), upload)
}

fn degrees(tag: &BytesStart, name: &str, point: u64) -> Result<f64> {
    let attribute =
        tag.try_get_attribute(name).map_err(|cause| damaged("XML", format!("point {point}: {cause}")))?;
    attribute.map_or(Ok(f64::NAN), |attribute| number(&attribute.value, name, point))
}

fn number(text: &str, name: &str, point: u64) -> Result<f64> {
    // Some devices write the decimal comma of their locale.
    match TableCell::parse(text.as_bytes(), if text.contains(',') { Decimal::Comma } else { Decimal::Point })
    {
        TableCell::Number(number) => Ok(number),
        TableCell::Missing => Ok(f64::NAN),
        cell => Err(cell.refusal(text.as_bytes(), &format!("point {point}"), name)),
    }
}
