//! Finds the lists of servers in a document, whichever client wrote it.

use std::path::Path;

use crate::client::{Client, Keys, Switch};
use crate::document::fields::Fields;
use crate::document::{Layout, Member, Node};

pub(crate) const COMMAND: [&str; 2] = ["command", "cmd"];
pub(crate) const URL: [&str; 5] = ["httpUrl", "url", "serverUrl", "uri", "baseUrl"];

/// In a `.code-workspace` file, and in Continue's older `config.json`.
const NESTED_LISTS: [(Keys, &str); 2] = [
    (&["settings", "mcp", "servers"], "vscode"),
    (&["experimental", "modelContextProtocolServers"], "continue"),
];

pub(crate) fn is_entry(node: &Node) -> bool {
    let is_target = |(_, target): (_, &Node)| !target.is_map() || target.field("path").is_some();
    COMMAND.iter().chain(&URL).filter_map(|name| Fields(connection(node)).find(&[name])).any(is_target)
}

/// Cline's CLI keeps the connection's fields in an object of their own.
pub(crate) fn connection(entry: &Node) -> &Node {
    entry.field("transport").filter(|nested| nested.is_map()).unwrap_or(entry)
}

pub(crate) struct List<'a> {
    /// The keys that lead to it.
    pub path: Vec<&'a str>,
    pub node: &'a Node,
    /// The client that the key gives away.
    pub client: Option<Client>,
    /// Claude Code keeps a list for each project: its folder, and the settings that hold the list.
    pub project: Option<(&'a Path, &'a Node)>,
}

pub(crate) fn lists(root: &Node) -> Vec<List<'_>> {
    let mut found = Vec::new();
    for member in root.members() {
        let Member { key, node, .. } = member;
        let mut add = |path, node, client, project| found.push(List { path, node, client, project });
        let nested = node.members().iter().find(|inner| inner.is("servers") && !is_entry(&inner.node));
        match nested {
            // opencode 2, or the settings of an older VS Code.
            Some(inner) if member.is("mcp") => {
                let client = if is_opencode(&inner.node) { "opencode" } else { "vscode" };
                add(vec![key.as_str(), &inner.key], &inner.node, Client::from_id(client), None);
            }
            // Gemini has settings under `mcp`, and Goose's key is common in other files.
            _ if (member.is("mcp") || member.is("extensions")) && !has_entry(node) && !is_goose(node) => {}
            _ if let Some(client) = client_of(root, member) => add(vec![key], node, client, None),
            _ if let Some((path, client)) = NESTED_LISTS.iter().find(|(path, _)| path[0] == key) => {
                root.at(path)
                    .into_iter()
                    .for_each(|list| add(path.to_vec(), list, Client::from_id(client), None));
            }
            _ if member.is("projects") => {
                for project in node.members() {
                    if let Some(inner) = project.node.member("mcpServers") {
                        let path = vec![key.as_str(), &project.key, &inner.key];
                        add(
                            path,
                            &inner.node,
                            Client::from_id("claude-code"),
                            Some((Path::new(&project.key), &project.node)),
                        );
                    }
                }
            }
            _ => {}
        }
    }
    // A piece of a README may be just the inside of a list.
    if found.is_empty() && !is_entry(root) && (has_entry(root) || root.items().iter().any(is_entry)) {
        found.push(List { path: Vec::new(), node: root, client: None, project: None });
    }
    found
}

/// None if the member is no list of servers. Else the client that the list gives away, if any.
fn client_of(root: &Node, list: &Member) -> Option<Option<Client>> {
    let id = match &list.node {
        node if list.is("mcp") && has_type(node, &["stdio", "http", "sse"]) && !is_opencode(node) => "crush",
        _ if list.is("mcp") => "opencode",
        _ if list.key == "mcp_servers" && root.layout() == Some(Layout::Indented) => "hermes",
        _ if list.key == "mcp_servers" => "codex",
        node if list.is("mcpServers") && !node.items().is_empty() => "continue",
        _ if list.is("mcpServers") => {
            let has_switch = |client: &Client| {
                let mut keys = client.row().switches.iter().map(Switch::keys).filter(|keys| !keys.is_empty());
                client.row().list == ["mcpServers"]
                    && keys.any(|keys| root.at(keys).is_some_and(|it| !it.is_map()))
            };
            return Some(Client::ALL.into_iter().find(has_switch));
        }
        _ if list.is("servers") => return Some(None),
        _ => Client::ALL.into_iter().find(|client| list.is(client.row().list[0]))?.id(),
    };
    Some(Client::from_id(id))
}

pub(crate) fn has_servers(root: &Node) -> bool {
    is_entry(root) || !lists(root).is_empty()
}

fn has_entry(list: &Node) -> bool {
    list.members().iter().any(|member| is_entry(&member.node))
}

fn has_type(list: &Node, kinds: &[&str]) -> bool {
    let mut types = list.members().iter().filter_map(|member| member.node.field("type")?.text());
    types.any(|kind| kinds.contains(&kind))
}

fn is_opencode(list: &Node) -> bool {
    has_type(list, &["local", "remote"])
}

fn is_goose(list: &Node) -> bool {
    has_type(list, &["builtin", "platform", "stdio", "streamable_http"])
}
