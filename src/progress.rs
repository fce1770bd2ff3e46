//! The line between long work and whoever waits for it: progress one way, cancellation the other.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::error::{Error, ErrorKind, Result};

#[derive(Debug, Default)]
struct ProgressState {
    cancelled: AtomicBool,
    status: Mutex<(&'static str, f64)>,
}

/// A handle by which one thread follows or cancels the work of another. Clones share one state.
///
/// ```
/// use isoquilt::{Dataset, ErrorKind, FitOptions, Model, Progress};
///
/// let dataset = Dataset::read("x,y,z\n0,0,1\n9,0,2\n0,9,3\n".as_bytes())?;
/// let progress = Progress::default();
/// let handle = progress.clone();
/// std::thread::spawn(move || handle.cancel()).join().unwrap();
///
/// let stopped = Model::fit_with(&dataset, &FitOptions::default(), &progress).unwrap_err();
/// assert_eq!(stopped.kind(), ErrorKind::Cancelled);
/// assert!(progress.fraction() < 1.0);
/// # Ok::<(), isoquilt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Progress {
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

    /// A word for what is being done, such as `fitting`. It is empty before the work begins.
    pub fn stage(&self) -> &'static str {
        self.status().0
    }

    /// How much of the work is done, from 0 to 1. It never falls, so each piece of work needs its own handle.
    pub fn fraction(&self) -> f64 {
        self.status().1
    }

    /// Makes the work fail soon, as [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }

    /// Fails once the work is cancelled. Cheap enough for an outer loop.
    pub(crate) fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Cancelled, "the work was cancelled"));
        }
        Ok(())
    }

    /// A handle whose 0 to 1 is `from` to `to` of this one.
    pub(crate) fn part(&self, from: f64, to: f64) -> Self {
        Self { shared: self.shared.clone(), span: (self.overall(from), self.overall(to)) }
    }

    /// Reports the fraction done, which never moves backwards, and then checks for cancellation.
    pub(crate) fn report(&self, stage: &'static str, done: f64) -> Result<()> {
        let mut status = self.shared.status.lock().unwrap_or_else(PoisonError::into_inner);
        *status = (stage, status.1.max(self.overall(done)));
        self.check()
    }

    /// The last stage reported (empty before the first), and the progress from 0 to 1.
    pub(crate) fn status(&self) -> (&'static str, f64) {
        *self.shared.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn overall(&self, done: f64) -> f64 {
        self.span.0 + done.clamp(0.0, 1.0) * (self.span.1 - self.span.0)
    }
}
