//! When two descriptions are of one server.

use std::collections::{BTreeMap, HashMap, HashSet};

use holdgate_api::{Id, Secret, Server, ServerInput, mask};
use url::Url;

use crate::read::program_name;
use crate::tool_limits::ToolLimits;

/// Beyond this many variants of one server, each further one is taken as new. It keeps the work linear.
pub(super) const MOST_COMPARED: usize = 16;

/// Where a server is, without what does not matter, such as a final slash or `npx -y`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Target {
    project: Option<String>,
    words: Vec<String>,
}

impl Target {
    pub fn of(server: &ServerInput) -> Self {
        let args = server.args.as_deref().unwrap_or_default();
        let words = words(server.url.as_deref(), server.command.as_deref(), args, server.cwd.as_deref());
        Self { project: server.project.clone(), words }
    }

    fn stored(server: &Server) -> Self {
        let words =
            words(server.url.as_deref(), server.command.as_deref(), &server.args, server.cwd.as_deref());
        Self { project: server.project.clone(), words }
    }

    pub fn in_every_project(&self) -> Self {
        Self { project: None, words: self.words.clone() }
    }

    fn masked(&self) -> Self {
        Self { project: self.project.clone(), words: mask::args(&self.words) }
    }

    /// The same for a target and for its mask, since the mask of a mask shows nothing.
    fn without_secrets(&self) -> Self {
        self.masked().masked()
    }
}

fn words(url: Option<&str>, command: Option<&str>, args: &[String], cwd: Option<&str>) -> Vec<String> {
    if let Some(url) = url {
        let tidy = Url::parse(url).map_or_else(|_| url.to_owned(), String::from);
        return vec![tidy.trim_end_matches('/').to_owned()];
    }
    let command = command.unwrap_or_default();
    let agrees = program_name(command) == "npx" && args.first().is_some_and(|it| it == "-y" || it == "--yes");
    let start = [cwd.unwrap_or_default(), command].map(str::to_owned);
    start.into_iter().chain(args[usize::from(agrees)..].iter().cloned()).collect()
}

pub(super) fn limits_of(server: &ServerInput) -> ToolLimits {
    ToolLimits(server.disabled_tools.clone().unwrap_or_default())
}

/// A name is unique within a project, and among the servers that have none.
pub(super) fn name_key(project: Option<&String>, name: &str) -> (Option<String>, String) {
    (project.cloned(), name.to_lowercase())
}

/// Whether neither says something that the other contradicts.
pub(super) fn agree(a: &ServerInput, b: &ServerInput) -> bool {
    let (ours, theirs) = (values(&a.env, &a.headers), values(&b.env, &b.headers));
    let client = |server: &ServerInput| server.oauth.as_ref().and_then(|oauth| oauth.client_id.clone());
    let scopes = |server: &ServerInput| server.oauth.as_ref().and_then(|oauth| oauth.scopes.clone());
    let limits = [limits_of(a), limits_of(b)];
    ours.iter().all(|(name, value)| theirs.get(name).is_none_or(|other| other == value))
        && client(a).zip(client(b)).is_none_or(|(a, b)| a == b)
        && scopes(a).zip(scopes(b)).is_none_or(|(a, b)| a == b)
        && (limits[0] == limits[1] || !limits.iter().all(ToolLimits::has_exceptions))
        && a.workspace == b.workspace
}

type Secrets = BTreeMap<String, Secret>;

fn values<'a>(
    env: impl IntoIterator<Item = &'a Secrets>,
    headers: impl IntoIterator<Item = &'a Secrets>,
) -> HashMap<String, &'a str> {
    let env = env.into_iter().flatten().map(|(name, value)| (name.clone(), value.expose()));
    let headers = headers.into_iter().flatten().map(|(name, value)| (name.to_lowercase(), value.expose()));
    env.chain(headers).collect()
}

/// How well a server that Holdgate has fits an entry. Its secrets are masked, so that is not always sure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    /// The same name, and the same values as far as the masks show.
    Named,
    /// Another name, but surely the same values.
    Renamed,
    /// The same name and target, with other values.
    Changed,
}

