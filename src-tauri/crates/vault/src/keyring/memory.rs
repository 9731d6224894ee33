//! A keyring for unit tests, which counts how often it would ask the person.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use secrecy::SecretString;

use crate::{Backend, Error, Result};

#[derive(Clone, Default)]
pub(super) struct Memory(Arc<Mutex<State>>);

#[derive(Default)]
pub(super) struct State {
    pub entries: BTreeMap<String, SecretString>,
    pub prompts: usize,
    pub denies: bool,
    pub refuses_changes: bool,
}

impl Memory {
    pub fn with(name: &str, value: &str) -> Self {
        let mut memory = Self::default();
        memory.set(name, &value.into()).unwrap();
        memory
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        self.state().entries.keys().cloned().collect()
    }
}

impl Backend for Memory {
    fn get(&mut self, name: &str) -> Result<Option<SecretString>> {
        let mut state = self.state();
        let Some(value) = state.entries.get(name).cloned() else { return Ok(None) };
        state.prompts += 1;
        if state.denies { Err(Error::Locked) } else { Ok(Some(value)) }
    }

    fn set(&mut self, name: &str, value: &SecretString) -> Result<()> {
        let mut state = self.state();
        if state.refuses_changes {
            return Err(Error::Locked);
        }
        state.entries.insert(name.to_owned(), value.clone());
        Ok(())
    }

    fn delete(&mut self, name: &str) -> Result<()> {
        self.state().entries.remove(name);
        Ok(())
    }
}
