//! The threads that fit: one for each core, at a priority that lets queries go first.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot;

use crate::error::{Error, Result};

/// Each worker has its own, since a thread that waits in one fit would else take up another whole.
pub(super) struct FittingThreads(ThreadPool);

impl FittingThreads {
    pub fn new(niceness: u8) -> Result<Self> {
        let pool = ThreadPoolBuilder::new()
            .thread_name(|index| format!("fit-{index}"))
            .start_handler(move |_| lower_priority(niceness))
            .build();
        pool.map(Self).map_err(|cause| Error::internal(format!("cannot start the fitting threads: {cause}")))
    }

    /// A panic is the work's failure, and no more.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (sender, receiver) = oneshot::channel();
        self.0.spawn(move || {
            if let Ok(result) = catch_unwind(AssertUnwindSafe(work)) {
                // Nobody listens if the server is stopping.
                sender.send(result).ok();
            }
            return_freed_memory();
        });
        receiver.await.unwrap_or_else(|_| Err(Error::internal("the fit panicked")))
    }
}

/// On Linux a niceness belongs to the thread; elsewhere it would slow the whole process.
fn lower_priority(niceness: u8) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes plain numbers, and 0 names the calling thread. It fails only if the
    // process is nicer already.
    unsafe {
        libc::setpriority(libc::PRIO_PROCESS, 0, niceness.into());
    }
    #[cfg(not(target_os = "linux"))]
    let _ = niceness;
}

/// glibc would else keep much of a large fit's memory for good.
fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes a plain number, and may run beside any other use of the allocator.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::error::ErrorKind;

    #[tokio::test]
    async fn a_panic_fails_the_work_and_spares_the_threads() {
        let threads = FittingThreads::new(0).unwrap();
        let failed = threads.run(|| Ok((0..100).into_par_iter().map(|n| 100 / (n - 50)).sum::<i32>())).await;
        assert_eq!(failed.unwrap_err().kind(), ErrorKind::Internal);
        assert_eq!(threads.run(|| Ok((0..100).into_par_iter().sum::<i32>())).await, Ok(4950));
    }
}
