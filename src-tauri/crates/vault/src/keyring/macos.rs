//! The macOS keychain, which asks for its own password when it is locked. Untested.

use std::sync::Arc;

use apple_native_keyring_store::keychain::Store;
use keyring_core::CredentialStore;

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
