//! Who is asking, and what they may reach.

use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE, Event, EventRecord, Id};

use crate::config::{AgentRecord, Config, KnownAgent, ServerRecord};
use crate::copies::{CallerWindow, CopyChoice};
use crate::refusal::Refusal;

/// The agent whose rules apply to requests without a key, if there is one of this name.
const ANONYMOUS_AGENT: &str = "anonymous";
const ADMIN_AGENT: &str = "admin";

/// What a connection proved. It outlives changes to the configuration, which a [`Caller`] does not.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Identity {
    Admin {
        workspace: String,
        user: String,
    },
    Key(Id),
    /// `holdgate stdio`, which shows the admin token and then acts as an agent.
    Agent {
        agent: Id,
        user: String,
    },
    Anonymous,
}

#[derive(Debug, Clone)]
pub struct Caller {
    pub identity: Identity,
    pub workspace: String,
    /// Absent for an anonymous caller.
    pub user: Option<String>,
    pub agent: Option<Arc<AgentRecord>>,
    /// The key's, else the agent's.
    pub hold_seconds: Option<u32>,
    /// Absent in REST, and where all of the caller's windows are meant.
    pub window: Option<Arc<CallerWindow>>,
}

impl Identity {
    pub fn admin() -> Self {
        Self::Admin { workspace: DEFAULT_WORKSPACE.to_owned(), user: DEFAULT_USER.to_owned() }
    }

    /// Whose a task is. Requests without a key are told apart by their window alone.
    pub fn task_owner(&self, window: u64) -> String {
        match self {
            Self::Admin { workspace, user } => format!("admin\n{workspace}\n{user}"),
            Self::Key(id) => format!("key\n{id}"),
            Self::Agent { agent, user } => format!("agent\n{agent}\n{user}"),
            Self::Anonymous => format!("window\n{window}"),
        }
    }

    /// `None` once the key or the agent is gone, or anonymous callers are no longer let in.
    pub fn caller(&self, config: &Config) -> Option<Caller> {
        let (agent, user, key_hold) = match self {
            Self::Admin { workspace, user } => return Some(Caller::admin(workspace, user)),
            Self::Key(id) => {
                let key = config.keys.get(*id)?;
                (Some(config.agents.get(key.agent)?), key.user.clone(), key.hold_seconds)
            }
            Self::Agent { agent, user } => (Some(config.agents.get(*agent)?), Some(user.clone()), None),
            Self::Anonymous if !config.settings().allow_anonymous => return None,
            Self::Anonymous => match config.agent_known_as(DEFAULT_WORKSPACE, ANONYMOUS_AGENT) {
                KnownAgent::Found(agent) => (Some(agent), None, None),
                KnownAgent::Removed => return None,
                KnownAgent::New => (None, None, None),
            },
        };
        Some(Caller {
            identity: self.clone(),
            workspace: agent.map_or(DEFAULT_WORKSPACE, |agent| &agent.workspace).to_owned(),
            user,
            hold_seconds: key_hold.or(agent.and_then(|agent| agent.hold_seconds)),
            agent: agent.cloned(),
            window: None,
        })
    }
}

impl Caller {
    pub fn admin(workspace: &str, user: &str) -> Self {
        let (workspace, user) = (workspace.to_owned(), user.to_owned());
        let identity = Identity::Admin { workspace: workspace.clone(), user: user.clone() };
        Self { identity, workspace, user: Some(user), agent: None, hold_seconds: None, window: None }
    }

    /// The admin as the default user of the server's own workspace, whose view the tray and the CLI show.
    pub fn owner_of(server: &ServerRecord) -> Self {
        Self::admin(&server.workspace, DEFAULT_USER)
    }

    /// The agent as `user`, or the default user, would meet it.
    pub fn of_agent(agent: &Arc<AgentRecord>, user: Option<&str>) -> Self {
        let user = user.unwrap_or(DEFAULT_USER).to_owned();
        Self {
            identity: Identity::Agent { agent: agent.id, user: user.clone() },
            workspace: agent.workspace.clone(),
            user: Some(user),
            agent: Some(agent.clone()),
            hold_seconds: agent.hold_seconds,
            window: None,
        }
    }

    /// Has no user. What a server says to a guest is not taken to hold for anyone else.
    pub fn is_guest(&self) -> bool {
        self.user.is_none()
    }

    pub fn is_admin(&self) -> bool {
        matches!(self.identity, Identity::Admin { .. })
    }

    pub fn agent_name(&self) -> &str {
        match &self.agent {
            Some(agent) => &agent.name,
            None if self.is_admin() => ADMIN_AGENT,
            None => ANONYMOUS_AGENT,
        }
    }

