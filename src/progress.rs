//! The line between long work and whoever waits for it: progress one way, cancellation the other.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::error::{Error, ErrorKind, Result};

#[derive(Default)]
struct ProgressState {
    cancelled: AtomicBool,
    status: Mutex<(&'static str, f64)>,
}

/// Clones share one state.
#[derive(Clone)]
pub(crate) struct Progress {
    shared: Arc<ProgressState>,
    /// The part of the whole work that this handle reports on.
    span: (f64, f64),
}

impl Default for Progress {
    fn default() -> Self {
        Self { shared: Arc::default(), span: (0.0, 1.0) }
    }
}

impl Progress {
    /// A handle for work too short to be followed or cancelled. Taking it allocates nothing.
    pub(crate) fn unwatched() -> &'static Self {
        static UNWATCHED: LazyLock<Progress> = LazyLock::new(Progress::default);
        &UNWATCHED
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }

    /// Fails once the work is cancelled. Cheap enough for an outer loop.
    pub fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "the work was cancelled"));
        }
        Ok(())
    }

    /// A handle whose 0 to 1 is `from` to `to` of this one.
    pub fn part(&self, from: f64, to: f64) -> Self {
        Self { shared: self.shared.clone(), span: (self.overall(from), self.overall(to)) }
    }

    /// Reports the fraction done, which never moves backwards, and then checks for cancellation.
    pub fn report(&self, stage: &'static str, done: f64) -> Result<()> {
        let mut status = self.shared.status.lock().unwrap_or_else(PoisonError::into_inner);
        *status = (stage, status.1.max(self.overall(done)));
        self.check()
    }

    /// The last stage reported (empty before the first), and the progress from 0 to 1.
    pub fn status(&self) -> (&'static str, f64) {
        *self.shared.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn overall(&self, done: f64) -> f64 {
        self.span.0 + done.clamp(0.0, 1.0) * (self.span.1 - self.span.0)
    }
}
