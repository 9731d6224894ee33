//! What one server offers under one credential.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use holdgate_api::{Id, Time, Transport};
use holdgate_mcp::{AppTraits, ListKind, ServerProfile};
use holdgate_policy::{Holder, Listed, ListedNames, Name, NameTable, Pins, Prefix};
use serde::{Deserialize, Serialize};

use super::definition::Definition;

/// The stored form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedLists {
    pub server: Id,
    pub generation: u32,
    pub holder: Holder,
    pub contents: Contents,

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

    pub fn lists_like(&self, other: &Self) -> bool {
        ListKind::ALL.into_iter().all(|kind| self.of(kind) == other.of(kind))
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
    pub names: Arc<ListedNames>,
    /// The URIs of its tools' views, which need be in no list.
    pub views: HashSet<String>,
}

#[derive(Clone, Copy)]
pub struct ListedTool<'a> {
    pub definition: &'a Definition,
    pub listed: &'a Listed,
}

impl Listing {
    pub fn new(saved: Arc<SavedLists>, prefix: &Prefix, pins: &Pins) -> Arc<Self> {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let Contents { tools, prompts, .. } = &saved.contents;
        let apps: Vec<_> = tools.iter().map(|tool| AppTraits::of(&tool.json)).collect();
        let judge = |tool: &mut Listed| {
            let (definition, app) = (&tools[tool.at], &apps[tool.at]);
            let was_approved = |json: &holdgate_mcp::Json| pins.approves((&definition.name, json.as_bytes()));
            tool.hints = definition.hints();
            tool.is_changed =
                !was_approved(&definition.json) && !definition.unmended.as_ref().is_some_and(was_approved);
            (tool.is_for_model, tool.is_for_views, tool.has_view) =
                (app.is_for_model, app.is_for_views, app.view.is_some());
            tool.has_unreadable_pin = pins.is_unreadable();
        };
        let names = ListedNames {
            tools: NameTable::new(prefix, tools.iter().map(|tool| &*tool.name), judge),
            prompts: NameTable::new(prefix, prompts.iter().map(|prompt| &*prompt.name), |_| ()),
        };
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let views = apps.into_iter().filter_map(|app| app.view).collect();
        Arc::new(Self { serial, prefix: prefix.clone(), names: names.into(), views, saved })
    }

    pub fn contents(&self) -> &Contents {
        &self.saved.contents
    }

    pub fn tools(&self) -> impl ExactSizeIterator<Item = ListedTool<'_>> {
        (0..self.contents().tools.len()).map(|at| self.tool_at(at))
    }

    /// `at` is a position in [`Self::tools`].
    pub fn tool_at(&self, at: usize) -> ListedTool<'_> {
        ListedTool { definition: &self.contents().tools[at], listed: &self.names.tools.all()[at] }
    }

    /// Those that are new or different since the last approval.
    pub fn changed_tools(&self) -> impl Iterator<Item = &Definition> {
        self.tools().filter(|tool| tool.listed.is_changed).map(|tool| tool.definition)
    }

    pub fn tool(&self, name: &Name) -> Option<ListedTool<'_>> {
        self.names.tools.find(name).map(|listed| self.tool_at(listed.at))
    }

    pub fn prompts(&self) -> impl Iterator<Item = (&Definition, &Listed)> {
        self.contents().prompts.iter().zip(self.names.prompts.all())
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let tools = self.names.tools.all().iter();
        let unreadable = tools.clone().any(|tool| tool.has_unreadable_pin).then(|| {
            "The record of its approved tools cannot be read, so all count as changed until you approve them.".to_owned()
        });
        let renamed = tools.filter(|tool| *tool.public_name != self.prefix.public_name(&tool.own_name));
        let clashes = renamed.map(|Listed { own_name, public_name, .. }| {
            format!(
                "The name of the tool '{own_name}' clashes with another's, so on /mcp it is {public_name}."
            )
        });
        unreadable.into_iter().chain(self.contents().warnings.iter().cloned()).chain(clashes)
    }
}
