//! One way to run a statement on either database, and what its failures mean to a user.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Decode, PgPool, Postgres, Row as _, SqlSafeStr, SqlStr, Sqlite, SqlitePool, Type};

use super::Name;
use crate::error::{Error, ErrorKind, Result};

/// No statement moves more than some tens of megabytes, so a database that takes longer is gone.
pub(super) const STATEMENT_TIMEOUT: Duration = Duration::from_secs(30);

/// The number of PostgreSQL's advisory lock on which writers take turns: "isoquilt" in ASCII.
const TURN_LOCK: i64 = i64::from_be_bytes(*b"isoquilt");

pub(super) enum Argument {
    Integer(Option<i64>),
    Real(f64),
    Text(Option<String>),
    Blob(Bytes),
}

macro_rules! arguments_from {
    ($($source:ty: $value:ident => $argument:expr;)*) => {$(
        impl From<$source> for Argument {
            fn from($value: $source) -> Self {
                $argument
            }
        }
    )*};
}

arguments_from! {
    i64: value => Self::Integer(Some(value));
    Option<i64>: value => Self::Integer(value);
    f64: value => Self::Real(value);
    String: value => Self::Text(Some(value));
    Option<String>: value => Self::Text(value);
    &str: value => value.to_owned().into();
    &String: value => value.clone().into();
    &Name: value => value.as_str().into();
    Bytes: value => Self::Blob(value);
}

pub(super) struct Statement {
    text: SqlStr,
    arguments: Vec<Argument>,
    /// Whether the text recurs, and is worth keeping prepared.
    recurs: bool,
}

/// A statement and the values of its `$1`, `$2` and so on.
macro_rules! sql {
    ($text:expr $(, $argument:expr)* $(,)?) => {
        $crate::store::sql::Statement::new($text, vec![$($argument.into()),*])
    };
}
pub(super) use sql;

impl Statement {
    pub fn new(text: &'static str, arguments: Vec<Argument>) -> Self {
        Self { text: text.into_sql_str(), arguments, recurs: true }
    }

    /// `start`, then the rows as `($1, $2), ($3, $4)…`.
    pub fn with_rows<const N: usize>(start: &'static str, rows: impl Iterator<Item = [Argument; N]>) -> Self {
        let arguments: Vec<_> = rows.flatten().collect();
        let row = |first| (first..first + N).map(|n| format!("${n}")).collect::<Vec<_>>().join(", ");
        let rows: Vec<_> = (1..=arguments.len()).step_by(N).map(row).collect();
        let text = format!("{start} ({})", rows.join("), ("));
        Self { text: AssertSqlSafe(text).into_sql_str(), arguments, recurs: false }
    }

    /// Ends the text with a list of numbers in brackets.
    pub fn among(self, numbers: &[i64]) -> Self {
        let numbers: Vec<_> = numbers.iter().map(i64::to_string).collect();
        let text = format!("{} ({})", self.text.as_str(), numbers.join(", "));
        Self { text: AssertSqlSafe(text).into_sql_str(), recurs: false, ..self }
    }
}

/// A macro, because the two drivers share method names but no usable trait.
macro_rules! bound {
    ($statement:expr) => {{
        let Statement { text, arguments, recurs } = $statement;
        arguments.into_iter().fold(sqlx::query(text).persistent(recurs), |query, argument| match argument {
            Argument::Integer(value) => query.bind(value),
            Argument::Real(value) => query.bind(value),
            Argument::Text(value) => query.bind(value),
            Argument::Blob(value) => query.bind(Vec::from(value)),
        })
    }};
}

pub(super) enum SqlRow {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl SqlRow {
    pub fn get<'r, T>(&'r self, column: &str) -> Result<T>
    where
        T: Decode<'r, Sqlite> + Type<Sqlite> + Decode<'r, Postgres> + Type<Postgres>,
    {
        match self {
            Self::Sqlite(row) => row.try_get(column),
            Self::Postgres(row) => row.try_get(column),
        }
        .map_err(explain)
    }

    pub fn bytes(&self, column: &str) -> Result<Bytes> {
        self.get::<Vec<u8>>(column).map(Bytes::from)
    }

    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        serde_json::from_str(self.get::<Option<&str>>(column)?.unwrap_or("null"))
            .map_err(|cause| Error::damaged(format!("the stored `{column}` is damaged: {cause}")))
    }
}

pub(super) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::internal(format!("cannot write JSON: {cause}")))
}

#[derive(Clone)]
pub(super) enum Database {
    /// SQLite has one writer at a time; a pool of one makes a fair queue for it.
    Sqlite {
        readers: SqlitePool,
        writer: SqlitePool,
    },
    Postgres(PgPool),
}

impl Database {
    pub async fn rows(&self, statement: Statement) -> Result<Vec<SqlRow>> {
        Ok(match self {
            Self::Sqlite { readers, .. } => {
                timed(bound!(statement).fetch_all(readers)).await?.into_iter().map(SqlRow::Sqlite).collect()
            }
            Self::Postgres(pool) => {
                timed(bound!(statement).fetch_all(pool)).await?.into_iter().map(SqlRow::Postgres).collect()
            }
        })
    }

    pub async fn row(&self, statement: Statement) -> Result<Option<SqlRow>> {
        Ok(self.rows(statement).await?.pop())
    }

