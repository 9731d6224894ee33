//! Finds the lists of servers in a document, whichever client wrote it.

use std::path::Path;

use crate::client::Client;
use crate::document::fields::Fields;
use crate::document::{Member, Node};

pub(crate) const COMMAND: [&str; 2] = ["command", "cmd"];
pub(crate) const URL: [&str; 5] = ["httpUrl", "url", "serverUrl", "uri", "baseUrl"];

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
    /// Claude Code keeps a list for each project.
    pub project: Option<&'a Path>,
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
                let client = is_opencode(&inner.node).then_some(Client::Opencode);
                add(vec![key.as_str(), &inner.key], &inner.node, client, None);
            }
            // Gemini has settings under `mcp`, and Goose's key is common in other files.
            _ if (member.is("mcp") || member.is("extensions")) && !has_entry(node) && !is_goose(node) => {}
            _ if member.is("mcp") => add(vec![key], node, Some(Client::Opencode), None),
            _ if member.is("extensions") => add(vec![key], node, Some(Client::Goose), None),
            _ if key == "mcp_servers" => add(vec![key], node, Some(Client::Codex), None),
            _ if member.is("context_servers") => add(vec![key], node, Some(Client::Zed), None),
            _ if member.is("mcpServers") || member.is("servers") => add(vec![key], node, None, None),
            _ if member.is("projects") => {
                for project in node.members() {
                    if let Some(inner) = project.node.member("mcpServers") {
                        let path = vec![key.as_str(), &project.key, &inner.key];
                        add(path, &inner.node, Some(Client::ClaudeCode), Some(Path::new(&project.key)));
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
