//! The names by which the desktop knows the app. Each home has its own, so each has one instance.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use holdgate_api::Home;
use ring::digest::{SHA256, digest};

/// As in `tauri.conf.json`.
pub const IDENTIFIER: &str = "app.holdgate.desktop";

pub fn of(home: &Home) -> String {
    let mut name = IDENTIFIER.to_owned();
    if !home.is_default() {
        let path = real_path(home.path());
        name.push_str(".home");
        for byte in &digest(&SHA256, path.as_os_str().as_encoded_bytes()).as_ref()[..6] {
            let _ = write!(name, "{byte:02x}");
        }
    }
    name
}

/// The same before and after the folder is made.
fn real_path(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => real_path(parent).join(name),
        _ => path.to_owned(),
    })
}

/// This program. Linux marks its path once an upgrade has replaced the file.
pub fn program() -> io::Result<String> {
    let path = text_of(env::current_exe()?)?;
    Ok(path.trim_end_matches(" (deleted)").to_owned())
}

pub fn text_of(path: PathBuf) -> io::Result<String> {
    let not_text = |path| io::Error::other(format!("the path {path:?} is not valid Unicode"));
    path.into_os_string().into_string().map_err(not_text)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_home_has_one_name_by_any_path() {
        let (folder, other) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let alias = other.path().join("alias");
        std::os::unix::fs::symlink(folder.path(), &alias).unwrap();
        assert_eq!(of(&Home::at(&folder)), of(&Home::at(&alias)));
        assert_eq!(of(&Home::at(folder.path().join("new"))), of(&Home::at(alias.join("new"))));
        assert_ne!(of(&Home::at(&folder)), of(&Home::at(&other)));
    }
}
