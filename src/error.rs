//! What can go wrong, and what is worth telling the user although it did not.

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

/// A failure, with a message that names the cause and the hint.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.1)]
// Boxed, so that a `Result<f64>` stays in registers on the query path.
pub struct Error(Box<(ErrorKind, String)>);

impl Error {
    pub(crate) fn new(kind: ErrorKind, detail: impl Into<String>) -> Self {
        Self(Box::new((kind, detail.into())))
    }

    /// The class of this failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }

    pub(crate) fn detail(&self) -> &str {
        &self.0.1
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
    pub(crate) fn too_large(flag: &str, limit: u64, cause: impl std::fmt::Display) -> Self {
        let detail = format!("{cause} (the limit --{flag} is {limit})");
        Self::new(ErrorKind::TooLarge, detail)
    }
}

/// A row skipped, a guess made or a fallback taken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Warning {
    /// A stable name in kebab case, for programs.
    pub code: String,
    /// The same for people.
    pub message: String,
}

impl Warning {
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}

/// Lists names for a message, each in backticks.
pub(crate) fn quoted<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
