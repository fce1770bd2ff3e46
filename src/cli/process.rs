//! Fits the process to the limits that the operating system has set for it.

/// Call before any thread is started.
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
