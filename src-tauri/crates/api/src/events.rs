use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Id, Time};

/// An event as it is sent and as the history keeps it.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct EventRecord {
    /// Rises with each event. It is the SSE id.
    pub event_id: Id,
    pub at: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workspace: Option<String>,
    /// Ties together all that belongs to one sign-in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation_id: Option<String>,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Event {
    OauthRequired {
        server_name: String,
        server_id: Id,
        auth_url: String,
        message: String,
    },
    OauthConnectionResolved {
        server_name: String,
        server_id: Id,
        message: String,
    },
    /// A sign-in began, whoever asked for it.
    SignInStarted {
        server_name: String,
        server_id: Option<Id>,
        message: String,
    },
    /// A sign-in was denied, cancelled or refused, or ran out of time.
    SignInFailed {
        server_name: String,
        server_id: Option<Id>,
        message: String,
        suggestion: String,
    },
    /// A tool fetch succeeded after it had failed.
    McpToolsRetrieved {
        server_name: String,
        server_id: Id,
        session_id: String,
        mentor_id: String,
    },
    Warning {
        message: String,
        developer_error: String,
        code: u16,
        server_name: Option<String>,
        server_id: Option<Id>,
    },
    Error {
        error: String,
        status_code: u16,
        server_name: String,
        server_id: Id,
    },
    Elicitation {
        data: Elicitation,
    },
    /// The history keeps this event without the call's arguments.
    ApprovalRequired(ApprovalRequest),
    ApprovalResolved {
        id: String,
        agent: String,
        tool: String,
        outcome: ApprovalOutcome,
    },
    ToolsChanged {
        server_name: String,
        server_id: Id,
        tools: Vec<String>,
        blocked: bool,
    },
    #[serde(rename = "servers.changed")]
    ServersChanged {
        server_name: String,
        server_id: Id,
        reason: String,
    },
    /// A hint to read something again. Sent only on a stream opened with `?hints=true`, and not kept.
    Changed {
        what: Changed,
    },
}

/// An [`crate::Approval`] without the user and the workspace, which its record has.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ApprovalRequest {
    pub id: String,
    pub agent: String,
    pub tool: String,
    #[schema(value_type = Object)]
    pub arguments: serde_json::Value,
    pub server_id: Id,
    pub server_name: String,
    pub ends_at: Time,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Changed {
    /// Anything in `GET /overview`.
    Overview,
    /// Any other stored thing: agents, keys, connections, settings.
    Configuration,
    /// New rows in `GET /calls`.
    Calls,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ApprovalOutcome {
    Allowed,
    Denied,
    /// The hold ended, or the client left.
    Unanswered,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ElicitationType {
    OauthAuthentication,
    ManualAuthentication,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ChallengeType {
    Oauth,
    Manual,
}

/// A server's request for a sign-in or an API key.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Elicitation {
    pub elicitation_type: ElicitationType,
    pub title: String,
    pub message: String,
    /// Absent for a draft.
    pub server_id: Option<Id>,
    pub server_name: String,
    pub tool_name: Option<String>,
    pub challenge_type: ChallengeType,
    /// There was a credential, and it was refused.
    pub requires_reauth: bool,
    pub can_auto_auth: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auth_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instructions: Option<String>,
    pub error_message: String,
}
