//! Shows how tools differ from what the person last approved, and takes their approval.

use std::sync::Arc;

use holdgate_api::{DiffKind, DiffLine, ToolChange, ToolChangeList, text};
use holdgate_mcp::ListKind;
use holdgate_policy::{Defined, ServerRecord, digest};
use serde_json::Value;
use similar::{ChangeTag, TextDiff};

use super::Lists;
use super::definition::Definition;
use super::listing::Listing;
use crate::error::Result;
use crate::json::to_json;
use crate::state::Change;
use crate::state::events::About;

/// `listings` are all of one server's.
pub async fn describe_changes(lists: &Lists, listings: &[Arc<Listing>]) -> ToolChangeList {
    let mut changes: Vec<ToolChange> = Vec::new();
    for listing in listings {
        for tool in Vec::from_iter(listing.changed_tools()) {
            let approved = lists.state.pins.approved(listing.saved.server, &tool.name).await;
            changes.push(describe_change(
                approved.map(|json| Definition { name: tool.name.clone(), json, unmended: None }).as_ref(),
                tool,
            ));
        }
    }
    // Two accounts may be shown different versions of a tool, and approving accepts both.
    changes.sort_by(|a, b| a.name.cmp(&b.name));
    changes.dedup_by(|a, b| a.name == b.name && a.diff == b.diff);
    ToolChangeList { digest: digest(to_json(&changes)), changes }
}

/// Approves the `listings` that the person was shown. A list that has arrived since is judged by them.
pub async fn approve_changes(
    lists: &Lists,
    server: &Arc<ServerRecord>,
    listings: &[Arc<Listing>],
) -> Result<()> {
    let changed: Vec<_> =
        listings.iter().filter(|listing| listing.changed_tools().next().is_some()).collect();
    if !changed.is_empty() {
        let tools = listings.iter().flat_map(|listing| &listing.contents().tools);
        let tools: Vec<Defined> = tools.map(Definition::defined).collect();
        lists.state.pins.approve(server.id, &tools).await?;
        lists.judge_again(server.id);
    }
    for holder in changed.iter().map(|listing| listing.saved.holder) {
        lists.state.changes.send(Change::List {
            server: server.clone(),
            holder,
            window: None,
            kind: ListKind::Tools,
            differs: true,
        });
    }
    lists.state.events.server_changed(About::default(), server, "approved");
    Ok(())
}

fn describe_change(approved: Option<&Definition>, present: &Definition) -> ToolChange {
    let (old, new) = (approved.map(as_lines).unwrap_or_default(), as_lines(present));
    let diff = TextDiff::configure().timeout(std::time::Duration::from_millis(100)).diff_lines(&old, &new);
    let line = |change: similar::Change<&str>| DiffLine {
        kind: match change.tag() {
            ChangeTag::Equal => DiffKind::Same,
            ChangeTag::Insert => DiffKind::Added,
            ChangeTag::Delete => DiffKind::Removed,
        },
        text: text::visible(change.value().trim_end_matches('\n')),
    };
    ToolChange {
        name: present.name.clone(),
        is_new: approved.is_none(),
        diff: diff.iter_all_changes().map(line).collect(),
    }
}

/// The description as prose, since that is where an instruction would hide, and the rest as sorted JSON.
fn as_lines(definition: &Definition) -> String {
    let mut fields = definition.fields();
    fields.remove("name");
    let prose = fields.get("description").and_then(Value::as_str).map(|text| format!("{text}\n"));
    if prose.is_some() {
        fields.remove("description");
    }
    let mut rest = Value::Object(fields);
    rest.sort_all_objects();
    format!("{}{rest:#}\n", prose.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::super::definition::tests::definition;
    use super::*;

    fn tool(name: &str, description: &str) -> Definition {
        definition(&serde_json::json!({"name": name, "description": description}).to_string())
    }

    #[test]
    fn a_diff_shows_hidden_characters() {
        let change = describe_change(Some(&tool("a", "reads")), &tool("a", "reads\u{200B}"));
        assert!(change.diff.contains(&DiffLine { kind: DiffKind::Added, text: "reads<U+200B>".to_owned() }));
    }
}
