//! Registered clients. A client's id is its registration, encoded, so it stays good across a restart.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Serialize};
use url::Url;

const DEEP_LINK_SCHEME: &str = "holdgate";

#[derive(Serialize, Deserialize)]
pub(crate) struct Client {
    pub(crate) client_name: Option<String>,
    pub(crate) redirect_uris: Vec<Url>,
}

impl Client {
    pub(crate) fn id(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(serde_json::json!(self).to_string())
    }

    pub(crate) fn from_id(id: &str) -> Option<Self> {
        serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(id).ok()?).ok().filter(Self::is_valid)
    }

    /// Every redirect must stay on this machine.
    pub(crate) fn is_valid(&self) -> bool {
        let is_local = |uri: &Url| uri.scheme() == DEEP_LINK_SCHEME || is_loopback_http(uri);
        !self.redirect_uris.is_empty() && self.redirect_uris.iter().all(is_local)
    }

    /// A loopback redirect may use any port (RFC 8252, section 7.3).
    pub(crate) fn redirects_to(&self, wanted: &Url) -> bool {
        self.redirect_uris.iter().any(|registered| {
            let mut registered = registered.clone();
            if is_loopback_http(&registered) {
                let _ = registered.set_port(wanted.port());
            }
            registered == *wanted
        })
    }
}

fn is_loopback_http(uri: &Url) -> bool {
    matches!(uri.scheme(), "http" | "https") && holdgate_net::is_loopback(uri)
}