/// The servers that Holdgate has. Each stands for one entry at most.
pub(super) struct Stored<'a> {
    /// Over all workspaces.
    by_name: HashMap<(Option<String>, String), &'a Server>,
    by_target: HashMap<(&'a str, Target), Vec<&'a Server>>,
    claimed: HashSet<Id>,
}

impl<'a> Stored<'a> {
    pub fn new(servers: &'a [Server]) -> Self {
        let mut stored = Self { by_name: HashMap::new(), by_target: HashMap::new(), claimed: HashSet::new() };
        for server in servers {
            let workspace = server.workspace.as_str();
            stored.by_name.insert(name_key(server.project.as_ref(), &server.name), server);
            stored
                .by_target
                .entry((workspace, Target::stored(server).without_secrets()))
                .or_default()
                .push(server);
        }
        stored
    }

    pub fn release_all(&mut self) {
        self.claimed.clear();
    }

    pub fn has_name(&self, project: Option<&String>, name: &str) -> bool {
        self.by_name.contains_key(&name_key(project, name))
    }

    /// The server that every project has already, if a project's entry is just that.
    pub fn covering(&self, workspace: &str, entry: &ServerInput) -> Option<Server> {
        entry.project.as_ref()?;
        let server = *self.by_name.get(&name_key(None, entry.name.as_deref()?))?;
        let is_same = server.workspace == workspace
            && server.is_enabled == entry.is_enabled.is_none()
            && same_values(&ServerInput { project: None, ..entry.clone() }, server, false);
        is_same.then(|| server.clone())
    }

    /// `incomplete` is an entry that still lacks values, and so can be told only by its name.
    pub fn claim(
        &mut self,
        workspace: &str,
        entry: &ServerInput,
        incomplete: bool,
        fit: Fit,
    ) -> Option<Server> {
        let name = entry.name.as_deref().unwrap_or_default().to_lowercase();
        let target = Target::of(entry);
        let blank = target.without_secrets();
        let same_place = |server: &Server| {
            Target::stored(server).without_secrets() == blank
                || (incomplete && blank.words.iter().any(|it| it.contains("${")))
        };
        let fits = |server: &&Server| {
            let stored_name = server.name.to_lowercase();
            let numbered = stored_name.strip_prefix(&name).and_then(|rest| rest.strip_prefix('-'));
            let named = stored_name == name || numbered.is_some_and(|number| number.parse::<u32>().is_ok());
            server.workspace == workspace
                && !self.claimed.contains(&server.id)
                && match fit {
                    Fit::Named => {
                        named && same_place(server) && (incomplete || same_values(entry, server, false))
                    }
                    Fit::Renamed => same_place(server) && same_values(entry, server, true),
                    Fit::Changed => stored_name == name && same_place(server),
                }
        };
        let alike = self.by_target.get(&(workspace, blank.clone())).into_iter().flatten().take(MOST_COMPARED);
        let server = self
            .by_name
            .get(&name_key(entry.project.as_ref(), &name))
            .into_iter()
            .chain(alike)
            .copied()
            .find(fits)?
            .clone();
        self.claimed.insert(server.id);
        Some(server)
    }
}

fn same_values(entry: &ServerInput, server: &Server, surely: bool) -> bool {
    let stored = values([&server.env], [&server.headers]);
    let fits = |given: &str, shown: &str| {
        given == shown || (mask::value(given) == shown && !(surely && shown == mask::MASK))
    };
    let (target, shown) = (Target::of(entry), Target::stored(server));
    (target == shown || target.masked() == shown)
        && entry
            .disabled_tools
            .iter()
            .flatten()
            .all(|it| it.starts_with('!') || server.disabled_tools.contains(it))
        && values(&entry.env, &entry.headers)
            .iter()
            .all(|(name, it)| stored.get(name).is_some_and(|shown| fits(it, shown)))
}
