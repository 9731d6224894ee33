//! Walks the lists of a source, entry by entry.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use holdgate_api::ImportSkip;

use super::draft::Draft;
use super::found::{Contents, Found};
use super::settings::{ClientSettings, SettingsReader};
use super::switches::{ProjectOf, Switches};
use super::variables::{Filled, Filler, Values};
use super::{bridge, config_file, entry, exported, naming, sandbox};
use crate::client::{Client, ENTRY_NAME, Row, row_of};
use crate::document::fields::{Invalid, invalid};
use crate::document::{Node, Value};
use crate::error::Error;
use crate::lists::{List, is_entry, lists};
use crate::machine::{Around, Machine};
use crate::source::Source;

pub(crate) fn contents(source: &Source, values: Values) -> Result<Contents, Error> {
    let root = &source.document.root;
    let values = Values { machine: values.machine.filter(|_| !source.is_from_the_web), ..values };
    let declared = [Some(root), root.field("mcp")].into_iter().flatten().filter_map(|it| it.field("inputs"));
    let inputs =
        declared.flat_map(Node::items).filter_map(|it| Some((it.field("id")?.text()?, it))).collect();
    let (contents, settings, line_starts) = Default::default();
    let mut reader = Reader { source, values, inputs, contents, settings, line_starts };

    if source.export_text().is_some() {
        reader.contents.found = exported::servers(&exported::parse(source)?, values);
    } else if root.field("schema_version").is_some() {
        for node in config_file::entries(&source.document).map_err(|fault| fault.in_file(&source.name))? {
            let draft = config_file::read(node);
            reader.keep(name_field(node), node, Vec::new(), draft, Filled::default());
        }
    } else if is_entry(root) && lists(root).is_empty() {
        let whole = List { path: Vec::new(), node: root, client: None, project: None };
        reader.entries(&whole, vec![(name_field(root), root)]);
    } else {
        lists(root).iter().for_each(|list| reader.list(list));
        reader.warn_of_projects_without();
    }
    if let Some(warning) = source.encoding_warning() {
        reader.contents.found.iter_mut().for_each(|found| found.warnings.push(warning.clone()));
    }
    Ok(reader.contents)
}

/// Whether an entry leads to Holdgate.
pub(crate) fn own_entry(node: &Node, client: Client, values: Values) -> Option<Draft> {
    let inputs = BTreeMap::new();
    let mut filler = Filler::new(values, &inputs);
    let mut draft = entry::read(node, client.row(), &mut filler).ok()?;
    bridge::unwrap(&mut draft, &mut filler).ok()?;
    draft.is_holdgate(ENTRY_NAME, values.machine).then_some(draft)
}

/// The setting by which a client would not use Holdgate's entry in this file.
pub(crate) fn shut_out_by(machine: &Machine, client: Client, file: &Path, root: &Node) -> Option<String> {
    let around = Around { folder: file.parent(), project: None };
    let settings = SettingsReader::default().read(client.row(), Some((machine, file)), around);
    let args = ["stdio", "--agent", client.id()].map(str::to_owned).to_vec();
    let mut draft = Draft { command: Some(machine.program.display().to_string()), args, ..Draft::default() };
    Switches::new(client.row(), Some(machine), &settings, root, None).apply(ENTRY_NAME, &mut draft);
    draft.turned_off_by
}

fn name_field(node: &Node) -> &str {
    node.name().unwrap_or_default()
}

struct Reader<'a> {
    source: &'a Source,
    values: Values<'a>,
    inputs: BTreeMap<&'a str, &'a Node>,
    contents: Contents,
    settings: SettingsReader,
    /// Made at the first bad entry, so that many of them do not each count the lines.
    line_starts: Vec<usize>,
}

