//! An agent's rules: allow, ask or deny, by name and by hint.

use holdgate_api::{RuleAction, ToolRule};

use crate::listed::Hints;
use crate::names::{Prefix, SEPARATOR, short_digest, split_abridged};
use crate::patterns::Patterns;

/// Rules with their patterns compiled.
#[derive(Debug)]
pub struct Rules {
    rules: Vec<ToolRule>,
    patterns: Patterns,
    /// The starts of the patterns that end in a digest. Where a name is cut depends on the server's prefix, but
    /// its digest does not, so such a pattern keeps naming its tool.
    abridged: Patterns,
}

impl Rules {
    pub fn new(rules: &[ToolRule]) -> Self {
        let spelled = || rules.iter().map(spelling).zip(0..);
        let start = |(pattern, at): (String, usize)| Some((format!("{}*", split_abridged(&pattern)?.0), at));
        Self {
            rules: rules.to_vec(),
            patterns: spelled().collect(),
            abridged: spelled().filter_map(start).collect(),
        }
    }

    /// The position and the action of the first rule that applies to a tool. A rule may name it as it is listed or
    /// in full, under either form of the prefix, since a rename can change which of these is listed.
    pub fn deciding(
        &self,
        prefix: &Prefix,
        own: &str,
        public: &str,
        hints: Hints,
    ) -> Option<(usize, RuleAction)> {
        let listed = public.split_once(SEPARATOR).map_or(own, |(_, listed)| listed);
        let mut names = Vec::from(prefix.whole_names(own));
        if listed != own {
            names.extend(prefix.whole_names(listed));
        }
        names.dedup();
        let has_digest = |&at: &usize| self.rules[at].pattern.ends_with(&short_digest(own));
        let matching =
            |name| self.patterns.matching(name).chain(self.abridged.matching(name).filter(has_digest));
        self.first(names.iter().map(String::as_str).flat_map(matching), hints)
    }

    /// Whether a tool that is in no list yet is denied, whatever its hints turn out to be.
    pub fn denies(&self, public: &str) -> bool {
        let action = |hints| self.first(self.patterns.matching(public), hints).map(|(_, action)| action);
        Hints::ALL.into_iter().all(|hints| action(hints) == Some(RuleAction::Deny))
    }

    fn first(&self, by_name: impl Iterator<Item = usize>, hints: Hints) -> Option<(usize, RuleAction)> {
        let fits = |&at: &usize| {
            self.rules[at].read_only.is_none_or(|wanted| wanted == hints.read_only)
                && self.rules[at].destructive.is_none_or(|wanted| wanted == hints.destructive)
        };
        by_name.filter(fits).min().map(|at| (at, self.rules[at].action))
    }
}

/// A name on `/mcp` has `_` where the server's own has `-`, and people copy either.
pub fn spelling(rule: &ToolRule) -> String {
    rule.pattern.replace('-', "_")
}
