//! The oauth2 crate writes each request. Sending it and reading the reply are ours, as the crate takes only
//! replies that follow the RFCs to the letter.

use std::{borrow::Cow, cell::Cell, convert::Infallible};

use oauth2::{
    AccessToken, AuthType, AuthorizationCode, ClientId, ClientSecret, DeviceAuthorizationUrl,
    EmptyExtraDeviceAuthorizationFields, HttpRequest, HttpResponse, PkceCodeVerifier, RedirectUrl,
    RefreshToken, RevocationUrl, Scope, StandardDeviceAuthorizationResponse, StandardRevocableToken,
    TokenUrl, basic::BasicClient,
};
use url::form_urlencoded::Serializer;

use crate::{AuthMethod, FlowError, Secret, token::TokenSource, transport::Post};

/// Only headers and body are taken from the crate, which would refuse to revoke over loopback http.
const UNUSED_URL: &str = "https://provider.invalid/";
const JWT_BEARER: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

#[derive(Clone, Copy)]
pub(crate) enum Ask<'a> {
    Code { code: &'a str, verifier: &'a Secret },
    Refresh(&'a Secret),
    ClientCredentials,
    DeviceCode,
    DeviceToken(&'a Secret),
    RevokeRefresh(&'a Secret),
    RevokeAccess(&'a Secret),
}

pub(crate) fn write(source: &TokenSource, ask: Ask<'_>) -> Result<Post, FlowError> {
    let unwritable =
        || FlowError::failed("The request to the provider could not be written", "Check the client id.");
    let (head, mut body) = standard(source, ask).ok_or_else(unwritable)?.into_parts();

    let mut more = Serializer::new(String::new());
    if !matches!(ask, Ask::RevokeRefresh(_) | Ask::RevokeAccess(_)) {
        more.extend_pairs(source.resource.iter().map(|resource| ("resource", resource)));
        more.extend_pairs(source.extra_params.iter().map(|(name, value)| (name, value.expose())));
    }
    if let Some(key) = &source.client.key {
        more.append_pair("client_assertion_type", JWT_BEARER);
        more.append_pair("client_assertion", &key.assertion(&source.client.id, &source.assertion_audience)?);
    }
    let more = more.finish();
    if !more.is_empty() {
        body.extend(format!("&{more}").into_bytes());
    }
    Ok(Post { headers: head.headers, body })
}

fn standard(source: &TokenSource, ask: Ask<'_>) -> Option<HttpRequest> {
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
        Ask::Code { code, verifier } => {
            let redirect = RedirectUrl::new(own.redirect_uri.clone()?).ok()?;
            let request = client.exchange_code(AuthorizationCode::new(code.into()));
            let request = request.set_pkce_verifier(PkceCodeVerifier::new(verifier.expose().into()));
            _ = request.set_redirect_uri(Cow::Owned(redirect)).request(&keep);
        }
        Ask::Refresh(token) => {
            _ = client.exchange_refresh_token(&RefreshToken::new(token.expose().into())).request(&keep);
        }
        Ask::ClientCredentials => _ = client.exchange_client_credentials().add_scopes(scopes).request(&keep),
        Ask::DeviceCode => {
            let request = client.exchange_device_code().add_scopes(scopes);
            _ = request.request::<_, EmptyExtraDeviceAuthorizationFields>(&keep);
        }
        Ask::DeviceToken(code) => {
            let begun = serde_json::json!({
                "device_code": code, "user_code": "", "verification_uri": UNUSED_URL, "expires_in": 3600,
            });
            let begun: StandardDeviceAuthorizationResponse = serde_json::from_value(begun).ok()?;
            _ = client.exchange_device_access_token(&begun).request(&keep, |_| {}, None);
        }
        Ask::RevokeRefresh(token) => {
            let token = StandardRevocableToken::RefreshToken(RefreshToken::new(token.expose().into()));
            _ = client.revoke_token(token).ok()?.request(&keep);
        }
        Ask::RevokeAccess(token) => {
            let token = StandardRevocableToken::AccessToken(AccessToken::new(token.expose().into()));
            _ = client.revoke_token(token).ok()?.request(&keep);
        }
    }
    written.take()
}
