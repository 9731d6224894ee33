//! A store that takes over from the one that 0.1.0 wrote to. Each entry moves when it is first read.

use secrecy::SecretString;

use crate::{Backend, Result};

pub(super) struct Successor<New, Old> {
    pub new: New,
    pub old: Old,
}

impl<New: Backend, Old: Backend> Backend for Successor<New, Old> {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        if let Some(value) = self.new.get(name)? {
            return Ok(Some(value));
        }
        let Some(value) = self.old.get(name)? else { return Ok(None) };
        if let Err(error) = self.set(name, &value) {
            tracing::warn!(name, %error, "an entry stays where an earlier version put it");
        }
        Ok(Some(value))
    }

    fn set(&mut self, name: &str, value: &SecretString) -> Result<()> {
        self.new.set(name, value)?;
        if let Err(error) = self.old.delete(name) {
            tracing::warn!(name, %error, "an earlier value remains in the keyring");
        }
        Ok(())
    }

    /// The old one first: left behind, it would come back.
    fn delete(&mut self, name: &str) -> Result<()> {
        self.old.delete(name)?;
        self.new.delete(name)
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::super::memory::Memory;
    use super::*;

    #[test]
    fn an_old_entry_opens_and_moves_and_stays_if_it_cannot() {
        let mut store = Successor { new: Memory::default(), old: Memory::with("a", "1") };
        store.new.state().refuses_changes = true;
        assert_eq!(store.get("a").unwrap().unwrap().expose_secret(), "1");
        assert_eq!(store.old.names(), ["a"]);

        store.new.state().refuses_changes = false;
        assert_eq!(store.get("a").unwrap().unwrap().expose_secret(), "1");
        assert_eq!((store.new.names(), store.old.names()), (vec!["a".to_owned()], vec![]));
    }

    #[test]
    fn a_deleted_entry_does_not_come_back() {
        let mut store = Successor { new: Memory::with("a", "2"), old: Memory::with("a", "1") };
        store.delete("a").unwrap();
        assert!(store.get("a").unwrap().is_none());
    }
}
