//! The other stored things. A field is only ever added, with a default, so that older rows still read.

use std::collections::BTreeMap;

use holdgate_api::{AuthType, Id, Secret, Settings, Time, ToolMode, ToolRule, mask};
use serde::{Deserialize, Serialize};

use super::guarded::{Guarded, Mask, masked_values};

/// An agent is offered MCP tools while its `tools` hold this.
pub const MCP_TOOL: &str = "mcp-tool";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WorkspaceRecord {
    pub id: Id,
    pub name: String,
    pub description: String,
    pub created_at: Time,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AgentRecord {
    pub id: Id,
    /// Unique in its workspace.
    pub name: String,
    pub workspace: String,
    /// Absent: all servers, present and future.
    pub servers: Option<Vec<Id>>,
    pub tools: Vec<String>,
    pub tool_rules: Vec<ToolRule>,
    pub tool_mode: ToolMode,
    #[serde(default)]
    pub result_limit: u32,
    pub hold_seconds: Option<u32>,
    pub created_at: Time,
}

impl AgentRecord {
    pub fn uses_mcp(&self) -> bool {
        self.tools.iter().any(|tool| tool == MCP_TOOL)
    }

    /// Whether a new agent could do something that this one cannot.
    pub fn is_restricted(&self) -> bool {
        self.servers.is_some() || !self.tool_rules.is_empty() || !self.uses_mcp()
    }
}

/// A name that an agent had before it was renamed or removed, and that its clients may still give.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FormerNameRecord {
    pub id: Id,
    pub workspace: String,
    pub name: String,
    pub agent: Id,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct KeyRecord {
    pub id: Id,
    /// From [`crate::digest`].
    pub hash: String,
    /// The key's workspace is its agent's.
    pub agent: Id,
    /// Absent for an anonymous key.
    pub user: Option<String>,
    pub hold_seconds: Option<u32>,
    pub created_at: Time,
}

/// Who, within a workspace, may use a connection.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Owner {
    User(String),
    Agent(Id),
    Workspace,
}

/// At most one is active for a server, a workspace and an owner.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ConnectionRecord {
    pub id: Id,
    pub server: Id,
    pub workspace: String,
    pub owner: Owner,
    pub auth_type: AuthType,
    pub secrets: Guarded<ConnectionSecrets>,
    /// Empty sends the credential bare.
    pub authorization_scheme: String,
    /// The connected service. Absent for a token, and after that sign-in was removed.
    pub account: Option<Id>,
    pub is_active: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ConnectionSecrets {
    pub credentials: Secret,
    pub extra_headers: BTreeMap<String, Secret>,
}

impl Mask for ConnectionSecrets {
    fn masked(&self) -> Self {
        Self { credentials: self.credentials.masked(), extra_headers: masked_values(&self.extra_headers) }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ProviderRecord {
    pub id: Id,
    pub name: String,
    pub display_name: String,
    pub auth_url: String,
    pub token_url: String,
    pub is_enabled: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ServiceRecord {
    pub id: Id,
    pub provider: Id,
    pub name: String,
    pub display_name: String,
    pub description: String,
    pub scopes: Vec<String>,
    pub image: Option<String>,
    pub is_enabled: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

/// The OAuth client that a workspace registered with a provider: `auth_{provider}`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClientRecord {
    pub id: Id,
    /// The provider's name. It may be stored before the provider is.
    pub provider: String,
    pub workspace: String,
    pub client_id: String,
    pub client_secret: Guarded<Secret>,
    pub redirect_uri: Option<String>,
    pub updated_at: Time,
}

impl Mask for Secret {
    fn masked(&self) -> Self {
        Secret::masked(self)
    }
}

/// What a sign-in is to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    Server(Id),
    Service(Id),
}

/// One user's sign-in to one subject; the API calls it a connected service. It stays when they sign out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AccountRecord {
    pub id: Id,
    pub subject: Subject,
    pub workspace: String,
    pub user: String,
    /// The vault entry with the grant. It is deleted with this record.
    pub entry: String,
    pub created_at: Time,
}

/// Names a credential. Sessions and tool lists are kept per server and holder.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    /// Only the server's own headers, if it has any.
    Nobody,
    Connection(Id),
    Account(Id),
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SettingsRecord {
    /// With `proxy` as [`Self::proxy`] shows it.
    pub values: Settings,
    pub proxy: Guarded<ProxyUrl>,
}

impl SettingsRecord {
    pub fn has_network_of(&self, other: &Self) -> bool {
        let (own, others) = (&self.values, &other.values);
        (&self.proxy, &own.no_proxy, &own.ca_file) == (&other.proxy, &others.no_proxy, &others.ca_file)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ProxyUrl(pub String);

impl Mask for ProxyUrl {
    fn masked(&self) -> Self {
        Self(mask::proxy(&self.0))
    }
}
