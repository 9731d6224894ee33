//! Where secrets rest: the system's keyring, or an encrypted file.
//!
//! Opening a [`Vault`] touches neither. Operations run in order on a thread of the vault's own, so a
//! keyring that hangs never holds up the runtime.

mod error;
mod file;
mod keyring;
mod worker;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};

pub use crate::error::{Error, Result};
pub use crate::file::{Encryption, FileOptions};
pub use crate::keyring::check_keyring;
use crate::worker::Worker;

const KEYRING_DEADLINE: Duration = Duration::from_secs(10);
const FILE_DEADLINE: Duration = Duration::from_secs(60);
const PROBE_ENTRY: &str = "holdgate.probe";

/// An entry's name and its new value. `None` deletes it.
pub type Change = (String, Option<SecretString>);

/// A store of named secrets whose calls may block.
trait Backend: Send + 'static {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>>;
    fn set(&mut self, name: &str, value: &SecretString) -> Result<()>;
    fn delete(&mut self, name: &str) -> Result<()>;

    fn apply(&mut self, changes: &[Change]) -> Result<()> {
        changes.iter().try_for_each(|(name, value)| match value {
            Some(value) => self.set(name, value),
            None => self.delete(name),
        })
    }

    fn probe(&mut self) -> Result<()> {
        // Its own name, since two programs may do this at once.
        let name = format!("{PROBE_ENTRY}.{}", rand::random::<u32>());
        self.set(&name, &name.as_str().into())?;
        let read = self.get(&name);
        self.delete(&name)?;
        read?.is_some_and(|read| read.expose_secret() == name).then_some(()).ok_or(Error::Forgetful)
    }
}

/// Named secrets. Clones share one store.
#[derive(Clone)]
pub struct Vault {
    worker: Worker,
    description: Arc<Description>,
}

impl Vault {
    /// The system's keyring. `other_home` is the canonical path of a home that is not the default one,
    /// whose entries are kept apart from those of every other home. `folder` is where the home is now.
    pub fn keyring(folder: &Path, other_home: Option<&Path>) -> Self {
        let service = keyring::service_name(other_home);
        let worker = Worker::spawn(keyring::open(&service, folder), KEYRING_DEADLINE);
        Self { worker, description: Arc::new(Description::Keyring { service }) }
    }

    /// A file, which is created at the first write.
    pub fn file(options: FileOptions) -> Self {
        let store = file::FileStore::new(options);
        let description = Arc::new(store.describe());
        Self { worker: Worker::spawn(store, FILE_DEADLINE), description }
    }

    /// `None` means that the store was read and has no such entry. A store that is locked, absent or
    /// damaged is an error.
    pub async fn get(&self, name: &str) -> Result<Option<SecretString>> {
        let name = name.to_owned();
        self.worker.run(move |store| store.get(&name)).await
    }

    /// Replaces an entry, wholly or not at all. Once it has been polled, dropping the future does not
    /// stop the write.
    pub async fn set(&self, name: &str, value: SecretString) -> Result<()> {
        let name = name.to_owned();
        self.worker.run(move |store| store.set(&name, &value)).await
    }

    /// Deleting an entry that is not there succeeds.
    pub async fn delete(&self, name: &str) -> Result<()> {
        let name = name.to_owned();
        self.worker.run(move |store| store.delete(&name)).await
    }

    /// Many changes for the price of one, where the store allows. After an error, some may have been made.
    pub async fn apply(&self, changes: Vec<Change>) -> Result<()> {
        // A keyring takes them one by one, so each gets a deadline of its own.
        let is_keyring = matches!(*self.description, Description::Keyring { .. });
        for batch in changes.chunks(if is_keyring { 1 } else { usize::MAX }).map(<[Change]>::to_vec) {
            self.worker.run(move |store| store.apply(&batch)).await?;
        }
        Ok(())
    }

    /// Writes, reads and deletes an entry, to show that the store works.
    pub async fn probe(&self) -> Result<()> {
        self.worker.run(|store| store.probe()).await
    }

    /// Why the last operation failed, if it did, and what to do about it.
    pub fn last_problem(&self) -> Option<(String, &'static str)> {
        self.worker.last_problem()
    }

    pub fn describe(&self) -> &Description {
        &self.description
    }
}

impl fmt::Debug for Vault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.description.fmt(f)
    }
}

/// Which store is in use. `Display` gives a phrase that follows "Secrets are kept in".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Description {
    Keyring { service: String },
    File { path: PathBuf, key: KeyPlace },
}

/// Where a credential file's key is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeyPlace {
    File(PathBuf),
    /// Derived from a passphrase at each start, and stored nowhere.
    Passphrase,
    /// The file is not encrypted.
    None,
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, key) = match self {
            Self::Keyring { service } => return write!(f, "the system keyring, under the service {service}"),
            Self::File { path, key } => (path.display(), key),
        };
        match key {
            KeyPlace::File(key) => write!(f, "the encrypted file {path}, whose key is in {}", key.display()),
            KeyPlace::Passphrase => write!(f, "the encrypted file {path}, whose key is your passphrase"),
            KeyPlace::None => write!(f, "the file {path}, which is not encrypted"),
        }
    }
}
