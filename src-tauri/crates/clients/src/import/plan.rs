use std::collections::{BTreeMap, HashMap, HashSet};

use holdgate_api::{
    BatchResult, DEFAULT_WORKSPACE, Drafts, Export, ImportItem, ImportOutcome, ImportReport, ImportSkip,
    Secret, Server, ServerInput,
};

use super::merge::{Merged, merge};
use super::sameness::{Fit, Stored, name_key};
use crate::client::Client;
use crate::error::Error;
use crate::lists::has_servers;
use crate::machine::Machine;
use crate::read::{Contents, Filled, Found, Values, contents, exported, keep_first_of_each};
use crate::source::{Reading, Source};
use crate::{export, preview};

pub(super) const BARE_SECRET: &str = "Its URL or arguments hold a secret that no name marks as one. It is stored and shown \
                           like the rest of them; a header or a variable would go into the keyring.";

pub struct Import<'a> {
    machine: &'a Machine,
    sources: Vec<Source>,
    unreadable: Vec<ImportSkip>,
    package: Option<(String, Package<'a>)>,
}

/// Gives a server that no client's file describes, for the answers so far.
type Package<'a> = Box<dyn Fn(&BTreeMap<String, Secret>) -> Drafts + 'a>;

/// What the person has chosen.
#[derive(Default)]
pub struct Choices {
    pub answers: BTreeMap<String, Secret>,
    pub only: Option<Vec<String>>,
    pub workspace: Option<String>,
}

pub struct Plan {
    pub report: ImportReport,
    /// The whole file, if it is an export.
    pub export: Option<Export>,
    /// For each name in the file, the server's name in Holdgate.
    pub names: HashMap<String, String>,
    /// The report's items, with their secrets.
    servers: Vec<ServerInput>,
}

impl<'a> Import<'a> {
    pub fn of_source(machine: &'a Machine, source: Source) -> Result<Self, Error> {
        let root = &source.document.root;
        if !has_servers(root) && root.field("schema_version").is_none() && source.client.is_none() {
            return Err(Error::NoServers { file: source.name });
        }
        Ok(Self { machine, sources: vec![source], unreadable: Vec::new(), package: None })
    }

    pub fn of_package(
        machine: &'a Machine,
        name: &str,
        drafts: impl Fn(&BTreeMap<String, Secret>) -> Drafts + 'a,
    ) -> Self {
        Self {
            machine,
            sources: Vec::new(),
            unreadable: Vec::new(),
            package: Some((name.to_owned(), Box::new(drafts))),
        }
    }

    /// A file that cannot be read is reported, and does not keep the others out.
    pub fn of_clients(machine: &'a Machine, clients: &[Client], reading: Reading) -> Self {
        let mut import = Self { machine, sources: Vec::new(), unreadable: Vec::new(), package: None };
        for &client in clients {
            for file in machine.files_to_import(client) {
                match Source::from_file(&file, machine, reading) {
                    Ok(source) => {
                        import.sources.push(Source { client: Some(client), project: None, ..source })
                    }
                    Err(error) => {
                        let (source, reason) = (client.title().to_owned(), error.to_string());
                        import.unreadable.push(ImportSkip { source, name: None, reason, is_error: true });
                    }
                }
            }
        }
        import
    }

    /// `stored` are the servers that Holdgate has, in all workspaces.
    pub fn plan(&self, stored: &[Server], choices: &Choices) -> Result<Plan, Error> {
        let mut report = ImportReport { skipped: self.unreadable.clone(), ..ImportReport::default() };
        let mut merged = self.read(choices, &mut report.skipped)?;
        let mut stored = Stored::new(stored);
        let matches = match_up(merged.iter().map(|it| &it.found), &mut stored);
        let before: Vec<_> =
            merged.iter().map(|it| it.found.server.name.clone().unwrap_or_default()).collect();
        name_apart(&mut merged, &matches, &stored);
        let after = merged.iter().map(|it| it.found.server.name.clone().unwrap_or_default());
        let names = before.into_iter().zip(after).collect();

        let mut servers = Vec::new();
        let only: Option<HashSet<_>> = choices.only.as_ref().map(|names| names.iter().collect());
        for (Merged { mut found, found_in, .. }, matched) in merged.into_iter().zip(matches) {
            let name = found.server.name.clone().unwrap_or_default();
            if only.as_ref().is_some_and(|only| !only.contains(&name)) {
                continue;
            }
            let mut missing = if matched.is_some() { Vec::new() } else { found.filled.missing };
            keep_first_of_each(&mut missing);
            let outcome = match &matched {
                Some(_) => ImportOutcome::AlreadyThere,
                None if missing.is_empty() || found.filled.can_wait => ImportOutcome::New,
                None => ImportOutcome::NeedsAnswers,
            };
            match matched {
                Some((_, Fit::Changed)) => {
                    found.warnings = vec!["Holdgate has other values for it, and keeps them.".into()]
                }
                Some(_) => found.warnings.clear(),
                None if preview::leaves_secret_bare(&found.server, &found.filled.secrets) => {
                    found.warnings.push(BARE_SECRET.to_owned());
                }
                None => {}
            }
            found.filled.from.sort();
            found.filled.from.dedup();
            report.items.push(ImportItem {
                name,
                server: preview::masked(&found.server, &found.filled.secrets),
                found_in,
                outcome,
                server_id: matched.map(|(server, _)| server.id),
                error: None,
                needs: missing.iter().map(|variable| variable.name.clone()).collect(),
                filled_from: found.filled.from,
                warnings: found.warnings,
            });
            report.variables.extend(missing);
            servers.push(found.server);
        }
        keep_first_of_each(&mut report.variables);
        let export = self
            .sources
            .iter()
            .find(|source| source.export_text().is_some())
            .map(exported::parse)
            .transpose()?;
        report.restored = export.iter().filter(|_| only.is_none()).flat_map(export::extras).collect();
        Ok(Plan { report, servers, export, names })
    }

