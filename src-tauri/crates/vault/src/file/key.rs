//! The credential file's key: derived from a passphrase, or random and kept in a file of its own.

use std::io;
use std::path::{Path, PathBuf};

use aes_gcm::aead::{Aead, KeyInit};
use aes_gcm::{Aes256Gcm, Nonce};
use argon2::{Algorithm, Argon2, Params, Version};
use base64::prelude::{BASE64_STANDARD, Engine};
use secrecy::zeroize::Zeroizing;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use super::disk;
use super::format::Base64;
use crate::{Error, KeyPlace, Result};

type KeyBytes = Zeroizing<[u8; 32]>;

const NONCE_BYTES: usize = 12;
/// Of the equally strong Argon2id settings that OWASP lists, the one that takes the least memory.
const MEMORY_KIB: u32 = 7 * 1024;
const PASSES: u32 = 5;
/// A damaged file must not be able to ask for all memory or all day.
const MAX_MEMORY_KIB: u32 = 256 * 1024;
const MAX_PASSES: u32 = 32;

/// What the credential file says about its key.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct KeyRecord {
    /// Absent for a key file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    argon2id: Option<Derivation>,
    /// Nothing, sealed. It tells a wrong key from a damaged file.
    check: Base64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Derivation {
    salt: Base64,
    memory_kib: u32,
    passes: u32,
}

#[derive(Clone)]
pub(super) struct Key {
    bytes: KeyBytes,
    argon2id: Option<Derivation>,
}

impl Key {
    pub(super) fn record(&self) -> io::Result<KeyRecord> {
        Ok(KeyRecord { argon2id: self.argon2id.clone(), check: self.seal(b"")? })
    }

    /// A fresh nonce, followed by the ciphertext and its tag.
    pub(super) fn seal(&self, plain: &[u8]) -> io::Result<Base64> {
        let nonce: [u8; NONCE_BYTES] = rand::random();
        let sealed = self.cipher().encrypt(&Nonce::from(nonce), plain);
        let sealed = sealed.map_err(|_| io::Error::from(io::ErrorKind::FileTooLarge))?;
        Ok(Base64([&nonce[..], &sealed].concat()))
    }

    pub(super) fn unseal(&self, sealed: &Base64) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, ciphertext) = sealed.0.split_first_chunk::<NONCE_BYTES>()?;
        self.cipher().decrypt(&Nonce::from(*nonce), ciphertext).ok().map(Zeroizing::new)
    }

    fn cipher(&self) -> Aes256Gcm {
        Aes256Gcm::new((&*self.bytes).into())
    }
}

pub(super) struct KeySource {
    store: PathBuf,
    key_file: PathBuf,
    passphrase: Option<SecretString>,
}

impl KeySource {
    pub(super) fn new(store: &Path, passphrase: Option<SecretString>) -> Self {
        let passphrase = passphrase.filter(|given| !given.expose_secret().is_empty());
        Self {
            store: store.to_owned(),
            key_file: holdgate_system::files::with_suffix(store, ".key"),
            passphrase,
        }
    }

    pub(super) fn place(&self) -> KeyPlace {
        match self.passphrase {
            Some(_) => KeyPlace::Passphrase,
            None => KeyPlace::File(self.key_file.clone()),
        }
    }

    /// The key for a new file. A key file that is there already stays, since a backup may need it.
    pub(super) fn create(&self) -> Result<Key> {
        if let Some(passphrase) = &self.passphrase {
            let salt = Base64(rand::random::<[u8; 16]>().to_vec());
            return self.derive(passphrase, Derivation { salt, memory_kib: MEMORY_KIB, passes: PASSES });
        }
        match self.read_key_file()? {
            Some(key) => Ok(key),
            None => self.keep(&Key { bytes: Zeroizing::new(rand::random()), argon2id: None }),
        }
    }

    /// Goes on with a key, and writes its file if there is none, so that the next start can open the store.
    pub(super) fn keep(&self, key: &Key) -> Result<Key> {
        if self.passphrase.is_none() && disk::read(&self.key_file)?.is_none() {
            disk::replace(&self.key_file, Zeroizing::new(BASE64_STANDARD.encode(*key.bytes)).as_bytes())?;
        }
        Ok(key.clone())
    }

    /// The key of an existing file.
    pub(super) fn recover(&self, record: &KeyRecord) -> Result<Key> {
        let path = self.store.clone();
        let (key, mismatch) = match (&self.passphrase, &record.argon2id) {
            (None, Some(_)) => return Err(Error::PassphraseNeeded { path }),
            (Some(_), None) => return Err(Error::PassphraseUnused { path }),
            (Some(passphrase), Some(derivation)) => {
                (self.derive(passphrase, derivation.clone())?, Error::WrongPassphrase { path })
            }
            (None, None) => (
                self.read_key_file()?.ok_or_else(|| self.key_file_error("is missing"))?,
                self.key_file_error("does not open it"),
            ),
        };
        key.unseal(&record.check).map(|_| key).ok_or(mismatch)
    }

    fn derive(&self, passphrase: &SecretString, derivation: Derivation) -> Result<Key> {
        let Derivation { salt, memory_kib, passes } = &derivation;
        let invalid =
            || Error::Damaged { path: self.store.clone(), reason: "its key settings are not valid" };
        if *memory_kib > MAX_MEMORY_KIB || *passes > MAX_PASSES {
            return Err(invalid());
        }
        let params = Params::new(*memory_kib, *passes, 1, None).map_err(|_| invalid())?;
        let mut bytes = KeyBytes::default();
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into(passphrase.expose_secret().as_bytes(), &salt.0, &mut *bytes)
            .map_err(|_| invalid())?;
        Ok(Key { bytes, argon2id: Some(derivation) })
    }

    fn read_key_file(&self) -> Result<Option<Key>> {
        let Some(text) = disk::read(&self.key_file)?.map(Zeroizing::new) else { return Ok(None) };
        let decoded = Zeroizing::new(BASE64_STANDARD.decode(text.trim_ascii()).unwrap_or_default());
        let bytes = decoded.as_slice().try_into().map_err(|_| self.key_file_error("is damaged"))?;
        Ok(Some(Key { bytes: Zeroizing::new(bytes), argon2id: None }))
    }

    fn key_file_error(&self, problem: &'static str) -> Error {
        Error::KeyFile { path: self.store.clone(), key: self.key_file.clone(), problem }
    }
}
