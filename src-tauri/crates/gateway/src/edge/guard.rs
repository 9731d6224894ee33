//! Who gets in: the checks of `Host` and `Origin`, and of the bearer token.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use holdgate_api::Secret;
use holdgate_policy::{Identity, digest};
use http::header::{AUTHORIZATION, HOST, ORIGIN};
use http::uri::Authority;
use http::{HeaderMap, Uri};
use subtle::ConstantTimeEq;

use super::ui_access::UiAccess;
use crate::error::{ApiError, Result};
use crate::state::GatewayState;

/// Keeps out web pages, also those whose name was made to point at this machine.
pub fn check_origin(headers: &HeaderMap, is_local_only: bool) -> Result<()> {
    let host = headers.get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let Some(host) = host.filter(|host| !is_local_only || is_loopback(host)) else {
        let suggestion = "Reach Holdgate as 127.0.0.1 or localhost.";
        return Err(ApiError::forbidden("The Host header does not name this machine.", suggestion));
    };
    let Some(origin) = headers.get(ORIGIN) else { return Ok(()) };
    let origin = Uri::try_from(origin.as_bytes()).ok().filter(|origin| origin.scheme().is_some());
    let is_own = origin.as_ref().and_then(Uri::authority).is_some_and(|origin| {
        *origin == host || (is_loopback(origin) && is_loopback(&host) && origin.port() == host.port())
    });
    is_own.then_some(()).ok_or_else(|| {
        ApiError::forbidden("Requests from other web pages are refused.", "Open the UI with 'holdgate open'.")
    })
}

fn is_loopback(authority: &Authority) -> bool {
    let host = authority.host();
    !authority.as_str().contains('@')
        && (host.eq_ignore_ascii_case("localhost")
            || host.trim_matches(['[', ']']).parse().is_ok_and(|address: IpAddr| address.is_loopback()))
}

pub struct Authenticator {
    state: Arc<GatewayState>,
    admin_token: Secret,
    pub ui_access: UiAccess,
    pub is_local_only: bool,
}

impl Authenticator {
    pub fn new(state: &Arc<GatewayState>, admin_token: &Secret, address: SocketAddr) -> Arc<Self> {
        let (ui_access, is_local_only) = (UiAccess::new(admin_token), address.ip().is_loopback());
        Arc::new(Self { state: state.clone(), admin_token: admin_token.clone(), ui_access, is_local_only })
    }

    /// The admin or a client key.
    pub fn identify(&self, headers: &HeaderMap) -> Result<Identity> {
        let value = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let (scheme, token) = value.split_once(' ').ok_or_else(ApiError::unauthorized)?;
        if !["Bearer", "Token", "Api-Token"].iter().any(|known| known.eq_ignore_ascii_case(scheme)) {
            return Err(ApiError::unauthorized());
        }
        self.identify_token(token.trim())
    }

    fn identify_token(&self, token: &str) -> Result<Identity> {
        if let Some(key) = self.state.config().key_with_hash(&digest(token)) {
            return Ok(Identity::Key(key.id));
        }
        let is_admin = bool::from(token.as_bytes().ct_eq(self.admin_token.expose().as_bytes()));
        (is_admin || self.ui_access.accepts(token)).then(Identity::admin).ok_or_else(ApiError::unauthorized)
    }

    /// As [`Self::identify`], but with `allow_anonymous` a request may have no key, unless a web page sent it.
    pub fn identify_mcp_client(&self, headers: &HeaderMap) -> Result<Identity> {
        let is_keyless =
            !headers.contains_key(AUTHORIZATION) && self.state.config().settings().allow_anonymous;
        // Beyond loopback any host name is accepted, so Origin cannot tell a rebound name from our own.
        let may_be_a_page = headers.contains_key(ORIGIN) && !self.is_local_only;
        if is_keyless && !may_be_a_page { Ok(Identity::Anonymous) } else { self.identify(headers) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(host: &str, origin: Option<&str>) -> bool {
        let mut headers = HeaderMap::from_iter([(HOST, host.parse().unwrap())]);
        headers.extend(origin.map(|origin| (ORIGIN, origin.parse().unwrap())));
        check_origin(&headers, true).is_ok()
    }

    #[test]
    fn only_this_machines_names_pass() {
        assert!(["127.0.0.1:4653", "LOCALHOST:1", "[::1]:4653"].iter().all(|host| passes(host, None)));
        assert!(
            !["a.example", "127.0.0.1.a.example", "a.example@localhost", ""]
                .iter()
                .any(|host| passes(host, None))
        );
    }

    #[test]
    fn only_our_own_pages_pass() {
        assert!(passes("127.0.0.1:4653", Some("http://localhost:4653")));
        for origin in ["null", "http://localhost:3000", "https://a.example", "127.0.0.1:4653"] {
            assert!(!passes("127.0.0.1:4653", Some(origin)), "{origin}");
        }
    }
}
