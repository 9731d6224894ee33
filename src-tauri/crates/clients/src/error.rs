use std::fmt;
use std::io;
use std::path::PathBuf;

use holdgate_api::Problem;

/// Where a text is broken, and how. It never quotes the text, which may hold a secret.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {cause}.")]
pub struct Fault {
    pub line: usize,
    pub column: usize,
    pub cause: String,
}

impl Fault {
    pub(crate) fn at(text: &str, offset: usize, cause: impl Into<String>) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        Self { line, column: last_line.chars().count() + 1, cause: cause.into() }
    }

    pub(crate) fn in_file(self, file: impl fmt::Display) -> Error {
        Error::Broken { file: file.to_string(), fault: self }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{file}, {fault}")]
    Broken { file: String, fault: Fault },
    #[error("{} cannot be read: {cause}.", file.display())]
    Unreadable { file: PathBuf, cause: io::Error },
    #[error("{} cannot be written: {cause}.", file.display())]
    Unwritable { file: PathBuf, cause: io::Error },
    #[error("{file} is larger than the limit of {limit} bytes for a file to import.")]
    TooLarge { file: String, limit: usize },
    #[error("{file} has no MCP servers.")]
    NoServers { file: String },
    #[error("\"{0}\" is not the name of an encoding.")]
    UnknownEncoding(String),
    #[error("{} was left as it is: {cause}.", file.display())]
    NotEditable { file: PathBuf, cause: String },
    #[error("{} was changed by another program just now, and was left as it is.", file.display())]
    ChangedMeanwhile { file: PathBuf },
    #[error("{0}")]
    NotAServer(String),
    #[error("This account has no home folder.")]
    NoUserHome,
    #[error("Holdgate cannot find its own program: {0}.")]
    NoProgram(io::Error),
}

impl Error {
    /// The `error_type` of an API reply.
    pub fn error_type(&self) -> &'static str {
        match self {
            Self::Broken { .. } | Self::NoServers { .. } => "invalid_file",
            Self::TooLarge { .. } => "too_large",
            Self::UnknownEncoding(_) | Self::NotAServer(_) => "validation_error",
            _ => "file_error",
        }
    }

    pub fn suggestion(&self) -> &'static str {
        match self {
            Self::Broken { .. } => "Nothing was changed. Mend the file there, and try again.",
            Self::Unreadable { .. } => "Check the path, and that you may read the file.",
            Self::Unwritable { .. } | Self::NotEditable { .. } => {
                "Mend that, or edit the file by hand: 'holdgate connect other' prints the entry."
            }
            Self::TooLarge { .. } => {
                "Copy its servers to a smaller file, or raise the setting max_import_bytes."
            }
            Self::NoServers { .. } => {
                "Give a client's file, with servers under a key such as mcpServers, or a schema_version 1 file."
            }
            Self::UnknownEncoding(_) => "Give a name such as utf-8, windows-1252, windows-1251 or shift_jis.",
            Self::ChangedMeanwhile { .. } => "Close the client, and try again.",
            Self::NotAServer(_) => "Paste the server's URL, its command line, or the JSON from its README.",
            Self::NoUserHome => "Set HOME, and try again.",
            Self::NoProgram(_) => "Install Holdgate again.",
        }
    }

    pub fn problem(&self) -> Problem {
        Problem { message: self.to_string(), suggestion: self.suggestion().to_owned() }
    }
}
