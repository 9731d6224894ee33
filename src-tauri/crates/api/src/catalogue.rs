//! Servers that can be added by name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::SandboxSettings;

pub const OFFICIAL_REGISTRY: &str = "https://registry.modelcontextprotocol.io";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CatalogueSource {
    #[default]
    BuiltIn,
    Registry,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SignInKind {
    None,
    Oauth,
    /// OAuth, with a client that the person registers first.
    OwnClient,
    ApiKey,
    /// The server will show it.
    #[default]
    Unknown,
}

/// In `url`, `args`, `env` and `sandbox`, `{name}` stands for that input.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct CatalogueEntry {
    /// A short name in the built-in list, or the registry's name.
    pub id: String,
    pub title: String,
    pub description: String,
    pub source: CatalogueSource,
    pub sign_in: SignInKind,
    pub inputs: Vec<CatalogueInput>,
    pub url: Option<String>,
    pub command: Option<String>,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
    /// What it comes with, where this system can enforce that.
    pub sandbox: Option<SandboxSettings>,
    /// In place of a URL or a command: a bundle, which is downloaded when the entry is added.
    pub bundle: Option<BundleDownload>,
    /// Adding `id@version` gives exactly this entry, whatever the registry has gained since.
    pub version: Option<String>,
    pub deprecated: bool,
    /// Its logo in the window, as `icon set:name`.
    pub mark: Option<String>,
    pub own_client: Option<OwnClient>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct CatalogueInput {
    pub name: String,
    pub description: String,
    #[serde(default)]
    pub required: bool,
    /// Hide it while it is typed.
    #[serde(default)]
    pub secret: bool,
    /// It takes several values, one on each line.
    #[serde(default)]
    pub multiple: bool,
    pub default: Option<String>,
    #[serde(default)]
    pub choices: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct BundleDownload {
    pub url: String,
    pub sha256: String,
}

/// How to get the inputs `client_id` and `client_secret`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct OwnClient {
    pub register_url: String,
    /// What to choose there.
    pub advice: String,
    /// To paste there.
    #[serde(default)]
    pub redirect_uri: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct CatalogueResults {
    /// Best first.
    pub entries: Vec<CatalogueEntry>,
    /// Why the registry's entries are missing, or not all there.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CatalogueQuery {
    /// Words to search for.
    pub q: Option<String>,
    /// Also send them to the registry in the setting `registry_url`.
    pub registry: Option<bool>,
}

/// A picture to show in an `<img>`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ServerImage {
    pub data_url: String,
}
