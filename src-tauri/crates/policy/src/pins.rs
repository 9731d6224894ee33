//! The tool definitions that the person has approved for one server, for all of its credentials.
//!
//! They are a record: only the first list and an approval add to them, and no list takes anything away.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::caller::digest;
use crate::config::Holder;

/// A tool's own name, and its definition as JSON text.
pub type Defined<'a> = (&'a str, &'a [u8]);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Pins {
    /// The digests of each tool's approved definitions. Two accounts may be shown different ones.
    tools: BTreeMap<String, Vec<String>>,
    /// Only the list that the server shows to anybody has been seen.
    is_before_sign_in: bool,
    #[serde(skip)]
    is_unreadable: bool,
}

impl Pins {
    /// For a server that was never listed, and is now being listed for `holder`.
    pub fn first(holder: Holder, tools: &[Defined]) -> Self {
        let mut pins = Self { is_before_sign_in: holder == Holder::Nobody, ..Self::default() };
        pins.approve(tools);
        pins
    }

    /// Stands for a record that cannot be read. It approves nothing.
    pub fn unreadable() -> Self {
        Self { is_unreadable: true, ..Self::default() }
    }

    pub fn is_unreadable(&self) -> bool {
        self.is_unreadable
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.tools.keys()
    }

    pub fn has(&self, tool: &str) -> bool {
        self.tools.contains_key(tool)
    }

    /// The order of fields and the spacing do not count.
    pub fn approves(&self, (name, json): Defined) -> bool {
        let has = |pinned: &Vec<String>| {
            pinned.contains(&digest(json)) || sorted_digest(json).is_some_and(|own| pinned.contains(&own))
        };
        self.tools.get(name).is_some_and(has)
    }

    /// Takes these definitions in place of the ones that were pinned under their names.
    pub fn approve(&mut self, tools: &[Defined]) {
        self.is_unreadable = false;
        tools.iter().for_each(|(name, _)| drop(self.tools.remove(*name)));
        for &(name, json) in tools {
            let pinned = self.tools.entry(name.to_owned()).or_default();
            // The digest of the very bytes saves parsing at each start.
            pinned.extend([digest(json)].into_iter().chain(sorted_digest(json)));
            pinned.sort();
            pinned.dedup();
        }
    }

    /// The list from before the first sign-in may well be shorter, so a tool that it lacks is not new. Returns the
    /// pins and the tools that they take in for that reason, or `None` if this list changes nothing.
    pub fn after_list<'a>(
        &self,
        holder: Holder,
        tools: &[Defined<'a>],
        was_listed: impl Fn(&str) -> bool,
    ) -> Option<(Self, Vec<Defined<'a>>)> {
        if !self.is_before_sign_in || holder == Holder::Nobody {
            return None;
        }
        let is_unseen = |(name, _): &Defined| {
            matches!(holder, Holder::Account(_)) && !self.has(name) && !was_listed(name)
        };
        let taken: Vec<Defined> = tools.iter().copied().filter(is_unseen).collect();
        let mut pins = Self { is_before_sign_in: false, ..self.clone() };
        pins.approve(&taken);
        Some((pins, taken))
    }
}

/// `None` for a definition that is nested too deeply to parse, which is then known by its bytes alone.
fn sorted_digest(json: &[u8]) -> Option<String> {
    let mut value: Value = serde_json::from_slice(json).ok()?;
    value.sort_all_objects();
    Some(digest(value.to_string()))
}
