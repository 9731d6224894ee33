//! What a confined command may reach.

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

/// A path starts with `/`, `~` or `${project}`, which is the server's project or else the window's folder.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SandboxSettings {
    pub read: Vec<String>,
    /// These can be read too.
    pub write: Vec<String>,
    /// `host` or `host:port`. A host may be `*.example.com`, or `*` for all that are public.
    pub network: Vec<String>,
}

/// Tells a `null` from a field that is absent.
pub(crate) fn given<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Option<SandboxSettings>>, D::Error> {
    Option::deserialize(from).map(Some)
}
