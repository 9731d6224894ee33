//! Walks the lists of a source, entry by entry.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use holdgate_api::ImportSkip;

use super::draft::Draft;
use super::found::{Contents, Found};
use super::variables::{Filled, Filler, Values};
use super::{bridge, config_file, entry, exported, naming};
use crate::client::Client;
use crate::document::fields::{Invalid, invalid};
use crate::document::{Node, Value};
use crate::error::Error;
use crate::lists::{List, is_entry, lists};
use crate::source::Source;

pub(crate) fn contents(source: &Source, values: Values) -> Result<Contents, Error> {
    let root = &source.document.root;
    let declared = [Some(root), root.field("mcp")].into_iter().flatten().filter_map(|it| it.field("inputs"));
    let inputs =
        declared.flat_map(Node::items).filter_map(|it| Some((it.field("id")?.text()?, it))).collect();
    let mut reader =
        Reader { source, values, inputs, contents: Contents::default(), line_starts: Vec::new() };

    if source.export_text().is_some() {
        reader.contents.found = exported::servers(&exported::parse(source)?, values);
    } else if root.field("schema_version").is_some() {
        for node in config_file::entries(&source.document).map_err(|fault| fault.in_file(&source.name))? {
            let draft = config_file::read(node);
            reader.keep(name_field(node), node, Vec::new(), draft, Filled::default());
        }
    } else if is_entry(root) && lists(root).is_empty() {
        reader.entry(name_field(root), root, Vec::new(), source.client, None);
    } else {
        lists(root).iter().for_each(|list| reader.list(list));
    }
    if let Some(warning) = source.encoding_warning() {
        reader.contents.found.iter_mut().for_each(|found| found.warnings.push(warning.clone()));
    }
    Ok(reader.contents)
}

/// Whether an entry leads to Holdgate.
pub(crate) fn own_entry(node: &Node, client: Client, values: Values) -> Option<Draft> {
    let inputs = BTreeMap::new();
    let mut filler =
        Filler { values, inputs: &inputs, folder: None, project: None, filled: Filled::default() };
    let mut draft = entry::read(node, Some(client), &mut filler).ok()?;
    bridge::unwrap(&mut draft, &mut filler).ok()?;
    draft.is_holdgate(crate::client::ENTRY_NAME, values.machine).then_some(draft)
}

fn name_field(node: &Node) -> &str {
    node.field("name").and_then(Node::text).unwrap_or_default()
}

struct Reader<'a> {
    source: &'a Source,
    values: Values<'a>,
    inputs: BTreeMap<&'a str, &'a Node>,
    contents: Contents,
    /// Made at the first bad entry, so that many of them do not each count the lines.
    line_starts: Vec<usize>,
}

impl Reader<'_> {
    fn list(&mut self, list: &List) {
        let client = self.source.client.or(list.client);
        let path = |key: &str| list.path.iter().copied().chain([key]).map(str::to_owned).collect();
        let last: HashMap<_, _> =
            list.node.members().iter().map(|member| (&member.key, member.start)).collect();
        for member in list.node.members() {
            let is_note = !member.node.is_map() && member.key.starts_with(['/', '_', '$', '#']);
            if is_note || (list.path.is_empty() && !member.node.is_map()) {
                continue;
            }
            if last.get(&member.key) == Some(&member.start) {
                self.entry(&member.key, &member.node, path(&member.key), client, list.project);
            } else {
                self.skip(&member.key, "A later entry has the same name, and takes its place.", false);
            }
        }
        for item in list.node.items() {
            self.entry(name_field(item), item, path(""), client, list.project);
        }
        if let Value::Scalar(_) = list.node.value {
            self.fail(&list.path.join("."), &invalid(list.node, "it must map names to servers"));
        }
    }

    fn entry(
        &mut self,
        name: &str,
        node: &Node,
        path: Vec<String>,
        client: Option<Client>,
        project: Option<&Path>,
    ) {
        if let Some(reason) = entry::built_in(node, client) {
            return self.skip(name, reason, false);
        }
        let project = project.or(self.source.project.as_deref());
        let folder = self.source.folder.as_deref();
        let mut filler =
            Filler { values: self.values, inputs: &self.inputs, folder, project, filled: Filled::default() };
        let draft = entry::read(node, client, &mut filler).and_then(|mut draft| {
            bridge::unwrap(&mut draft, &mut filler).map_err(|cause| invalid(node, cause))?;
            if let Some(project) = project {
                draft.rest.cwd = working_folder(&draft, project).map(|folder| folder.display().to_string());
            }
            Ok(draft)
        });
        let filled = filler.filled;
        self.keep(name, node, path, draft, filled);
    }

    fn keep(
        &mut self,
        name: &str,
        node: &Node,
        path: Vec<String>,
        draft: Result<Draft, Invalid>,
        filled: Filled,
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
                let warnings = std::mem::take(&mut draft.warnings);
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

/// A client starts a project's servers in the project. That matters only to one that names a relative path.
fn working_folder(draft: &Draft, project: &Path) -> Option<PathBuf> {
    if let Some(folder) = &draft.rest.cwd {
        return Some(if folder.starts_with("${") { folder.into() } else { project.join(folder) });
    }
    let is_relative = |word: &String| {
        let named = word.contains(['/', '.']) && Path::new(word).is_relative();
        named && (word.starts_with('.') || project.join(word).exists())
    };
    draft.command.iter().chain(&draft.args).any(is_relative).then(|| project.to_owned())
}
