//! One gateway to a home, and the file through which clients find it.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use holdgate_api::{GatewayFile, Home, Secret};
use holdgate_system::files::{create_private_folder, private_file, replace_secret};

/// A client that asks whether a gateway runs holds the lock for a moment.
const LOCK_ATTEMPTS: u32 = 25;
const LOCK_PAUSE: Duration = Duration::from_millis(20);
const SHORTEST_TOKEN: usize = 16;

#[derive(Debug, thiserror::Error)]
pub enum HomeError {
    #[error(
        "Holdgate is already running for {}{}. Stop it with 'holdgate stop', or set HOLDGATE_HOME to another folder.",
        home.display(),
        url.as_ref().map(|url| format!(", at {url}")).unwrap_or_default()
    )]
    AlreadyRunning { home: PathBuf, url: Option<String> },
    #[error("Cannot write {}: {source}. {}", path.display(), advice(source))]
    Unwritable { path: PathBuf, source: io::Error },
}

fn advice(error: &io::Error) -> &'static str {
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "Free some disk space."
        }
        _ => "Make it writable, or set HOLDGATE_HOME to a folder that is.",
    }
}

/// The exclusive use of a home, until this is dropped or the process ends.
pub struct HomeGuard {
    home: Home,
    admin_token: Secret,
    _lock: File,
}

impl HomeGuard {
    /// Blocks, for half a second at most.
    pub fn acquire(home: &Home) -> Result<Self, HomeError> {
        create_private_folder(home.path()).map_err(unwritable(home.path()))?;
        #[cfg(unix)]
        if let Err(error) = keep_others_out(home.path()) {
            tracing::warn!(%error, "Other users may be able to read {}", home.path().display());
        }
        let lock = lock(home)?;
        let kept = home.read_gateway_file().ok().map(|file| file.admin_token);
        let admin_token = kept.filter(|token| token.expose().len() >= SHORTEST_TOKEN).unwrap_or_else(|| {
            format!("hga_{}", BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>())).into()
        });
        Ok(Self { home: home.clone(), admin_token, _lock: lock })
    }

    pub fn admin_token(&self) -> &Secret {
        &self.admin_token
    }

    /// Writes `gateway.json`. Where nothing can be written, one that is right but for its `pid` will do.
    pub fn publish(&self, url: &str) -> Result<(), HomeError> {
        let path = self.home.gateway_file();
        let content = GatewayFile {
            url: url.to_owned(),
            pid: std::process::id(),
            admin_token: self.admin_token.clone(),
        };
        let write = || replace_secret(&path, &serde_json::to_vec_pretty(&content)?);
        let Err(error) = write().map_err(unwritable(&path)) else { return Ok(()) };
        match self.home.read_gateway_file() {
            Ok(old) if old.url == content.url && old.admin_token == content.admin_token => {
                tracing::warn!("{error}");
                Ok(())
            }
            _ => Err(error),
        }
    }
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> HomeError {
    move |source| HomeError::Unwritable { path: path.to_owned(), source }
}

#[cfg(unix)]
fn keep_others_out(folder: &Path) -> io::Result<()> {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;
    const STICKY: u32 = 0o1000;

    let mode = fs::metadata(folder)?.permissions().mode();
    match (mode & 0o077, mode & STICKY) {
        (0, _) => Ok(()),
        (_, 0) => fs::set_permissions(folder, fs::Permissions::from_mode(mode & 0o700)),
        // As /tmp is. Closing it would break the machine.
        _ => Err(io::Error::other("it is a shared folder")),
    }
}

fn lock(home: &Home) -> Result<File, HomeError> {
    let path = home.lock_file();
    let opened = private_file().create(true).truncate(false).open(&path);
    // A file that can only be read can still be locked.
    let file = opened.or_else(|error| File::open(&path).map_err(|_| error)).map_err(unwritable(&path))?;
    for _ in 0..LOCK_ATTEMPTS {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_PAUSE),
            Err(TryLockError::Error(error)) => return Err(unwritable(&path)(error)),
        }
    }
    let url = home.read_gateway_file().ok().map(|file| file.url);
    Err(HomeError::AlreadyRunning { home: home.path().to_owned(), url })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_home_has_one_gateway_at_a_time_and_keeps_its_token() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::at(folder.path().join("new"));
        let first = HomeGuard::acquire(&home).unwrap();
        first.publish("http://127.0.0.1:1").unwrap();
        let refusal = HomeGuard::acquire(&home).err().unwrap().to_string();
        assert!(refusal.contains("already running") && refusal.contains("127.0.0.1:1"), "{refusal}");

        let token = first.admin_token().clone();
        drop(first);
        assert_eq!(*HomeGuard::acquire(&home).unwrap().admin_token(), token);
    }
}
