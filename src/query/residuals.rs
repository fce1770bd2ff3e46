//! The observations that the others predict worst.

use super::QueryContext;
use super::options::ResidualOptions;
use crate::error::{Error, Result};
use crate::storage::description::Residual;

const USUAL_LIMIT: u64 = 100;

impl QueryContext<'_> {
    /// The leave-one-out residuals, the largest first.
    pub fn residuals(self, options: &ResidualOptions) -> Result<Vec<Residual>> {
        if options.limit == Some(0) {
            return Err(Error::invalid("`limit` must be 1 or more"));
        }
        let coordinates = self.coordinates(options.crs.as_deref())?;
        let all = self.model.largest_residuals(self.model.field(options.field.as_deref())?)?;
        let wanted = all.into_iter().skip(options.after.unwrap_or(0) as usize);
        let mut wanted: Vec<_> = wanted.take(options.limit.unwrap_or(USUAL_LIMIT) as usize).collect();
        wanted.iter_mut().for_each(|residual| coordinates.to_user(&mut residual.at));
        Ok(wanted)
    }
}
