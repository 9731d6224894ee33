//! Changes that reach beyond the record that they are about.

use std::sync::Arc;

use holdgate_api::{AuthType, Id, Scope, Time};

use super::records::*;
use super::server::ServerRecord;
use super::snapshot::Config;
use crate::names::Prefix;
use crate::renaming::follow_prefix;

impl Config {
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
            let follow = |agent: &mut AgentRecord| {
                agent.tool_rules = follow_prefix(&agent.tool_rules, &old, &server.prefix)
            };
            self.agents.change_where(|_| true, follow);
        }
        self.edited().servers.put(server)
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
            result_limit: 0,
            hold_seconds: None,
            created_at: Time::now(),
        })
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

    /// Notes the kind of credential that the server has shown that it takes.
    pub fn learn_auth(&mut self, server: Id, detected: AuthType) {
        self.servers.change_where(
            |one| one.id == server,
            |server| {
                server.stays_shared = server.scope() != Scope::User;
                server.detected_auth = detected;
            },
        );
    }

    /// Completes a change to `old`, by whichever route it was made.
    pub fn settle(&mut self, old: &Self) {
        let connections = self.connections.clone();
        let is_shared = |server: Id| {
            connections.iter().any(|one| one.server == server && !matches!(one.owner, Owner::User(_)))
        };
        self.edited()
            .servers
            .change_where(|one| one.stays_shared && !is_shared(one.id), |one| one.stays_shared = false);
        if !self.agents.is_same_as(&old.agents) {
            self.keep_former_names(old);
        }
    }

    fn keep_former_names(&mut self, old: &Self) {
        for agent in old.agents.iter() {
            if self.agents.get(agent.id).is_none() && !agent.is_restricted() {
                self.former_names.remove_where(|former| former.agent == agent.id);
            } else if self.agent(&agent.workspace, &agent.name).is_none() {
                let (id, workspace, name) =
                    (self.former_names.next_id(), agent.workspace.clone(), agent.name.clone());
                self.former_names.put(FormerNameRecord { id, workspace, name, agent: agent.id });
            }
        }
        let agents = &self.agents;
        self.former_names.remove_where(|former| {
            agents.iter().any(|agent| (&agent.workspace, &agent.name) == (&former.workspace, &former.name))
        });
    }
}
