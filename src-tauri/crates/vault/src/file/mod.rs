//! The credential file, for machines with no keyring.
//!
//! Every operation reads the file first. So a file that cannot be opened is never overwritten, a restored
//! one is noticed at once, and two processes can share one.

mod disk;
mod format;
mod key;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::PathBuf;

use secrecy::SecretString;

use self::format::Document;
use self::key::{Key, KeySource};
use crate::{Backend, Change, Description, Error, KeyPlace, Result};

type Secrets = BTreeMap<String, SecretString>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encryption {
    /// The same as `Keyed`.
    #[default]
    Auto,
    /// AES-256-GCM, with a key from the passphrase or else a random one in `<path>.key`.
    Keyed,
    None,
}

#[derive(Clone, Debug)]
pub struct FileOptions {
    pub path: PathBuf,
    pub encryption: Encryption,
    /// An empty one counts as none.
    pub passphrase: Option<SecretString>,
}

impl FileOptions {
    /// Encrypted, with a random key in a file beside it.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), encryption: Encryption::Auto, passphrase: None }
    }
}

pub(crate) struct FileStore {
    path: PathBuf,
    /// Absent when encryption is turned off.
    key_source: Option<KeySource>,
    opened: Opened,
}

/// The file as it was last read or written.
#[derive(Default)]
struct Opened {
    bytes: Vec<u8>,
    secrets: Secrets,
    key: Option<Key>,
}

impl FileStore {
    pub(crate) fn new(FileOptions { path, encryption, passphrase }: FileOptions) -> Self {
        let path = std::path::absolute(&path).unwrap_or(path);
        let key_source = (encryption != Encryption::None).then(|| KeySource::new(&path, passphrase));
        Self { path, key_source, opened: Opened::default() }
    }

    pub(crate) fn describe(&self) -> Description {
        let key = self.key_source.as_ref().map_or(KeyPlace::None, KeySource::place);
        Description::File { path: self.path.clone(), key }
    }

    fn load(&mut self) -> Result<&Secrets> {
        let bytes = disk::read(&self.path)?.unwrap_or_default();
        if bytes != self.opened.bytes {
            self.opened = self.open(bytes)?;
        }
        Ok(&self.opened.secrets)
    }

    fn open(&self, bytes: Vec<u8>) -> Result<Opened> {
        // An empty file, as mktemp leaves one, holds nothing that could be lost.
        if bytes.is_empty() {
            return Ok(Opened::default());
        }
        match (Document::parse(&self.path, &bytes)?, &self.key_source) {
            (Document::Plain { secrets }, _) => Ok(Opened { bytes, secrets, key: None }),
            (Document::Sealed(_), None) => Err(Error::Encrypted { path: self.path.clone() }),
            (Document::Sealed(sealed), Some(source)) => {
                let key = source.recover(&sealed.key)?;
                let secrets = sealed.open(&self.path, &key)?;
                Ok(Opened { bytes, secrets, key: Some(key) })
            }
        }
    }

    fn update(&mut self, change: impl FnOnce(&mut Secrets)) -> Result<()> {
        let _lock = disk::lock(&self.path)?;
        let mut secrets = self.load()?.clone();
        change(&mut secrets);
        let key = match (&self.key_source, &self.opened.key) {
            (Some(source), Some(key)) => Some(source.keep(key)?),
            (Some(source), None) => Some(source.create()?),
            (None, _) => None,
        };
        let bytes = format::encode(&secrets, key.as_ref()).map_err(|source| Error::Io {
            action: "write",
            path: self.path.clone(),
            source,
        })?;
        disk::replace(&self.path, &bytes)?;
        self.opened = Opened { bytes, secrets, key };
        Ok(())
    }
}

impl Backend for FileStore {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        Ok(self.load()?.get(name).cloned())
    }

    fn set(&mut self, name: &str, value: &SecretString) -> Result<()> {
        self.apply(&[(name.to_owned(), Some(value.clone()))])
    }

    fn delete(&mut self, name: &str) -> Result<()> {
        self.apply(&[(name.to_owned(), None)])
    }

    fn apply(&mut self, changes: &[Change]) -> Result<()> {
        let present = self.load()?;
        if changes.iter().all(|(name, value)| value.is_none() && !present.contains_key(name)) {
            return Ok(());
        }
        self.update(|secrets| {
            for (name, value) in changes.iter().cloned() {
                match value {
                    Some(value) => secrets.insert(name, value),
                    None => secrets.remove(&name),
                };
            }
        })
    }
}
