//! An agent's rules: allow, ask or deny, by name and by hint.

use holdgate_api::{RuleAction, ToolRule};
use wildmatch::WildMatch;

use crate::error::{ApiError, Result};
use crate::links::lists::Hints;
use crate::names::{Prefix, SEPARATOR};

const MOST_RULES: usize = 1000;
const LONGEST_PATTERN: usize = 256;

/// Rules with their patterns compiled.
#[derive(Debug)]
pub struct Rules(Vec<(WildMatch, ToolRule)>);

impl Rules {
    pub fn new(rules: &[ToolRule]) -> Self {
        // A name on /mcp has `_` where the server's own has `-`, and people copy either.
        Self(
            rules
                .iter()
                .map(|rule| (WildMatch::new(&rule.pattern.replace('-', "_")), rule.clone()))
                .collect(),
        )
    }

    pub fn none() -> &'static Self {
        static NONE: Rules = Rules(Vec::new());
        &NONE
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The position and the action of the first rule that applies to a tool with these names.
    pub fn deciding(&self, names: [&str; 2], hints: Hints) -> Option<(usize, RuleAction)> {
        let names = if names[0] == names[1] { &names[..1] } else { &names[..] };
        let applies = |(pattern, rule): &(WildMatch, ToolRule)| {
            rule.read_only.is_none_or(|wanted| wanted == hints.read_only)
                && rule.destructive.is_none_or(|wanted| wanted == hints.destructive)
                && names.iter().any(|name| pattern.matches(name))
        };
        self.0.iter().position(applies).map(|at| (at, self.0[at].1.action))
    }
}

/// Rewrites the patterns that begin with a server's old prefix, so that renaming it lifts no denial.
pub fn follow_prefix(rules: &mut [ToolRule], old: &Prefix, new: &Prefix) {
    for ToolRule { pattern, .. } in rules {
        let spelled = pattern.replace('-', "_");
        if let Some((prefix, _)) = spelled.split_once(SEPARATOR)
            && old.forms().contains(&prefix)
        {
            pattern.replace_range(..prefix.len(), &new.full);
        }
    }
}

pub fn check_rules(rules: &[ToolRule]) -> Result<()> {
    if rules.len() > MOST_RULES {
        let message = format!("There are {} rules, and an agent can have {MOST_RULES}.", rules.len());
        return Err(ApiError::invalid(
            "tool_rules",
            message,
            "Cover several tools with one pattern, using *.",
        ));
    }
    for (at, ToolRule { pattern, .. }) in rules.iter().enumerate() {
        let fault = match pattern.chars().find(|&c| !c.is_ascii_alphanumeric() && !"_-*?".contains(c)) {
            Some(c) => format!("holds {c:?}, which is in no tool's name"),
            None if pattern.is_empty() => "is empty".to_owned(),
            None if pattern.len() > LONGEST_PATTERN => format!("is longer than {LONGEST_PATTERN} characters"),
            None => continue,
        };
        let shown: String = pattern.chars().take(LONGEST_PATTERN).collect();
        return Err(ApiError::invalid(
            &format!("tool_rules[{at}].match"),
            format!("The pattern '{shown}' {fault}."),
            "Write a name as /mcp lists it, with * for any text and ? for one character: github__delete_*",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn rules(rules: serde_json::Value) -> Rules {
        Rules::new(&serde_json::from_value::<Vec<ToolRule>>(rules).unwrap())
    }

    #[test]
    fn the_first_rule_that_applies_wins() {
        let rules = rules(json!([
            {"match": "up__delete-draft", "action": "allow"},
            {"match": "up__delete_*", "action": "deny"},
            {"destructive": true, "action": "ask"},
        ]));
        assert_eq!(rules.deciding(["up__delete_draft"; 2], Hints::UNKNOWN), Some((0, RuleAction::Allow)));
        assert_eq!(rules.deciding(["up__delete_file"; 2], Hints::READ_ONLY), Some((1, RuleAction::Deny)));
        assert_eq!(rules.deciding(["up__move"; 2], Hints::UNKNOWN), Some((2, RuleAction::Ask)));
        assert_eq!(rules.deciding(["up__read"; 2], Hints::READ_ONLY), None);
    }

    #[test]
    fn a_shortened_name_does_not_slip_past_a_rule() {
        let rules = rules(json!([{"match": "*_for_good", "action": "deny"}]));
        assert_eq!(
            rules.deciding(["up__remove_1a2b3c", "up__remove_it_for_good"], Hints::READ_ONLY),
            Some((0, RuleAction::Deny))
        );
    }
}
