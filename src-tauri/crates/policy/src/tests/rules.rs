use holdgate_api::RuleAction::{Allow, Ask, Deny};
use holdgate_api::{OnToolChange, RuleAction};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use wildmatch::WildMatch;

use super::scene::*;
use super::seeded;
use crate::Access::*;
use crate::patterns::Patterns;
use crate::*;

const LONG: &str = "erase_every_record_of_the_customer_and_all_of_its_backups";
const TOOLS: [&str; 6] = ["read", "erase", "erase-draft", "a.b", "a_b", LONG];
const NAMES: [&str; 6] =
    ["up", "upper", "git", "github", "My App", "a server with a name that is far too long"];

#[test]
fn the_first_rule_that_applies_wins() {
    let mut scene = Scene::new(&["delete-draft", "delete_file", "move", "read"]);
    scene.set_rules(&[("up__delete-draft", Allow), ("up__delete_*", Deny), ("*", Ask)]);
    scene.edit_agent(|agent| agent.tool_rules[2].destructive = Some(true));
    assert_eq!(scene.accesses(), [Allowed, DeniedByRule, NeedsApproval, Allowed]);
}

#[test]
fn a_shortened_name_does_not_slip_past_a_rule() {
    let mut scene = Scene::new(&[LONG]);
    scene.set_rules(&[("*_backups", Deny)]);
    assert_eq!(scene.accesses(), [DeniedByRule]);
}

#[test]
fn no_rule_opens_a_tool_that_is_off_or_blocked() {
    let mut scene = Scene::new(&["off", "changed", "plain"]);
    scene.changed_tools.insert("changed".into());
    scene.edit_server(|server| server.disabled_tools = vec!["o*".into()]);
    scene.set_rules(&[("*", Allow)]);
    assert_eq!(scene.accesses(), [TurnedOff, Allowed, Allowed]);
    scene.edit_settings(|settings| settings.on_tool_change = OnToolChange::Block);
    assert_eq!(scene.accesses(), [TurnedOff, Changed, Allowed]);
}

#[test]
fn a_rename_leaves_other_servers_under_the_rules_that_they_had() {
    let mut scene = Scene::new(&["erase"]);
    scene.set_rules(&[("up__erase", Allow), ("u*", Deny)]);
    scene.edit_server(|server| server.name = "notes".into());
    let patterns: Vec<_> =
        scene.caller().agent.unwrap().tool_rules.iter().map(|rule| rule.pattern.clone()).collect();
    assert_eq!(patterns, ["notes__erase", "notes__*", "u*"]);
}

/// A listed name, whole or with a stretch of it replaced by a wildcard.
fn pattern_from(name: &str, cut: Option<(Index, Index)>) -> String {
    let Some((from, to)) = cut else { return name.to_owned() };
    // A cut inside the digest of a shortened name would match by chance alone.
    let plain =
        if names::split_abridged(name).is_some() { name.find(SEPARATOR).unwrap() + 8 } else { name.len() };
    let from = from.index(plain + 1);
    let to = if plain < name.len() { name.len() } else { from + to.index(name.len() - from + 1) };
    format!("{}*{}", &name[..from], &name[to..])
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_tool_keeps_its_rule_through_every_rename(
        first in select(&NAMES),
        renames in prop::collection::vec(select(&NAMES), 1..4),
        rules in prop::collection::vec((0..TOOLS.len(), any::<Option<(Index, Index)>>(), select(&[Allow, Ask, Deny])), 1..5),
    ) {
        let mut scene = Scene::new(&TOOLS);
        scene.edit_server(|server| server.name = first.into());
        let names = scene.names(UP, Holder::Nobody, CopyChoice::Shared).unwrap();
        let rule = |&(at, cut, action): &(usize, _, RuleAction)| (pattern_from(&names.tools.all()[at].public_name, cut), action);
        scene.set_rules(&rules.iter().map(rule).collect::<Vec<_>>());
        let decided = |scene: &Scene| {
            let (gate, names) = (Gate::new(&scene.config, &scene.caller(), scene.server()), scene.names(UP, Holder::Nobody, CopyChoice::Shared).unwrap());
            names.tools.all().iter().map(|tool| Some(gate.deciding_rule(tool)?.1)).collect::<Vec<_>>()
        };
        let before = decided(&scene);
        for name in renames {
            scene.edit_server(|server| server.name = name.into());
            // A pattern may come to cover a tool that none did, as it would a new server of that name.
            let after: Vec<_> = decided(&scene).into_iter().zip(&before).map(|(after, before)| before.and(after)).collect();
            prop_assert_eq!(&after, &before, "{:?}", scene.caller().agent.unwrap().tool_rules);
        }
    }

    #[test]
    fn filed_patterns_match_as_they_would_one_by_one(patterns in prop::collection::vec("[abé*?]{0,4}", 0..8), name in "[abé]{0,5}") {
        let mut found: Vec<usize> = patterns.iter().zip(0..).collect::<Patterns>().matching(&name).collect();
        found.sort();
        let expected: Vec<usize> = (0..patterns.len()).filter(|&at| WildMatch::new(&patterns[at]).matches(&name)).collect();
        prop_assert_eq!(found, expected);
    }
}
