//! The system's keyring.

mod escape;
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(all(unix, not(target_os = "macos")), path = "secret_service.rs")]
mod platform;
mod split;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use keyring_core::CredentialStore;
use ring::digest;
use secrecy::SecretString;

use self::split::Entries;
use crate::{Backend, Error, Result};

const SERVICE: &str = "holdgate";
const AVAILABILITY_DEADLINE: Duration = Duration::from_secs(5);

/// Whether there is a keyring, locked or not, that keeps its entries across a reboot. It shows no
/// dialog, and answers at once where there is no session bus.
pub async fn keyring_is_available() -> bool {
    let (reply, answer) = tokio::sync::oneshot::channel();
    // A runtime waits for its blocking threads as it ends, and this one may hang.
    let asked = std::thread::Builder::new().spawn(move || reply.send(platform::is_lasting()));
    asked.is_ok() && matches!(tokio::time::timeout(AVAILABILITY_DEADLINE, answer).await, Ok(Ok(true)))
}

pub(crate) fn service_name(other_home: Option<&Path>) -> String {
    let Some(home) = other_home else { return SERVICE.to_owned() };
    let hash = digest::digest(&digest::SHA256, home.to_string_lossy().as_bytes());
    let suffix: String = hash.as_ref().iter().take(6).map(|byte| format!("{byte:02x}")).collect();
    format!("{SERVICE}-{suffix}")
}

pub(crate) struct Keyring {
    service: String,
    connection: platform::Connection,
}

impl Keyring {
    pub(crate) fn new(service: String) -> Self {
        Self { service, connection: platform::Connection::default() }
    }

    /// A daemon that has restarted no longer knows our session, so a failure is tried once more afresh.
    fn with_entries<T>(&mut self, operation: impl Fn(&mut StoreEntries) -> Result<T>) -> Result<T> {
        let attempt = |keyring: &mut Self| {
            let store = keyring.connection.unlocked_store()?;
            operation(&mut StoreEntries { store, service: keyring.service.clone() })
        };
        match attempt(self) {
            Err(Error::Unavailable(_)) => {
                self.connection = platform::Connection::default();
                attempt(self)
            }
            result => result,
        }
    }
}

impl Backend for Keyring {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        let Some(stored) = self.with_entries(|entries| split::get(entries, name))? else { return Ok(None) };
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
        self.with_entries(|entries| split::set(entries, name, &stored))
    }

    fn delete(&mut self, name: &str) -> Result<()> {
        self.with_entries(|entries| split::delete(entries, name))
    }
}

struct StoreEntries {
    store: Arc<CredentialStore>,
    service: String,
}

impl StoreEntries {
    fn entry(&self, user: &str) -> Result<keyring_core::Entry> {
        Ok(self.store.build(&self.service, user, None)?)
    }
}

impl Entries for StoreEntries {
    fn read(&mut self, user: &str) -> Result<Option<SecretString>> {
        match self.entry(user)?.get_secret() {
            Ok(bytes) => match String::from_utf8(bytes) {
                Ok(text) => Ok(Some(text.into())),
                Err(_) => Err(Error::DamagedEntry { name: user.to_owned() }),
            },
            Err(keyring_core::Error::NoEntry) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    fn write(&mut self, user: &str, value: &str) -> Result<()> {
        // As bytes: a password would be stored as UTF-16 on Windows, at twice the size.
        Ok(self.entry(user)?.set_secret(value.as_bytes())?)
    }

    fn remove(&mut self, user: &str) -> Result<()> {
        match self.entry(user)?.delete_credential() {
            Ok(()) | Err(keyring_core::Error::NoEntry) => Ok(()),
            Err(error) => Err(error.into()),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_home_has_a_service_of_its_own_that_never_changes() {
        assert_eq!(service_name(None), "holdgate");
        assert_eq!(service_name(Some(Path::new("/srv/holdgate"))), "holdgate-e878306a0a88");
        assert_ne!(service_name(Some(Path::new("/srv/a"))), service_name(Some(Path::new("/srv/b"))));
    }
}
