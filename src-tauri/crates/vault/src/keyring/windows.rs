//! The Windows Credential Manager, which is open while its user is signed in, and whose names ignore case.

use std::collections::HashMap;
use std::path::Path;

use keyring_core::Entry;
use keyring_core::api::CredentialStoreApi;
use windows_native_keyring_store::Store;

use super::entries::{Collection, Keyring};
use super::successor::Successor;
use crate::{Backend, Result};

pub(super) fn open(service: &str, _folder: &Path) -> impl Backend + use<> {
    Successor { new: Keyring(Local(service.to_owned())), old: Keyring(Roaming(service.to_owned())) }
}

pub(super) fn check_lasting(service: &str) -> Result<()> {
    Keyring(Local(service.to_owned())).probe()
}

/// Entries that stay on this machine, as the home does.
struct Local(String);

impl Collection for Local {
    fn entry(&mut self, name: &str) -> Result<Option<Entry>> {
        let target = format!("{}/{}", self.0, without_case(name));
        let modifiers = HashMap::from([("target", target.as_str()), ("persistence", "Local")]);
        Ok(Some(Store::new()?.build(&self.0, name, Some(&modifiers))?))
    }
}

/// Those of 0.1.0. Each records the name as it was spelled.
struct Roaming(String);

impl Collection for Roaming {
    fn entry(&mut self, name: &str) -> Result<Option<Entry>> {
        // A name that is too long for this form was never stored in it.
        let Ok(entry) = Store::new()?.build(&self.0, name, None) else { return Ok(None) };
        match entry.get_attributes() {
            Ok(attributes) => Ok(attributes.get("username").is_some_and(|it| it == name).then_some(entry)),
            Err(keyring_core::Error::NoEntry) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}

/// Names that differ still differ when case is ignored.
fn without_case(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !byte.is_ascii_uppercase() && byte != b'%';
    name.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02x}") })
        .collect()
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;

    fn service() -> String {
        format!("holdgate-test-{}", rand::random::<u64>())
    }

    fn read(store: &mut impl Backend, name: &str) -> Option<String> {
        store.get(name).unwrap().map(|value| value.expose_secret().to_owned())
    }

    #[test]
    fn names_that_differ_in_case_keep_their_own_long_values_on_this_machine() {
        let service = service();
        let mut store = open(&service, Path::new(""));
        let names = ["Notes", "notes", "%4eotes", "É", "é"];
        names.iter().for_each(|name| store.set(name, &name.repeat(2_000).into()).unwrap());
        let entry = Local(service).entry("Notes").unwrap().unwrap();
        assert_eq!(entry.get_attributes().unwrap()["persistence"], "Local");
        for name in names {
            assert_eq!(read(&mut store, name), Some(name.repeat(2_000)));
            store.delete(name).unwrap();
        }
    }

    #[test]
    fn an_entry_of_the_first_release_opens_under_its_own_name_only_and_stops_roaming() {
        let service = service();
        let old = Store::new().unwrap().build(&service, "Notes", None).unwrap();
        old.set_secret(br#"{"user":"CORP\\ann"}"#).unwrap();
        let mut store = open(&service, Path::new(""));
        assert_eq!(read(&mut store, "notes"), None);
        store.delete("notes").unwrap();
        assert_eq!(read(&mut store, "Notes").unwrap(), r#"{"user":"CORP\\ann"}"#);
        assert!(matches!(old.get_secret(), Err(keyring_core::Error::NoEntry)));
        store.delete("Notes").unwrap();
    }
}
