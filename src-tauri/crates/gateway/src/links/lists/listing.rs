//! What one server offers under one credential.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use holdgate_api::{Id, Time, Transport};
use holdgate_mcp::{ListKind, ServerProfile};
use serde::{Deserialize, Serialize};

use super::pins::Superseded;
use super::{Definition, Hints};
use crate::credential::Holder;
use crate::names::Prefix;

/// The stored form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedLists {
    pub server: Id,
    pub generation: u32,
    pub holder: Holder,
    pub contents: Contents,
    pub superseded: Superseded,
    pub changed_at: Time,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    pub profile: ServerProfile,
    pub transport: Transport,
    pub revision: String,
    pub tools: Vec<Definition>,
    pub prompts: Vec<Definition>,
    pub resources: Vec<Definition>,
    pub templates: Vec<Definition>,
    /// What had to be left out, and why.
    pub warnings: Vec<String>,
}

impl Contents {
    pub fn of(&self, kind: ListKind) -> &[Definition] {
        match kind {
            ListKind::Tools => &self.tools,
            ListKind::Prompts => &self.prompts,
            ListKind::Resources => &self.resources,
            ListKind::ResourceTemplates => &self.templates,
        }
    }

    pub(super) fn of_mut(&mut self, kind: ListKind) -> &mut Vec<Definition> {
        match kind {
            ListKind::Tools => &mut self.tools,
            ListKind::Prompts => &mut self.prompts,
            ListKind::Resources => &mut self.resources,
            ListKind::ResourceTemplates => &mut self.templates,
        }
    }
}

/// Saved lists with the names that they have on `/mcp`.
pub struct Listing {
    /// Differs between any two listings.
    pub serial: u64,
    pub prefix: Prefix,
    pub saved: Arc<SavedLists>,
    tool_names: Names,
    prompt_names: Names,
    hints: Vec<Hints>,
}

/// How a request names a tool or a prompt.
#[derive(Debug, Clone)]
pub enum Name {
    /// As on `/mcp`.
    Public(String),
    /// As its server spells it.
    Own(String),
    /// Its own name, or the only one that differs from this in nothing but case and punctuation.
    Alias(String),
}

#[derive(Clone, Copy)]
pub struct Tool<'a> {
    pub definition: &'a Definition,
    pub public_name: &'a str,
    pub hints: Hints,
    /// New or different since the last approval.
    pub is_changed: bool,
}

struct Names {
    public: Vec<String>,
    by_public: HashMap<String, usize>,
    by_own: HashMap<String, usize>,
}

impl Listing {
    pub fn new(saved: Arc<SavedLists>, prefix: &Prefix) -> Arc<Self> {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let Contents { tools, prompts, .. } = &saved.contents;
        Arc::new(Self {
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            prefix: prefix.clone(),
            tool_names: Names::new(tools, prefix),
            prompt_names: Names::new(prompts, prefix),
            hints: tools.iter().map(Definition::hints).collect(),
            saved,
        })
    }

    pub fn contents(&self) -> &Contents {
        &self.saved.contents
    }

    pub fn tools(&self) -> impl ExactSizeIterator<Item = Tool<'_>> {
        (0..self.hints.len()).map(|at| self.tool_at(at))
    }

    /// `at` is a position in [`Self::tools`].
    pub fn tool_at(&self, at: usize) -> Tool<'_> {
        let definition = &self.contents().tools[at];
        let is_changed = self.saved.superseded.contains_key(&definition.name);
        Tool { definition, public_name: &self.tool_names.public[at], hints: self.hints[at], is_changed }
    }

    pub fn tool(&self, name: &Name) -> Option<Tool<'_>> {
        self.tool_names.find(name).map(|at| self.tool_at(at))
    }

    /// Each with its name on `/mcp`.
    pub fn prompts(&self) -> impl Iterator<Item = (&Definition, &String)> {
        self.contents().prompts.iter().zip(&self.prompt_names.public)
    }

    pub fn prompt(&self, name: &Name) -> Option<&Definition> {
        self.contents().prompts.get(self.prompt_names.find(name)?)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let renamed =
            self.tools().filter(|tool| tool.public_name != self.prefix.public_name(&tool.definition.name));
        let clashes = renamed.map(|Tool { definition, public_name, .. }| {
            format!(
                "The name of the tool '{}' clashes with another's, so on /mcp it is {public_name}.",
                definition.name
            )
        });
        self.contents().warnings.iter().cloned().chain(clashes)
    }
}

impl Name {
    pub fn text(&self) -> &str {
        let (Self::Public(text) | Self::Own(text) | Self::Alias(text)) = self;
        text
    }
}

impl Names {
    fn new(definitions: &[Definition], prefix: &Prefix) -> Self {
        let own: Vec<&str> = definitions.iter().map(|definition| definition.name.as_str()).collect();
        let public = prefix.public_names(&own);
        Self {
            by_public: public.iter().cloned().zip(0..).collect(),
            by_own: own.into_iter().map(str::to_owned).zip(0..).collect(),
            public,
        }
    }

    fn find(&self, name: &Name) -> Option<usize> {
        match name {
            Name::Public(name) => self.by_public.get(name).copied(),
            Name::Own(name) => self.by_own.get(name).copied(),
            Name::Alias(name) => self.by_own.get(name).copied().or_else(|| {
                let wanted = folded(name);
                let mut alike =
                    self.by_own.iter().filter(|(own, _)| folded(own) == wanted).map(|(_, at)| *at);
                alike.next().filter(|_| alike.next().is_none() && !wanted.is_empty())
            }),
        }
    }
}

fn folded(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_").trim_matches('_').to_owned()
}
