//! Holdgate's entry, as each client wants it.

use holdgate_api::ClientSnippet;
use holdgate_system::words::Syntax;
use serde_json::{Value, json};

use crate::client::{Client, ENTRY_NAME, Row};
use crate::document::{Format, Node};
use crate::edit::standalone;
use crate::machine::{Machine, System};

/// The hold of a client whose timeout Holdgate has raised. What is left of the timeout is for the call.
pub const RAISED_HOLD_SECONDS: u32 = 300;

/// A client, and the version of it that its file shows.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    client: Client,
    pub row: &'static Row,
}

impl Shape {
    pub fn of(client: Client, root: &Node) -> Self {
        let has_list =
            |row: &&Row| root.at(row.list).is_some_and(|it| it.is_map() && it.field("type").is_none());
        Self { client, row: client.row().successor.filter(has_list).unwrap_or(client.row()) }
    }

    /// The keys that lead to Holdgate's entry.
    pub fn path(self) -> Vec<String> {
        self.row.list.iter().copied().chain([ENTRY_NAME]).map(str::to_owned).collect()
    }

    pub fn entry(self, machine: &Machine) -> Value {
        let (program, args) = (machine.program.to_string_lossy(), ["stdio", "--agent", self.client.id()]);
        let mut entry: Value = serde_json::from_str(self.row.entry).unwrap_or_default();
        for value in entry.as_object_mut().into_iter().flat_map(|fields| fields.values_mut()) {
            match value.as_str() {
                Some("PROGRAM") => *value = json!(program),
                Some("ARGS") => *value = json!(args),
                Some("PROGRAM ARGS") => *value = [&*program].into_iter().chain(args).collect(),
                _ => {}
            }
        }
        if let Some(env) = environment(machine) {
            entry[self.row.env_key] = env;
        }
        if let Some(timeout) = self.row.timeout {
            entry[timeout.key] = timeout.raised().into();
        }
        entry
    }

    /// The field that its entry has in search mode.
    pub fn keep_loaded(self) -> Option<(&'static str, Value)> {
        self.row.keep_loaded.map(|(key, value)| (key, serde_json::from_str(value).unwrap_or_default()))
    }

    /// A file that holds nothing but the entry.
    pub fn alone(self, entry: &Value) -> String {
        match self.path().split_last().filter(|_| self.row.lists_named_entries) {
            Some((_, list)) => standalone(self.row.format, list, &json!([entry])),
            None => standalone(self.row.format, &self.path(), entry),
        }
    }

    /// Whether it waits longer for Holdgate than the client is known to.
    pub fn waits_long(self) -> bool {
        self.row.timeout.is_some() || self.row.waits_seconds > self.client.row().waits_seconds
    }
}

fn environment(machine: &Machine) -> Option<Value> {
    machine.gateway_home.as_ref().map(|home| json!({ "HOLDGATE_HOME": home.to_string_lossy() }))
}

/// For a client whose file Holdgate does not know.
pub fn snippet(machine: &Machine, agent: &str) -> ClientSnippet {
    let (program, args) = (machine.program.to_string_lossy(), ["stdio", "--agent", agent]);
    let mut entry = json!({ "command": program, "args": args });
    if let Some(env) = environment(machine) {
        entry["env"] = env;
    }
    let line = [&*program].into_iter().chain(args);
    let home = machine.gateway_home.as_ref().map(|home| home.to_string_lossy());
    let command_line = match (machine.system, home.as_deref()) {
        // Its shells have no common way to set a variable for one command.
        (System::Windows, home) => {
            Syntax::Windows.join(line.chain(home.into_iter().flat_map(|it| ["--home", it])))
        }
        (_, Some(home)) => {
            format!("env HOLDGATE_HOME={} {}", Syntax::Posix.quote(home), Syntax::Posix.join(line))
        }
        (_, None) => Syntax::Posix.join(line),
    };
    let gateway =
        machine.gateway_url.clone().unwrap_or_else(|| format!("http://{}", holdgate_api::DEFAULT_LISTEN));
    let json = standalone(Format::Json, &["mcpServers", ENTRY_NAME].map(str::to_owned), &entry);
    ClientSnippet { json, command_line, url: format!("{gateway}/mcp") }
}
