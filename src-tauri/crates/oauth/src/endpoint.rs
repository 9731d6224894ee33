//! A URL that has passed the rules on where a server may send us.

use holdgate_net::{is_loopback, is_private_host, resolves_to_private, without_secrets};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::reply::clip;

/// How far into the person's own network a URL may lead: no further than whoever chose it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Reach {
    /// Chosen by the person, or by a server on this machine.
    Anywhere,
    /// Chosen by a server on a private network.
    Network,
    Public,
}

impl Reach {
    pub async fn of_server(url: &Url) -> Self {
        if is_loopback(url) {
            Self::Anywhere
        } else if resolves_to_private(url).await {
            Self::Network
        } else {
            Self::Public
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Endpoint {
    pub url: Url,
    pub reach: Reach,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum BadUrl {
    #[error("\"{0}\" is not a web address")]
    NotWeb(String),
    #[error("{0} is not https")]
    PlainHttp(String),
    #[error("{0} is a private address")]
    Private(String),
}

impl BadUrl {
    pub fn fix(&self) -> &'static str {
        match self {
            Self::NotWeb(_) => "The server's metadata is wrong. Tell its owner.",
            Self::PlainHttp(_) => {
                "The server is probably behind a TLS proxy and does not know its public address. Ask its owner \
                 to set that address, or to pass X-Forwarded-Proto."
            }
            Self::Private(_) => {
                "A remote server may not send Holdgate into your machine or network. If you trust that address, \
                 enter it yourself in oauth.authorization_url and oauth.token_url."
            }
        }
    }
}

impl Endpoint {
    pub fn parse(text: &str, reach: Reach) -> Result<Self, BadUrl> {
        Self::new(Url::parse(text).map_err(|_| BadUrl::NotWeb(clip(text)))?, reach)
    }

    pub fn new(mut url: Url, reach: Reach) -> Result<Self, BadUrl> {
        url.set_fragment(None);
        let too_near = match reach {
            Reach::Anywhere => false,
            Reach::Network => is_loopback(&url),
            Reach::Public => is_private_host(&url),
        };
        let shown = || clip(&without_secrets(&url));
        // A user name makes a link look as if it led to another host.
        let disguised = !url.username().is_empty() || url.password().is_some();
        match url.scheme() {
            "http" | "https" if disguised => Err(BadUrl::NotWeb(shown())),
            "http" | "https" if too_near => Err(BadUrl::Private(shown())),
            "http" if !is_loopback(&url) => Err(BadUrl::PlainHttp(shown())),
            "http" | "https" => Ok(Self { url, reach }),
            _ => Err(BadUrl::NotWeb(shown())),
        }
    }

    pub fn with_path(&self, path: &str) -> Self {
        let mut url = self.url.clone();
        url.set_path(path);
        url.set_query(None);
        Self { url, reach: self.reach }
    }

    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }
}

impl std::fmt::Display for Endpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&clip(&without_secrets(&self.url)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_web_addresses_pass_and_only_loopback_may_be_plain() {
        for text in
            ["javascript:alert(1)", "file:///etc/passwd", "/token", "https://good.example@bad.example/"]
        {
            assert!(matches!(Endpoint::parse(text, Reach::Anywhere), Err(BadUrl::NotWeb(_))), "{text}");
        }
        assert!(matches!(Endpoint::parse("http://as.example/", Reach::Anywhere), Err(BadUrl::PlainHttp(_))));
        assert!(Endpoint::parse("http://localhost:1/", Reach::Anywhere).is_ok());
    }

    #[test]
    fn a_server_cannot_point_nearer_than_it_is() {
        let private = |text, reach| matches!(Endpoint::parse(text, reach), Err(BadUrl::Private(_)));
        assert!(private("https://10.0.0.1/", Reach::Public));
        assert!(private("http://2130706433/", Reach::Public));
        assert!(private("http://localhost/", Reach::Network));
        assert!(!private("https://10.0.0.1/", Reach::Network));
    }
}
