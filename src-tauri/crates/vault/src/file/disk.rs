//! Private files that are replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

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
        let mut folders = fs::DirBuilder::new();
        #[cfg(unix)]
        folders.mode(0o700);
        folders.recursive(true).create(folder_of(path))?;
        let file = private().create(true).open(with_suffix(&resolve(path), ".lock"))?;
        file.lock()?;
        Ok(file)
    };
    acquire().map_err(|source| Error::Io { action: "write", path: path.to_owned(), source })
}

/// The caller holds the lock, so one name for the draft is enough, and crashes cannot pile drafts up.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = resolve(path);
    let draft = with_suffix(&target, ".new");
    let write = || {
        let _ = fs::remove_file(&draft);
        let mut file = private().create_new(true).open(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        drop(file);
        fs::rename(&draft, &target)?;
        if cfg!(unix) {
            File::open(folder_of(&target))?.sync_all()?;
        }
        Ok(())
    };
    write().map_err(|source| {
        let _ = fs::remove_file(&draft);
        Error::Io { action: "write", path: path.to_owned(), source }
    })
}

pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Follows a symbolic link, which a rename would replace.
fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn private() -> fs::OpenOptions {
    let mut options = File::options();
    options.write(true);
    #[cfg(unix)]
    options.mode(0o600);
    options
}
