use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Check, Elicitation, ErrorBody, Id, OpenCopy, Problem, SandboxSettings, Secret, Sharing, Time, list,
};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Transport {
    /// Detected at the first connection.
    #[default]
    Auto,
    #[serde(alias = "http", alias = "streamable-http")]
    StreamableHttp,
    /// HTTP+SSE, of revision 2024-11-05.
    Sse,
    #[serde(alias = "ws")]
    Websocket,
    /// One POST per request, answered in plain JSON.
    #[serde(alias = "http-sse")]
    JsonPost,
    Stdio,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AuthType {
    /// Detected from the server's answer.
    #[default]
    Auto,
    None,
    Token,
    Oauth2,
}

/// Whose credential it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Scope {
    #[serde(alias = "platform")]
    Workspace,
    #[serde(alias = "mentor")]
    Agent,
    User,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ServerStatus {
    Connecting,
    Ready,
    NeedsSignIn,
    NeedsKey,
    /// The keyring is locked, so the server's secrets cannot be read.
    Locked,
    Unreachable,
    Error,
    Disabled,
    Quarantined,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    #[default]
    AuthorizationCode,
    #[serde(alias = "device", alias = "urn:ietf:params:oauth:grant-type:device_code")]
    DeviceCode,
    ClientCredentials,
    /// Workload identity: the JWT in `assertion_file` is traded for a token.
    #[serde(alias = "urn:ietf:params:oauth:grant-type:jwt-bearer")]
    JwtBearer,
    /// Enterprise-managed authorization: the company's identity provider vouches for the person.
    Enterprise,
}

impl GrantType {
    pub fn needs_no_person(self) -> bool {
        matches!(self, Self::ClientCredentials | Self::JwtBearer)
    }
}

/// How the browser hands a sign-in back.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Redirect {
    /// The deep link where it works, else loopback.
    #[default]
    Auto,
    DeepLink,
    /// `http://127.0.0.1:PORT/oauth/callback`
    Loopback,
    /// `http://localhost:PORT/oauth/callback`
    Localhost,
    /// The provider shows a code, and the person pastes it.
    Paste,
    /// The person types a code on the provider's page.
    Device,
}

/// A server's OAuth settings, all optional. A change merges field by field.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OAuthSettings {
    pub client_id: Option<String>,
    pub client_secret: Option<Secret>,
    /// For the client credentials grant by signed JWT.
    pub private_key_pem: Option<Secret>,
    pub signing_algorithm: Option<String>,
    /// The `kid` of the signed JWT.
    pub key_id: Option<String>,
    /// Send the client secret by HTTP Basic, not in the body. Default: as the provider's metadata says.
    pub send_secret_in_header: Option<bool>,
    pub grant: Option<GrantType>,
    pub scopes: Option<Vec<String>>,
    /// With `token_url`, takes the place of discovery.
    pub authorization_url: Option<String>,
    pub token_url: Option<String>,
    pub device_authorization_url: Option<String>,
    pub revocation_url: Option<String>,
    pub redirect: Option<Redirect>,
    /// The exact redirect URI of a client that the person registered.
    pub redirect_uri: Option<String>,
    pub extra_params: Option<BTreeMap<String, String>>,
    pub extra_token_params: Option<BTreeMap<String, String>>,
    pub refresh_skew_seconds: Option<u32>,
    /// A name from `GET /presets`.
    pub preset: Option<String>,
    pub tenant: Option<String>,
    pub prompt_consent: Option<bool>,
    /// Bind tokens to a key (DPoP). Default: if the server asks for that.
    pub dpop: Option<bool>,
    /// For the `jwt_bearer` grant: the absolute path of the file in which the platform keeps the workload's JWT.
    pub assertion_file: Option<String>,
    /// For the `enterprise` grant: the issuer of the company's identity provider.
    pub idp_issuer: Option<String>,
    /// Its token endpoint, in place of the one that it publishes.
    pub idp_token_url: Option<String>,
    /// The OpenID Connect client that Holdgate is to the identity provider.
    pub idp_client_id: Option<String>,
    pub idp_client_secret: Option<Secret>,
    /// An ID token from there, which spares the sign-in for as long as it lasts.
    pub idp_id_token: Option<Secret>,
    /// Exception: the one other issuer that the provider's metadata may name.
    pub pinned_issuer: Option<String>,
    /// Exception: the `{tenantid}` segment of the issuer may vary.
    pub allow_tenant_issuer: Option<bool>,
    /// Exception: go on, still with S256, when the provider does not advertise PKCE.
    pub allow_unadvertised_pkce: Option<bool>,
    /// Exception: send this as `resource`.
    pub resource: Option<String>,
    /// Exception: send no `resource`.
    pub omit_resource: Option<bool>,
}

impl OAuthSettings {
    /// The provider's addresses, which may have a secret in them as a server's may.
    pub fn endpoints_mut(&mut self) -> [&mut Option<String>; 4] {
        [
            &mut self.authorization_url,
            &mut self.token_url,
            &mut self.device_authorization_url,
            &mut self.revocation_url,
        ]
    }

