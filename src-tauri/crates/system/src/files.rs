//! Files that only their owner can read, and that are replaced whole or not at all.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Together about two seconds.
const PAUSES_MS: [u64; 8] = [5, 10, 25, 50, 100, 250, 500, 1000];

/// On Windows such a file takes the rights of its folder.
pub fn private_file() -> OpenOptions {
    let mut options = File::options();
    options.write(true);
    #[cfg(unix)]
    options.mode(0o600);
    options
}

pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut folders = DirBuilder::new();
    #[cfg(unix)]
    folders.mode(0o700);
    folders.recursive(true).create(path)
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// For the owner alone, whatever the folder allows. The caller keeps other writers away, so one name for the draft
/// is enough, and crashes cannot pile drafts up.
pub fn replace_secret(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = with_suffix(path, ".new");
    let write = || {
        let _ = fs::remove_file(&draft);
        #[cfg(unix)]
        let mut file = private_file().create_new(true).open(&draft)?;
        #[cfg(windows)]
        let mut file = crate::windows::create_for_owner(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        drop(file);
        rename(&draft, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    once_let_go(|| fs::rename(from, to))
}

pub fn remove_folder(path: &Path) -> io::Result<()> {
    once_let_go(|| fs::remove_dir_all(path))
}

/// On Windows a virus scanner holds a new file for a moment, and a process that is ending holds its folder.
fn once_let_go(change: impl Fn() -> io::Result<()>) -> io::Result<()> {
    const SHARING_VIOLATION: i32 = 32;
    let is_held = |error: &io::Error| {
        error.kind() == io::ErrorKind::PermissionDenied || error.raw_os_error() == Some(SHARING_VIOLATION)
    };
    for pause in PAUSES_MS {
        match change() {
            Err(error) if cfg!(windows) && is_held(&error) => {
                std::thread::sleep(Duration::from_millis(pause))
            }
            result => return result,
        }
    }
    change()
}

/// A rename outlasts a power cut only once its folder is on the disk.
pub fn sync_folder_of(file: &Path) -> io::Result<()> {
    match file.parent() {
        Some(folder) if cfg!(unix) => File::open(folder)?.sync_all(),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_replaced_though_a_crash_left_its_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("R&D 100% é.json");
        replace_secret(&path, b"old").unwrap();
        fs::write(with_suffix(&path, ".new"), "half").unwrap();
        replace_secret(&path, b"new").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[cfg(windows)]
    #[test]
    fn a_rename_waits_for_a_scanner_to_let_go() {
        use std::os::windows::fs::OpenOptionsExt;

        let folder = tempfile::tempdir().unwrap();
        let [from, to] = ["from", "to"].map(|name| folder.path().join(name));
        let scanner = private_file().create(true).share_mode(0).open(&from).unwrap();
        assert!(fs::rename(&from, &to).is_err());
        std::thread::scope(|scope| {
            let renaming = scope.spawn(|| rename(&from, &to));
            assert!(fs::rename(&from, &to).is_err());
            drop(scanner);
            renaming.join().unwrap().unwrap();
        });
    }
}
