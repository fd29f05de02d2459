//! The one error type of all operations. Doors decide how each kind is shown.

use std::fmt::{self, Display};

use rusqlite::ErrorCode;

pub type Result<T, E = Error> = std::result::Result<T, E>;

const READ_ONLY: &str = "the server's data folder is read-only";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    BadRequest,
    TooLarge,
    WrongMethod,
    Unauthorized,
    TierCap,
    Forbidden { missing_scope: Option<&'static str> },
    NotFound,
    Conflict,
    TrialUsed,
    RateLimited { retry_after_seconds: u64 },
    Upstream,
    NotConfigured,
    Unavailable,
    Internal,
}

#[derive(Debug, Clone)]
pub struct Error {
    pub kind: Kind,
    /// What to fix. For [`Kind::Internal`] it is the cause, which only the log may show.
    pub message: String,
    /// The input field at fault, if there is one.
    pub field: Option<String>,
    /// For [`Kind::TierCap`], where to buy more.
    pub upgrade_url: Option<String>,
    /// For a scope that an API key lacks, the admin page that grants it. The API's door puts the
    /// server's address in front.
    pub grant_url: Option<String>,
}

impl Error {
    pub fn new(kind: Kind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), field: None, upgrade_url: None, grant_url: None }
    }

    pub fn bad_request(message: impl Display) -> Self {
        Self::new(Kind::BadRequest, message)
    }

    pub fn invalid(field: &str, problem: impl Display) -> Self {
        Self::bad_request(problem).at(field)
    }

    pub fn forbidden(message: impl Display) -> Self {
        Self::new(Kind::Forbidden { missing_scope: None }, message)
    }

    pub fn missing_scope(scope: &'static str, message: impl Display) -> Self {
        Self::new(Kind::Forbidden { missing_scope: Some(scope) }, message)
    }

    pub fn not_found(thing: impl Display) -> Self {
        Self::new(Kind::NotFound, format_args!("no such {thing}"))
    }

    pub fn conflict(message: impl Display) -> Self {
        Self::new(Kind::Conflict, message)
    }

    pub fn upstream(message: impl Display) -> Self {
        Self::new(Kind::Upstream, message)
    }

    pub fn unavailable(message: impl Display) -> Self {
        Self::new(Kind::Unavailable, message)
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::new(Kind::Internal, cause)
    }

    pub fn at(self, field: &str) -> Self {
        Self { field: Some(field.to_owned()), ..self }
    }

    /// For keeping where a caller can read it later.
    pub fn public_message(&self) -> String {
        if self.kind == Kind::Internal { "the server failed".into() } else { self.to_string() }
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self.kind, Kind::Forbidden { .. })
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.field {
            Some(field) => write!(f, "{field}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}

impl From<rusqlite::Error> for Error {
    fn from(cause: rusqlite::Error) -> Self {
        match cause.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::unavailable("the server's disk is full"),
            Some(ErrorCode::ReadOnly) => Self::unavailable(READ_ONLY),
            Some(ErrorCode::SystemIoFailure) => {
                Self::unavailable("the server's disk is failing, full or read-only")
            }
            Some(ErrorCode::DatabaseBusy) => Self::unavailable("the database is busy; try again"),
            _ => Self::internal(format_args!("database: {cause}")),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        match cause.kind() {
            std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded => {
                Self::unavailable("the server's disk is full")
            }
            std::io::ErrorKind::FileTooLarge => {
                Self::unavailable("the server's disk takes no file of this size")
            }
            std::io::ErrorKind::ReadOnlyFilesystem => Self::unavailable(READ_ONLY),
            _ => Self::internal(cause),
        }
    }
}

impl From<serde_json::Error> for Error {
    fn from(cause: serde_json::Error) -> Self {
        Self::internal(format_args!("JSON: {cause}"))
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(cause: tokio::task::JoinError) -> Self {
        Self::internal(cause)
    }
}
