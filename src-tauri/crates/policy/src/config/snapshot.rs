//! All records as of one moment, and the lookups on them. Reading takes no lock.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use holdgate_api::{DEFAULT_WORKSPACE, Id, Settings};
use url::Url;

use super::records::*;
use super::rows::Rows;
use super::server::{ServerRecord, Target};
use crate::patterns::Patterns;
use crate::refusal::Closure;
use crate::rules::Rules;

#[derive(Debug, Clone, Default)]
pub struct Config {
    pub settings: Arc<SettingsRecord>,
    pub workspaces: Rows<WorkspaceRecord>,
    pub agents: Rows<AgentRecord>,
    pub former_names: Rows<FormerNameRecord>,
    pub keys: Rows<KeyRecord>,
    pub servers: Rows<ServerRecord>,
    pub connections: Rows<ConnectionRecord>,
    pub providers: Rows<ProviderRecord>,
    pub services: Rows<ServiceRecord>,
    pub clients: Rows<ClientRecord>,
    pub accounts: Rows<AccountRecord>,
    /// Built at the first lookup, and dropped when a draft is changed.
    index: OnceLock<Arc<Index>>,
}

/// Makes each lookup on the way of a call independent of how many records there are.
#[derive(Debug)]
struct Index {
    keys: HashMap<String, Id>,
    server_names: HashMap<String, Vec<Id>>,
    prefixes: HashMap<String, Id>,
    active_connections: HashMap<(Id, String, Owner), Id>,
    accounts: HashMap<(Subject, String, String), Id>,
    outside_allowlist: HashMap<Id, String>,
    /// Compiled at their first use, since a draft is indexed anew after each of its changes.
    rules: HashMap<Id, OnceLock<Rules>>,
    disabled_tools: HashMap<Id, OnceLock<Patterns>>,
}

/// What a client that gives an agent's name is taken for.
#[derive(Debug, PartialEq)]
pub enum KnownAgent<'a> {
    /// Under that name, or under the one that it has been given since.
    Found(&'a Arc<AgentRecord>),
    /// It was restricted, so a new agent of its name would be a way round that.
    Removed,
    New,
}

impl<'a> KnownAgent<'a> {
    pub fn found(self) -> Option<&'a Arc<AgentRecord>> {
        if let Self::Found(agent) = self { Some(agent) } else { None }
    }
}

impl Config {
    pub fn settings(&self) -> &Settings {
        &self.settings.values
    }

    pub fn workspace(&self, name: &str) -> Option<&Arc<WorkspaceRecord>> {
        self.workspaces.find(|workspace| workspace.name == name)
    }

    pub fn agent(&self, workspace: &str, name: &str) -> Option<&Arc<AgentRecord>> {
        self.agents.find(|agent| agent.workspace == workspace && agent.name == name)
    }

