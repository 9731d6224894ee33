//! The macOS keychain, which asks for its own password when it is locked.

use std::path::Path;

use apple_native_keyring_store::keychain::Store;
use keyring_core::Entry;
use keyring_core::api::CredentialStoreApi;

use super::entries::{Collection, Keyring};
use super::one_key::{OneKey, Tactful, is_refusal};
use super::successor::Successor;
use crate::{Backend, Error, Result};

const SECRETS_FILE: &str = "keychain-secrets.json";

pub(super) fn open(service: &str, folder: &Path) -> impl Backend + use<> {
    let keychain = || Tactful::new(Keyring(Keychain(service.to_owned())));
    Successor { new: OneKey::new(keychain(), folder.join(SECRETS_FILE)), old: keychain() }
}

pub(super) fn check_lasting(service: &str) -> Result<()> {
    Keyring(Keychain(service.to_owned())).probe()
}

struct Keychain(String);

impl Collection for Keychain {
    fn entry(&mut self, name: &str) -> Result<Option<Entry>> {
        Ok(Some(Store::new()?.build(&self.0, name, None)?))
    }

    fn explain(error: keyring_core::Error) -> Error {
        let status = match &error {
            keyring_core::Error::PlatformFailure(cause) => {
                cause.downcast_ref::<security_framework::base::Error>()
            }
            _ => None,
        };
        if status.is_some_and(|status| is_refusal(status.code())) { Error::Locked } else { error.into() }
    }
}
