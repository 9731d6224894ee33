use std::io;
use std::path::PathBuf;

pub type Result<T> = std::result::Result<T, Error>;

/// Why a secret could not be read or written. No variant holds a secret.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("The keyring is locked")]
    Locked,
    #[error("The keyring cannot be reached: {0}")]
    Unavailable(String),
    #[error("The credential store did not answer in time")]
    TimedOut,
    #[error("The credential store did not keep what was written to it")]
    Forgetful,
    #[error("The keyring's entry {name} is damaged")]
    DamagedEntry { name: String },
    #[error("The credential file {path} is damaged: {reason}")]
    Damaged { path: PathBuf, reason: &'static str },
    #[error("The credential file {path} was written by a newer version of Holdgate (format {version})")]
    Newer { path: PathBuf, version: u64 },
    #[error("The credential file {path} is encrypted with a passphrase, and none was given")]
    PassphraseNeeded { path: PathBuf },
    #[error("The passphrase does not open the credential file {path}")]
    WrongPassphrase { path: PathBuf },
    #[error("The credential file {path} is encrypted with a key file, not with a passphrase")]
    PassphraseUnused { path: PathBuf },
    #[error("The key {key} of the credential file {path} {problem}")]
    KeyFile { path: PathBuf, key: PathBuf, problem: &'static str },
    #[error("The credential file {path} is encrypted, but encryption is turned off")]
    Encrypted { path: PathBuf },
    #[error("Cannot {action} {path}: {source}")]
    Io { action: &'static str, path: PathBuf, source: io::Error },
}

impl Error {
    /// Whether the keyring may answer if asked again later, with no change to Holdgate's own files.
    pub fn is_temporary(&self) -> bool {
        matches!(self, Self::Locked | Self::Unavailable(_) | Self::TimedOut)
    }

    /// What the person can do about it.
    pub fn suggestion(&self) -> &'static str {
        match self {
            Self::Locked => "Unlock the keyring. Nothing in it has been changed.",
            Self::Unavailable(_) | Self::Forgetful => {
                "Start your desktop's keyring, or use an encrypted file with --credential-store PATH."
            }
            Self::TimedOut => "Answer the keyring's password dialog if one is open, then try again.",
            Self::DamagedEntry { .. } => "Sign in again, or enter the secret again, to replace the entry.",
            Self::Damaged { .. } => {
                "The file has been kept. Restore it from a backup, or move it aside and sign in again."
            }
            Self::Newer { .. } => "Upgrade Holdgate. The file has not been changed.",
            Self::PassphraseNeeded { .. } | Self::WrongPassphrase { .. } => {
                "Give the file's passphrase with --credential-store-key. If it is lost, move the file aside \
                 and sign in again."
            }
            Self::PassphraseUnused { .. } => {
                "Start without --credential-store-key, or name a new file with --credential-store."
            }
            Self::KeyFile { .. } => {
                "Restore the key from a backup. If it is lost, move both files aside and sign in again."
            }
            Self::Encrypted { .. } => {
                "Start without --credential-store-encryption none, or name a new file with --credential-store."
            }
            Self::Io { source, .. } => match source.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
                    "Free some disk space, then try again."
                }
                _ => "Check that you can read and write the file and its folder.",
            },
        }
    }
}
