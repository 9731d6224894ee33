use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{Id, Problem, Redirect, Secret, Time, list};

/// Whose sign-in a request is about. The admin's default is the default user; a key's is its own.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Whose {
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LoginInput {
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
    /// For a server with `auth_scope: agent`: the agent that is to use this sign-in.
    #[serde(alias = "mentor")]
    pub agent: Option<String>,
    /// Replaces a pending sign-in, keeping its calls waiting. `loopback` is "try through localhost".
    pub redirect: Option<Redirect>,
    /// Default true.
    pub open_browser: Option<bool>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct LoginStarted {
    pub success: bool,
    pub server_name: String,
    pub correlation_id: String,
    /// Absent only for the client credentials grant, which has finished by now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auth_url: Option<String>,
    pub browser_opened: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub browser_error: Option<String>,
    /// The code to type, for the device grant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_code: Option<String>,
    pub message: String,
}

/// Either the URL on which the browser ended, or a server and the code that its provider showed.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CompleteInput {
    pub url: Option<Secret>,
    /// An id or a name.
    #[serde(default, deserialize_with = "id_or_name")]
    pub server: Option<String>,
    pub code: Option<Secret>,
    /// For a code from a link that Holdgate's inspection printed, not from a pending sign-in.
    pub code_verifier: Option<Secret>,
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
}

pub(crate) fn id_or_name<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<String>, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::Null => Ok(None),
        serde_json::Value::String(name) => Ok(Some(name)),
        serde_json::Value::Number(id) => Ok(Some(id.to_string())),
        _ => Err(serde::de::Error::custom("expected an id or a name")),
    }
}

/// A sign-in that waits for the person.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SignIn {
    pub correlation_id: String,
    /// Absent when a service is being connected outside any server.
    pub server_id: Option<Id>,
    /// The server's name, or the service's.
    pub server_name: String,
    pub user: String,
    pub workspace: String,
    pub auth_url: String,
    /// The host of `auth_url`, in ASCII, for the person to check.
    pub host: String,
    /// Never `auto`.
    pub redirect: Redirect,
    pub user_code: Option<String>,
    pub scopes: Vec<String>,
    pub reason: SignInReason,
    /// What the provider said of the sign-in that this one replaces.
    pub cause: Option<String>,
    /// Why the browser did not open, if that was tried.
    pub browser_error: Option<String>,
    pub started_at: Time,
    pub expires_at: Time,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SignInReason {
    /// The person asked for it.
    Requested,
    /// A call needs it.
    Call,
    /// The grant was found dead while no call waited. To be shown quietly.
    Lapsed,
}

list!(SignInList { sign_ins: SignIn });

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct BrowserOpened {
    pub browser_opened: bool,
    pub browser_error: Option<String>,
    pub auth_url: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SignInState {
    Valid,
    Refreshing,
    WaitingForUser,
    SignedOut,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct OAuthStatus {
    pub server_id: Id,
    pub server_name: String,
    pub user: String,
    pub workspace: String,
    pub state: SignInState,
    pub oauth_authenticated: bool,
    /// When the access token ends, if the provider said.
    pub expires_at: Option<Time>,
    pub has_refresh_token: bool,
    pub scopes: Vec<String>,
    pub sign_in: Option<SignIn>,
    /// Why the last sign-in or refresh failed.
    pub problem: Option<Problem>,
}

/// What Holdgate knows of a provider that needs the person's own client.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Preset {
    pub name: String,
    pub display_name: String,
    pub authorization_url: String,
    pub token_url: String,
    /// Where to register a client.
    pub register_at: String,
    /// The redirect URI to enter there.
    pub redirect_uri: String,
}

list!(PresetList { presets: Preset });
