//! Opening a database: its connection settings and its migrations.

use std::str::FromStr;
use std::time::Duration;

use sqlx::migrate::MigrateError;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{
    SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous,
};
use sqlx::{ConnectOptions, Connection, Executor};

use super::sql::{Database, STATEMENT_TIMEOUT};
use crate::error::{Error, ErrorKind, Result};

/// Most bytes are in blobs of tens of kilobytes or more, but each commit rewrites a few whole pages.
const PAGE_BYTES: u32 = 16 << 10;
/// The sweeper folds the log into the file in the background. Only past this size does a writer.
const LOG_BYTES: u32 = 64 << 20;
const SQLITE_READERS: u32 = 4;
const SQLITE_TRIES: u32 = 5;
const SQLITE_PAUSE: Duration = Duration::from_millis(100);
/// Eight replicas fit within PostgreSQL's default of 100 connections.
const POSTGRES_CONNECTIONS: u32 = 12;
/// How long a request waits for a connection before its 503.
const POSTGRES_PATIENCE: Duration = Duration::from_secs(3);

pub(super) async fn open(url: &str) -> Result<Database> {
    match url.split_once(':') {
        Some(("sqlite", _)) => {
            // Of two processes that create one file together, one fails, and then finds it made.
            for _ in 1..SQLITE_TRIES {
                match sqlite(url).await {
                    Err(error) if error.kind() == ErrorKind::Unavailable => {
                        tokio::time::sleep(SQLITE_PAUSE).await
                    }
                    opened => return opened,
                }
            }
            sqlite(url).await
        }
        Some(("postgres" | "postgresql", _)) => postgres(url).await,
        _ => Err(Error::invalid("--database must be sqlite://FILE or postgres://USER:PASSWORD@HOST/NAME")),
    }
}

async fn sqlite(url: &str) -> Result<Database> {
    if url.contains(":memory:") || url.contains("mode=memory") {
        return Err(Error::invalid(
            "--database cannot be in memory: name a file, as in sqlite://isoquilt.db",
        ));
    }
    let reading = SqliteConnectOptions::from_str(url).map_err(unopened)?;
    if reading.get_filename().as_os_str().is_empty() {
        return Err(Error::invalid("--database names no file: write it as sqlite://isoquilt.db"));
    }
    let reading = reading.synchronous(SqliteSynchronous::Full).disable_statement_logging();
    let writing = (reading.clone().create_if_missing(true))
        .page_size(PAGE_BYTES)
        .auto_vacuum(SqliteAutoVacuum::Incremental)
        .journal_mode(SqliteJournalMode::Wal)
        .pragma("wal_autocheckpoint", (LOG_BYTES / PAGE_BYTES).to_string())
        .pragma("journal_size_limit", LOG_BYTES.to_string());
    let pool = |size| {
        SqlitePoolOptions::new()
            .max_connections(size)
            .acquire_timeout(STATEMENT_TIMEOUT)
            .test_before_acquire(false)
            .idle_timeout(None)
            .max_lifetime(None)
    };
    let writer = pool(1)
        .connect_with(writing)
        .await
        .map_err(|cause| unopened(format_args!("{}: {cause}", reading.get_filename().display())))?;
    sqlx::migrate!("migrations/sqlite").run(&writer).await.map_err(unmigrated)?;
    Ok(Database::Sqlite { readers: pool(SQLITE_READERS).connect_lazy_with(reading), writer })
}

async fn postgres(url: &str) -> Result<Database> {
    let options = PgConnectOptions::from_str(url).map_err(unopened)?.disable_statement_logging();
    // A connection of its own reports why it failed, where a pool would only time out.
    let first = tokio::time::timeout(STATEMENT_TIMEOUT, options.connect()).await;
    let mut first = first.map_err(|_| unopened("the server does not answer"))?.map_err(unopened)?;
    // The migrator holds an advisory lock, so replicas may start together.
    sqlx::migrate!("migrations/postgres").run(&mut first).await.map_err(unmigrated)?;
    first.close().await.map_err(unopened)?;
    let pool = PgPoolOptions::new()
        .max_connections(POSTGRES_CONNECTIONS)
        .acquire_timeout(POSTGRES_PATIENCE)
        .after_connect(|connection, _| {
            // A replica that freezes during its turn must not hold up the others.
            Box::pin(async {
                connection.execute("SET idle_in_transaction_session_timeout = '5s'").await.map(drop)
            })
        });
    Ok(Database::Postgres(pool.connect_lazy_with(options)))
}

fn unopened(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unavailable, format!("cannot open the database: {cause}"))
}

fn unmigrated(cause: MigrateError) -> Error {
    match cause {
        MigrateError::VersionMissing(_) => unopened("a newer release has upgraded it; run that release"),
        cause => unopened(cause),
    }
}
