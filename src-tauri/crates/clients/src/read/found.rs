use std::collections::HashSet;

use holdgate_api::{ImportSkip, ImportVariable, ServerInput};

use super::variables::Filled;

/// One server of one source.
pub(crate) struct Found {
    pub server: ServerInput,
    /// The keys that lead to its entry.
    pub path: Vec<String>,
    pub filled: Filled,
    pub warnings: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Contents {
    pub found: Vec<Found>,
    pub skipped: Vec<ImportSkip>,
}

pub(crate) fn keep_first_of_each(variables: &mut Vec<ImportVariable>) {
    let mut seen = HashSet::new();
    variables.retain(|variable| seen.insert(variable.name.clone()));
}
