//! Lets a few requests work at once and some more wait, and turns the rest away.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, ErrorKind, Result};

pub(super) struct Gate {
    flag: &'static str,
    limit: u16,
    working: Arc<Semaphore>,
    waiting: Semaphore,
}

impl Gate {
    pub fn new(flag: &'static str, limit: u16, waiting: u16) -> Self {
        Self {
            flag,
            limit,
            working: Arc::new(Semaphore::new(limit.into())),
            waiting: Semaphore::new(waiting.into()),
        }
    }

    /// The permit belongs with the work itself, which may outlive its request for a moment.
    pub async fn enter(&self) -> Result<OwnedSemaphorePermit> {
        if let Ok(permit) = self.working.clone().try_acquire_owned() {
            return Ok(permit);
        }
        let _place_in_line = self.waiting.try_acquire().map_err(|_| self.busy())?;
        self.working.clone().acquire_owned().await.map_err(|_| self.busy())
    }

    pub fn working(&self) -> usize {
        usize::from(self.limit) - self.working.available_permits()
    }

    fn busy(&self) -> Error {
        let detail = format!(
            "the server is busy: try again shortly (the limit --{} is {}, and the line of --max-waiting is full)",
            self.flag, self.limit
        );
        Error::new(ErrorKind::Busy, detail)
    }
}