    fn read(&self, choices: &Choices, skipped: &mut Vec<ImportSkip>) -> Result<Vec<Merged>, Error> {
        let values = Values { machine: Some(self.machine), answers: &choices.answers };
        let mut all = Vec::new();
        for (number, source) in self.sources.iter().enumerate() {
            let Contents { found, skipped: more } = contents(source, values)?;
            skipped.extend(more);
            all.extend(found.into_iter().map(|found| (number, source.label(), found)));
        }
        if let Some((name, drafts)) = &self.package {
            all.extend(packaged(drafts(&choices.answers), choices).map(|found| (0, name.as_str(), found)));
        }
        Ok(merge(all, choices.workspace.as_ref()))
    }
}

fn packaged(drafts: Drafts, choices: &Choices) -> impl Iterator<Item = Found> {
    let secrets = choices.answers.iter().filter(|(name, _)| holdgate_api::mask::is_secret_name(name));
    let secrets = secrets.map(|(_, secret)| secret.clone()).collect();
    let filled = Filled { missing: drafts.variables, secrets, ..Filled::default() };
    let found = move |server| Found {
        server,
        path: Vec::new(),
        filled: filled.clone(),
        warnings: drafts.warnings.clone(),
    };
    drafts.servers.into_iter().map(found)
}

impl Plan {
    pub fn new_servers(&self) -> Vec<ServerInput> {
        let all = self.servers.iter().zip(&self.report.items);
        all.filter(|(_, item)| item.outcome == ImportOutcome::New).map(|(server, _)| server.clone()).collect()
    }

    /// The report, given how adding each of [`Self::new_servers`] went.
    pub fn finish(mut self, results: Vec<BatchResult>) -> ImportReport {
        let new = self.report.items.iter_mut().filter(|item| item.outcome == ImportOutcome::New);
        for (item, BatchResult { server_id, error }) in new.zip(results) {
            item.outcome = if server_id.is_some() { ImportOutcome::Added } else { ImportOutcome::Failed };
            (item.server_id, item.error) = (server_id, error);
        }
        self.report
    }
}

/// For each entry, whether Holdgate has that very server.
pub(crate) fn are_stored(entries: &[Found], stored: &[Server]) -> Vec<bool> {
    let mut stored = Stored::new(stored);
    let is_stored = |entry: &Found| {
        stored.release_all();
        let matched = match_up([entry].into_iter(), &mut stored).pop().flatten();
        matched.is_some_and(|(server, fit)| fit != Fit::Changed && server.is_enabled && !server.quarantined)
    };
    entries.iter().map(is_stored).collect()
}

/// The best fits choose first.
fn match_up<'a>(
    entries: impl Iterator<Item = &'a Found> + Clone,
    stored: &mut Stored,
) -> Vec<Option<(Server, Fit)>> {
    let mut matches: Vec<_> = entries.clone().map(|_| None).collect();
    for fit in [Fit::Named, Fit::Renamed, Fit::Changed] {
        for (entry, matched) in entries.clone().zip(&mut matches).filter(|(_, matched)| matched.is_none()) {
            let incomplete = !entry.filled.missing.is_empty();
            let workspace = workspace_of(&entry.server);
            let claimed = stored.claim(workspace, &entry.server, incomplete, fit);
            let covering = || stored.covering(workspace, &entry.server).filter(|_| fit == Fit::Renamed);
            *matched = claimed.or_else(covering).map(|it| (it, fit));
        }
    }
    matches
}

/// Numbers a new server whose name is taken.
fn name_apart(merged: &mut [Merged], matches: &[Option<(Server, Fit)>], stored: &Stored) {
    let name_of = |found: &Found| found.server.name.clone().unwrap_or_default();
    let written: HashSet<_> =
        merged.iter().map(|it| name_key(it.found.server.project.as_ref(), &name_of(&it.found))).collect();
    let mut last_number: HashMap<_, u32> = HashMap::new();
    for (Merged { found, .. }, matched) in merged.iter_mut().zip(matches) {
        if let Some((server, _)) = matched {
            found.server.name = Some(server.name.clone());
            continue;
        }
        let wanted = name_of(found);
        let project = found.server.project.as_ref();
        let number = last_number.entry(name_key(project, &wanted)).or_default();
        let name = loop {
            *number += 1;
            let name = if *number == 1 { wanted.clone() } else { format!("{wanted}-{number}") };
            if !stored.has_name(project, &name)
                && (*number == 1 || !written.contains(&name_key(project, &name)))
            {
                break name;
            }
        };
        if name != wanted {
            found.warnings.push(format!("Another server is named {wanted}, so this one is {name}."));
            found.server.name = Some(name);
        }
    }
}

fn workspace_of(server: &ServerInput) -> &str {
    server.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE)
}
