//! What an entry itself says of being off, and of what its server may do.

use super::draft::Draft;
use crate::client::Row;
use crate::document::fields::{Fields, Invalid};
use crate::document::{Member, Node};
use crate::tool_limits::ToolLimits;

const ALLOWED_TOOLS: [&str; 4] = ["includeTools", "enabledTools", "allowedTools", "available_tools"];
const HIDDEN_TOOLS: [&str; 3] = ["disabledTools", "excludeTools", "blockedTools"];
const ON: [&str; 3] = ["enabled", "active", "isActive"];
const OTHERS: [&str; 7] =
    ["disabled", "state", "tools", "anythingllm", "sandbox", "sandboxEnabled", "default_tools_approval_mode"];

/// Fields that hold a server back in a way that Holdgate cannot, each with the values that do not.
const RESTRAINTS: [(&[&str], &[&str]); 8] = [
    (&["experimental_environment"], &["local"]),
    (&["environment_id"], &["local"]),
    (&["trust"], &["true", "false", "full"]),
    (&["tools", "resources"], &["true"]),
    (&["tools", "prompts"], &["true"]),
    (&["exposeResources"], &["true"]),
    (&["sampling", "enabled"], &["true"]),
    (&["elicitation", "enabled"], &["true"]),
];

pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    ALLOWED_TOOLS.into_iter().chain(HIDDEN_TOOLS).chain(ON).chain(OTHERS)
}

pub(super) fn is_off(entry: &Node) -> bool {
    let flag = |name| entry.field(name).and_then(Node::flag);
    flag("disabled") == Some(true)
        || ON.iter().any(|name| flag(name) == Some(false))
        || entry.field("state").and_then(Node::text) == Some("disabled")
        || entry.at(&["anythingllm", "autoStart"]).and_then(Node::flag) == Some(false)
}

pub(super) fn read(node: &Node, row: &Row, draft: &mut Draft) -> Result<(), Invalid> {
    let entry = Fields(node);
    // A switch that says neither yes nor no is an error, and never "on".
    ON.iter().chain(&["disabled"]).try_for_each(|name| entry.flag(name).map(drop))?;
    if is_off(node) {
        draft.rest.is_enabled = Some(false);
    }
    for (keys, harmless) in RESTRAINTS {
        let value = node
            .at(keys)
            .and_then(|it| it.flag().map(|flag| flag.to_string()).or(it.text().map(str::to_owned)));
        if value.is_some_and(|value| !harmless.contains(&value.as_str())) {
            draft.turn_off(format!("Holdgate cannot hold it to its \"{}\".", keys.join(".")));
        }
    }
    read_tools(node, row, draft)
}

fn read_tools(node: &Node, row: &Row, draft: &mut Draft) -> Result<(), Invalid> {
    let table = node.field("tools").filter(|tools| tools.is_map());
    let listed = (table.is_none()).then_some((node, "tools"));
    let allowing = ALLOWED_TOOLS
        .map(|name| (node, name))
        .into_iter()
        .chain(listed)
        .chain(table.map(|it| (it, "include")));
    for (holder, name) in allowing.filter(|(holder, name)| Fields(holder).find(&[name]).is_some()) {
        let tools = tool_names(holder, name)?;
        if !(tools.is_empty() && row.empty_list_allows_all) {
            draft.tools.narrow(ToolLimits::only(tools));
        }
    }
    read_approvals(node, table.map(Node::members).unwrap_or_default(), row, draft);
    let hiding = HIDDEN_TOOLS.map(|name| (node, name)).into_iter().chain(table.map(|it| (it, "exclude")));
    for (holder, name) in hiding.chain(node.field("anythingllm").map(|it| (it, "suppressedTools"))) {
        tool_names(holder, name)?.iter().for_each(|tool| draft.tools.set(tool, false));
    }
    Ok(())
}

/// Gemini CLI allows `name(arguments)`, and reads only the name.
fn tool_names(holder: &Node, key: &str) -> Result<Vec<String>, Invalid> {
    let described: Vec<_> =
        holder.field(key).into_iter().flat_map(Node::items).filter_map(Node::name).collect();
    let words = match described.is_empty() {
        true => Fields(holder).words(&[key])?,
        false => described.into_iter().map(str::to_owned).collect(),
    };
    let names = words.iter().flat_map(|word| word.split('(').next().unwrap_or_default().split(','));
    Ok(names.filter(|name| !name.is_empty()).map(str::to_owned).collect())
}

/// Codex has a table for each tool, which can turn it off or have the person asked first.
fn read_approvals(entry: &Node, tools: &[Member], row: &Row, draft: &mut Draft) {
    let (mut limits, mut asked_for) = (ToolLimits::default(), Vec::new());
    let mut note = |tool: &str, mode: Option<&Node>| {
        if let Some(mode) = mode.and_then(Node::text) {
            let asks = !["auto", "approve"].contains(&mode);
            limits.set(tool, !asks);
            asked_for.extend(asks.then(|| tool.to_owned()));
        }
    };
    note("*", entry.field("default_tools_approval_mode"));
    for Member { key: tool, node: settings, .. } in tools {
        note(tool, settings.field("approval_mode"));
        if is_off(settings) {
            draft.tools.set(tool, false);
        }
    }
    draft.tools.narrow(limits);
    draft.warn_of_lost_questions(row.title, &asked_for);
}