    /// The fields that are secret as a whole, by name.
    pub fn secrets_mut(&mut self) -> [(&'static str, &mut Option<Secret>); 4] {
        [
            ("client_secret", &mut self.client_secret),
            ("private_key_pem", &mut self.private_key_pem),
            ("idp_client_secret", &mut self.idp_client_secret),
            ("idp_id_token", &mut self.idp_id_token),
        ]
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ServerInput {
    pub name: Option<String>,
    /// When adding: the id of an entry of `GET /catalogue`, which gives the fields that are not given here.
    pub catalogue: Option<String>,
    /// The values of that entry's `inputs`.
    pub inputs: Option<BTreeMap<String, Secret>>,
    pub description: Option<String>,
    /// Its icon: an https URL, or a `data:` URL of a picture.
    pub image: Option<String>,
    /// A folder. The server runs there, and is offered only to the windows in it.
    pub project: Option<String>,
    pub url: Option<String>,
    pub command: Option<String>,
    pub args: Option<Vec<String>>,
    pub env: Option<BTreeMap<String, Secret>>,
    pub cwd: Option<String>,
    /// Confines the command. It replaces the sandbox as a whole, and `null` turns it off.
    #[serde(default, deserialize_with = "crate::sandbox::given", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<SandboxSettings>)]
    pub sandbox: Option<Option<SandboxSettings>>,
    pub transport: Option<Transport>,
    #[serde(alias = "extra_headers")]
    pub headers: Option<BTreeMap<String, Secret>>,
    /// The whole value of the `Authorization` header, which is then among `headers`.
    pub credentials: Option<Secret>,
    pub auth_type: Option<AuthType>,
    pub auth_scope: Option<Scope>,
    pub oauth: Option<OAuthSettings>,
    /// The id of the service whose sign-in this server uses.
    pub oauth_service: Option<Id>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
    pub tool_prefix: Option<String>,
    /// Patterns on the server's own tool names. A match is hidden from every client and cannot be called.
    /// One that starts with `!` makes an exception, and the last that matches counts.
    pub disabled_tools: Option<Vec<String>>,
    pub is_enabled: Option<bool>,
    /// Offered to the other workspaces too.
    pub is_featured: Option<bool>,
    pub quarantined: Option<bool>,
    /// Stop the command after this long without use.
    pub idle_seconds: Option<u32>,
    pub copies: Option<Sharing>,
    /// True is the same as `copies: per_agent`.
    pub per_agent: Option<bool>,
    /// The longest wait for the server's answer to a request.
    pub timeout_ms: Option<u32>,
}

/// Secret values in `url`, `args`, `env`, `headers` and `oauth` are masked.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Server {
    pub id: Id,
    pub name: String,
    pub description: String,
    pub image: Option<String>,
    /// Whether `GET /servers/{server}/image` has something to fetch: `image`, or an icon that the server names itself.
    #[serde(default)]
    pub has_image: bool,
    pub project: Option<String>,
    pub url: Option<String>,
    pub command: Option<String>,
    pub args: Vec<String>,
    pub env: BTreeMap<String, Secret>,
    pub cwd: Option<String>,
    pub sandbox: Option<SandboxSettings>,
    /// What its sandbox has lately refused, each as an entry for `network`.
    #[serde(default)]
    #[schema(required)]
    pub refused_hosts: Vec<String>,
    /// As set, else as detected.
    pub transport: Transport,
    pub headers: BTreeMap<String, Secret>,
    /// As set, else as detected.
    pub auth_type: AuthType,
    pub auth_scope: Scope,
    pub oauth: OAuthSettings,
    pub oauth_service: Option<Id>,
    pub workspace: String,
    pub tool_prefix: Option<String>,
    pub disabled_tools: Vec<String>,
    pub is_enabled: bool,
    pub is_featured: bool,
    pub quarantined: bool,
    pub idle_seconds: u32,
    #[serde(default)]
    #[schema(required)]
    pub copies: Sharing,
    /// Shown to the admin only.
    #[serde(default)]
    #[schema(required)]
    pub open_copies: Vec<OpenCopy>,
    pub per_agent: bool,
    pub timeout_ms: Option<u32>,
    /// What stands before `__` in this server's names on `/mcp`.
    pub prefix: String,
    pub status: ServerStatus,
    /// Why the status is not `ready`.
    pub problem: Option<Problem>,
    /// Things that work, but that the person should know of, such as a clash of names.
    pub warnings: Vec<String>,
    pub oauth_authenticated: bool,
    pub tool_count: usize,
    pub changed_tools: Vec<String>,
    /// The MCP revision that the server spoke last.
    pub protocol_version: Option<String>,
    pub synced_at: Option<Time>,
    pub created_at: Time,
    pub updated_at: Time,
}

list!(ServerList { servers: Server });

/// The outcome of trying a server. A server that asks for a sign-in or a key has a `challenge`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct TestReport {
    pub success: bool,
    pub status: ServerStatus,
    pub message: String,
    pub suggestion: Option<String>,
    pub steps: Vec<Check>,
    pub challenge: Option<Elicitation>,
    pub transport: Transport,
    pub protocol_version: Option<String>,
    /// What the server calls itself.
    pub server_title: Option<String>,
    pub tool_count: usize,
    pub tools: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct SyncReport {
    pub success: bool,
    pub server_id: Id,
    pub server_name: String,
    pub status: ServerStatus,
    pub tool_count: usize,
    pub challenge: Option<Elicitation>,
    pub error: Option<ErrorBody>,
}

list!(SyncReportList { results: SyncReport });
