//! Secrets as the entries of a keyring: escaped, and split where they are long.

use keyring_core::Entry;
use secrecy::SecretString;

use super::split::Entries;
use super::{escape, split};
use crate::{Backend, Error, Result};

/// Where a system keeps the entries of one service.
pub(super) trait Collection: Send + 'static {
    /// `None` if this name can have no entry here, so that there is nothing to read and no place to write.
    fn entry(&mut self, name: &str) -> Result<Option<Entry>>;

    /// Comes before each operation.
    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether an operation that could not reach the keyring is worth one more try.
    fn reconnect(&mut self) -> bool {
        false
    }

    fn explain(error: keyring_core::Error) -> Error {
        error.into()
    }
}

pub(super) struct Keyring<C>(pub C);

impl<C: Collection> Keyring<C> {
    fn run<T>(&mut self, operation: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        let attempt = |keyring: &mut Self| keyring.0.prepare().and_then(|()| operation(keyring));
        match attempt(self) {
            Err(Error::Unavailable(_)) if self.0.reconnect() => attempt(self),
            result => result,
        }
    }
}

impl<C: Collection> Backend for Keyring<C> {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        let Some(stored) = self.run(|entries| split::get(entries, name))? else { return Ok(None) };
        if !escape::is_at_risk(&stored) {
            return escape::decode(stored).map(Some).ok_or(Error::DamagedEntry { name: name.to_owned() });
        }
        let value = escape::mend(stored);
        if let Err(error) = self.set(name, &value) {
            tracing::warn!(name, %error, "an entry stays in a form that the keyring may misread");
        }
        Ok(Some(value))
    }

    fn set(&mut self, name: &str, value: &SecretString) -> Result<()> {
        let stored = escape::encode(value);
        self.run(|entries| split::set(entries, name, &stored))
    }

    fn delete(&mut self, name: &str) -> Result<()> {
        self.run(|entries| split::delete(entries, name))
    }
}

impl<C: Collection> Entries for Keyring<C> {
    fn read(&mut self, user: &str) -> Result<Option<SecretString>> {
        match self.0.entry(user)?.map(|entry| entry.get_secret()) {
            Some(Ok(bytes)) => match String::from_utf8(bytes) {
                Ok(text) => Ok(Some(text.into())),
                Err(_) => Err(Error::DamagedEntry { name: user.to_owned() }),
            },
            None | Some(Err(keyring_core::Error::NoEntry)) => Ok(None),
            Some(Err(error)) => Err(C::explain(error)),
        }
    }

    fn write(&mut self, user: &str, value: &str) -> Result<()> {
        let entry = self.0.entry(user)?.ok_or(Error::Forgetful)?;
        // As bytes: a password would be stored as UTF-16 on Windows, at twice the size.
        entry.set_secret(value.as_bytes()).map_err(C::explain)
    }

    fn remove(&mut self, user: &str) -> Result<()> {
        match self.0.entry(user)?.map(|entry| entry.delete_credential()) {
            None | Some(Ok(()) | Err(keyring_core::Error::NoEntry)) => Ok(()),
            Some(Err(error)) => Err(C::explain(error)),
        }
    }
}

impl From<keyring_core::Error> for Error {
    fn from(error: keyring_core::Error) -> Self {
        match error {
            keyring_core::Error::NoStorageAccess(_) => Self::Locked,
            other => Self::Unavailable(other.to_string()),
        }
    }
}
