//! Makes one server of the entries that several clients have for it.

use std::collections::{HashMap, HashSet};

use holdgate_api::ServerInput;

use super::sameness::{MOST_COMPARED, Target, agree, limits_of};
use crate::read::{COMES_IN_OFF, Found};

/// A server, with each place that has it.
pub(super) struct Merged {
    pub found: Found,
    pub found_in: Vec<String>,
    lists: HashSet<(usize, Vec<String>)>,
}

/// Each entry comes with the number and the label of its source.
/// Two entries of one list stay apart, however alike: they are two accounts, or meant as two.
pub(super) fn merge(mut all: Vec<(usize, &str, Found)>, workspace: Option<&String>) -> Vec<Merged> {
    let mut merged: Vec<Merged> = Vec::new();
    let mut by_target: HashMap<Target, Vec<usize>> = HashMap::new();
    // A project's copy of a server that every project has adds nothing, so those come first.
    all.sort_by_key(|(_, _, found)| found.server.project.is_some());
    for (number, label, mut found) in all {
        found.server.workspace = workspace.cloned().or(found.server.workspace);
        found.path.pop();
        let list = (number, std::mem::take(&mut found.path));
        let target = Target::of(&found.server);
        let alike =
            |target: &Target| by_target.get(target).into_iter().flatten().take(MOST_COMPARED).copied();
        let repeats = |&index: &usize| {
            let (all, own) = (&merged[index].found.server, &found.server);
            own.project.is_some() && *all == ServerInput { project: None, ..own.clone() }
        };
        let agrees = |&index: &usize| {
            !merged[index].lists.contains(&list) && agree(&merged[index].found.server, &found.server)
        };
        let same = alike(&target.in_every_project()).find(repeats).or_else(|| {
            alike(&target)
                .filter(agrees)
                .min_by_key(|&index| merged[index].found.server.name != found.server.name)
        });
        match same {
            Some(index) => merged[index].absorb(found, label.to_owned(), list),
            None => {
                by_target.entry(target).or_default().push(merged.len());
                merged.push(Merged { found, found_in: vec![label.to_owned()], lists: HashSet::from([list]) });
            }
        }
    }
    merged
}

impl Merged {
    fn absorb(&mut self, other: Found, label: String, list: (usize, Vec<String>)) {
        let (ours, theirs) = (&mut self.found.server, other.server);
        let (first, is_another_client) = (&self.found_in[0], !self.found_in.contains(&label));
        let (mut limits, their_limits) = (limits_of(ours), limits_of(&theirs));
        if limits != their_limits {
            let warning =
                format!("{first} and {label} limit its tools differently. What either had off is off.");
            self.found.warnings.push(warning);
            limits.narrow(their_limits);
            ours.disabled_tools = Some(limits.0);
        }
        // Within one client, the file that it prefers has the say.
        if ours.is_enabled != theirs.is_enabled && is_another_client {
            let (off, on) = if ours.is_enabled.take().is_some() { (first, &label) } else { (&label, first) };
            self.found.warnings.retain(|warning| !warning.ends_with(COMES_IN_OFF));
            self.found.warnings.push(format!(
                "{off} has it off, but {on} has it on, so it is on. To keep it from a client, narrow that client's servers."
            ));
        }
        for (own, more) in [(&mut ours.env, theirs.env), (&mut ours.headers, theirs.headers)] {
            for (name, value) in more.into_iter().flatten() {
                let own = own.get_or_insert_default();
                if !own.keys().any(|known| known.eq_ignore_ascii_case(&name)) {
                    own.insert(name, value);
                }
            }
        }
        ours.oauth = ours.oauth.take().or(theirs.oauth);
        ours.description = ours.description.take().or(theirs.description);
        ours.transport = ours.transport.or(theirs.transport);
        ours.image = ours.image.take().or(theirs.image);
        self.found.filled.missing.extend(other.filled.missing);
        self.found.filled.from.extend(other.filled.from);
        self.found.filled.secrets.extend(other.filled.secrets);
        if is_another_client {
            self.found_in.push(label);
            let news: Vec<_> = other
                .warnings
                .into_iter()
                .filter(|it| !self.found.warnings.contains(it) && !it.ends_with(COMES_IN_OFF))
                .collect();
            self.found.warnings.extend(news);
        }
        self.lists.insert(list);
    }
}
