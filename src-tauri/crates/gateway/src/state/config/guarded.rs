//! A value with secrets in it: the database keeps its masked form, and the vault the whole.

use std::sync::{Arc, OnceLock};

use holdgate_vault::{Error, Vault};
use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub trait Mask: PartialEq + Serialize + DeserializeOwned {
    fn masked(&self) -> Self;
}

/// An entry is never rewritten: a change makes a new one, which the database then switches to in one step.
#[derive(Debug, Serialize, Deserialize)]
pub struct Guarded<T> {
    shown: Arc<T>,
    /// Absent when masking hides nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    entry: Option<String>,
    #[serde(skip, default = "Arc::default")]
    whole: Arc<OnceLock<Arc<T>>>,
}

impl<T: Mask> Guarded<T> {
    /// Also returns the vault entry that has to be written for it.
    pub(super) fn new(whole: T) -> (Self, Option<(String, SecretString)>) {
        let shown = whole.masked();
        let write = (shown != whole).then(|| {
            let name = format!("secret.{}", uuid::Uuid::new_v4().simple());
            (name, super::to_json(&whole).into())
        });
        let entry = write.as_ref().map(|(name, _)| name.clone());
        (Self { shown: Arc::new(shown), entry, whole: Arc::new(Arc::new(whole).into()) }, write)
    }

    /// For a record that is never saved.
    pub fn in_memory(whole: T) -> Self {
        Self::new(whole).0
    }

    pub fn shown(&self) -> &T {
        &self.shown
    }

    /// The whole value, if the vault need not be asked for it.
    pub fn cached(&self) -> Option<&Arc<T>> {
        if self.entry.is_none() { Some(&self.shown) } else { self.whole.get() }
    }

    /// Asks the vault once, and then answers from memory.
    pub async fn open(&self, vault: &Vault) -> Result<Arc<T>, Error> {
        if let Some(whole) = self.cached() {
            return Ok(whole.clone());
        }
        let name = self.entry.as_deref().unwrap_or_default();
        let text = Box::pin(vault.get(name)).await?;
        let whole = text.and_then(|text| serde_json::from_str(text.expose_secret()).ok());
        let whole = whole.ok_or_else(|| Error::DamagedEntry { name: name.to_owned() })?;
        Ok(self.whole.get_or_init(|| Arc::new(whole)).clone())
    }

    pub(super) fn entry(&self) -> Option<&str> {
        self.entry.as_deref()
    }
}

impl<T> Clone for Guarded<T> {
    fn clone(&self) -> Self {
        Self { shown: self.shown.clone(), entry: self.entry.clone(), whole: self.whole.clone() }
    }
}

impl<T: PartialEq> PartialEq for Guarded<T> {
    fn eq(&self, other: &Self) -> bool {
        self.entry == other.entry && self.shown == other.shown
    }
}

impl<T: Default> Default for Guarded<T> {
    fn default() -> Self {
        Self { shown: Arc::default(), entry: None, whole: Arc::default() }
    }
}
