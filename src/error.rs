//! What can go wrong, and what is worth telling the user although it did not.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`]. The service maps each to one HTTP status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A malformed, unknown or out-of-range parameter.
    Invalid,
    /// A missing or wrong key.
    Unauthorized,
    /// A request that no key would make welcome.
    Forbidden,
    /// A client that stopped sending, or sends too slowly.
    TooSlow,
    /// No such name.
    NotFound,
    /// The thing exists, but is in the wrong state.
    Conflict,
    /// Past a stated limit, which the message names.
    TooLarge,
    /// A file of no known type.
    UnknownFormat,
    /// Data that cannot be used.
    Unusable,
    /// Too much work is waiting already.
    Busy,
    /// The database cannot be reached.
    Unavailable,
    /// There is no room to store more.
    DiskFull,
    /// Stored bytes fail their checksum or cannot be decoded.
    Damaged,
    /// The work was stopped on request.
    Cancelled,
    /// A fault of ours or of the machine.
    Internal,
}

/// A failure, with a message that names the cause and the fix. Two are equal if their kinds and messages are.
#[derive(Clone, Debug)]
// Boxed, so that a `Result<f64>` stays in registers on the query path.
pub struct Error(Box<Failure>);

#[derive(Clone, Debug)]
struct Failure {
    kind: ErrorKind,
    detail: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.detail())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        (self.kind(), self.detail()) == (other.kind(), other.detail())
    }
}

impl Eq for Error {}

// The source is only ever read, so a panic cannot leave it half changed.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

impl Error {
    pub(crate) fn new(kind: ErrorKind, detail: impl Into<String>) -> Self {
        Self(Box::new(Failure { kind, detail: detail.into(), source: None }))
    }

    /// The class of this failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn detail(&self) -> &str {
        &self.0.detail
    }

    /// Keeps the error behind this one, for [`std::error::Error::source`].
    pub(crate) fn caused_by(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// Puts the name of the file or the input at fault before the message.
    pub(crate) fn within(mut self, place: &str) -> Self {
        self.0.detail = format!("{place}: {}", self.0.detail);
        self
    }

    pub(crate) fn invalid(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, detail)
    }

    pub(crate) fn unusable(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unusable, detail)
    }

    pub(crate) fn damaged(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, detail)
    }

    pub(crate) fn internal(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, detail)
    }

    /// `flag` is the limit's flag without its dashes, such as `max-grid-cells`.
    pub(crate) fn too_large(flag: &str, limit: u64, cause: impl fmt::Display) -> Self {
        let detail = format!("{cause} (the limit --{flag} is {limit})");
        Self::new(ErrorKind::TooLarge, detail)
    }
}

/// A row skipped, a guess made or a fallback taken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name in kebab case, for programs.
    pub code: String,
    /// What happened, for people.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}

/// Lists names for a message, each in backticks.
pub(crate) fn quoted<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
