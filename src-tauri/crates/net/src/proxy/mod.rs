//! Decides whether a URL is reached through a proxy, and which.
//!
//! hyper's own matcher drops a value that it cannot read, and so goes round the proxy without a word.

mod address;
mod exceptions;
#[cfg(test)]
mod tests;
mod tunnel;

use std::fmt;

use hyper_util::client::proxy::matcher::Matcher;
use url::Url;

pub use self::address::Proxy;
use self::exceptions::Exception;
pub(crate) use self::tunnel::{open_tunnel, send_through_tunnel};
use crate::{
    address::is_loopback,
    settings::{NetError, NetSettings, Source, Variables},
};

/// In the order in which curl tries them.
const FOR_HTTP: [&str; 4] = ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"];
const FOR_HTTPS: [&str; 4] = ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];

#[derive(Clone, Debug)]
pub enum Route {
    Direct,
    /// Direct, though there is a proxy.
    Excepted {
        entry: String,
        from: Source,
    },
    Through(Proxy),
    /// The proxy cannot be used, and so nothing is sent.
    Blocked(NetError),
}

/// A phrase that follows "Connections".
impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Direct => write!(f, "are direct"),
            Self::Excepted { entry, from } => write!(f, "are direct, by '{entry}' in {from}"),
            Self::Through(proxy) => write!(f, "go through {proxy}, by {}", proxy.from),
            Self::Blocked(why) => write!(f, "are not made, since {why}"),
        }
    }
}

pub(crate) struct Proxies {
    for_http: Option<Result<Proxy, NetError>>,
    for_https: Option<Result<Proxy, NetError>>,
    exceptions: Vec<Result<Exception, NetError>>,
}

impl Proxies {
    pub fn new(settings: &NetSettings, variables: &Variables) -> Self {
        let chosen = settings.proxy.as_deref().map(str::trim).filter(|text| !text.is_empty());
        let proxy = |names: [&'static str; 4]| {
            let from_variable = || names.into_iter().find_map(|name| variables.get(name));
            let (from, text) = chosen.map(|text| (Source::Setting("proxy"), text)).or_else(from_variable)?;
            Some(Proxy::parse(text, from))
        };
        let own = settings.no_proxy.as_deref().map(|list| (Source::Setting("no_proxy"), list));
        let lists = [own, variables.get("no_proxy"), variables.get("NO_PROXY")].into_iter().flatten();
        Self {
            for_http: proxy(FOR_HTTP),
            for_https: proxy(FOR_HTTPS),
            exceptions: lists.flat_map(|(from, list)| Exception::parse_list(list, from)).collect(),
        }
    }

    pub fn problems(&self) -> Vec<NetError> {
        let proxies = self.for_https.iter().chain(&self.for_http).filter_map(|proxy| proxy.as_ref().err());
        let exceptions = self.exceptions.iter().filter_map(|entry| entry.as_ref().err());
        let mut problems: Vec<_> = proxies.chain(exceptions).cloned().collect();
        problems.dedup();
        problems
    }

    pub fn route(&self, url: &Url) -> Route {
        let is_plain = matches!(url.scheme(), "http" | "ws");
        let given = if is_plain { &self.for_http } else { &self.for_https };
        let proxy = given.clone().or_else(|| of_system(url, is_plain)).filter(|_| !is_loopback(url));
        match (proxy, self.exceptions.iter().flatten().find(|exception| exception.covers(url))) {
            (None, _) => Route::Direct,
            (_, Some(Exception { entry, from, .. })) => Route::Excepted { entry: entry.clone(), from: *from },
            (Some(proxy), None) => proxy.map_or_else(Route::Blocked, Route::Through),
        }
    }
}

/// On macOS and Windows. It is read anew for each lane, since it changes with the network.
fn of_system(url: &Url, is_plain: bool) -> Option<Result<Proxy, NetError>> {
    if !cfg!(any(windows, target_os = "macos")) {
        return None;
    }
    let origin = format!("{}://{}", if is_plain { "http" } else { "https" }, url.host_str()?);
    let found = Matcher::from_system().intercept(&origin.parse().ok()?)?;
    Some(Proxy::parse(&found.uri().to_string(), Source::System))
}
