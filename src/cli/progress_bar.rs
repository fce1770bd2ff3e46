//! Progress bars on standard error. They are drawn only on a terminal.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::progress::Progress;

/// The time between two looks at the work. Work that ends sooner shows no bar.
const TICK: Duration = Duration::from_millis(100);
const STEPS: f64 = 1000.0;

/// A bar that is cleared when it is dropped. With no length it is a spinner.
pub(super) fn bar(length: Option<u64>, is_quiet: bool) -> ProgressBar {
    let (bar, template) = match length {
        _ if is_quiet => return ProgressBar::hidden(),
        Some(length) => (ProgressBar::new(length), "{msg:12} {bar:40} {percent:>3} % {elapsed}"),
        None => (ProgressBar::no_length(), "{msg:12} {spinner} {bytes} {elapsed}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Does `work` on this thread, and shows what it reports.
pub(super) fn showing<T>(is_quiet: bool, work: impl FnOnce(&Progress) -> T) -> T {
    let (progress, bar) = (&Progress::default(), bar(Some(STEPS as u64), is_quiet));
    if bar.is_hidden() {
        return work(progress);
    }
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                bar.set_message(progress.stage());
                bar.set_position((STEPS * progress.fraction()) as u64);
            }
        });
        work(progress)
    })
}
