//! The worst left-out residuals of a field, as they are stored.

use crate::error::{Error, Result};
use crate::storage::blob::damaged;
use crate::storage::description::Residual;
use crate::storage::draft::Draft;
use crate::storage::header::Header;
use crate::storage::tiles::{Tiles, keys_of, kind};

pub(crate) const KEPT: usize = 1000;

/// As JSON columns, in which measurements keep their few decimal digits: each axis, the observed
/// values, and the residuals to nine digits.
pub(crate) fn put(field: usize, worst: &[Residual], draft: &Draft) -> Result<()> {
    let Some(first) = worst.first() else { return Ok(()) };
    let column = |each: &dyn Fn(&Residual) -> f64| worst.iter().map(each).collect::<Vec<_>>();
    let mut columns: Vec<_> = (0..first.at.len()).map(|axis| column(&|item| item.at[axis])).collect();
    columns.push(column(&|item| item.observed));
    columns.push(column(&|item| format!("{:.8e}", item.residual).parse().unwrap_or(0.0)));
    let json = serde_json::to_vec(&columns)
        .map_err(|cause| Error::internal(format!("residuals cannot be written: {cause}")))?;
    draft.put_long(field, kind::RESIDUALS, 0, &json)
}

pub(crate) fn read(header: &Header, field: usize, tiles: &Tiles) -> Result<Vec<Residual>> {
    let keys = keys_of(&header.directory, field, kind::RESIDUALS..=kind::RESIDUALS);
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let columns: Vec<Vec<f64>> = serde_json::from_slice(&tiles.joined(&keys)?).unwrap_or_default();
    match &columns[..] {
        [axes @ .., observed, residuals]
            if axes.len() == header.coords.len()
                && columns.iter().all(|column| column.len() == observed.len()) =>
        {
            let item = |(row, (&observed, &residual)): (usize, (&f64, &f64))| Residual {
                at: axes.iter().map(|axis| axis[row]).collect(),
                observed,
                predicted: observed - residual,
                residual,
            };
            Ok(observed.iter().zip(residuals).enumerate().map(item).collect())
        }
        _ => Err(damaged("holds residuals that do not fit together")),
    }
}
