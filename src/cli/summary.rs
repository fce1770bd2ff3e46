//! Descriptions and volumes as text for people.

use serde::Serialize;
use serde_json::json;

use crate::query::Volume;
use crate::storage::description::{Description, Report};

/// Significant digits of an error, and of a value or a volume.
const ERROR_DIGITS: i32 = 3;
const VALUE_DIGITS: i32 = 7;
/// Enough for a millimetre in a projected coordinate.
const COORDINATE_DIGITS: i32 = 10;

pub(super) fn json(answer: &impl Serialize) -> String {
    format!("{:#}\n", json!(answer))
}

pub(super) fn model(description: &Description) -> String {
    let Description { coords, data_extent, report, .. } = description;
    let mut rows = vec![
        ("Dataset".to_owned(), description.dataset.clone()),
        ("CRS".into(), description.crs.as_ref().map_or("none", |crs| crs.name()).into()),
    ];
    rows.extend(description.z_unit.map(|unit| ("Height unit".into(), unit.name().into())));
    rows.extend(description.vertical_datum.clone().map(|datum| ("Height datum".into(), datum)));
    for (axis, name) in coords.iter().enumerate() {
        let [low, high] = [axis, coords.len() + axis].map(|end| rounded(data_extent[end], COORDINATE_DIGITS));
        rows.push((format!("Axis {name}"), format!("{low} to {high}")));
    }
    for name in &description.fields {
        rows.extend(field(name, description.field_reports.get(name).unwrap_or(report)));
    }
    let storage = report.storage;
    rows.push(("Storage".into(), format!("{} bytes, {} coefficients", storage.bytes, storage.coefficients)));
    let warnings = description.warnings.iter();
    rows.extend(
        warnings.map(|warning| ("Warning".into(), format!("{} ({})", warning.message, warning.code))),
    );
    aligned(&rows)
}

fn field(name: &str, report: &Report) -> Vec<(String, String)> {
    let ([low, high], error) =
        (report.range.map(|end| rounded(end, VALUE_DIGITS)), |size| rounded(size, ERROR_DIGITS));
    let mut rows = vec![
        (format!("Field {name}"), format!("{low} to {high}")),
        ("  Method".into(), json!(report.method).to_string()),
        ("  Tolerance".into(), error(report.tolerance)),
        (
            "  Misfit".into(),
            format!("RMS {}, largest {}", error(report.residuals.rms), error(report.residuals.max)),
        ),
    ];
    if let Some(found) = &report.validation {
        let text = format!("RMSE {}, MAE {}, at {} points", error(found.rmse), error(found.mae), found.count);
        rows.push(("  Validation".into(), text));
    }
    rows
}

pub(super) fn volume(volume: &Volume) -> String {
    let rows = [("Above", volume.above), ("Below", volume.below), ("Net", volume.net), ("Area", volume.area)];
    let rows = rows.map(|(name, number)| (name.to_owned(), rounded(number, VALUE_DIGITS)));
    aligned(&[&rows[..], &[("Error".into(), rounded(volume.error, ERROR_DIGITS))]].concat())
}

fn aligned(rows: &[(String, String)]) -> String {
    let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    rows.iter().map(|(name, text)| format!("{name:width$}  {text}\n")).collect()
}

/// To so many significant digits, with an exponent only where the number is very large or very small.
fn rounded(number: f64, digits: i32) -> String {
    let number: f64 = format!("{number:.0$e}", digits as usize - 1).parse().unwrap_or(number);
    format!("{number:?}").trim_end_matches(".0").to_owned()
}
