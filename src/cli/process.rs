//! The process and the operating system: its limits and its signals.

use std::path::Path;
#[cfg(unix)]
use std::sync::atomic::{AtomicPtr, Ordering};

/// Fits the process to its limits. Call this before any thread is started.
pub(super) fn adapt() {
    #[cfg(unix)]
    allow_all_files();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    spare_address_space();
}

/// The usual soft limit of 1,024 open files is far below `--max-connections`.
#[cfg(unix)]
fn allow_all_files() {
    let mut files = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls use the pointer only while they run. If they fail, the limit stays.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut files) == 0 {
            files.rlim_cur = files.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &files);
        }
    }
}

/// glibc reserves 64 MB of addresses for each of up to eight heaps a core. Under `ulimit -v` those
/// would use up the allowance while they hold next to nothing.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn spare_address_space() {
    let mut addresses = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is used only during the call, and no other thread is allocating yet.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_AS, &mut addresses) == 0 && addresses.rlim_cur != libc::RLIM_INFINITY
        {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// While this lives, a signal that ends the process first removes a file.
pub(super) struct RemovedOnSignal(());

/// The path of that file, or null. The string is never freed, since a handler may be reading it.
#[cfg(unix)]
static DOOMED: AtomicPtr<libc::c_char> = AtomicPtr::new(std::ptr::null_mut());

impl RemovedOnSignal {
    #[cfg(unix)]
    pub fn new(path: &Path) -> Self {
        extern "C" fn remove_and_end(signal: libc::c_int) {
            let path = DOOMED.load(Ordering::SeqCst);
            // SAFETY: these calls are safe in a handler, and a path that is not null is a C string for ever.
            unsafe {
                if !path.is_null() {
                    libc::unlink(path);
                }
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
        if let Ok(path) = std::ffi::CString::new(path.as_os_str().as_encoded_bytes()) {
            DOOMED.store(path.into_raw(), Ordering::SeqCst);
        }
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // SAFETY: the handler has the type that `signal` calls. One that was ignored, as under nohup, stays so.
            unsafe {
                if libc::signal(signal, remove_and_end as *const () as libc::sighandler_t) == libc::SIG_IGN {
                    libc::signal(signal, libc::SIG_IGN);
                }
            }
        }
        Self(())
    }

    #[cfg(not(unix))]
    pub fn new(_: &Path) -> Self {
        Self(())
    }
}

#[cfg(unix)]
impl Drop for RemovedOnSignal {
    fn drop(&mut self) {
        DOOMED.store(std::ptr::null_mut(), Ordering::SeqCst);
    }
}
