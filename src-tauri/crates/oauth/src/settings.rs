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
    /// Workload identity: a JWT from a file.
    JwtBearer,
    /// Enterprise-managed authorization, through the company's identity provider.
    Enterprise,
}

impl GrantType {
    pub fn needs_no_person(self) -> bool {
        matches!(self, Self::ClientCredentials | Self::JwtBearer)
    }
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
    /// Whether to ask for tokens that are bound to a key. By default, if the server asks for that.
    pub dpop: Option<bool>,
    pub assertion_file: Option<String>,
    pub idp_issuer: Option<String>,
    pub idp_token_url: Option<String>,
    pub idp_client_id: Option<String>,
    pub idp_client_secret: Option<Secret>,
    /// Spares the sign-in at the identity provider for as long as it lasts.
    pub idp_id_token: Option<Secret>,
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
    "assertion",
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

fn endpoint(field: &'static str, setting: &Option<String>) -> Result<Option<Endpoint>, InvalidSetting> {
    let parsed = given(setting).map(|text| Endpoint::parse(text, Reach::Anywhere)).transpose();
    parsed.map_err(|_| invalid(field, "must be an https URL, or an http URL on this machine"))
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
        self.validate_company_grants()
    }

    fn validate_company_grants(&self) -> Result<(), InvalidSetting> {
        let issuer = endpoint("idp_issuer", &self.idp_issuer)?;
        let token_url = endpoint("idp_token_url", &self.idp_token_url)?;
        let file = given(&self.assertion_file);
        match self.grant {
            _ if file.is_some_and(|path| !std::path::Path::new(path).is_absolute()) => {
                Err(invalid("assertion_file", "must be an absolute path"))
            }
            GrantType::JwtBearer if file.is_none() => {
                Err(invalid("assertion_file", "is needed for the jwt_bearer grant"))
            }
            GrantType::Enterprise
                if issuer.is_none() && (token_url.is_none() || self.idp_id_token.is_none()) =>
            {
                Err(invalid("idp_issuer", "is needed for the enterprise grant"))
            }
            GrantType::Enterprise if given(&self.idp_client_id).is_none() => {
                Err(invalid("idp_client_id", "is needed for the enterprise grant"))
            }
            _ => Ok(()),
        }
    }

    /// The settings for the OpenID sign-in of the enterprise grant.
    pub(crate) fn of_identity_provider(&self) -> Self {
        Self {
            client_id: self.idp_client_id.clone(),
            client_secret: self.idp_client_secret.clone(),
            token_url: self.idp_token_url.clone(),
            redirect_uri: self.redirect_uri.clone(),
            extra_params: self.extra_params.clone(),
            prompt_consent: self.prompt_consent,
            // The nonce protects an OpenID sign-in where PKCE does not.
            allow_unadvertised_pkce: true,
            ..Self::default()
        }
    }

    pub(crate) fn endpoints(&self) -> Result<TypedEndpoints, InvalidSetting> {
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
        assert_eq!(refused_field(json!({"grant": "jwt_bearer"})), Some("assertion_file"));
        assert_eq!(refused_field(json!({"assertion_file": "token"})), Some("assertion_file"));
        assert_eq!(refused_field(json!({"grant": "enterprise"})), Some("idp_issuer"));
        assert_eq!(refused_field(json!({"idp_issuer": "http://example.com"})), Some("idp_issuer"));
    }

    #[test]
    fn blank_fields_are_not_set() {
        let blank =
            json!({"token_url": " ", "preset": "", "private_key_pem": "", "redirect_uri": OUT_OF_BAND});
        assert_eq!(refused_field(blank), None);
    }
}
