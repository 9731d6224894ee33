//! A value with secrets in it: the database keeps its masked form, and the vault the whole.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use holdgate_api::Secret;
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
    /// `name_entry` is asked for the name of a vault entry if there is anything to hide.
    pub fn new(whole: T, name_entry: impl FnOnce(&T) -> String) -> Self {
        let shown = whole.masked();
        let entry = (shown != whole).then(|| name_entry(&whole));
        Self { shown: Arc::new(shown), entry, whole: Arc::new(Arc::new(whole).into()) }
    }

    /// For a record that is never saved.
    pub fn in_memory(whole: T) -> Self {
        Self::new(whole, |_| String::new())
    }

    pub fn shown(&self) -> &T {
        &self.shown
    }

    /// The whole value, if the vault need not be asked for it.
    pub fn cached(&self) -> Option<&Arc<T>> {
        if self.entry.is_none() { Some(&self.shown) } else { self.whole.get() }
    }

    /// Keeps what was read from the vault, so that it is asked only once.
    pub fn remember(&self, whole: T) -> Arc<T> {
        self.whole.get_or_init(|| Arc::new(whole)).clone()
    }

    pub fn entry(&self) -> Option<&str> {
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
        self.entry == other.entry && (Arc::ptr_eq(&self.shown, &other.shown) || self.shown == other.shown)
    }
}

impl<T: Default> Default for Guarded<T> {
    fn default() -> Self {
        Self { shown: Arc::default(), entry: None, whole: Arc::default() }
    }
}

pub(super) fn masked_values(secrets: &BTreeMap<String, Secret>) -> BTreeMap<String, Secret> {
    secrets.iter().map(|(name, value)| (name.clone(), value.masked())).collect()
}
