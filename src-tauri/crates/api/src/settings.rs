use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Problem, Redirect, Secret, Time};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum OnToolChange {
    #[default]
    Notify,
    Block,
}

/// A change names only the fields that it changes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Off: no tool is offered or called.
    pub enabled: bool,
    /// Domains, with their subdomains, on which servers may be. Empty allows all.
    pub allowlist: Vec<String>,
    pub allow_anonymous: bool,
    /// The https URL of a client ID metadata document. Empty for none.
    pub client_metadata_url: String,
    /// The MCP registry that the catalogue searches when asked to. Empty for the official one.
    pub registry_url: String,
    pub redirect: Redirect,
    /// The hold for a client whose own timeout is not known.
    pub hold_seconds: u32,
    pub notifications: bool,
    pub on_tool_change: OnToolChange,
    /// Empty for the system's proxy settings. A password in it is kept in the vault.
    pub proxy: String,
    pub no_proxy: String,
    /// A PEM file with further certificate authorities. Empty for none.
    pub ca_file: String,
    pub max_message_bytes: u32,
    /// For a REST body, and for a provider's metadata or token reply.
    pub max_body_bytes: u32,
    pub max_import_bytes: u32,
    /// Held calls included.
    pub max_calls_in_flight: u32,
    /// Processes of commands, for all servers together.
    pub max_copies: u32,
    pub history_days: u32,
    pub history_rows: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: true,
            allowlist: Vec::new(),
            allow_anonymous: false,
            client_metadata_url: String::new(),
            registry_url: crate::OFFICIAL_REGISTRY.to_owned(),
            redirect: Redirect::Auto,
            hold_seconds: 50,
            notifications: true,
            on_tool_change: OnToolChange::Notify,
            proxy: String::new(),
            no_proxy: String::new(),
            ca_file: String::new(),
            max_message_bytes: 64 << 20,
            max_body_bytes: 1 << 20,
            max_import_bytes: 64 << 20,
            max_calls_in_flight: 10_000,
            max_copies: 500,
            history_days: 30,
            history_rows: 100_000,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SecretStoreKind {
    Keyring,
    File,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SecretStore {
    pub kind: SecretStoreKind,
    /// In plain words: where the secrets are and, for a file, where its key is.
    pub description: String,
    pub problem: Option<Problem>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Status {
    pub version: String,
    pub pid: u32,
    pub url: String,
    pub home: String,
    pub started_at: Time,
    /// The `enabled` setting.
    pub enabled: bool,
    /// The `notifications` setting.
    pub notifications: bool,
    /// Whether sign-ins can come back through `holdgate://`.
    pub deep_link: bool,
    pub secret_store: SecretStore,
    /// Why nothing can be saved, as with a full disk.
    pub storage_problem: Option<Problem>,
    /// Held calls included.
    pub calls_in_flight: usize,
    pub max_hold_seconds: u32,
}

/// A link to the UI that works once, and for a minute: `/ui/#code=…`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct UiLink {
    pub url: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UiSessionInput {
    pub code: Secret,
}

/// A bearer token with the admin's rights. It outlives a restart of the gateway.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct UiSession {
    pub token: Secret,
    pub expires_at: Time,
}
