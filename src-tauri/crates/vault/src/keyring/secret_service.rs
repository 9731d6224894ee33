//! The Secret Service of Linux and the BSDs.
//!
//! Using a locked collection blocks on a password dialog, and some daemons search it as if it were empty.
//! So the lock is looked at before every operation, and the dialog is raised on the side.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use keyring_core::Entry;
use keyring_core::api::CredentialStoreApi;
use secret_service::EncryptionType;
use secret_service::blocking::SecretService;
use zbus_secret_service_keyring_store::Store;

use super::entries::{Collection, Keyring};
use crate::{Backend, Error, Result};

/// The collection that is emptied at logout.
const SESSION_COLLECTION: &str = "/org/freedesktop/secrets/collection/session";
/// How long a person who has dismissed the dialog is left in peace.
const DIALOG_PAUSE: Duration = Duration::from_secs(300);

/// When the last dialog was dismissed. The mutex is held while one is open.
static DISMISSED: Mutex<Option<Instant>> = Mutex::new(None);

pub(super) fn open(service: &str, _folder: &Path) -> impl Backend + use<> {
    Keyring(Connection { name: service.to_owned(), service: None, store: None })
}

pub(super) fn check_lasting(_service: &str) -> Result<()> {
    let is_lasting = connect()?.get_default_collection()?.collection_path.as_str() != SESSION_COLLECTION;
    is_lasting.then_some(()).ok_or(Error::Forgetful)
}

struct Connection {
    name: String,
    service: Option<SecretService<'static>>,
    store: Option<Arc<Store>>,
}

impl Collection for Connection {
    fn entry(&mut self, name: &str) -> Result<Option<Entry>> {
        let store = match &self.store {
            Some(store) => store,
            None => self.store.insert(Store::new()?),
        };
        Ok(Some(store.build(&self.name, name, None)?))
    }

    fn prepare(&mut self) -> Result<()> {
        let service = match &self.service {
            Some(service) => service,
            None => self.service.insert(connect()?),
        };
        if service.get_default_collection()?.is_locked()? {
            ask_to_unlock();
            return Err(Error::Locked);
        }
        Ok(())
    }

    /// A daemon that has restarted no longer knows our session.
    fn reconnect(&mut self) -> bool {
        (self.service, self.store) = (None, None);
        true
    }
}

/// No secret crosses this session. The store has an encrypted one of its own.
fn connect() -> Result<SecretService<'static>> {
    Ok(SecretService::connect(EncryptionType::Plain)?)
}

fn ask_to_unlock() {
    let is_due = |dismissed: &Option<Instant>| dismissed.is_none_or(|at| at.elapsed() > DIALOG_PAUSE);
    let show_dialog = move || {
        let Some(mut dismissed) = DISMISSED.try_lock().ok().filter(|at| is_due(at)) else { return };
        let unlocked = connect().and_then(|service| Ok(service.get_default_collection()?.unlock()?));
        *dismissed = unlocked.is_err().then(Instant::now);
    };
    if let Err(error) = std::thread::Builder::new().name("keyring-dialog".into()).spawn(show_dialog) {
        tracing::warn!(%error, "cannot ask for the keyring's password");
    }
}

impl From<secret_service::Error> for Error {
    fn from(error: secret_service::Error) -> Self {
        match error {
            secret_service::Error::Locked | secret_service::Error::Prompt => Self::Locked,
            secret_service::Error::NoResult => Self::Unavailable("it has no default collection".into()),
            other => Self::Unavailable(other.to_string()),
        }
    }
}
