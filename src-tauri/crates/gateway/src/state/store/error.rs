use std::io;
use std::path::{Path, PathBuf};

use holdgate_api::Problem;
use http::StatusCode;
use rusqlite::ErrorCode;

use crate::error::ApiError;

/// Why a database could not be read or written. `Display` includes what to do.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{} {}", self.message(), self.suggestion())]
pub struct StoreError {
    path: PathBuf,
    pub(crate) fault: Fault,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Fault {
    Full,
    ReadOnly,
    Damaged(String),
    Newer,
    Other(String),
}

impl StoreError {
    pub(crate) fn new(path: &Path, fault: impl Into<Fault>) -> Self {
        Self { path: path.to_owned(), fault: fault.into() }
    }

    pub fn problem(&self) -> Problem {
        Problem { message: self.message(), suggestion: self.suggestion().to_owned() }
    }

    fn message(&self) -> String {
        let path = self.path.display();
        match &self.fault {
            Fault::Full => format!("{path} cannot be written: the disk is full."),
            Fault::ReadOnly => format!("{path} cannot be written: it or its folder is read-only."),
            Fault::Damaged(reason) => format!("The database {path} is damaged: {reason}."),
            Fault::Newer => format!("The database {path} was written by a newer version of Holdgate."),
            Fault::Other(reason) => format!("The database {path} cannot be used: {reason}."),
        }
    }

    fn suggestion(&self) -> &'static str {
        match self.fault {
            Fault::Full => "Free some disk space, then try again.",
            Fault::ReadOnly => "Make the folder and its files writable, then try again.",
            Fault::Damaged(_) => {
                "The file has been kept. Move it aside, and put a backup in its place or start afresh."
            }
            Fault::Newer => "Upgrade Holdgate. The file has not been changed.",
            Fault::Other(_) => "Check that the disk has space and that no other program is using the file.",
        }
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType};
        match (error.sqlite_error_code(), &error) {
            (Some(ErrorCode::DiskFull), _) => Self::Full,
            (Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen | ErrorCode::PermissionDenied), _) => {
                Self::ReadOnly
            }
            (Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase), _)
            | (_, FromSqlConversionFailure(..) | InvalidColumnType(..)) => Self::Damaged(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<rusqlite_migration::Error> for Fault {
    fn from(error: rusqlite_migration::Error) -> Self {
        match error {
            rusqlite_migration::Error::RusqliteError { err, .. } => err.into(),
            other => Self::Other(other.to_string()),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Full,
            PermissionDenied | ReadOnlyFilesystem => Self::ReadOnly,
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<StoreError> for ApiError {
    fn from(error: StoreError) -> Self {
        Self::from_problem(StatusCode::SERVICE_UNAVAILABLE, "storage_error", error.problem())
    }
}
