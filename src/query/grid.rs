//! Values at the centres of a grid's cells.

use std::ops::Range;

use super::options::GridOptions;
use super::view::{Channel, View};
use super::{GridSpec, QueryContext};
use crate::analysis::window::Window;
use crate::error::Result;

/// A grid whose cells are settled. Its values are computed as its rows are asked for.
pub(crate) struct PlannedGrid<'m> {
    pub window: Window,
    pub view: View<'m>,
    pub(super) channel: Channel,
    pub(super) context: QueryContext<'m>,
    spec: GridSpec,
}

impl<'m> QueryContext<'m> {
    pub fn grid(self, options: &GridOptions) -> Result<PlannedGrid<'m>> {
        let view = self.view(options.crs.as_deref(), options.field.as_deref(), options.fix.as_deref())?;
        let (spec, channel) = (options.grid_spec(), options.channel(&view)?);
        let window = spec.window(&view, channel.of, self.limits)?;
        Ok(PlannedGrid { window, view, channel, context: self, spec })
    }
}

impl PlannedGrid<'_> {
    /// The values of some rows, from the north down, with NaN for no value.
    pub fn rows(&self, rows: Range<usize>) -> Result<Vec<f64>> {
        let (progress, done) = (self.context.progress, rows.end as f64 / self.window.height as f64);
        let values = self.window.rows(&self.view.samplers(self.channel), rows, progress)?;
        progress.report("gridding", done)?;
        Ok(values)
    }

    /// Makes the cells square, unless the query or a raster has settled their shape.
    pub(super) fn prefer_square_cells(&mut self) -> Result<()> {
        if !self.spec.is_sized() && self.view.model().raster().is_none() {
            self.spec.cell = Some(vec![self.window.cell()[0].max(self.window.cell()[1])]);
            self.window = self.spec.window(&self.view, self.channel.of, self.context.limits)?;
        }
        Ok(())
    }
}
