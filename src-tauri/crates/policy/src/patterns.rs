//! Many wildcard patterns, matched against a name in a time that hardly grows with their number.

use std::collections::{BTreeSet, HashMap};

use wildmatch::WildMatch;

/// Each pattern comes with a position, and is filed under the text before its first wildcard.
#[derive(Debug, Default)]
pub struct Patterns {
    by_start: HashMap<String, Vec<(WildMatch, usize)>>,
    start_lengths: BTreeSet<usize>,
}

impl Patterns {
    /// The positions of the patterns that match, in no order.
    pub fn matching<'a>(&'a self, name: &'a str) -> impl Iterator<Item = usize> + 'a {
        let starts = self.start_lengths.range(..=name.len()).filter_map(|&length| name.get(..length));
        let candidates = starts.filter_map(|start| self.by_start.get(start)).flatten();
        candidates.filter(|(pattern, _)| pattern.matches(name)).map(|(_, at)| *at)
    }
}

impl<T: AsRef<str>> FromIterator<(T, usize)> for Patterns {
    fn from_iter<I: IntoIterator<Item = (T, usize)>>(patterns: I) -> Self {
        let mut all = Self::default();
        for (pattern, at) in patterns {
            let start = pattern.as_ref().split(['*', '?']).next().unwrap_or_default();
            all.start_lengths.insert(start.len());
            all.by_start.entry(start.to_owned()).or_default().push((WildMatch::new(pattern.as_ref()), at));
        }
        all
    }
}
