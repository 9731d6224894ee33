use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};

use crate::{ErrorBody, HoldReason, Id, RuleAction};

/// A tool as its server defines it, with Holdgate's own fields beside the server's.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Tool {
    /// The server's own name for it.
    pub name: String,
    /// The name on `/mcp`.
    pub public_name: String,
    pub server_id: Id,
    pub server_name: String,
    pub description: String,
    #[serde(rename = "inputSchema")]
    #[schema(value_type = Object)]
    pub input_schema: Value,
    pub read_only: bool,
    pub destructive: bool,
    /// New or different since the last approval.
    pub changed: bool,
    /// By its server's `disabled_tools`.
    #[serde(default)]
    pub turned_off: bool,
    /// What the rules of the agent in question say.
    pub action: RuleAction,
    #[serde(flatten)]
    #[schema(ignore)]
    pub rest: Map<String, Value>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ToolList {
    pub tools: Vec<Tool>,
    /// How many there are before `offset` and `limit`.
    pub total: usize,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ToolQuery {
    /// Words to search for. The best match comes first.
    pub query: Option<String>,
    /// An id or a name.
    pub server: Option<String>,
    /// Admin only: list the tools of this agent, denied ones too, each with its `action`.
    #[serde(alias = "mentor")]
    pub agent: Option<String>,
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
    pub offset: Option<u32>,
    /// Default: all.
    pub limit: Option<u32>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CallInput {
    #[schema(value_type = Option<Object>)]
    pub arguments: Option<Map<String, Value>>,
    /// Answer with a stream of [`CallEvent`]s.
    pub stream: Option<bool>,
    /// Admin only: call as this user, in this workspace.
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum CallEvent {
    Start {
        server_name: String,
        tool: String,
    },
    Progress {
        progress: f64,
        total: Option<f64>,
        message: Option<String>,
        /// While the call is held: why, and the link if it waits for a sign-in.
        held: Option<HoldReason>,
        auth_url: Option<String>,
    },
    Complete {
        /// The MCP result.
        #[schema(value_type = Object)]
        result: Value,
    },
    Error {
        error: Box<ErrorBody>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DiffKind {
    Same,
    Added,
    Removed,
}

/// A line of a tool's definition. Hidden characters are spelled out, as `<U+200B>`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct DiffLine {
    pub kind: DiffKind,
    pub text: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ToolChange {
    pub name: String,
    pub is_new: bool,
    pub diff: Vec<DiffLine>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ToolChangeList {
    pub changes: Vec<ToolChange>,
    /// Stands for exactly these changes, when they are approved.
    pub digest: String,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ApproveInput {
    /// Of the changes that the person was shown. If the tools have changed again since, nothing is approved.
    pub digest: Option<String>,
}
