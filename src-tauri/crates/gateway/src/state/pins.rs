//! Keeps each server's [`Pins`]. The approved definitions themselves stay on disk until a diff needs them.

use std::collections::HashMap;
use std::sync::Arc;

use holdgate_api::Id;
use holdgate_mcp::Json;
use holdgate_policy::{Defined, Holder, Pins};
use parking_lot::Mutex;
use serde::Deserialize;

use super::store::{Store, StoreError, Table, Write};
use crate::json::to_json;

pub struct PinStore {
    by_server: Mutex<HashMap<Id, Arc<Pins>>>,
    store: Store,
}

impl PinStore {
    pub fn load(store: Store) -> Result<Self, StoreError> {
        let read = |(key, body): (String, String)| {
            let server = key.parse().ok()?;
            let pins = serde_json::from_str(&body).ok().or_else(|| from_format_1(&store, server, &body));
            Some((server, Arc::new(pins.unwrap_or_else(Pins::unreadable))))
        };
        let by_server = Mutex::new(store.load(Table::Pins)?.into_iter().filter_map(read).collect());
        Ok(Self { by_server, store })
    }

    /// For a server that has been listed, and so must have pins.
    pub fn of(&self, server: Id) -> Arc<Pins> {
        self.by_server.lock().entry(server).or_insert_with(|| Pins::unreadable().into()).clone()
    }

    /// Pins what a list adds without an approval, which is nothing unless it is the first.
    pub fn take_in(&self, server: Id, holder: Holder, tools: &[Defined], was_listed: impl Fn(&str) -> bool) {
        let mut by_server = self.by_server.lock();
        let taken = match by_server.get(&server) {
            None => Some((Pins::first(holder, tools), tools.to_vec())),
            Some(pins) => pins.after_list(holder, tools, was_listed),
        };
        if let Some((pins, tools)) = taken {
            self.store.commit_eventually(rows(server, &pins, &tools));
            by_server.insert(server, pins.into());
        }
    }

    pub async fn approve(&self, server: Id, tools: &[Defined<'_>]) -> Result<(), StoreError> {
        let mut pins = Pins::clone(&self.of(server));
        pins.approve(tools);
        self.store.commit(rows(server, &pins, tools)).await?;
        self.by_server.lock().insert(server, pins.into());
        Ok(())
    }

    /// `None` for a tool that was never approved.
    pub async fn approved(&self, server: Id, tool: &str) -> Option<Json> {
        self.of(server).has(tool).then_some(())?;
        let text = self.store.get(Table::PinnedTools, tool_key(server, tool)).await;
        Some(text.and_then(|text| Json::parse(text.into()).ok()).unwrap_or(Json::EMPTY_OBJECT))
    }

    pub fn forget(&self, server: Id) {
        let Some(pins) = self.by_server.lock().remove(&server) else { return };
        let tools = pins.names().map(|name| (Table::PinnedTools, tool_key(server, name)));
        let rows = tools.chain([(Table::Pins, server.to_string())]);
        self.store.commit_eventually(rows.map(|(table, key)| Write::Delete { table, key }).collect());
    }
}

fn tool_key(server: Id, tool: &str) -> String {
    format!("{server}.{tool}")
}

fn rows(server: Id, pins: &Pins, tools: &[Defined]) -> Vec<Write> {
    let tool = |&(name, json): &Defined| Write::Put {
        table: Table::PinnedTools,
        key: tool_key(server, name),
        body: String::from_utf8_lossy(json).into_owned(),
    };
    let record = Write::Put { table: Table::Pins, key: server.to_string(), body: to_json(pins) };
    tools.iter().map(tool).chain([record]).collect()
}

/// Format 1 had its pins inside the saved lists, of which the migration leaves a copy in their place.
fn from_format_1(store: &Store, server: Id, body: &str) -> Option<Pins> {
    #[derive(Deserialize)]
    struct OldList {
        holder: Holder,
        contents: OldContents,
        /// What was approved of each tool that has changed since.
        superseded: HashMap<String, Option<OldTool>>,
    }
    #[derive(Deserialize)]
    struct OldContents {
        tools: Vec<OldTool>,
    }
    #[derive(Deserialize)]
    struct OldTool {
        name: String,
        json: Json,
    }
    let lists: Vec<OldList> = serde_json::from_str(body).ok()?;
    let approved = lists.iter().flat_map(|OldList { contents, superseded, .. }| {
        let unchanged = contents.tools.iter().filter(|tool| !superseded.contains_key(&tool.name));
        unchanged.chain(superseded.values().flatten())
    });
    let tools: Vec<Defined> = approved.map(|tool| (tool.name.as_str(), tool.json.as_bytes())).collect();
    let pins = Pins::first(lists.iter().map(|list| list.holder).max()?, &tools);
    store.commit_eventually(rows(server, &pins, &tools));
    Some(pins)
}
