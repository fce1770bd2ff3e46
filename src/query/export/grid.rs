//! A grid as a file.

use crate::error::{Error, Result};
use crate::io::write::{self, GridFormat, GridHead, Out};
use crate::query::grid::PlannedGrid;
use crate::query::options::{GridOutput, Quantity};

impl GridOutput {
    /// Refuses options that the format has no use for.
    pub(crate) fn checked_format(&self) -> Result<GridFormat> {
        let format = self.format.unwrap_or_default();
        if self.colors().are_given() && format != GridFormat::Png {
            return Err(Error::invalid("`palette`, `stops` and `shade` are for `format=png`"));
        }
        if self.dtype.is_some() && !matches!(format, GridFormat::Geotiff | GridFormat::Npy) {
            return Err(Error::invalid("`dtype` is for `format=geotiff` and `format=npy`"));
        }
        Ok(format)
    }
}

impl PlannedGrid<'_> {
    pub fn write(mut self, output: &GridOutput, out: Out) -> Result<()> {
        let format = output.checked_format()?;
        // Most readers of ASCII grids know only square cells.
        if format == GridFormat::Asc {
            self.prefer_square_cells()?;
        }
        let Self { window, ref view, channel, context, .. } = self;
        let (style, axes) = (output.colors().style(view, channel)?, view.coordinates.names());
        let head = GridHead {
            window,
            crs: view.coordinates.crs(),
            coords: [axes[0], axes[1]],
            field: view.name(channel.of),
            z_unit: view
                .model()
                .z_unit(view.field)
                .filter(|_| matches!(channel.of, Quantity::Value | Quantity::Sigma)),
            range: view.range(channel)?,
            paint: &|rows, values| style.paint_rows(view, &window, rows, values, context.progress),
            dtype: output.dtype,
            warnings: view.warnings(),
        };
        write::grid(format, &head, &mut |rows| self.rows(rows), out)
    }
}