impl Reader<'_> {
    fn list(&mut self, list: &List) {
        let last: HashMap<_, _> =
            list.node.members().iter().map(|member| (&member.key, member.start)).collect();
        let mut entries = Vec::new();
        for member in list.node.members() {
            let is_note = !member.node.is_map() && member.key.starts_with(['/', '_', '$', '#']);
            if is_note || (list.path.is_empty() && !member.node.is_map()) {
                continue;
            }
            if last.get(&member.key) == Some(&member.start) {
                entries.push((member.key.as_str(), &member.node));
            } else {
                self.skip(&member.key, "A later entry has the same name, and takes its place.", false);
            }
        }
        entries.extend(list.node.items().iter().map(|item| (name_field(item), item)));
        if !entries.is_empty() {
            self.entries(list, entries);
        }
        if let Value::Scalar(_) = list.node.value {
            self.fail(&list.path.join("."), &invalid(list.node, "it must map names to servers"));
        }
    }

    fn entries(&mut self, list: &List, entries: Vec<(&str, &Node)>) {
        let source = self.source;
        let row = row_of(source.client.or(list.client));
        let project = list.project.map(|(folder, _)| folder).or(source.project.as_deref());
        let around = Around { folder: source.file.as_deref().and_then(Path::parent), project };
        // A file that only looks like a client's is not subject to that client's other files.
        let own = self.values.machine.zip(source.file.as_deref()).filter(|_| source.client.is_some());
        let settings = self.settings.read(row, own, around);
        let project_of = list.project.map(|(_, node)| ProjectOf::List(node)).or(project.map(ProjectOf::File));
        let switches = Switches::new(row, own.map(|it| it.0), &settings, &source.document.root, project_of);

        for (name, node) in entries {
            if let Some(reason) = entry::built_in(node, row) {
                self.skip(name, reason, false);
                continue;
            }
            let mut filler =
                Filler { around, variables: &settings.variables, ..Filler::new(self.values, &self.inputs) };
            let draft =
                read_entry(name, node, row, &mut filler, &switches, &settings).and_then(|mut draft| {
                    sandbox::read(node, &source.document.root, &mut filler, &mut draft).map(|()| draft)
                });
            let filled = filler.filled;
            let path = list.path.iter().copied().chain([name]).map(str::to_owned).collect();
            self.keep(name, node, path, draft, filled);
        }
    }

    /// Claude Code can turn a server of the user's off for one project.
    fn warn_of_projects_without(&mut self) {
        let projects = self.source.document.root.field("projects").map(Node::members).unwrap_or_default();
        let mut without: HashMap<&str, Vec<&str>> = HashMap::new();
        for project in projects {
            let names = project.node.field("disabledMcpServers").into_iter().flat_map(Node::texts);
            names.for_each(|name| without.entry(name).or_default().push(&project.key));
        }
        for found in self.contents.found.iter_mut().filter(|found| found.server.project.is_none()) {
            if let Some(folders) = found.server.name.as_deref().and_then(|name| without.get(name)) {
                found.warnings.push(format!(
                    "\"disabledMcpServers\" has it off in {}. Holdgate cannot leave a server out of one project.",
                    folders.join(", ")
                ));
            }
        }
    }

    fn keep(
        &mut self,
        name: &str,
        node: &Node,
        path: Vec<String>,
        draft: Result<Draft, Invalid>,
        mut filled: Filled,
    ) {
        let checked =
            draft.and_then(|mut draft| draft.check_url().map(|()| draft).map_err(|it| invalid(node, it)));
        let name = name.trim();
        match checked {
            Err(invalid) => self.fail(name, &invalid),
            Ok(draft) if draft.is_holdgate(name, self.values.machine) => {
                self.skip(name, "It is Holdgate itself.", false)
            }
            Ok(mut draft) => {
                draft.warn_of_placeholders();
                draft.rest.name =
                    Some(if name.is_empty() { naming::suggest(&draft) } else { name.to_owned() });
                let mut warnings = std::mem::take(&mut draft.warnings);
                warnings.append(&mut filled.warnings);
                self.contents.found.push(Found { server: draft.into_input(), path, filled, warnings });
            }
        }
    }

    fn fail(&mut self, name: &str, invalid: &Invalid) {
        if self.line_starts.is_empty() {
            let breaks = self.source.document.text.match_indices('\n').map(|(offset, _)| offset + 1);
            self.line_starts = [0].into_iter().chain(breaks).collect();
        }
        let line = self.line_starts.partition_point(|&start| start <= invalid.offset);
        self.skip(name, &format!("Line {line}: {}.", invalid.cause), true);
    }

    fn skip(&mut self, name: &str, reason: &str, is_error: bool) {
        let name = (!name.is_empty()).then(|| name.to_owned());
        let source = self.source.name.clone();
        self.contents.skipped.push(ImportSkip { source, name, reason: reason.to_owned(), is_error });
    }
}

fn read_entry(
    name: &str,
    node: &Node,
    row: &Row,
    filler: &mut Filler,
    switches: &Switches,
    settings: &ClientSettings,
) -> Result<Draft, Invalid> {
    let mut draft = entry::read(node, row, filler)?;
    // The client judges the command that it runs, not the server behind a bridge.
    switches.apply(name, &mut draft);
    draft.warnings.extend(settings.warnings.iter().cloned());
    bridge::unwrap(&mut draft, filler).map_err(|cause| invalid(node, cause))?;

    let project = filler.around.project;
    draft.rest.project = project.map(|folder| folder.display().to_string());
    // Without a folder of its own, a command runs in its project, or else in the window's.
    draft.rest.cwd = match (draft.rest.cwd.take(), project) {
        (Some(folder), _) if folder.starts_with("${") => Some(folder),
        (Some(folder), Some(project)) => {
            Some(project.join(folder).components().collect::<std::path::PathBuf>())
                .filter(|it| it != project)
                .map(|it| it.display().to_string())
        }
        (folder, _) => folder.filter(|folder| folder != "."),
    };
    Ok(draft)
}