    /// A transaction that runs alone among all others begun this way, on any replica.
    pub async fn take_turn(&self) -> Result<Transaction> {
        let mut transaction = self.begin().await?;
        if let Self::Postgres(_) = self {
            transaction.run(sql!("SELECT pg_advisory_xact_lock($1)", TURN_LOCK)).await?;
        }
        Ok(transaction)
    }

    /// A transaction that may run beside others.
    pub async fn begin(&self) -> Result<Transaction> {
        Ok(match self {
            Self::Sqlite { writer, .. } => {
                Transaction::Sqlite(timed(writer.begin_with("BEGIN IMMEDIATE")).await?)
            }
            Self::Postgres(pool) => {
                Transaction::Postgres(timed(pool.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED")).await?)
            }
        })
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { readers, writer } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// Rolls back when dropped.
pub(super) enum Transaction {
    Sqlite(sqlx::Transaction<'static, Sqlite>),
    Postgres(sqlx::Transaction<'static, Postgres>),
}

impl Transaction {
    /// Returns the number of rows changed.
    pub async fn run(&mut self, statement: Statement) -> Result<u64> {
        Ok(match self {
            Self::Sqlite(open) => timed(bound!(statement).execute(&mut **open)).await?.rows_affected(),
            Self::Postgres(open) => timed(bound!(statement).execute(&mut **open)).await?.rows_affected(),
        })
    }

    pub async fn row(&mut self, statement: Statement) -> Result<Option<SqlRow>> {
        Ok(match self {
            Self::Sqlite(open) => {
                timed(bound!(statement).fetch_all(&mut **open)).await?.pop().map(SqlRow::Sqlite)
            }
            Self::Postgres(open) => {
                timed(bound!(statement).fetch_all(&mut **open)).await?.pop().map(SqlRow::Postgres)
            }
        })
    }

    /// The one whole number, named `number`, that the statement selects.
    pub async fn number(&mut self, statement: Statement) -> Result<i64> {
        self.row(statement).await?.ok_or_else(|| explain(sqlx::Error::RowNotFound))?.get("number")
    }

    /// Milliseconds since 1970 by the database's clock, so that replicas need not agree on the time.
    pub async fn now(&mut self) -> Result<i64> {
        match self {
            Self::Sqlite(_) => Ok(millis(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())),
            Self::Postgres(_) => {
                self.number(sql!("SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint AS number"))
                    .await
            }
        }
    }

    pub async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(open) => timed(open.commit()).await,
            Self::Postgres(open) => timed(open.commit()).await,
        }
    }
}

pub(super) fn millis(duration: Duration) -> i64 {
    duration.as_millis() as i64
}

pub(super) async fn timed<T>(call: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    let answer = tokio::time::timeout(STATEMENT_TIMEOUT, call).await;
    answer.unwrap_or(Err(sqlx::Error::PoolTimedOut)).map_err(explain)
}

fn explain(cause: sqlx::Error) -> Error {
    use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls, WorkerCrashed};
    let kind = match &cause {
        Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed => ErrorKind::Unavailable,
        Database(refusal) => {
            let code = refusal.code().unwrap_or_default();
            match refusal.try_downcast_ref::<sqlx::sqlite::SqliteError>() {
                Some(_) => sqlite_kind(code.parse().unwrap_or_default()),
                None => postgres_kind(&code),
            }
        }
        _ => ErrorKind::Internal,
    };
    let detail = match kind {
        ErrorKind::Unavailable => "the database cannot be reached: try again shortly",
        ErrorKind::DiskFull => {
            "the database's disk is full, and nothing was changed: free some space and try again"
        }
        ErrorKind::Damaged => "the database is damaged: restore it from a backup",
        _ => return Error::internal(format!("the database refused a statement: {cause}")),
    };
    // The driver's words may name hosts and users, so they go to the log alone.
    tracing::warn!(%cause, "a database call failed");
    Error::new(kind, detail)
}

/// Classifies an error by SQLite's extended result code, whose low byte is the primary one.
fn sqlite_kind(code: u32) -> ErrorKind {
    const BUSY: u32 = 5;
    const IOERR: u32 = 10;
    const CORRUPT: u32 = 11;
    const FULL: u32 = 13;
    const CANTOPEN: u32 = 14;
    const NOTADB: u32 = 26;
    // A quota or a limit on file size shows as a failed write, not as FULL.
    const IOERR_WRITE: u32 = IOERR | 3 << 8;
    const IOERR_SHMSIZE: u32 = IOERR | 19 << 8;
    match (code, code & 0xff) {
        (IOERR_WRITE | IOERR_SHMSIZE, _) | (_, FULL) => ErrorKind::DiskFull,
        (_, BUSY | IOERR | CANTOPEN) => ErrorKind::Unavailable,
        (_, CORRUPT | NOTADB) => ErrorKind::Damaged,
        _ => ErrorKind::Internal,
    }
}

/// Classifies an error by its SQLSTATE, whose first two characters are its class.
fn postgres_kind(code: &str) -> ErrorKind {
    // Connection, transaction state (a standby, a timeout), login, no such database, rollback,
    // resources, not accepting connections, shutdown, I/O.
    const PASSING: [&str; 9] = ["08", "25", "28", "3D", "40", "53", "55", "57", "58"];
    match code {
        "53100" => ErrorKind::DiskFull,
        "XX001" | "XX002" => ErrorKind::Damaged,
        _ if PASSING.iter().any(|class| code.starts_with(class)) => ErrorKind::Unavailable,
        _ => ErrorKind::Internal,
    }
}