    /// The caller as the user and workspace that a request names. Only the admin may name another's; for them
    /// the workspace defaults to the server's.
    pub fn acting_as(
        &self,
        user: Option<&str>,
        workspace: Option<&str>,
        server: Option<&ServerRecord>,
    ) -> Result<Self, Refusal> {
        let (user, workspace) =
            (user.filter(|name| !name.is_empty()), workspace.filter(|name| !name.is_empty()));
        if self.is_admin() {
            let workspace = workspace.or(server.map(|server| server.workspace.as_str()));
            return Ok(Self::admin(workspace.unwrap_or(DEFAULT_WORKSPACE), user.unwrap_or(DEFAULT_USER)));
        }
        if user.is_some_and(|user| Some(user) != self.user.as_deref())
            || workspace.is_some_and(|w| w != self.workspace)
        {
            return Err(Refusal::NotOwnUser);
        }
        Ok(self.clone())
    }

    /// Whether the server is among those that this caller is offered, be it enabled or not.
    pub fn has(&self, server: &ServerRecord) -> bool {
        let is_attached = |agent: &Arc<AgentRecord>| {
            agent.uses_mcp() && agent.servers.as_ref().is_none_or(|ids| ids.contains(&server.id))
        };
        (server.workspace == self.workspace || server.is_featured)
            && self.agent.as_ref().is_none_or(is_attached)
            && self.window.as_ref().is_none_or(|window| window.is_offered(server))
    }

    #[must_use]
    pub fn in_window(self, window: Option<Arc<CallerWindow>>) -> Self {
        Self { window, ..self }
    }

    pub fn copy_of(&self, server: &ServerRecord) -> CopyChoice {
        CopyChoice::of(
            server.sharing(),
            self.agent.as_ref().map(|agent| agent.id),
            self.window.as_deref(),
            &self.identity,
        )
    }

    /// Whether the caller is offered the server at this moment.
    pub fn can_use(&self, config: &Config, server: &ServerRecord) -> bool {
        config.settings().enabled && self.has(server) && config.is_usable(server)
    }

    /// Whether the caller may see and change a sign-in: a key only its own user's, to its own servers.
    pub fn owns_sign_in(&self, config: &Config, workspace: &str, user: &str, server: Option<Id>) -> bool {
        let has_server =
            server.is_none_or(|id| config.servers.get(id).is_some_and(|server| self.has(server)));
        self.is_admin() || (self.user.as_deref() == Some(user) && self.workspace == workspace && has_server)
    }

    pub fn sees(&self, server: &ServerRecord) -> bool {
        self.is_admin() || self.has(server)
    }

    /// A server that the caller may not see is reported as missing, and its name is not given away.
    pub fn find_server(&self, config: &Config, id_or_name: &str) -> Result<Arc<ServerRecord>, Refusal> {
        let seen = |server: &&Arc<ServerRecord>| self.sees(server);
        if let Some(server) = id_or_name.parse().ok().and_then(|id| config.servers.get(id)).filter(seen) {
            return Ok(server.clone());
        }
        let named: Vec<_> = config.servers_named(id_or_name).filter(seen).collect();
        match (named.iter().find(|server| server.project.is_none()), named.as_slice()) {
            (Some(server), _) | (None, [server]) => return Ok((*server).clone()),
            (None, []) => {}
            (None, several) => {
                let ids = several.iter().map(|server| server.id).collect();
                return Err(Refusal::SeveralServers { asked: id_or_name.to_owned(), ids });
            }
        }
        let names = config.servers.iter().filter(seen).map(|server| server.name.clone()).collect();
        Err(Refusal::NoSuchServer { asked: id_or_name.to_owned(), names })
    }

    /// A client key sees its own user's events, about its own servers and its own agent's approvals.
    pub fn sees_event(&self, config: &Config, record: &EventRecord) -> bool {
        if self.is_admin() {
            return true;
        }
        let sees_server = |id: &Id| config.servers.get(*id).is_some_and(|server| self.has(server));
        let is_own = self.user.is_some()
            && record.user == self.user
            && record.workspace.as_ref() == Some(&self.workspace);
        is_own
            && match &record.event {
                Event::ApprovalRequired(approval) => approval.agent == self.agent_name(),
                Event::ApprovalResolved { agent, .. } => agent == self.agent_name(),
                Event::OauthRequired { server_id, .. }
                | Event::OauthConnectionResolved { server_id, .. }
                | Event::McpToolsRetrieved { server_id, .. }
                | Event::Error { server_id, .. }
                | Event::ToolsChanged { server_id, .. }
                | Event::ServersChanged { server_id, .. } => sees_server(server_id),
                Event::SignInStarted { server_id, .. }
                | Event::SignInFailed { server_id, .. }
                | Event::Warning { server_id, .. } => server_id.as_ref().is_none_or(sees_server),
                Event::Elicitation { data } => data.server_id.as_ref().is_some_and(sees_server),
                Event::Changed { .. } => false,
            }
    }
}

/// SHA-256, as text. A client key has 256 random bits, so this fast hash is enough to store one by.
pub fn digest(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(ring::digest::digest(&ring::digest::SHA256, bytes.as_ref()))
}
