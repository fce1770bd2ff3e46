//! `serve`: starts the parts of the service in order, and stops them on a signal.

use std::io::{IsTerminal, stderr};
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::flags::{Flags, LogFormat};
use crate::error::{Error, Result};
use crate::http::{self, App};
use crate::jobs::{Terms, Worker, upkeep};
use crate::store::{ModelCache, Store};

/// Closing folds SQLite's log into its file, which is tidy but not needed.
const CLOSING_PATIENCE: Duration = Duration::from_secs(3);

pub(super) fn serve(flags: Flags) -> Result<()> {
    super::process::adapt();
    start_log(flags.log_format, flags.log_level);
    let unstarted = |cause: &dyn std::fmt::Display| Error::internal(format!("cannot start threads: {cause}"));
    // Queries and uploads share rayon's global pool. Fits have their own.
    let queries = rayon::ThreadPoolBuilder::new().thread_name(|index| format!("query-{index}"));
    queries.build_global().map_err(|cause| unstarted(&cause))?;
    let runtime = tokio::runtime::Runtime::new().map_err(|cause| unstarted(&cause))?;
    let result = runtime.block_on(run(flags));
    runtime.shutdown_background();
    result
}

async fn run(flags: Flags) -> Result<()> {
    let unbound = |cause| {
        Error::invalid(format!(
            "cannot listen on {}: {cause}; choose another address with --listen",
            flags.listen
        ))
    };
    let listener = TcpListener::bind(&flags.listen).await.map_err(unbound)?;
    let address = listener.local_addr().map_err(unbound)?;
    flags.access.check(address)?;

    let grace = Duration::from_secs(flags.upkeep.keep_unused_seconds);
    let store = Store::open(&flags.database, grace).await?;
    let models = ModelCache::new(store.clone(), flags.cache_bytes);
    if flags.demo {
        crate::demo::install(&store, &flags.limits).await?;
    }
    let signal = signals().map_err(|cause| Error::internal(format!("cannot listen for signals: {cause}")))?;

    let stopping = CancellationToken::new();
    let mut tasks = JoinSet::new();
    let terms = Terms {
        lease: Duration::from_secs(flags.upkeep.lease_seconds),
        attempts: flags.upkeep.max_job_attempts.into(),
        niceness: flags.fit_niceness,
        limits: flags.limits.clone(),
    };
    for _ in 0..flags.workers {
        tasks.spawn(Worker::new(store.clone(), models.clone(), terms.clone(), stopping.clone())?.run());
    }
    let keep_jobs = Duration::from_secs(flags.upkeep.keep_jobs_seconds);
    let chores = tokio::spawn(upkeep(store.clone(), models.clone(), grace, keep_jobs));
    let app = App::new(store.clone(), models, flags.limits, flags.traffic, flags.access, stopping.clone());
    tasks.spawn(http::serve(listener, app));
    tracing::info!(version = env!("CARGO_PKG_VERSION"), "listening on http://{address}");

    signal.await;
    tracing::info!("stopping: finishing the requests in hand, and giving jobs back");
    stopping.cancel();
    let finished = async { while tasks.join_next().await.is_some() {} };
    if timeout(Duration::from_secs(flags.upkeep.shutdown_seconds), finished).await.is_err() {
        tracing::warn!("some work was cut short by --shutdown-seconds");
    }
    chores.abort();
    timeout(CLOSING_PATIENCE, store.close()).await.ok();
    Ok(())
}

fn start_log(format: LogFormat, level: Level) {
    // Other crates' chatter stays out at any level: it may hold URLs, and so keys.
    let filter = Targets::new().with_target("isoquilt", level).with_default(Level::ERROR);
    let lines =
        tracing_subscriber::fmt::layer().with_writer(stderr).with_target(false).log_internal_errors(false);
    let lines = match format {
        LogFormat::Text => lines.with_ansi(stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(filter).init();
    std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "a thread panicked")));
}

/// Completes on SIGTERM or SIGINT.
#[cfg(unix)]
fn signals() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // Once handled, a write past the limit on a file's size fails and no longer kills.
    drop(signal(SignalKind::from_raw(libc::SIGXFSZ))?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn signals() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