    pub fn agent_known_as(&self, workspace: &str, name: &str) -> KnownAgent<'_> {
        let former = self.former_names.find(|former| former.workspace == workspace && former.name == name);
        match self.agent(workspace, name).or_else(|| self.agents.get(former?.agent)) {
            Some(agent) => KnownAgent::Found(agent),
            None if former.is_some() => KnownAgent::Removed,
            None => KnownAgent::New,
        }
    }

    pub fn key_with_hash(&self, hash: &str) -> Option<&Arc<KeyRecord>> {
        self.keys.get(*self.index().keys.get(hash)?)
    }

    /// An id wins over a name that looks like one.
    pub fn server(&self, id_or_name: &str) -> Option<&Arc<ServerRecord>> {
        let by_id = id_or_name.parse().ok().and_then(|id| self.servers.get(id));
        by_id.or_else(|| self.server_named(id_or_name))
    }

    /// Of several, the one that has no project, else the oldest.
    pub fn server_named(&self, name: &str) -> Option<&Arc<ServerRecord>> {
        self.servers_named(name).min_by_key(|server| (server.project.is_some(), server.id))
    }

    /// At most one for each project, and one that has none.
    pub fn servers_named(&self, name: &str) -> impl Iterator<Item = &Arc<ServerRecord>> + use<'_> {
        self.index().server_names.get(name).into_iter().flatten().filter_map(|id| self.servers.get(*id))
    }

    pub fn server_with_prefix(&self, prefix: &str) -> Option<&Arc<ServerRecord>> {
        self.servers.get(*self.index().prefixes.get(prefix)?)
    }

    pub fn active_connection(
        &self,
        server: Id,
        workspace: &str,
        owner: Owner,
    ) -> Option<&Arc<ConnectionRecord>> {
        let connections = &self.index().active_connections;
        if connections.is_empty() {
            return None;
        }
        self.connections.get(*connections.get(&(server, workspace.to_owned(), owner))?)
    }

    pub fn account(&self, subject: Subject, workspace: &str, user: &str) -> Option<&Arc<AccountRecord>> {
        self.accounts.get(*self.index().accounts.get(&(subject, workspace.to_owned(), user.to_owned()))?)
    }

    pub fn subject_name(&self, subject: Subject) -> String {
        let name = match subject {
            Subject::Server(id) => self.servers.get(id).map(|server| &server.name),
            Subject::Service(id) => self.services.get(id).map(|service| &service.name),
        };
        name.cloned().unwrap_or_default()
    }

    /// Why the server must not be contacted, if it must not. The pause is not among the reasons: it stops callers only.
    pub fn closure(&self, server: &ServerRecord) -> Option<Closure> {
        match server {
            ServerRecord { is_enabled: false, .. } => Some(Closure::Disabled),
            ServerRecord { quarantined: true, .. } => Some(Closure::Quarantined),
            _ => self.index().outside_allowlist.get(&server.id).cloned().map(Closure::OutsideAllowlist),
        }
    }

    pub fn is_usable(&self, server: &ServerRecord) -> bool {
        self.closure(server).is_none()
    }

    /// `None` for an agent without rules.
    pub(crate) fn rules_of(&self, agent: Id) -> Option<&Rules> {
        let (compiled, agent) = (self.index().rules.get(&agent)?, self.agents.get(agent)?);
        Some(compiled.get_or_init(|| Rules::new(&agent.tool_rules)))
    }

    /// `None` for a server with all of its tools on.
    pub(crate) fn disabled_tools_of(&self, server: Id) -> Option<&Patterns> {
        let (compiled, server) = (self.index().disabled_tools.get(&server)?, self.servers.get(server)?);
        let patterns =
            server.disabled_tools.iter().map(|pattern| pattern.strip_prefix('!').unwrap_or(pattern));
        Some(compiled.get_or_init(|| patterns.zip(0..).collect()))
    }

    /// The workspace's own client for the provider, else that of the default workspace.
    pub fn client_for(&self, provider: &str, workspace: &str) -> Option<&Arc<ClientRecord>> {
        let of = |workspace: &str| {
            self.clients.find(|client| client.provider == provider && client.workspace == workspace)
        };
        of(workspace).or_else(|| of(DEFAULT_WORKSPACE))
    }

    /// The servers that an account's tokens are sent to.
    pub fn servers_of(&self, account: &AccountRecord) -> Vec<Arc<ServerRecord>> {
        let connected = self.connections.iter().filter(|connection| connection.account == Some(account.id));
        let connected: HashSet<Id> = connected.map(|connection| connection.server).collect();
        let is_linked = |server: &ServerRecord| {
            server.subject() == account.subject
                && (server.workspace == account.workspace || server.is_featured)
        };
        self.servers
            .iter()
            .filter(|server| is_linked(server) || connected.contains(&server.id))
            .cloned()
            .collect()
    }

    /// Each server that gets the account's tokens, with the credential that carries them.
    pub fn uses_of(&self, account: Id) -> Vec<(Id, Holder)> {
        let Some(account) = self.accounts.get(account) else { return Vec::new() };
        let connections =
            self.connections.iter().filter(|one| one.is_active && one.account == Some(account.id));
        let linked =
            self.servers_of(account).into_iter().filter(|server| server.subject() == account.subject);
        let direct = linked.map(|server| (server.id, Holder::Account(account.id)));
        connections.map(|one| (one.server, Holder::Connection(one.id))).chain(direct).collect()
    }

    pub fn vault_entries(&self) -> HashSet<&str> {
        (self.servers.iter().map(|server| server.target.entry()))
            .chain(self.connections.iter().map(|connection| connection.secrets.entry()))
            .chain(self.clients.iter().map(|client| client.client_secret.entry()))
            .chain(self.accounts.iter().map(|account| Some(account.entry.as_str())))
            .chain([self.settings.proxy.entry()])
            .flatten()
            .collect()
    }

    /// The way to change the records, which leaves no lookup behind the change.
    pub fn edited(&mut self) -> &mut Self {
        self.index.take();
        self
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let active = self.connections.iter().filter(|connection| connection.is_active);
            let prefixes =
                |server: &Arc<ServerRecord>| server.prefix.forms().map(|form| (form.to_owned(), server.id));
            let outside = |server: &Arc<ServerRecord>| {
                Some((server.id, host_outside_allowlist(self.settings(), server.target.shown())?))
            };
            let ruled = self.agents.iter().filter(|agent| !agent.tool_rules.is_empty());
            let narrowed = self.servers.iter().filter(|server| !server.disabled_tools.is_empty());
            let mut server_names: HashMap<_, Vec<_>> = HashMap::new();
            self.servers.iter().for_each(|it| server_names.entry(it.name.clone()).or_default().push(it.id));
            Arc::new(Index {
                keys: self.keys.iter().map(|key| (key.hash.clone(), key.id)).collect(),
                server_names,
                prefixes: self.servers.iter().flat_map(prefixes).collect(),
                active_connections: active
                    .map(|c| ((c.server, c.workspace.clone(), c.owner.clone()), c.id))
                    .collect(),
                accounts: (self.accounts.iter())
                    .map(|a| ((a.subject, a.workspace.clone(), a.user.clone()), a.id))
                    .collect(),
                outside_allowlist: self.servers.iter().filter_map(outside).collect(),
                rules: ruled.map(|agent| (agent.id, OnceLock::new())).collect(),
                disabled_tools: narrowed.map(|server| (server.id, OnceLock::new())).collect(),
            })
        })
    }
}

/// The host of the target's URL, unless the allowlist is empty or has it or a domain above it.
pub fn host_outside_allowlist(settings: &Settings, target: &Target) -> Option<String> {
    let url = Url::parse(target.url.as_ref().filter(|_| !settings.allowlist.is_empty())?).ok();
    let host = url.as_ref().and_then(Url::host_str).unwrap_or_default().trim_end_matches('.');
    let covers = |domain: &String| {
        host.strip_suffix(domain.as_str()).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    };
    (!settings.allowlist.iter().any(covers)).then(|| host.to_owned())
}
