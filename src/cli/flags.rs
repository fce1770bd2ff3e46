//! The flags of `serve`. Each is also an `ISOQUILT_*` variable.

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum, value_parser};

use crate::http::{Access, Traffic};
use crate::limits::Limits;

/// Ten years: as good as for ever, and far from overflowing a count of milliseconds.
const LONGEST_SECONDS: u64 = 10 * 365 * 86_400;

#[derive(Args)]
pub(super) struct Flags {
    /// Address and port to listen on; port 0 takes any that is free
    #[arg(long, env = "ISOQUILT_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:8080")]
    pub listen: String,

    /// sqlite://FILE, or postgres://USER:PASSWORD@HOST/NAME
    #[arg(long, env = "ISOQUILT_DATABASE", value_name = "URL", hide_env_values = true)]
    #[arg(default_value = "sqlite://isoquilt.db")]
    pub database: String,

    /// Fitting jobs at once, each on every core; 0 serves queries only
    #[arg(long, env = "ISOQUILT_WORKERS", value_name = "N", default_value_t = 2)]
    pub workers: u8,

    /// Generate and fit an example surface named `demo`, unless there is one
    #[arg(long, env = "ISOQUILT_DEMO", value_parser = BoolishValueParser::new())]
    pub demo: bool,

    /// Bytes of open models and decoded tiles to keep in memory
    #[arg(long, env = "ISOQUILT_CACHE_BYTES", default_value_t = 256 << 20)]
    pub cache_bytes: u64,

    /// How readily fits give way to queries and to other programs, from 0 to 19 (Linux)
    #[arg(long, env = "ISOQUILT_FIT_NICENESS", default_value_t = 10, value_parser = value_parser!(u8).range(..=19))]
    pub fit_niceness: u8,

    /// The form of the log, which goes to standard error
    #[arg(long, env = "ISOQUILT_LOG_FORMAT", value_enum, default_value_t = LogFormat::Text)]
    pub log_format: LogFormat,

    /// error, warn, info, or debug, which adds every successful read
    #[arg(long, env = "ISOQUILT_LOG_LEVEL", default_value = "info")]
    pub log_level: tracing::Level,

    #[command(flatten)]
    pub access: Access,

    #[command(flatten)]
    pub upkeep: Upkeep,

    #[command(flatten)]
    pub limits: Limits,

    #[command(flatten)]
    pub traffic: Traffic,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Jobs and upkeep")]
pub(super) struct Upkeep {
    /// Seconds of a worker's silence after which another may take its job
    #[arg(long, env = "ISOQUILT_LEASE_SECONDS", default_value_t = 8)]
    #[arg(value_parser = value_parser!(u64).range(1..=LONGEST_SECONDS))]
    pub lease_seconds: u64,

    /// Times that a job may lose its worker before it fails
    #[arg(long, env = "ISOQUILT_MAX_JOB_ATTEMPTS", default_value_t = 4, value_parser = value_parser!(u16).range(1..))]
    pub max_job_attempts: u16,

    /// Seconds that a finished job stays listed
    #[arg(long, env = "ISOQUILT_KEEP_JOBS_SECONDS", default_value_t = 7 * 86_400)]
    #[arg(value_parser = value_parser!(u64).range(1..=LONGEST_SECONDS))]
    pub keep_jobs_seconds: u64,

    /// Seconds that replaced, deleted or abandoned data stays after its last use; the same on all replicas
    #[arg(long, env = "ISOQUILT_KEEP_UNUSED_SECONDS", default_value_t = 30)]
    #[arg(value_parser = value_parser!(u64).range(1..=LONGEST_SECONDS))]
    pub keep_unused_seconds: u64,

    /// Seconds that requests in hand may take after SIGTERM
    #[arg(long, env = "ISOQUILT_SHUTDOWN_SECONDS", default_value_t = 25)]
    #[arg(value_parser = value_parser!(u64).range(..=LONGEST_SECONDS))]
    pub shutdown_seconds: u64,
}
