use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::sign_in::id_or_name;
use crate::{AuthType, Id, Scope, Secret, SignInState, Time, list};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ConnectionInput {
    pub server: Option<Id>,
    /// Default `user`.
    pub scope: Option<Scope>,
    pub user: Option<String>,
    /// A name or an id.
    #[serde(alias = "mentor", default, deserialize_with = "id_or_name")]
    pub agent: Option<String>,
    #[serde(alias = "platform", alias = "platform_key")]
    pub workspace: Option<String>,
    pub auth_type: Option<AuthType>,
    pub credentials: Option<Secret>,
    /// Goes before the credential in `Authorization`. Default `Bearer`; empty sends it bare.
    pub authorization_scheme: Option<String>,
    pub extra_headers: Option<BTreeMap<String, Secret>>,
    pub connected_service: Option<Id>,
    pub is_active: Option<bool>,
}

/// A credential for one server, and who may use it.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Connection {
    pub id: Id,
    pub server: Id,
    pub server_name: String,
    pub scope: Scope,
    pub user: Option<String>,
    pub agent: Option<String>,
    pub workspace: String,
    pub auth_type: AuthType,
    /// Masked; empty for OAuth.
    pub credentials: Secret,
    pub authorization_scheme: String,
    /// Masked.
    pub extra_headers: BTreeMap<String, Secret>,
    pub connected_service: Option<Id>,
    pub connected_service_summary: Option<ConnectedServiceSummary>,
    pub is_active: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

list!(ConnectionList { connections: Connection });

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ConnectedServiceSummary {
    pub id: Id,
    pub provider: String,
    pub service: String,
    pub user: String,
    pub workspace: String,
    /// The workspace again.
    pub platform_key: String,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ProviderInput {
    /// A preset's name fills in the two URLs.
    pub name: Option<String>,
    pub display_name: Option<String>,
    #[serde(alias = "authorization_url")]
    pub auth_url: Option<String>,
    pub token_url: Option<String>,
    pub is_enabled: Option<bool>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Provider {
    pub id: Id,
    pub name: String,
    pub display_name: String,
    pub auth_url: String,
    pub token_url: String,
    pub is_enabled: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

list!(ProviderList { providers: Provider });

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ServiceInput {
    /// A name or an id.
    #[serde(alias = "provider", default, deserialize_with = "id_or_name")]
    pub oauth_provider: Option<String>,
    pub name: Option<String>,
    pub display_name: Option<String>,
    pub description: Option<String>,
    /// Scopes, separated by spaces.
    pub scope: Option<String>,
    /// The same, as a list.
    pub scopes: Option<Vec<String>>,
    pub image: Option<String>,
    pub is_enabled: Option<bool>,
}

/// One thing that a provider signs people in to, such as Google's Drive.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Service {
    pub id: Id,
    /// The provider's name.
    pub oauth_provider: String,
    pub name: String,
    pub display_name: String,
    pub description: String,
    pub scope: String,
    pub image: Option<String>,
    pub is_enabled: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

list!(ServiceList { services: Service });
list!(ScopeList { scopes: String });

/// A person's sign-in: to a service, or straight to one server.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ConnectedService {
    pub id: Id,
    /// The provider's name, or the issuer's host.
    pub provider: String,
    /// The service's name, or the server's.
    pub service: String,
    pub user: String,
    pub workspace: String,
    pub state: SignInState,
    /// When the access token ends, if the provider said.
    pub expires_at: Option<Time>,
    /// Whether the sign-in goes on past `expires_at` without the person.
    pub has_refresh_token: bool,
    pub scope: String,
    pub scopes: Vec<String>,
    /// The last segment of each scope.
    pub scope_names: Vec<String>,
    pub token_type: String,
    pub service_info: Option<ServiceInfo>,
    /// The servers that this sign-in serves.
    pub servers: Vec<Id>,
    pub created_at: Time,
}

list!(ConnectedServiceList { connected_services: ConnectedService });

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ServiceInfo {
    pub id: Id,
    pub name: String,
    pub display_name: String,
    pub logo: Option<String>,
}

/// Starts a sign-in to a service, outside any call.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ConnectInput {
    /// Needed only when two providers have a service of this name.
    #[serde(default, deserialize_with = "id_or_name")]
    pub provider: Option<String>,
    /// A name or an id.
    #[serde(default, deserialize_with = "id_or_name")]
    pub service: Option<String>,
    pub user: Option<String>,
    #[serde(alias = "platform")]
    pub workspace: Option<String>,
    /// Default true.
    pub open_browser: Option<bool>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ClientCredentialInput {
    pub client_id: Option<String>,
    pub client_secret: Option<Secret>,
    pub redirect_uri: Option<String>,
    /// Default `main`, whose credentials serve each workspace that has none of its own.
    #[serde(alias = "platform", alias = "tenant")]
    pub workspace: Option<String>,
}

/// The OAuth client that a workspace registered with a provider.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ClientCredential {
    /// `auth_` and the provider's name.
    pub name: String,
    pub workspace: String,
    pub client_id: String,
    /// Masked.
    pub client_secret: Secret,
    pub redirect_uri: Option<String>,
    pub updated_at: Time,
}

list!(ClientCredentialList { credentials: ClientCredential });
