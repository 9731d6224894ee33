//! One change to the configuration. It takes effect whole, secrets included, or not at all.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE, Id, Time};
use secrecy::SecretString;
use tokio::sync::OwnedMutexGuard;

use super::keeper::Orphans;
use super::*;
use crate::Core;
use crate::error::{ApiError, Result};
use crate::names::Prefix;
use crate::tools::follow_prefix;

/// Other drafts wait while this one is open, so do nothing slow with it. Dropping it changes nothing.
pub struct Draft {
    core: Arc<Core>,
    config: Config,
    secrets: Vec<(String, SecretString)>,
    orphans: OwnedMutexGuard<Orphans>,
}

impl Draft {
    pub async fn open(core: &Arc<Core>) -> Self {
        let orphans = core.keeper.lock().await;
        Self { core: core.clone(), config: Config::clone(&core.config()), secrets: Vec::new(), orphans }
    }

    /// Saves the change, and lets the rest of the gateway act on it. Runs to its end even if the caller leaves.
    pub async fn commit(self) -> Result<Arc<Config>> {
        let Self { core, config, secrets, mut orphans } = self;
        let task = core.tasks.clone().spawn(async move {
            let (old, new) = (core.config(), Arc::new(config));
            let orphans_before = orphans.len();
            let saved = core.keeper.save(&mut orphans, new.clone(), secrets).await;
            if saved.is_ok() {
                crate::reconcile::apply(&core, &old, &new);
            }
            // A keyring that is stuck must not slow down the changes that do not need it.
            if orphans.len() > orphans_before {
                core.keeper.sweep(&mut orphans).await;
            }
            saved.map(|()| new)
        });
        task.await.map_err(|_| ApiError::stopping())?
    }

    /// Has the secrets in `whole` written to the vault at the commit, unless `old` holds just these.
    pub fn guard<T: Mask>(&mut self, whole: T, old: Option<&Guarded<T>>) -> Guarded<T> {
        if let Some(same) = old.filter(|old| old.cached().is_some_and(|old| **old == whole)) {
            return same.clone();
        }
        let (guarded, write) = Guarded::new(whole);
        self.secrets.extend(write);
        guarded
    }

    /// Gives the server a prefix that no other has. One that it has already is kept, so that names are stable.
    pub fn put_server(&mut self, mut server: ServerRecord) -> Arc<ServerRecord> {
        let wanted = server.tool_prefix.as_deref().unwrap_or(&server.name);
        let old = self.servers.get(server.id);
        server.prefix = match old.filter(|old| old.tool_prefix.as_deref().unwrap_or(&old.name) == wanted) {
            Some(old) => old.prefix.clone(),
            None => {
                let owner = |form: &str| self.server_with_prefix(form).map(|other| other.id);
                Prefix::choose(wanted, |form| owner(form).is_some_and(|id| id != server.id))
            }
        };
        if let Some(old) = old.map(|old| old.prefix.clone()).filter(|old| *old != server.prefix) {
            let follow = |agent: &mut AgentRecord| follow_prefix(&mut agent.tool_rules, &old, &server.prefix);
            self.agents.change_where(|_| true, follow);
        }
        self.servers.put(server)
    }

    pub fn ensure_workspace(&mut self, name: &str) -> Arc<WorkspaceRecord> {
        if let Some(workspace) = self.workspace(name) {
            return workspace.clone();
        }
        let (id, created_at) = (self.workspaces.next_id(), Time::now());
        self.workspaces.put(WorkspaceRecord {
            id,
            name: name.to_owned(),
            description: String::new(),
            created_at,
        })
    }

    /// A new agent gets all servers, present and future.
    pub fn ensure_agent(&mut self, workspace: &str, name: &str) -> Arc<AgentRecord> {
        if let Some(agent) = self.agent(workspace, name) {
            return agent.clone();
        }
        self.ensure_workspace(workspace);
        let id = self.agents.next_id();
        self.agents.put(AgentRecord {
            id,
            name: name.to_owned(),
            workspace: workspace.to_owned(),
            servers: None,
            tools: vec![MCP_TOOL.to_owned()],
            tool_rules: Vec::new(),
            tool_mode: Default::default(),
            hold_seconds: None,
            created_at: Time::now(),
        })
    }

    pub fn ensure_account(&mut self, subject: Subject, workspace: &str, user: &str) -> Arc<AccountRecord> {
        if let Some(account) = self.account(subject, workspace, user) {
            return account.clone();
        }
        self.ensure_workspace(workspace);
        let id = self.accounts.next_id();
        let entry = self.entry_for(id, subject, workspace == DEFAULT_WORKSPACE && user == DEFAULT_USER);
        let (workspace, user) = (workspace.to_owned(), user.to_owned());
        self.accounts.put(AccountRecord { id, subject, workspace, user, entry, created_at: Time::now() })
    }

    /// An entry that is still to be deleted is not reused: it holds a grant for some other URL.
    fn entry_for(&self, account: Id, subject: Subject, is_default_user: bool) -> String {
        let readable = match subject {
            Subject::Server(id) if is_default_user => {
                self.servers.get(id).map(|s| format!("mcp.oauth.{}", s.name))
            }
            _ => None,
        };
        let was_used = |entry: &str| self.core.config().vault_entries().contains(entry);
        let is_free = |entry: &String| {
            !self.orphans.contains(entry)
                && !self.vault_entries().contains(entry.as_str())
                && !was_used(entry)
        };
        readable.filter(is_free).unwrap_or_else(|| format!("mcp.account.{account}"))
    }

    /// Connections that used them stay, without a connected service.
    pub fn remove_accounts(&mut self, test: impl FnMut(&AccountRecord) -> bool) {
        let removed = self.accounts.remove_where(test);
        let used_one =
            |connection: &ConnectionRecord| connection.account.is_some_and(|id| removed.contains(&id));
        self.connections.change_where(used_one, |connection| connection.account = None);
    }

    /// Drops every connection and sign-in that was made for this server.
    pub fn remove_credentials_of(&mut self, server: Id) {
        self.connections.remove_where(|connection| connection.server == server);
        self.remove_accounts(|account| account.subject == Subject::Server(server));
    }
}

impl Deref for Draft {
    type Target = Config;

    fn deref(&self) -> &Config {
        &self.config
    }
}

impl DerefMut for Draft {
    fn deref_mut(&mut self) -> &mut Config {
        self.config.index.take();
        &mut self.config
    }
}
