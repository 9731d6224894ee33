//! Secrets in an encrypted file, whose key is the keyring's only entry and is read once.
//!
//! The macOS keychain asks the person about each entry, whenever a program that it has not seen reads it.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::SecretString;

use crate::file::FileStore;
use crate::{Backend, Error, FileOptions, Result};

const KEY_ENTRY: &str = "holdgate.key";
/// How long a person who has said no is left in peace.
const PAUSE: Duration = Duration::from_secs(300);

pub(super) struct OneKey<Keyring> {
    keyring: Keyring,
    path: PathBuf,
    file: Option<FileStore>,
}

impl<Keyring: Backend> OneKey<Keyring> {
    pub(super) fn new(keyring: Keyring, path: PathBuf) -> Self {
        Self { keyring, path, file: None }
    }

    /// This blocks while the keychain asks. An answer that comes after the caller's deadline serves the next caller.
    fn file(&mut self) -> Result<&mut FileStore> {
        let file = match self.file.take() {
            Some(file) => file,
            None => {
                FileStore::new(FileOptions { passphrase: Some(self.key()?), ..FileOptions::new(&self.path) })
            }
        };
        Ok(self.file.insert(file))
    }

    fn key(&mut self) -> Result<SecretString> {
        match self.keyring.get(KEY_ENTRY)? {
            Some(key) => Ok(key),
            None if self.path.exists() => Err(Error::KeyFile {
                path: self.path.clone(),
                key: KEY_ENTRY.into(),
                problem: "is missing from the keychain",
            }),
            None => {
                let key = BASE64_STANDARD.encode(rand::random::<[u8; 32]>()).into();
                self.keyring.set(KEY_ENTRY, &key).map(|()| key)
            }
        }
    }
}

impl<Keyring: Backend> Backend for OneKey<Keyring> {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        if self.path.exists() { self.file()?.get(name) } else { Ok(None) }
    }

    fn set(&mut self, name: &str, value: &SecretString) -> Result<()> {
        self.file()?.set(name, value)
    }

    fn delete(&mut self, name: &str) -> Result<()> {
        if self.path.exists() { self.file()?.delete(name) } else { Ok(()) }
    }
}

/// A keyring that is not asked again for a while after the person has said no.
pub(super) struct Tactful<Keyring> {
    keyring: Keyring,
    quiet_until: Instant,
}

impl<Keyring> Tactful<Keyring> {
    pub(super) fn new(keyring: Keyring) -> Self {
        Self { keyring, quiet_until: Instant::now() }
    }

    fn ask<T>(&mut self, operation: impl FnOnce(&mut Keyring) -> Result<T>) -> Result<T> {
        if Instant::now() < self.quiet_until {
            return Err(Error::Locked);
        }
        let result = operation(&mut self.keyring);
        if matches!(result, Err(Error::Locked)) {
            self.quiet_until = Instant::now() + PAUSE;
        }
        result
    }
}

impl<Keyring: Backend> Backend for Tactful<Keyring> {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        self.ask(|keyring| keyring.get(name))
    }

    fn set(&mut self, name: &str, value: &SecretString) -> Result<()> {
        self.ask(|keyring| keyring.set(name, value))
    }

    fn delete(&mut self, name: &str) -> Result<()> {
        self.ask(|keyring| keyring.delete(name))
    }
}

/// Whether a status of the keychain means that the person said no, or could not be asked.
pub(super) fn is_refusal(status: i32) -> bool {
    const CANCELLED: i32 = -128;
    const AUTHORIZATION_FAILED: i32 = -25293;
    const INTERACTION_NOT_ALLOWED: i32 = -25308;
    matches!(status, CANCELLED | AUTHORIZATION_FAILED | INTERACTION_NOT_ALLOWED)
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::super::memory::Memory;
    use super::*;

    fn start(keychain: &Memory, folder: &tempfile::TempDir) -> impl Backend + use<> {
        OneKey::new(Tactful::new(keychain.clone()), folder.path().join("secrets.json"))
    }

    fn stored() -> (Memory, tempfile::TempDir) {
        let (keychain, folder) = (Memory::default(), tempfile::tempdir().unwrap());
        let mut first = start(&keychain, &folder);
        ["Notes", "notes"].into_iter().for_each(|name| first.set(name, &name.into()).unwrap());
        (keychain, folder)
    }

    #[test]
    fn an_install_asks_nothing_and_an_upgrade_asks_once() {
        let (keychain, folder) = stored();
        assert_eq!((keychain.names(), keychain.state().prompts), (vec![KEY_ENTRY.to_owned()], 0));

        let mut upgraded = start(&keychain, &folder);
        for name in ["Notes", "notes"] {
            assert_eq!(upgraded.get(name).unwrap().unwrap().expose_secret(), name);
            upgraded.set(name, &"refreshed".into()).unwrap();
        }
        assert_eq!(keychain.state().prompts, 1);
    }

    #[test]
    fn a_person_who_says_no_is_not_asked_again_at_once() {
        let (keychain, folder) = stored();
        keychain.state().denies = true;
        let mut upgraded = start(&keychain, &folder);
        assert!(matches!(upgraded.get("Notes"), Err(Error::Locked)));
        assert!(matches!(upgraded.set("notes", &"new".into()), Err(Error::Locked)));
        assert_eq!(keychain.state().prompts, 1);
    }

    #[test]
    fn a_lost_key_is_reported_and_not_replaced() {
        let (keychain, folder) = stored();
        keychain.state().entries.clear();
        assert!(matches!(start(&keychain, &folder).set("a", &"b".into()), Err(Error::KeyFile { .. })));
        assert!(keychain.names().is_empty());
    }

    #[test]
    fn deny_and_a_session_without_a_screen_are_refusals_and_a_full_disk_is_not() {
        assert_eq!([-128, -25293, -25308, -34].map(is_refusal), [true, true, true, false]);
    }
}
