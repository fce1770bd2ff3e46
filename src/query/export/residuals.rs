//! A list of residuals as a file.

use serde_json::json;

use super::table::write_row;
use crate::error::Result;
use crate::io::write::{self, Out, csv_cell, csv_number};
use crate::storage::description::Residual;

#[derive(Clone, Copy)]
pub(crate) enum ResidualFormat {
    Json,
    Csv,
}

pub(crate) fn write_residuals(
    residuals: &[Residual],
    axes: &[&str],
    format: ResidualFormat,
    out: Out,
) -> Result<()> {
    if let ResidualFormat::Json = format {
        return write::json(out, &json!({ "items": residuals }));
    }
    let mut text = Vec::new();
    write_row(&mut text, axes.iter().chain(&["observed", "predicted", "residual"]), |text, name| {
        csv_cell(text, name)
    });
    for item in residuals {
        let numbers = item.at.iter().copied().chain([item.observed, item.predicted, item.residual]);
        write_row(&mut text, numbers, csv_number);
    }
    out(text.into())
}
