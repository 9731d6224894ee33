//! Authorization server metadata (RFC 8414 and OpenID discovery), and what stands in for it.

use serde::{Deserialize, Serialize};

use super::walk::{Miss, Stage, TELL_OWNER, Walk, bad_url, invalid};
use crate::{
    ErrorKind, FlowError, GrantType, InvalidSetting, Preset, Settings,
    endpoint::{BadUrl, Endpoint, Reach},
    reply::{Fields, clip},
    settings::given,
};

const STAGE: Stage = Stage::AuthorizationServer;
const TENANT_PLACEHOLDER: &str = "{tenantid}";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Provider {
    pub issuer: String,
    /// False when no metadata named the issuer, and an endpoint's origin stands in for it.
    pub issuer_is_exact: bool,
    pub authorization: Option<Endpoint>,
    pub token: Endpoint,
    pub registration: Option<Endpoint>,
    pub device: Option<Endpoint>,
    pub revocation: Option<Endpoint>,
    pub scopes: Vec<String>,
    pub auth_methods: Vec<String>,
    pub grant_types: Vec<String>,
    pub dpop_algorithms: Vec<String>,
    pub promises_iss: bool,
    pub takes_metadata_documents: bool,
    pub is_openid: bool,
}

impl Provider {
    /// The provider that the settings spell out, if they hold every endpoint that their grant needs.
    pub fn typed(settings: &Settings) -> Result<Option<Self>, InvalidSetting> {
        let typed = settings.endpoints()?;
        let complete = match settings.grant {
            GrantType::AuthorizationCode => typed.authorization.is_some(),
            GrantType::DeviceCode => typed.device.is_some(),
            GrantType::ClientCredentials | GrantType::JwtBearer | GrantType::Enterprise => true,
        };
        Ok(typed
            .token
            .filter(|_| complete)
            .and_then(|token| Self::bare(typed.authorization, token, settings)))
    }

    pub fn of_preset(preset: &Preset, settings: &Settings) -> Option<Self> {
        let tenant = given(&settings.tenant).unwrap_or("common");
        let endpoint = |url: &str| Endpoint::parse(&url.replace("{tenant}", tenant), Reach::Anywhere).ok();
        Self::bare(endpoint(preset.authorization_url), endpoint(preset.token_url)?, settings)
    }

    /// Where revision 2025-03-26 of MCP puts the endpoints of a server that publishes no metadata.
    pub fn at_default_paths(server: &Endpoint, settings: &Settings) -> Option<Self> {
        let bare = Self::bare(Some(server.with_path("/authorize")), server.with_path("/token"), settings)?;
        Some(Self { registration: Some(server.with_path("/register")), ..bare })
    }

    fn bare(authorization: Option<Endpoint>, token: Endpoint, settings: &Settings) -> Option<Self> {
        let typed = settings.endpoints().ok()?;
        let (authorization, token) = (typed.authorization.or(authorization), typed.token.unwrap_or(token));
        let pinned = given(&settings.pinned_issuer);
        Some(Self {
            issuer: pinned.map_or_else(|| authorization.as_ref().unwrap_or(&token).origin(), str::to_owned),
            issuer_is_exact: pinned.is_some(),
            authorization,
            token,
            registration: None,
            device: typed.device,
            revocation: typed.revocation,
            scopes: Vec::new(),
            auth_methods: Vec::new(),
            grant_types: Vec::new(),
            dpop_algorithms: Vec::new(),
            promises_iss: false,
            takes_metadata_documents: false,
            is_openid: false,
        })
    }
}

pub(super) async fn find(
    walk: &mut Walk<'_>,
    issuer: &str,
    reach: Reach,
    settings: &Settings,
) -> Result<Provider, FlowError> {
    let accept = |fields: &Fields| {
        if !["issuer", "authorization_endpoint", "token_endpoint"].iter().any(|name| fields.has(name)) {
            return Err(Miss::Absent("A JSON object that is not authorization server metadata".to_owned()));
        }
        read(fields, issuer, reach, settings).map_err(Miss::Fault)
    };
    let missing = match walk.first(STAGE, places(issuer, reach), &accept).await {
        Err(error) if error.kind == ErrorKind::MetadataMissing => error,
        found => return found,
    };
    // Some issuers with a path publish only at the root. A document there may well be another issuer's.
    let Some(base) = Endpoint::parse(issuer, reach).ok().filter(|base| base.url.path() != "/") else {
        return Err(missing);
    };
    let reported = walk.details.authorization_server_metadata.clone();
    let if_ours =
        |fields: &Fields| match fields.text("issuer").map(|named| check_issuer(&named, issuer, settings)) {
            Some(Err(other)) => Err(Miss::Absent(other.message.clone())),
            _ => accept(fields),
        };
    match walk.first(STAGE, places(&base.origin(), reach), if_ours).await {
        Err(error) if error.kind != ErrorKind::MetadataInvalid => {
            walk.details.authorization_server_metadata = reported;
            Err(missing)
        }
        found => found,
    }
}

fn places(issuer: &str, reach: Reach) -> Vec<Result<Endpoint, BadUrl>> {
    let base = match Endpoint::parse(issuer, reach) {
        Ok(base) => base,
        Err(problem) => return vec![Err(problem)],
    };
    let (oauth, openid) = ("/.well-known/oauth-authorization-server", "/.well-known/openid-configuration");
    let path = base.url.path().trim_end_matches('/');
    let orders = [[oauth, path], [openid, path], [path, openid], [path, oauth]];
    let distinct = if path.is_empty() { 2 } else { 4 };
    orders.iter().take(distinct).map(|parts| Ok(base.with_path(&parts.concat()))).collect()
}

