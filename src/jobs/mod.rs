//! The queue of fits, the workers that run them, and the upkeep that runs beside them.

mod threads;
mod upkeep;
mod worker;

use std::time::Duration;

pub(crate) use upkeep::upkeep;
pub(crate) use worker::{Terms, Worker};

/// How often to look for other replicas' models, for lapsed leases, and for news that went astray.
pub(crate) const POLL: Duration = Duration::from_millis(250);
