//! The oauth2 crate writes each request. Sending it and reading the reply are ours, as the crate takes only
//! replies that follow the RFCs to the letter.

use std::{borrow::Cow, cell::Cell, convert::Infallible};

use oauth2::{
    AccessToken, AuthType, AuthorizationCode, ClientId, ClientSecret, DeviceAuthorizationUrl,
    EmptyExtraDeviceAuthorizationFields, HttpRequest, HttpResponse, PkceCodeVerifier, RedirectUrl,
    RefreshToken, RevocationUrl, Scope, StandardDeviceAuthorizationResponse, StandardRevocableToken,
    TokenUrl, basic::BasicClient,
};
use url::form_urlencoded::{Serializer, parse};

use crate::{AuthMethod, FlowError, Secret, token::TokenSource, transport::Post};

/// Only headers and body are taken from the crate, which would refuse to revoke over loopback http.
const UNUSED_URL: &str = "https://provider.invalid/";
const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

#[derive(Clone, Copy)]
pub(crate) enum TokenRequest<'a> {
    Code {
        code: &'a str,
        verifier: &'a Secret,
    },
    Refresh {
        token: &'a Secret,
        scopes: &'a [String],
    },
    ClientCredentials,
    JwtBearer(&'a Secret),
    /// Trades an ID token for an assertion that the provider `audience` takes.
    IdentityAssertion {
        id_token: &'a Secret,
        audience: &'a str,
    },
    DeviceCode,
    DeviceToken(&'a Secret),
    RevokeRefresh(&'a Secret),
    RevokeAccess(&'a Secret),
}

impl<'a> TokenRequest<'a> {
    /// What it sends that a provider may quote in its error.
    pub fn secrets(self) -> Vec<&'a str> {
        match self {
            Self::Code { code, verifier } => vec![code, verifier.expose()],
            Self::Refresh { token, .. }
            | Self::JwtBearer(token)
            | Self::IdentityAssertion { id_token: token, .. }
            | Self::DeviceToken(token)
            | Self::RevokeRefresh(token)
            | Self::RevokeAccess(token) => vec![token.expose()],
            Self::ClientCredentials | Self::DeviceCode => Vec::new(),
        }
    }

    /// The parameters of a grant that the oauth2 crate does not know.
    fn own_params(self) -> Vec<(&'static str, &'a str)> {
        match self {
            Self::JwtBearer(assertion) => {
                vec![
                    ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
                    ("assertion", assertion.expose()),
                ]
            }
            Self::IdentityAssertion { id_token, audience } => vec![
                ("grant_type", "urn:ietf:params:oauth:grant-type:token-exchange"),
                ("requested_token_type", "urn:ietf:params:oauth:token-type:id-jag"),
                ("subject_token_type", "urn:ietf:params:oauth:token-type:id_token"),
                ("subject_token", id_token.expose()),
                ("audience", audience),
            ],
            _ => Vec::new(),
        }
    }
}

pub(crate) fn write(source: &TokenSource, ask: TokenRequest<'_>) -> Result<Post, FlowError> {
    let unwritable =
        || FlowError::failed("The request to the provider could not be written", "Check the client id.");
    let (head, body) = standard(source, ask).ok_or_else(unwritable)?.into_parts();

    let (mut more, own) = (Serializer::new(String::new()), ask.own_params());
    let is_replaced = |name: &str| own.iter().any(|(own, _)| *own == name);
    more.extend_pairs(parse(&body).filter(|(name, _)| !is_replaced(name))).extend_pairs(&own);
    if !matches!(ask, TokenRequest::RevokeRefresh(_) | TokenRequest::RevokeAccess(_)) {
        more.extend_pairs(source.resource.iter().map(|resource| ("resource", resource)));
        more.extend_pairs(source.extra_params.iter().map(|(name, value)| (name, value.expose())));
    }
    if let Some(key) = &source.client.key {
        more.append_pair("client_assertion_type", JWT_BEARER);
        more.append_pair("client_assertion", &key.assertion(&source.client.id, &source.assertion_audience)?);
    }
    Ok(Post { headers: head.headers, body: more.finish().into_bytes(), proof_key: source.proof_key.clone() })
}

fn standard(source: &TokenSource, ask: TokenRequest<'_>) -> Option<HttpRequest> {
    let own = &source.client;
    let in_header = own.auth_method == AuthMethod::ClientSecretBasic;
    let mut client = BasicClient::new(ClientId::new(own.id.clone()))
        .set_auth_type(if in_header { AuthType::BasicAuth } else { AuthType::RequestBody })
        .set_token_uri(TokenUrl::new(UNUSED_URL.into()).ok()?)
        .set_device_authorization_url(DeviceAuthorizationUrl::new(UNUSED_URL.into()).ok()?)
        .set_revocation_url(RevocationUrl::new(UNUSED_URL.into()).ok()?);
    if let Some(secret) = own.secret.as_ref().filter(|_| own.key.is_none()) {
        client = client.set_client_secret(ClientSecret::new(secret.expose().into()));
    }

    let written = Cell::new(None);
    let keep = |request: HttpRequest| {
        written.set(Some(request));
        Ok::<_, Infallible>(HttpResponse::default())
    };
    let scopes = source.scopes.iter().cloned().map(Scope::new);
    match ask {
        TokenRequest::Code { code, verifier } => {
            let redirect = RedirectUrl::new(own.redirect_uri.clone()?).ok()?;
            let request = client.exchange_code(AuthorizationCode::new(code.into()));
            let request = request.set_pkce_verifier(PkceCodeVerifier::new(verifier.expose().into()));
            _ = request.set_redirect_uri(Cow::Owned(redirect)).request(&keep);
        }
        TokenRequest::Refresh { token, scopes } => {
            let token = RefreshToken::new(token.expose().into());
            _ = client
                .exchange_refresh_token(&token)
                .add_scopes(scopes.iter().cloned().map(Scope::new))
                .request(&keep);
        }
        TokenRequest::ClientCredentials
        | TokenRequest::JwtBearer(_)
        | TokenRequest::IdentityAssertion { .. } => {
            _ = client.exchange_client_credentials().add_scopes(scopes).request(&keep);
        }
        TokenRequest::DeviceCode => {
            let request = client.exchange_device_code().add_scopes(scopes);
            _ = request.request::<_, EmptyExtraDeviceAuthorizationFields>(&keep);
        }
        TokenRequest::DeviceToken(code) => {
            let begun = serde_json::json!({
                "device_code": code, "user_code": "", "verification_uri": UNUSED_URL, "expires_in": 3600,
            });
            let begun: StandardDeviceAuthorizationResponse = serde_json::from_value(begun).ok()?;
            _ = client.exchange_device_access_token(&begun).request(&keep, |_| {}, None);
        }
        TokenRequest::RevokeRefresh(token) => {
            let token = StandardRevocableToken::RefreshToken(RefreshToken::new(token.expose().into()));
            _ = client.revoke_token(token).ok()?.request(&keep);
        }
        TokenRequest::RevokeAccess(token) => {
            let token = StandardRevocableToken::AccessToken(AccessToken::new(token.expose().into()));
            _ = client.revoke_token(token).ok()?.request(&keep);
        }
    }
    written.take()
}
