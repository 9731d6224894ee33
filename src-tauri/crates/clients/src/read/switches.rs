//! Applies the settings outside an entry that turn its server, or some of its tools, off.

use std::path::Path;

use wildmatch::WildMatch;

use super::draft::Draft;
use super::limits::is_off;
use super::settings::ClientSettings;
use super::tool_rules::ToolRules;
use crate::client::{Keys, Row, Switch};
use crate::document::Node;
use crate::machine::{Around, Machine};

pub(super) struct Switches<'a> {
    row: &'a Row,
    machine: Option<&'a Machine>,
    /// Each file's settings, and then those that it has for the project.
    layers: Vec<(&'a Path, &'a Node)>,
    is_project_file: bool,
}

impl<'a> Switches<'a> {
    pub fn new(
        row: &'a Row,
        machine: Option<&'a Machine>,
        settings: &'a ClientSettings,
        own_root: &'a Node,
        project: Option<ProjectOf<'a>>,
    ) -> Self {
        let mut layers = Vec::new();
        for file in &settings.files {
            let root = file.root.as_deref().unwrap_or(own_root);
            let of_project = match project {
                // As paths, since on Windows Claude Code writes them with either kind of slash.
                Some(ProjectOf::File(folder)) => {
                    let projects = root.field("projects").map(Node::members).unwrap_or_default();
                    projects
                        .iter()
                        .rfind(|project| Path::new(&project.key) == folder)
                        .map(|project| &project.node)
                }
                Some(ProjectOf::List(node)) if file.root.is_none() => Some(node),
                _ => None,
            };
            layers.extend([root].into_iter().chain(of_project).map(|node| (file.path.as_path(), node)));
        }
        Self { row, machine, layers, is_project_file: matches!(project, Some(ProjectOf::File(_))) }
    }

    pub fn apply(&self, name: &str, draft: &mut Draft) {
        let mut rules = ToolRules::new(name, self.row.title);
        for switch in self.row.switches {
            if let Some(file) = self.file_that_turns_off(switch, name, draft) {
                let setting = match switch.keys() {
                    [] => file,
                    keys => format!("\"{}\" in {file}", keys.join(".")),
                };
                draft.turn_off(format!("{} has it off, by {setting}.", self.row.title));
                draft.turned_off_by.get_or_insert(setting);
            }
        }
        // File by file, since a later file's rule overrides an earlier one's.
        for (file, layer) in &self.layers {
            for switch in self.row.switches {
                layer.at(switch.keys()).into_iter().for_each(|setting| rules.read(switch, setting, file));
            }
        }
        rules.apply(draft);
    }

    fn file_that_turns_off(&self, switch: &Switch, name: &str, draft: &Draft) -> Option<String> {
        let first = |keys, test: &dyn Fn(&Node) -> bool| {
            self.values(keys).find(|(_, value)| test(value)).map(|(file, _)| file.display().to_string())
        };
        let lists_it = |list: &Node| list.items().iter().any(|item| names(item, name, draft));
        match *switch {
            Switch::AllOff(keys, values) => {
                first(keys, &|it| it.text().is_some_and(|it| values.contains(&it)))
            }
            Switch::Superseded(place) => {
                let files = self.machine?.resolve(place, Around::default());
                let is_another = |file: &Path| self.layers.iter().all(|(own, _)| *own != file);
                files
                    .iter()
                    .find(|file| file.exists() && is_another(file))
                    .map(|file| file.display().to_string())
            }
            Switch::Off(keys) => first(keys, &lists_it),
            Switch::OffInProjectFile(keys) => first(keys, &|list| self.is_project_file && lists_it(list)),
            Switch::OnlyIfAny(keys) => first(keys, &|list| !list.items().is_empty() && !lists_it(list)),
            Switch::Only(keys) => {
                let mut items: Vec<_> = self.values(keys).flat_map(|(_, list)| list.items()).collect();
                // Where commands or URLs are listed, a name is not enough.
                let exact = if draft.command.is_some() { "serverCommand" } else { "serverUrl" };
                if items.iter().any(|item| item.field(exact).is_some()) {
                    items.retain(|item| item.field(exact).is_some());
                }
                first(keys, &|list| list.is_list() && !items.iter().any(|item| names(item, name, draft)))
            }
            Switch::ByName(keys) => first(keys, &|map| {
                map.members()
                    .iter()
                    .any(|member| member.key.eq_ignore_ascii_case(name) && is_off(&member.node))
            }),
            Switch::ServerRules(keys) => first(keys, &|rules| {
                let applies = |rule: &&Node| rule.field("matches").is_some_and(|it| describes(it, draft));
                let action = rules.items().iter().find(applies).and_then(|rule| rule.field("action")?.text());
                action.is_some_and(|action| action != "allow")
            }),
            _ => None,
        }
    }

    fn values(&self, keys: Keys) -> impl Iterator<Item = (&'a Path, &'a Node)> {
        self.layers.iter().filter_map(move |(file, layer)| Some((*file, layer.at(keys)?)))
    }
}

/// Why a server belongs to a project.
#[derive(Clone, Copy)]
pub(super) enum ProjectOf<'a> {
    /// It is in the file of the project in this folder.
    File(&'a Path),
    /// It is in these settings for one project, in the user's file.
    List(&'a Node),
}

/// An item of a list of servers is a name, or an object with a name, a command or a URL.
fn names(item: &Node, name: &str, draft: &Draft) -> bool {
    let by_name = item.field("serverName").unwrap_or(item).text();
    let words = || draft.command.iter().chain(&draft.args).map(String::as_str);
    by_name.is_some_and(|pattern| fits(pattern, name))
        || item.field("serverCommand").is_some_and(|command| command.texts().eq(words()))
        || item
            .field("serverUrl")
            .and_then(Node::text)
            .zip(draft.url.as_deref())
            .is_some_and(|(it, url)| fits(it, url))
}

fn describes(conditions: &Node, draft: &Draft) -> bool {
    conditions.members().iter().all(|condition| {
        let value = match condition.key.as_str() {
            "command" => draft.command.clone(),
            "args" => draft.command.as_ref().map(|_| draft.args.join(" ")),
            "url" => draft.url.clone(),
            _ => None,
        };
        value.is_some_and(|value| condition.node.texts().any(|pattern| fits(pattern, &value)))
    })
}

fn fits(pattern: &str, text: &str) -> bool {
    WildMatch::new_case_insensitive(pattern.trim()).matches(text)
}
