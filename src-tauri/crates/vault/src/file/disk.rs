//! Private files that are replaced whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use holdgate_system::files::{
    create_private_folder, private_file, replace_secret, sync_folder_of, with_suffix,
};

use crate::{Error, Result};

pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(source) => Err(Error::Io { action: "read", path: path.to_owned(), source }),
    }
}

/// Keeps other writers of `path` waiting until the result is dropped. Creates the folder if needed.
pub(super) fn lock(path: &Path) -> Result<File> {
    let acquire = || {
        create_private_folder(path.parent().unwrap_or(path))?;
        let file = private_file().create(true).open(with_suffix(&resolve(path), ".lock"))?;
        file.lock()?;
        Ok(file)
    };
    acquire().map_err(|source| Error::Io { action: "write", path: path.to_owned(), source })
}

/// The caller holds the lock.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = resolve(path);
    let written = replace_secret(&target, bytes).and_then(|()| sync_folder_of(&target));
    written.map_err(|source| Error::Io { action: "write", path: path.to_owned(), source })
}

/// Follows a symbolic link, which a rename would replace.
fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}
