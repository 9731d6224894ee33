//! The Windows Credential Manager, which is open while its user is signed in. Untested.

use std::sync::Arc;

use keyring_core::CredentialStore;
use windows_native_keyring_store::Store;

use crate::Result;

pub(super) fn is_lasting() -> bool {
    Store::new().is_ok()
}

#[derive(Default)]
pub(super) struct Connection {}

impl Connection {
    pub(super) fn unlocked_store(&mut self) -> Result<Arc<CredentialStore>> {
        Ok(Store::new()?)
    }
}
