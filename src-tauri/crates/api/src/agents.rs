use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Id, Secret, Time, list};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RuleAction {
    Allow,
    Ask,
    Deny,
}

/// A rule applies to a tool when all of its conditions hold. The first rule that applies wins.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ToolRule {
    /// A name on `/mcp`, in which `*` stands for any text and `?` for one character. Default `*`.
    #[serde(rename = "match", default = "any_name")]
    pub pattern: String,
    /// The tool's read-only hint. A tool without one is not read-only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub read_only: Option<bool>,
    /// The tool's destructive hint. A tool without one is destructive unless it is read-only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub destructive: Option<bool>,
    pub action: RuleAction,
}

fn any_name() -> String {
    "*".to_owned()
}

impl ToolRule {
    /// The "read-only" preset: denies each tool that does not say it only reads.
    pub fn read_only_preset() -> Self {
        Self { pattern: any_name(), read_only: Some(false), destructive: None, action: RuleAction::Deny }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ToolMode {
    #[default]
    All,
    /// `/mcp` lists only `search_tools` and `call_tool`.
    Search,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AgentInput {
    pub name: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
    /// Narrows the agent to these servers.
    pub mcp_servers: Option<Vec<Id>>,
    /// True gives the agent all servers again, present and future.
    pub all_servers: Option<bool>,
    /// The agent is offered MCP tools while this holds `mcp-tool`.
    #[serde(alias = "tool_slugs")]
    pub tools: Option<Vec<String>>,
    pub tool_rules: Option<Vec<ToolRule>>,
    pub tool_mode: Option<ToolMode>,
    /// Longer results are cut at `/mcp`, and `read_result` gives the rest. In characters; 0 is no limit.
    pub result_limit: Option<u32>,
    pub hold_seconds: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Agent {
    pub id: Id,
    pub name: String,
    pub workspace: String,
    /// The servers that the agent has now.
    pub mcp_servers: Vec<Id>,
    pub all_servers: bool,
    pub tools: Vec<String>,
    pub tool_rules: Vec<ToolRule>,
    /// Positions in `tool_rules` of the rules that decide no known tool.
    pub unmatched_rules: Vec<usize>,
    pub tool_mode: ToolMode,
    /// In characters; 0 is no limit.
    #[serde(default)]
    pub result_limit: u32,
    pub hold_seconds: Option<u32>,
    /// How many tools the rules allow, and about how many tokens the list costs in the present mode.
    pub tool_count: usize,
    pub token_estimate: usize,
    /// The most tools that this agent's client takes, where that is known.
    pub tool_limit: Option<usize>,
    pub suggest_search: bool,
    /// What its MCP client called itself last.
    pub client: Option<String>,
    pub last_call_at: Option<Time>,
    pub created_at: Time,
}

list!(AgentList { agents: Agent });

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct KeyInput {
    #[serde(alias = "mentor")]
    pub agent: String,
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
    /// The key has no user: it uses shared credentials, and is never prompted.
    pub anonymous: Option<bool>,
    pub hold_seconds: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Key {
    pub id: Id,
    pub agent: String,
    pub user: Option<String>,
    pub workspace: String,
    pub anonymous: bool,
    pub hold_seconds: Option<u32>,
    pub created_at: Time,
    /// Only in the reply that creates the key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token: Option<Secret>,
}

list!(KeyList { keys: Key });

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NameInput {
    pub name: Option<String>,
    pub description: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Workspace {
    pub id: Id,
    pub name: String,
    pub description: String,
    pub created_at: Time,
}

list!(WorkspaceList { workspaces: Workspace });

/// A user exists while a key, a connection or a sign-in names them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct User {
    pub workspace: String,
    pub name: String,
}

list!(UserList { users: User });
