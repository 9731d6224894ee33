use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The body of every failed request.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct ErrorBody {
    /// Always false.
    pub success: bool,
    pub error_type: String,
    pub message: String,
    pub suggestion: String,
    /// The input field at fault, as a dotted path. It is also a key of this object, with the message in a list.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub available_servers: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<String>,
    /// With `flow_in_progress`: the link of the sign-in that is under way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auth_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub details: Option<OAuthErrorDetails>,
    /// A command that shows the log of this failure.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub debug_hint: Option<String>,
    #[serde(flatten)]
    #[schema(ignore)]
    pub by_field: BTreeMap<String, serde_json::Value>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct OAuthErrorDetails {
    pub server_url: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protected_resource_metadata: Option<MetadataStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authorization_server_metadata: Option<MetadataStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dcr_status: Option<DcrStatus>,
    /// The redirect URI to enter when the person registers a client of their own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redirect_uri: Option<String>,
    /// Where to register it, if the provider is a known one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub register_url: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct MetadataStatus {
    pub found: bool,
    pub url_checked: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authorization_servers: Option<Vec<String>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct DcrStatus {
    pub attempted: bool,
    pub success: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_code: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// What is wrong with something, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    pub message: String,
    pub suggestion: String,
}

/// The reply to an action that has nothing else to say.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Done {
    pub success: bool,
    pub message: String,
}

impl Done {
    pub fn new(message: impl Into<String>) -> Self {
        Self { success: true, message: message.into() }
    }
}
