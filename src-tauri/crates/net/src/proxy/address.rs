//! A proxy's address, as people type it.

use std::fmt;

use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use url::Url;

use crate::settings::{NetError, Source};

/// It prints without its user name and password.
#[derive(Clone)]
pub struct Proxy {
    url: Url,
    pub(super) intercept: Intercept,
    pub from: Source,
}

impl Proxy {
    /// The user name and password may hold any sign, as they are or percent-encoded.
    pub(super) fn parse(text: &str, from: Source) -> Result<Self, NetError> {
        let refusal = |problem| NetError::Proxy { from, problem };
        let is_scheme = |scheme: &str| scheme.chars().all(|c| c.is_ascii_alphanumeric() || c == '+');
        let (scheme, rest) =
            text.split_once("://").filter(|(scheme, _)| is_scheme(scheme)).unwrap_or(("http", text));
        let scheme = match scheme.to_ascii_lowercase().as_str() {
            // As GNOME writes it.
            "socks" => "socks5h".to_owned(),
            known @ ("http" | "https" | "socks4" | "socks4a" | "socks5" | "socks5h") => known.to_owned(),
            _ => return Err(refusal("is not an http, https or SOCKS proxy")),
        };
        let (login, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        let plain =
            Url::parse(&format!("http://{place}")).map_err(|_| refusal("has no valid host and port"))?;
        if plain.path().ends_with(".pac") || plain.path().ends_with("wpad.dat") {
            return Err(refusal("is an auto-configuration file, which Holdgate cannot run"));
        }
        let escaped = |part: &str| {
            percent_encode(&percent_decode_str(part).collect::<Vec<_>>(), NON_ALPHANUMERIC).to_string()
        };
        let login = match login.split_once(':').unwrap_or((login, "")) {
            ("", "") => String::new(),
            (user, password) => format!("{}:{}@", escaped(user), escaped(password)),
        };
        // Read as http, a port of 80 has been dropped.
        let has_port = place.split('/').next().is_some_and(|place| place.ends_with(":80"));
        let usual_port = match scheme.as_str() {
            "https" if !has_port => 443,
            socks if socks.starts_with("socks") && !has_port => 1080,
            _ => 80,
        };
        let (host, port) = (plain.host_str().unwrap_or_default(), plain.port().unwrap_or(usual_port));
        let url = Url::parse(&format!("{scheme}://{login}{host}:{port}")).ok();
        // reqwest hands it to this matcher, and connects directly if that drops it.
        let read_back =
            |url: &Url| Matcher::builder().all(url.as_str()).build().intercept(&"http://any".parse().ok()?);
        let (intercept, url) = url.as_ref().and_then(read_back).zip(url).ok_or(refusal("is not a URL"))?;
        Ok(Self { url, intercept, from })
    }

    pub(crate) fn with_login(&self) -> Url {
        self.url.clone()
    }

    /// Whether reqwest would hand it the request to `url` itself, in place of opening a tunnel.
    pub(crate) fn would_forward(&self, url: &Url) -> bool {
        url.scheme() == "http" && self.url.scheme().starts_with("http")
    }

    /// `HOST:PORT`
    pub fn address(&self) -> String {
        let (host, port) = (self.url.host_str(), self.url.port_or_known_default());
        format!("{}:{}", host.unwrap_or_default(), port.unwrap_or_default())
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.url.scheme(), self.address())
    }
}

impl fmt::Debug for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
