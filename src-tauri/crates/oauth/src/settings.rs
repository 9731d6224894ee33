//! What the person can set for one server.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    OUT_OF_BAND, PRESETS, Preset, Secret,
    assertion::SigningKey,
    endpoint::{Endpoint, Reach},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    #[default]
    AuthorizationCode,
    DeviceCode,
    ClientCredentials,
}

/// Blank text counts as not set.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub client_id: Option<String>,
    pub client_secret: Option<Secret>,
    pub private_key_pem: Option<Secret>,
    /// RS256, PS256, ES256, ES384 or EdDSA. By default, the one that fits the key.
    pub signing_algorithm: Option<String>,
    /// The `kid` of a signed JWT.
    pub key_id: Option<String>,
    /// Whether the secret goes by HTTP Basic or in the body. By default, as the provider's metadata says.
    pub send_secret_in_header: Option<bool>,
    pub client_metadata_url: Option<String>,
    pub grant: GrantType,
    pub scopes: Vec<String>,
    /// With `token_url`, this skips discovery.
    pub authorization_url: Option<String>,
    pub token_url: Option<String>,
    pub device_authorization_url: Option<String>,
    pub revocation_url: Option<String>,
    pub redirect_uri: Option<String>,
    pub extra_params: BTreeMap<String, String>,
    pub extra_token_params: BTreeMap<String, String>,
    pub preset: Option<String>,
    /// The Microsoft Entra tenant.
    pub tenant: Option<String>,
    pub prompt_consent: Option<bool>,
    /// Exception: the one issuer that metadata may name, whatever was looked up.
    pub pinned_issuer: Option<String>,
    /// Exception: an issuer may have `{tenantid}` in place of one path segment.
    pub allow_tenant_issuer: bool,
    /// Exception: use S256 though the metadata lists no PKCE methods.
    pub allow_unadvertised_pkce: bool,
    /// Exception: send this as `resource`.
    pub resource: Option<String>,
    /// Exception: send no `resource`.
    pub omit_resource: bool,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("oauth.{field} {problem}")]
pub struct InvalidSetting {
    pub field: &'static str,
    pub problem: String,
}

/// Parameters that carry the flow's security, which extra parameters cannot set.
const RESERVED: &[&str] = &[
    "client_assertion",
    "client_assertion_type",
    "client_id",
    "client_secret",
    "code",
    "code_challenge",
    "code_challenge_method",
    "code_verifier",
    "device_code",
    "grant_type",
    "redirect_uri",
    "refresh_token",
    "request",
    "request_uri",
    "resource",
    "response_type",
    "scope",
    "state",
];

pub(crate) fn is_reserved(name: &str) -> bool {
    RESERVED.iter().any(|reserved| reserved.eq_ignore_ascii_case(name.trim()))
}

pub(crate) fn given(setting: &Option<String>) -> Option<&str> {
    setting.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

fn invalid(field: &'static str, problem: impl Into<String>) -> InvalidSetting {
    InvalidSetting { field, problem: problem.into() }
}

/// The endpoints that the person typed in.
pub(crate) struct TypedEndpoints {
    pub authorization: Option<Endpoint>,
    pub token: Option<Endpoint>,
    pub device: Option<Endpoint>,
    pub revocation: Option<Endpoint>,
}

impl Settings {
    /// Finds the mistakes that show without asking the provider, so that they can be refused when saved.
    pub fn validate(&self) -> Result<(), InvalidSetting> {
        self.endpoints()?;
        if given(&self.preset).is_some() && self.named_preset().is_none() {
            let names: Vec<_> = PRESETS.iter().map(|preset| preset.name).collect();
            return Err(invalid("preset", format!("must be one of {}", names.join(", "))));
        }
        let tenant = given(&self.tenant).unwrap_or_default();
        if !tenant.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-')) {
            return Err(invalid("tenant", "must be a tenant's id or domain"));
        }
        if given(&self.redirect_uri).is_some_and(|uri| !is_safe_redirect(uri)) {
            let problem = format!("must be an https URL, a loopback URL, an app's link or {OUT_OF_BAND}");
            return Err(invalid("redirect_uri", problem));
        }
        if let Some(key) = self.signing_key() {
            key.check().map_err(|problem| invalid("private_key_pem", problem))?;
        }
        Ok(())
    }

    pub(crate) fn endpoints(&self) -> Result<TypedEndpoints, InvalidSetting> {
        let endpoint = |field, setting| {
            let parsed = given(setting).map(|text| Endpoint::parse(text, Reach::Anywhere)).transpose();
            parsed.map_err(|_| invalid(field, "must be an https URL, or an http URL on this machine"))
        };
        Ok(TypedEndpoints {
            authorization: endpoint("authorization_url", &self.authorization_url)?,
            token: endpoint("token_url", &self.token_url)?,
            device: endpoint("device_authorization_url", &self.device_authorization_url)?,
            revocation: endpoint("revocation_url", &self.revocation_url)?,
        })
    }

    pub(crate) fn named_preset(&self) -> Option<&'static Preset> {
        given(&self.preset).and_then(Preset::named)
    }

    /// Config files with no field for the secret put it among the extra parameters.
    pub(crate) fn secret(&self) -> Option<Secret> {
        let extra = self.extra_token_params.get("client_secret").map(String::as_str);
        let candidates = [self.client_secret.as_ref().map(Secret::expose), extra];
        candidates.into_iter().flatten().map(str::trim).find(|text| !text.is_empty()).map(Secret::from)
    }

    pub(crate) fn signing_key(&self) -> Option<SigningKey> {
        Some(SigningKey {
            pem: self.private_key_pem.clone().filter(|pem| !pem.expose().trim().is_empty())?,
            algorithm: given(&self.signing_algorithm).map(str::to_owned),
            id: given(&self.key_id).map(str::to_owned),
        })
    }
}

fn is_safe_redirect(uri: &str) -> bool {
    Url::parse(uri).is_ok_and(|url| match url.scheme() {
        "http" => holdgate_net::is_loopback(&url),
        "javascript" | "data" | "file" | "vbscript" => false,
        _ => true,
    })
}

impl std::fmt::Debug for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Settings").field("client_id", &self.client_id).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn refused_field(settings: serde_json::Value) -> Option<&'static str> {
        serde_json::from_value::<Settings>(settings).unwrap().validate().err().map(|error| error.field)
    }

    #[test]
    fn a_mistake_names_its_field() {
        assert_eq!(refused_field(json!({"token_url": "http://example.com/token"})), Some("token_url"));
        assert_eq!(refused_field(json!({"authorization_url": "file:///etc"})), Some("authorization_url"));
        assert_eq!(refused_field(json!({"preset": "gogle"})), Some("preset"));
        assert_eq!(refused_field(json!({"tenant": "a/../b"})), Some("tenant"));
        assert_eq!(refused_field(json!({"redirect_uri": "http://example.com/cb"})), Some("redirect_uri"));
        assert_eq!(refused_field(json!({"private_key_pem": "hello"})), Some("private_key_pem"));
    }

    #[test]
    fn blank_fields_are_not_set() {
        let blank =
            json!({"token_url": " ", "preset": "", "private_key_pem": "", "redirect_uri": OUT_OF_BAND});
        assert_eq!(refused_field(blank), None);
    }
}
