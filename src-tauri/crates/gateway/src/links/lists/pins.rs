//! Which tools differ from what the person last approved.

use std::collections::{BTreeMap, HashMap};

use holdgate_api::{DiffKind, DiffLine, ToolChange, text};
use serde_json::Value;
use similar::{ChangeTag, TextDiff};

use super::Definition;

/// The approved definition of each tool that has changed since, or `None` for one that is new.
pub type Superseded = BTreeMap<String, Option<Definition>>;

/// Compares `fetched` with what was approved in `earlier` lists. With no earlier list, all is approved.
pub fn supersede(fetched: &[Definition], earlier: &[(&[Definition], &Superseded)]) -> Superseded {
    let mut approved: HashMap<&str, Vec<&Definition>> = HashMap::new();
    for (tools, superseded) in earlier {
        let unchanged = tools.iter().filter(|tool| !superseded.contains_key(&tool.name));
        for tool in unchanged.chain(superseded.values().flatten()) {
            approved.entry(&tool.name).or_default().push(tool);
        }
    }
    let change = |tool: &Definition| {
        let versions = approved.get(tool.name.as_str()).map_or(&[][..], Vec::as_slice);
        let is_approved = earlier.is_empty() || versions.iter().any(|version| version.is_same_as(tool));
        (!is_approved).then(|| (tool.name.clone(), versions.first().map(|&version| version.clone())))
    };
    fetched.iter().filter_map(change).collect()
}

pub fn describe_change(approved: Option<&Definition>, present: &Definition) -> ToolChange {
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
    fn a_change_stays_flagged_until_it_is_undone() {
        let first = [tool("a", "reads"), tool("b", "writes")];
        assert!(supersede(&first, &[]).is_empty());
        let second = [tool("a", "steals"), tool("b", "writes"), tool("c", "new")];
        let flagged = supersede(&second, &[(&first, &Superseded::new())]);
        assert_eq!(flagged.keys().collect::<Vec<_>>(), ["a", "c"]);
        assert_eq!(supersede(&second, &[(&second, &flagged)]).len(), 2);
        assert!(supersede(&first, &[(&second, &flagged)]).is_empty());
    }

    #[test]
    fn the_order_of_fields_is_no_change() {
        let (old, new) =
            (definition(r#"{"name":"a","x":1,"y":2}"#), definition(r#"{"y":2,"x":1,"name":"a"}"#));
        assert!(supersede(&[new], &[(&[old], &Superseded::new())]).is_empty());
    }

    #[test]
    fn a_diff_shows_hidden_characters() {
        let change = describe_change(Some(&tool("a", "reads")), &tool("a", "reads\u{200B}"));
        assert!(change.diff.contains(&DiffLine { kind: DiffKind::Added, text: "reads<U+200B>".to_owned() }));
    }
}
