//! Rewrites an agent's rules for a server's new prefix, so that each of its tools keeps the rule that decided it.

use std::collections::BTreeSet;

use holdgate_api::ToolRule;

use crate::names::{Prefix, SEPARATOR};
use crate::rules::spelling;

/// A pattern that names the old prefix gets the new one. Any other that loses tools, as `git*` would, is joined by
/// one that has them. A pattern that only now covers the server comes after all that covered it before.
pub fn follow_prefix(rules: &[ToolRule], old: &Prefix, new: &Prefix) -> Vec<ToolRule> {
    let (mut followed, mut postponed) = (Vec::new(), Vec::new());
    for rule in rules {
        let pattern = spelling(rule);
        let before: BTreeSet<usize> = old.forms().iter().flat_map(|form| tails(&pattern, form)).collect();
        let [after, after_short] = new.forms().map(|form| tails(&pattern, form));
        let is_in_order = postponed.is_empty() && after.union(&after_short).all(|at| before.contains(at));
        let under_new = |at: &usize| ToolRule {
            pattern: format!("{}{SEPARATOR}{}", new.full, &rule.pattern[*at..]),
            ..rule.clone()
        };
        followed.extend(before.iter().filter(|at| !is_in_order || !after.contains(at)).map(under_new));
        if !pattern.split_once(SEPARATOR).is_some_and(|(prefix, _)| old.forms().contains(&prefix)) {
            if is_in_order { &mut followed } else { &mut postponed }.push(rule.clone());
        }
    }
    followed.append(&mut postponed);
    followed
}

/// The places in `pattern` from which it can go on to match a tool's name, once it has matched `prefix__`.
fn tails(pattern: &str, prefix: &str) -> BTreeSet<usize> {
    let pattern = pattern.as_bytes();
    let advance = |mut at: usize, byte: u8| {
        let mut next = Vec::new();
        while pattern.get(at) == Some(&b'*') {
            next.push(at);
            at += 1;
        }
        next.extend(pattern.get(at).filter(|&&own| own == byte || own == b'?').map(|_| at + 1));
        next
    };
    let mut places = prefix.bytes().chain(SEPARATOR.bytes()).fold(BTreeSet::from([0]), |places, byte| {
        places.into_iter().flat_map(|at| advance(at, byte)).collect()
    });
    // A tail that begins with `*` matches all that the longer ones do.
    let widest = places.iter().copied().rfind(|&at| pattern.get(at) == Some(&b'*')).unwrap_or(0);
    places.retain(|at| (widest..pattern.len()).contains(at));
    places
}