fn read(fields: &Fields, looked_up: &str, reach: Reach, settings: &Settings) -> Result<Provider, FlowError> {
    let lacks = |name: &str| invalid(STAGE, format!("it has no {name}"), TELL_OWNER);
    let issuer = fields.text("issuer").ok_or_else(|| lacks("issuer"))?;
    check_issuer(&issuer, looked_up, settings)?;

    let listed = |name| fields.text(name).map(|text| Endpoint::parse(&text, reach));
    let required = |name, typed: Option<Endpoint>| match typed {
        Some(endpoint) => Ok(endpoint),
        None => listed(name).ok_or_else(|| lacks(name))?.map_err(|problem| bad_url(STAGE, &problem)),
    };
    let optional = |name| listed(name).and_then(Result::ok);
    let typed = settings.endpoints()?;
    let token = required("token_endpoint", typed.token)?;
    let authorization = required("authorization_endpoint", typed.authorization);
    let authorization = match settings.grant {
        GrantType::AuthorizationCode => {
            Some(authorization.and_then(|found| check_pkce(fields, settings).map(|()| found))?)
        }
        _ => authorization.ok(),
    };
    let needs_registration =
        given(&settings.client_id).is_none() && fields.text("registration_endpoint").is_some();
    let scopes = fields.list("scopes_supported");
    Ok(Provider {
        issuer,
        issuer_is_exact: true,
        authorization,
        token,
        registration: needs_registration.then(|| required("registration_endpoint", None)).transpose()?,
        device: typed.device.or_else(|| optional("device_authorization_endpoint")),
        revocation: typed.revocation.or_else(|| optional("revocation_endpoint")),
        auth_methods: fields.list("token_endpoint_auth_methods_supported"),
        grant_types: fields.list("grant_types_supported"),
        dpop_algorithms: fields.list("dpop_signing_alg_values_supported"),
        promises_iss: fields.flag("authorization_response_iss_parameter_supported") == Some(true),
        takes_metadata_documents: fields.flag("client_id_metadata_document_supported") == Some(true),
        is_openid: fields.has("id_token_signing_alg_values_supported")
            || scopes.iter().any(|scope| scope == "openid"),
        scopes,
    })
}

/// Whether `actual` is `expected`, to the letter, except that a tenant placeholder stands for one path segment.
pub(crate) fn issuer_fits(expected: &str, actual: &str) -> bool {
    let (wanted, got): (Vec<_>, Vec<_>) = (expected.split('/').collect(), actual.split('/').collect());
    // The scheme and the host come before the third slash, and never vary.
    let fits = |(index, (wanted, got)): (usize, (&&str, &&str))| {
        wanted == got || (index > 2 && *wanted == TENANT_PLACEHOLDER && !got.is_empty())
    };
    wanted.len() == got.len() && wanted.iter().zip(&got).enumerate().all(fits)
}

fn check_issuer(named: &str, looked_up: &str, settings: &Settings) -> Result<(), FlowError> {
    let expected = given(&settings.pinned_issuer).unwrap_or(looked_up);
    let [bare_named, bare_expected] =
        [named, expected].map(|issuer| issuer.strip_suffix('/').unwrap_or(issuer));
    let is_template = issuer_fits(bare_named, bare_expected);
    let allows_template =
        settings.allow_tenant_issuer || settings.named_preset().is_some_and(Preset::is_entra);
    if bare_named == bare_expected || (is_template && allows_template) {
        return Ok(());
    }
    let (named, expected) = (clip(named), clip(expected));
    let fix = if is_template {
        "This address serves many tenants. Use your own tenant's URL (oauth.preset microsoft, with oauth.tenant), \
         or turn on oauth.allow_tenant_issuer for this server."
            .to_owned()
    } else {
        format!(
            "If you know that both belong to the same provider, set oauth.pinned_issuer to {named} for this server."
        )
    };
    let message =
        format!("The authorization server's metadata names the issuer {named}, but {expected} was expected");
    Err(FlowError::new(ErrorKind::MetadataInvalid, message, fix))
}

fn check_pkce(fields: &Fields, settings: &Settings) -> Result<(), FlowError> {
    let methods = fields.list("code_challenge_methods_supported");
    let excepted = settings.allow_unadvertised_pkce || settings.named_preset().is_some();
    match methods.iter().any(|method| method.eq_ignore_ascii_case("S256")) {
        true => Ok(()),
        false if methods.is_empty() && excepted => Ok(()),
        false if methods.is_empty() => Err(invalid(
            STAGE,
            "it has no code_challenge_methods_supported, so PKCE may not protect the sign-in",
            "Some providers support PKCE without saying so, such as Microsoft Entra and Amazon Cognito. If this \
             one does, turn on oauth.allow_unadvertised_pkce for this server.",
        )),
        false => {
            Err(invalid(STAGE, "it does not offer PKCE with S256", "Ask the server's owner to turn on S256."))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_tenant_segment_may_vary() {
        let template = "https://login.example/{tenantid}/v2.0";
        assert!(issuer_fits(template, "https://login.example/1234/v2.0"));
        for other in
            ["https://other.example/1/v2.0", "https://login.example/1/2/v2.0", "https://login.example//v2.0"]
        {
            assert!(!issuer_fits(template, other), "{other}");
        }
        assert!(!issuer_fits("https://{tenantid}/v2.0", "https://other.example/v2.0"));
        assert!(!issuer_fits("https://login.example", "https://login.example/"));
    }
}
