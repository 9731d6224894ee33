use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Id, Server, SignIn, Status, Time, list};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum HoldReason {
    SignIn,
    ApiKey,
    Approval,
    /// The keyring is locked.
    Unlock,
    /// A renewed sign-in could not be saved, as on a full disk.
    Storage,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct HeldCall {
    pub id: String,
    pub reason: HoldReason,
    pub server_id: Id,
    pub server_name: String,
    pub agent: String,
    /// What the MCP client calls itself.
    pub client: Option<String>,
    pub user: String,
    pub workspace: String,
    /// The tool's own name, or the prompt's, or the resource's URI.
    pub tool: String,
    /// The sign-in that the call waits for.
    pub correlation_id: Option<String>,
    pub held_at: Time,
    pub ends_at: Time,
}

list!(HeldCallList { held_calls: HeldCall });

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Approval {
    /// Also the id of the held call.
    pub id: String,
    pub agent: String,
    /// The name on `/mcp`.
    pub tool: String,
    #[schema(value_type = Object)]
    pub arguments: serde_json::Value,
    pub server_id: Id,
    pub server_name: String,
    pub user: String,
    pub workspace: String,
    pub ends_at: Time,
}

list!(ApprovalList { approvals: Approval });

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    Allow,
    /// Also puts an `allow` rule for this tool ahead of the rule that asked.
    AlwaysAllow,
    Deny,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DecisionInput {
    pub decision: Decision,
}

/// All that the tray and the window's first page show, as of one moment.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Overview {
    pub status: Status,
    pub servers: Vec<Server>,
    pub sign_ins: Vec<SignIn>,
    pub held_calls: Vec<HeldCall>,
    pub approvals: Vec<Approval>,
}
