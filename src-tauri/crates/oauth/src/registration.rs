//! Dynamic client registration (RFC 7591).

use std::time::Duration;

use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderValue};
use serde_json::json;

use crate::{
    AuthMethod, Cause, Client, ClientSource, DcrStatus, Discovery, ErrorKind, FlowError, GrantType, OAuth,
    client::Terms,
    endpoint::Endpoint,
    reply::{Fields, Reply, clip},
    transport::Post,
};

const CLIENT_NAME: &str = "Holdgate";
const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";
const REFRESH_GRANT: &str = "refresh_token";
const DEADLINE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
struct Application<'a> {
    discovery: &'a Discovery,
    /// `None` for the device grant, which has no redirect.
    redirect: Option<&'a str>,
    scopes: &'a [String],
    asks_for_refresh: bool,
}

impl OAuth {
    /// Offers one redirect at a time, as one that a provider dislikes fails the whole registration.
    pub(crate) async fn register(
        &self,
        endpoint: &Endpoint,
        discovery: &Discovery,
        grant: GrantType,
        redirects: &[&str],
        scopes: &[String],
    ) -> Result<Client, FlowError> {
        let mut redirects = redirects.iter().copied().filter(|_| grant != GrantType::DeviceCode);
        let listed = &discovery.provider.grant_types;
        let asks_for_refresh = listed.is_empty() || listed.iter().any(|grant| grant == REFRESH_GRANT);
        let mut application = Application { discovery, redirect: redirects.next(), scopes, asks_for_refresh };
        loop {
            let reply = self.send(endpoint, Some(&application.post()), DEADLINE).await.map_err(|error| {
                let reason = error.to_string();
                attempted(error.into(), None, reason)
            })?;
            let fields = reply.fields().filter(|_| reply.status.is_success());
            if let Some(client) = fields.and_then(|fields| application.accepted(&fields, scopes)) {
                return Ok(client);
            }
            if !may_be_our_request(&reply) {
                return Err(failure(&reply));
            }
            let reason = reason(&reply).to_ascii_lowercase();
            let is_about_grants = reason.contains("grant") || reason.contains("refresh");
            let is_vague = reason.starts_with("invalid_client_metadata") && !reason.contains("redirect");
            if !application.scopes.is_empty() && reason.contains("scope") {
                application.scopes = &[];
            } else if application.asks_for_refresh && is_about_grants {
                application.asks_for_refresh = false;
            } else if let Some(next) = redirects.next() {
                application.redirect = Some(next);
            } else if is_vague && (application.asks_for_refresh || !application.scopes.is_empty()) {
                // Refresh tokens are the greater loss, so they are given up last.
                application.asks_for_refresh &= !application.scopes.is_empty();
                application.scopes = &[];
            } else {
                return Err(failure(&reply));
            }
        }
    }
}

impl Application<'_> {
    /// An app on the person's machine can keep no secret, so it asks for one only where it must.
    fn auth_method(&self) -> &'static str {
        let listed = &self.discovery.provider.auth_methods;
        let known = ["none", "client_secret_post", "client_secret_basic"];
        known.into_iter().find(|method| listed.iter().any(|listed| listed == method)).unwrap_or("none")
    }

    fn post(&self) -> Post {
        let browser = self.redirect.is_some();
        let mut grants = vec![if browser { "authorization_code" } else { DEVICE_GRANT }];
        grants.extend(self.asks_for_refresh.then_some(REFRESH_GRANT));
        let mut body = json!({
            "client_name": CLIENT_NAME,
            "application_type": "native",
            "redirect_uris": self.redirect.as_slice(),
            "grant_types": grants,
            "response_types": browser.then_some("code").as_slice(),
            "token_endpoint_auth_method": self.auth_method(),
        });
        if !self.scopes.is_empty() {
            body["scope"] = json!(self.scopes.join(" "));
        }
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static("application/json"))]);
        Post { headers, body: body.to_string().into_bytes(), proof_key: None }
    }

    fn accepted(&self, fields: &Fields, wanted: &[String]) -> Option<Client> {
        let fields = fields.holding("client_id")?;
        let secret = fields.text("client_secret");
        let named = fields.text("token_endpoint_auth_method");
        let auth_method = match named.as_deref().unwrap_or(self.auth_method()) {
            _ if secret.is_none() => AuthMethod::None,
            "client_secret_basic" => AuthMethod::ClientSecretBasic,
            _ => AuthMethod::ClientSecretPost,
        };
        let grants = fields.list("grant_types");
        let terms = Terms {
            expires_at_ms: fields.number("client_secret_expires_at").map(|seconds| (seconds * 1000.0) as u64),
            scopes: fields.scopes("scope"),
            asked_scopes: wanted.to_vec(),
            device_grant: self.redirect.is_none(),
            lacks_refresh_grant: match grants.is_empty() {
                true => !self.asks_for_refresh,
                false => grants.iter().all(|grant| grant != REFRESH_GRANT),
            },
        };
        let public = Client::public(
            &fields.text("client_id")?,
            ClientSource::Registered,
            self.discovery,
            self.redirect,
        );
        let method_is_guess = named.is_none_or(|method| method == "none");
        Some(Client { auth_method, method_is_guess, secret: secret.map(Into::into), terms, ..public })
    }
}

/// A firewall that dislikes a loopback address answers 403 with a page or with JSON. A provider that admits
/// only apps it knows answers with a bare word, and is not asked again.
fn may_be_our_request(reply: &Reply) -> bool {
    match reply.status.as_u16() {
        400 | 422 => true,
        403 => reply.is_web_page() || reply.fields().is_some(),
        _ => false,
    }
}

fn reason(reply: &Reply) -> String {
    let complaint = reply.complaint().filter(|_| !reply.status.is_success() || reply.fields().is_some());
    complaint.map_or_else(|| reply.summary(), |text| clip(&text))
}

fn failure(reply: &Reply) -> FlowError {
    let (status, reason) = (reply.status.as_u16(), reason(reply));
    let error = match status {
        401 | 403 => FlowError::new(
            ErrorKind::ClientIdRequired,
            format!("Server requires client_id but Dynamic Client Registration returned {status}"),
            "The provider admits only apps that it knows.",
        ),
        _ if reply.is_outage() => {
            let fix = "The provider is having trouble. Try again in a few minutes.";
            FlowError::failed(format!("Dynamic Client Registration failed: {reason}"), fix)
                .caused_by(Cause::Outage)
        }
        _ => FlowError::failed(format!("Dynamic Client Registration failed: {reason}"), ""),
    };
    attempted(error, Some(status), reason)
}

fn attempted(mut error: FlowError, status_code: Option<u16>, reason: String) -> FlowError {
    if error.kind == ErrorKind::FlowFailed {
        error.kind = ErrorKind::DcrFailed;
    }
    error.details.dcr_status =
        Some(DcrStatus { attempted: true, success: false, status_code, error: Some(reason) });
    error
}
