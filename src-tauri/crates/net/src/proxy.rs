//! Decides whether a URL is reached through a proxy, and which.

use hyper_util::client::proxy::matcher::Matcher;
use reqwest::{ClientBuilder, Proxy};
use url::Url;

use crate::{NetError, NetSettings, is_loopback};

pub(crate) struct Proxies {
    chosen: Option<Url>,
    matcher: Matcher,
    /// Intercepts every host except those to reach directly.
    exceptions: Matcher,
}

impl Proxies {
    pub fn new(settings: &NetSettings) -> Result<Self, NetError> {
        let setting = settings.proxy.as_deref().map(str::trim).filter(|text| !text.is_empty());
        let chosen = setting.map(parse_proxy).transpose()?;
        let matcher = match &chosen {
            Some(url) => Matcher::builder().all(url.as_str()).build(),
            None => Matcher::from_system(),
        };
        let lists =
            [settings.no_proxy.clone(), std::env::var("NO_PROXY").ok(), std::env::var("no_proxy").ok()];
        let direct: Vec<_> = lists.iter().flatten().flat_map(|list| direct_hosts(list)).collect();
        let exceptions = Matcher::builder().all("http://proxy.invalid").no(direct.join(",")).build();
        Ok(Self { chosen, matcher, exceptions })
    }

    pub fn apply(&self, builder: ClientBuilder) -> Result<ClientBuilder, NetError> {
        let Some(url) = &self.chosen else { return Ok(builder) };
        Ok(builder.proxy(Proxy::all(url.clone()).map_err(|_| NetError::Proxy("is not a URL"))?))
    }

    pub fn route(&self, url: &Url) -> Option<String> {
        if is_loopback(url) {
            return None;
        }
        let scheme = if matches!(url.scheme(), "http" | "ws") { "http" } else { "https" };
        let origin: http::Uri = format!("{scheme}://{}", url.host_str()?).parse().ok()?;
        self.exceptions.intercept(&origin)?;
        Some(self.matcher.intercept(&origin)?.uri().to_string().trim_end_matches('/').to_owned())
    }
}

fn parse_proxy(text: &str) -> Result<Url, NetError> {
    let with_scheme = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
    let url = Url::parse(&with_scheme).map_err(|_| NetError::Proxy("is not a URL"))?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err(NetError::Proxy("must be an http or https proxy"));
    }
    // The matcher drops what it cannot read, which would send traffic around the proxy without a word.
    url.as_str().parse::<http::Uri>().map_err(|_| NetError::Proxy("is not a URL"))?;
    Ok(url)
}

/// Reads the spellings that browsers and Windows accept as well as curl's.
fn direct_hosts(list: &str) -> impl Iterator<Item = &str> {
    list.split([',', ';', ' ', '\n', '\r']).filter(|entry| !entry.is_empty()).map(|entry| match entry {
        "*" => "*,0.0.0.0/0,::/0",
        _ => entry.strip_prefix('*').unwrap_or(entry),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(proxy: &str, no_proxy: &str, url: &str) -> Option<String> {
        let settings =
            NetSettings { proxy: Some(proxy.into()), no_proxy: Some(no_proxy.into()), ca_file: None };
        Proxies::new(&settings).unwrap().route(&url.parse().unwrap())
    }

    #[test]
    fn the_route_names_the_proxy_without_its_password() {
        let proxy = route("ann:hunter2@proxy.test:8080", "", "https://mcp.example.test/x");
        assert_eq!(proxy.as_deref(), Some("http://proxy.test:8080"));
    }

    #[test]
    fn loopback_and_listed_hosts_go_direct() {
        assert_eq!(route("proxy.test:1", "", "http://localhost:9/"), None);
        assert_eq!(route("proxy.test:1", "a.test; *.corp.test", "https://git.corp.test/"), None);
        assert_eq!(route("proxy.test:1", "10.0.0.0/8", "https://10.1.1.1/"), None);
        assert_eq!(route("proxy.test:1", "*", "https://203.0.113.5/"), None);
        assert!(route("proxy.test:1", "corp.test", "https://notcorp.test/").is_some());
    }

    #[test]
    fn a_bad_proxy_is_refused_without_being_repeated() {
        for text in ["socks5://ann:hunter2@proxy.test", "http://ann:hunter2@", "http://a b"] {
            assert!(!parse_proxy(text).unwrap_err().to_string().contains("hunter2"));
        }
    }
}
