//! The configuration, as an immutable snapshot in memory. Reading takes no lock; a [`Draft`] changes it.

mod draft;
mod guarded;
mod keeper;
mod records;
mod rows;
mod server;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use holdgate_api::{DEFAULT_WORKSPACE, Id, Secret, Settings};
use serde::Serialize;

pub use draft::Draft;
pub use guarded::{Guarded, Mask};
pub use keeper::{ConfigKeeper, LoadError};
pub use records::*;
pub use rows::{Record, Rows};
pub use server::{ServerRecord, Target};

use crate::tools::Rules;

#[derive(Debug, Clone)]
pub struct Config {
    pub settings: Arc<SettingsRecord>,
    pub workspaces: Rows<WorkspaceRecord>,
    pub agents: Rows<AgentRecord>,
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
    server_names: HashMap<String, Id>,
    prefixes: HashMap<String, Id>,
    active_connections: HashMap<(Id, String, Owner), Id>,
    accounts: HashMap<(Subject, String, String), Id>,
    rules: HashMap<Id, Rules>,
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

    pub fn key_with_hash(&self, hash: &str) -> Option<&Arc<KeyRecord>> {
        self.keys.get(*self.index().keys.get(hash)?)
    }

    /// An id wins over a name that looks like one.
    pub fn server(&self, id_or_name: &str) -> Option<&Arc<ServerRecord>> {
        let by_id = id_or_name.parse().ok().and_then(|id| self.servers.get(id));
        by_id.or_else(|| self.server_named(id_or_name))
    }

    pub fn server_named(&self, name: &str) -> Option<&Arc<ServerRecord>> {
        self.servers.get(*self.index().server_names.get(name)?)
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

    pub fn rules_of(&self, agent: Option<&Arc<AgentRecord>>) -> &Rules {
        agent.and_then(|agent| self.index().rules.get(&agent.id)).unwrap_or(Rules::none())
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

    fn vault_entries(&self) -> HashSet<&str> {
        (self.servers.iter().map(|server| server.target.entry()))
            .chain(self.connections.iter().map(|connection| connection.secrets.entry()))
            .chain(self.clients.iter().map(|client| client.client_secret.entry()))
            .chain(self.accounts.iter().map(|account| Some(account.entry.as_str())))
            .chain([self.settings.proxy.entry()])
            .flatten()
            .collect()
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let active = self.connections.iter().filter(|connection| connection.is_active);
            let prefixes =
                |server: &Arc<ServerRecord>| server.prefix.forms().map(|form| (form.to_owned(), server.id));
            Arc::new(Index {
                keys: self.keys.iter().map(|key| (key.hash.clone(), key.id)).collect(),
                server_names: self.servers.iter().map(|server| (server.name.clone(), server.id)).collect(),
                prefixes: self.servers.iter().flat_map(prefixes).collect(),
                active_connections: active
                    .map(|c| ((c.server, c.workspace.clone(), c.owner.clone()), c.id))
                    .collect(),
                accounts: (self.accounts.iter())
                    .map(|a| ((a.subject, a.workspace.clone(), a.user.clone()), a.id))
                    .collect(),
                rules: self.agents.iter().map(|agent| (agent.id, Rules::new(&agent.tool_rules))).collect(),
            })
        })
    }
}

fn masked_values(secrets: &BTreeMap<String, Secret>) -> BTreeMap<String, Secret> {
    secrets.iter().map(|(name, value)| (name.clone(), value.masked())).collect()
}

pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("Holdgate's own types have only text keys")
}
