//! The names in a server's lists, with what decisions need to know of each.

use std::collections::HashMap;
use std::sync::Arc;

use crate::names::Prefix;

/// How a request names a tool or a prompt.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Name {
    /// As on `/mcp`.
    Public(String),
    /// As its server spells it.
    Own(String),
    /// Its own name, or the only one that differs from this in nothing but case and punctuation.
    Alias(String),
}

impl Name {
    pub fn text(&self) -> &str {
        let (Self::Public(text) | Self::Own(text) | Self::Alias(text)) = self;
        text
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NameKind {
    Tool,
    Prompt,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hints {
    pub read_only: bool,
    pub destructive: bool,
}

impl Hints {
    /// What MCP assumes of a tool that says nothing.
    pub const UNKNOWN: Self = Self { read_only: false, destructive: true };
    pub const READ_ONLY: Self = Self { read_only: true, destructive: false };
    pub const ALL: [Self; 3] =
        [Self::UNKNOWN, Self::READ_ONLY, Self { read_only: false, destructive: false }];
}

/// A tool or a prompt.
#[derive(Debug)]
pub struct Listed {
    /// Its position in the server's list.
    pub at: usize,
    pub own_name: Arc<str>,
    /// As on `/mcp`.
    pub public_name: Arc<str>,
    pub hints: Hints,
    /// New or different since the last approval.
    pub is_changed: bool,
    pub has_unreadable_pin: bool,
    /// As MCP Apps has them: who may call it, and whether a view shows its results.
    pub is_for_model: bool,
    pub is_for_views: bool,
    pub has_view: bool,
}

/// What one server lists under one credential.
#[derive(Debug)]
pub struct ListedNames {
    pub tools: NameTable,
    pub prompts: NameTable,
}

#[derive(Debug)]
pub struct NameTable {
    all: Vec<Listed>,
    by_public: HashMap<Arc<str>, usize>,
    by_own: HashMap<Arc<str>, usize>,
}

impl ListedNames {
    pub fn find(&self, kind: NameKind, name: &Name) -> Option<&Listed> {
        if kind == NameKind::Tool { &self.tools } else { &self.prompts }.find(name)
    }
}

impl NameTable {
    /// `describe` fills in what is known of each beyond its names.
    pub fn new<'a>(
        prefix: &Prefix,
        own_names: impl IntoIterator<Item = &'a str>,
        describe: impl Fn(&mut Listed),
    ) -> Self {
        let own_names = Vec::from_iter(own_names);
        let listed = |(at, public): (usize, String)| {
            let (own_name, public_name) = (own_names[at].into(), public.into());
            Listed {
                at,
                own_name,
                public_name,
                hints: Hints::UNKNOWN,
                is_changed: false,
                has_unreadable_pin: false,
                is_for_model: true,
                is_for_views: true,
                has_view: false,
            }
        };
        let mut all: Vec<Listed> =
            prefix.public_names(&own_names).into_iter().enumerate().map(listed).collect();
        all.iter_mut().for_each(describe);
        let by_public = all.iter().map(|one| (one.public_name.clone(), one.at)).collect();
        let by_own = all.iter().map(|one| (one.own_name.clone(), one.at)).collect();
        Self { all, by_public, by_own }
    }

    pub fn all(&self) -> &[Listed] {
        &self.all
    }

    pub fn find(&self, name: &Name) -> Option<&Listed> {
        let by = |table: &HashMap<Arc<str>, usize>| table.get(name.text()).map(|&at| &self.all[at]);
        match name {
            Name::Public(_) => by(&self.by_public),
            Name::Own(_) => by(&self.by_own),
            Name::Alias(name) => by(&self.by_own).or_else(|| {
                let wanted = folded(name);
                let mut alike = self.all.iter().filter(|one| folded(&one.own_name) == wanted);
                alike.next().filter(|_| alike.next().is_none() && !wanted.is_empty())
            }),
        }
    }
}

fn folded(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_").trim_matches('_').to_owned()
}
