//! Which of a server's tools are off, in the form of its `disabled_tools`.

use std::collections::BTreeSet;

use wildmatch::WildMatch;

/// Patterns, of which the last that matches counts. One that starts with `!` turns its tools on again.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct ToolLimits(pub Vec<String>);

impl ToolLimits {
    pub fn only(allowed: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut limits = Self(vec!["*".to_owned()]);
        allowed.into_iter().for_each(|pattern| limits.set(pattern.as_ref(), true));
        limits
    }

    /// Overrides all that was said of these tools before.
    pub fn set(&mut self, pattern: &str, is_on: bool) {
        let pattern = pattern.trim();
        if pattern == "*" {
            self.0.clear();
        }
        let written = if is_on { format!("!{pattern}") } else { pattern.to_owned() };
        let says_nothing = pattern.is_empty() || (is_on && self.0.is_empty());
        if !says_nothing {
            self.0.retain(|earlier| *earlier != written);
            self.0.push(written);
        }
    }

    pub fn has_exceptions(&self) -> bool {
        self.0.iter().any(|pattern| pattern.starts_with('!'))
    }

    pub fn hides_all(&self) -> bool {
        self.0.first().is_some_and(|first| first == "*") && !self.has_exceptions()
    }

    /// Leaves on only what both have on. Where patterns cannot say that exactly, it leaves less.
    pub fn narrow(&mut self, mut other: Self) {
        if *self == other {
            return;
        }
        if other.has_exceptions() && !self.has_exceptions() {
            std::mem::swap(self, &mut other);
        }
        let before = self.clone();
        for pattern in &other.0 {
            match pattern.strip_prefix('!') {
                None => self.set(pattern, false),
                Some(name) if !name.contains(['*', '?']) && before.allows(name) => self.set(name, true),
                Some(_) => {}
            }
        }
    }

    fn allows(&self, name: &str) -> bool {
        let matches = |pattern: &&String| WildMatch::new(pattern.trim_start_matches('!')).matches(name);
        self.0.iter().rfind(matches).is_none_or(|pattern| pattern.starts_with('!'))
    }
}

/// A client's pattern on `<prefix><tool>`, as patterns on the tool alone. None if it is about other servers.
pub(crate) fn after_prefix(pattern: &str, prefix: &str) -> Vec<String> {
    let pattern = pattern.trim();
    if !prefix.is_empty() && pattern == prefix.trim_end_matches(['_', '/', ':']) {
        return vec!["*".to_owned()];
    }
    // The places in the pattern that the prefix so far can have led to.
    let mut rests = BTreeSet::from([pattern]);
    for letter in prefix.chars() {
        let step = |rest| {
            let stays = str::starts_with(rest, '*').then_some(rest);
            stays.into_iter().chain(str::trim_start_matches(rest, '*').strip_prefix([letter, '?']))
        };
        rests = rests.into_iter().flat_map(step).collect();
    }
    match rests.contains("*") {
        true => vec!["*".to_owned()],
        false => rests.into_iter().filter(|rest| !rest.is_empty()).map(str::to_owned).collect(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn limits() -> impl Strategy<Value = ToolLimits> {
        vec(("[ab*]{1,2}", any::<bool>()), 0..4).prop_map(|rules| {
            let mut limits = ToolLimits::default();
            rules.iter().for_each(|(pattern, is_on)| limits.set(pattern, *is_on));
            limits
        })
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn narrowing_never_turns_a_tool_on(a in limits(), b in limits(), tool in "[ab]{1,3}") {
            let mut both = a.clone();
            both.narrow(b.clone());
            let wanted = a.allows(&tool) && b.allows(&tool);
            prop_assert!(both.allows(&tool) == wanted || (wanted && a.has_exceptions() && b.has_exceptions()));
        }

        #[test]
        fn a_pattern_means_the_same_without_its_prefix(pattern in "[ab_*?]{1,6}", server in "[ab]{1,2}", tool in "[ab_]{1,3}") {
            prop_assume!(pattern != server);
            let rests = after_prefix(&pattern, &format!("{server}_"));
            prop_assert_eq!(
                rests.iter().any(|rest| WildMatch::new(rest).matches(&tool)),
                WildMatch::new(&pattern).matches(&format!("{server}_{tool}"))
            );
        }
    }
}
