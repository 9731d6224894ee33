//! Holdgate's entry, as each client wants it.

use holdgate_api::ClientSnippet;
use serde_json::{Value, json};

use crate::client::{Client, ENTRY_NAME};
use crate::document::{Format, Node};
use crate::edit::standalone;
use crate::machine::Machine;

/// The hold of a client whose timeout Holdgate has raised. What is left of the timeout is for the call.
pub const RAISED_HOLD_SECONDS: u32 = 300;
const TIMEOUT_SECONDS: u32 = 600;

/// A client, and the version of it that its file shows.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    client: Client,
    opencode_2: bool,
}

impl Shape {
    pub fn of(client: Client, root: &Node) -> Self {
        let nested = root.at(&["mcp", "servers"]).is_some_and(|it| it.is_map() && it.field("type").is_none());
        Self { client, opencode_2: client == Client::Opencode && nested }
    }

    /// The keys that lead to Holdgate's entry.
    pub fn path(self) -> Vec<String> {
        let list: &[&str] = match self.client {
            Client::VsCode => &["servers"],
            Client::Zed => &["context_servers"],
            Client::Codex => &["mcp_servers"],
            Client::Goose => &["extensions"],
            Client::Opencode if self.opencode_2 => &["mcp", "servers"],
            Client::Opencode => &["mcp"],
            _ => &["mcpServers"],
        };
        list.iter().copied().chain([ENTRY_NAME]).map(str::to_owned).collect()
    }

    pub fn entry(self, machine: &Machine) -> Value {
        let (program, args) = (machine.program.to_string_lossy(), ["stdio", "--agent", self.client.id()]);
        let (mut entry, env_key) = match self.client {
            Client::ClaudeCode | Client::VsCode => {
                (json!({ "type": "stdio", "command": program, "args": args }), "env")
            }
            Client::Goose => (
                json!({ "enabled": true, "type": "stdio", "name": ENTRY_NAME, "cmd": program, "args": args }),
                "envs",
            ),
            Client::Opencode => {
                (json!({ "type": "local", "command": [program, args[0], args[1], args[2]] }), "environment")
            }
            _ => (json!({ "command": program, "args": args }), "env"),
        };
        if let Some(env) = environment(machine) {
            entry[env_key] = env;
        }
        if let Some((key, value)) = self.timeout() {
            entry[key] = value.into();
        }
        entry
    }

    /// The field that raises the client's tool timeout. It never lowers one that is long already.
    pub fn timeout(self) -> Option<(&'static str, u32)> {
        match self.client {
            Client::Zed | Client::Cline | Client::Goose => Some(("timeout", TIMEOUT_SECONDS)),
            Client::Codex => Some(("tool_timeout_sec", TIMEOUT_SECONDS)),
            Client::Opencode if !self.opencode_2 => Some(("timeout", TIMEOUT_SECONDS * 1000)),
            Client::Gemini => Some(("timeout", 2 * TIMEOUT_SECONDS * 1000)),
            // Its own total of 28 hours. Naming it lifts the shorter limit on silence.
            Client::ClaudeCode => Some(("timeout", 28 * 3600 * 1000)),
            _ => None,
        }
    }

    pub fn waits_long(self) -> bool {
        self.opencode_2 || self.timeout().is_some()
    }

    /// The field that turns an entry off, with the value that does so.
    pub fn off_switch(self) -> Option<(&'static str, bool)> {
        match self.client {
            Client::Opencode if self.opencode_2 => Some(("disabled", true)),
            Client::Windsurf | Client::Cline => Some(("disabled", true)),
            Client::Zed | Client::Codex | Client::Goose | Client::Opencode => Some(("enabled", false)),
            _ => None,
        }
    }
}

fn environment(machine: &Machine) -> Option<Value> {
    machine.gateway_home.as_ref().map(|home| json!({ "HOLDGATE_HOME": home.to_string_lossy() }))
}

/// For a client whose file Holdgate does not know.
pub fn snippet(machine: &Machine, agent: &str) -> ClientSnippet {
    let (program, args) = (machine.program.to_string_lossy(), ["stdio", "--agent", agent]);
    let mut entry = json!({ "command": program, "args": args });
    let mut command_line = shell_words::join([&*program].into_iter().chain(args));
    if let Some((env, home)) = environment(machine).zip(machine.gateway_home.as_ref()) {
        entry["env"] = env;
        command_line =
            format!("env HOLDGATE_HOME={} {command_line}", shell_words::quote(&home.to_string_lossy()));
    }
    let gateway =
        machine.gateway_url.clone().unwrap_or_else(|| format!("http://{}", holdgate_api::DEFAULT_LISTEN));
    let json = standalone(Format::Json, &["mcpServers", ENTRY_NAME].map(str::to_owned), &entry);
    ClientSnippet { json, command_line, url: format!("{gateway}/mcp") }
}
