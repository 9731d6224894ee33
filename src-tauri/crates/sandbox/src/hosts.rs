//! The entries of `network`, and what each lets through.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use holdgate_net::is_private_host;
use url::{Host, Url};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct HostRule {
    hosts: Hosts,
    port: Option<u16>,
}

#[derive(Debug, Clone, PartialEq)]
enum Hosts {
    One(Host),
    /// `*.example.com`, kept with its leading dot.
    Below(String),
    /// `*`
    AllPublic,
}

/// Where a command wants to connect to.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Destination {
    host: Host,
    port: u16,
}

impl HostRule {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        if text.contains('/') {
            return Err("is a URL or a range, not a host");
        }
        let (name, port) = split_port(text).ok_or("has no port from 1 to 65535 after its colon")?;
        let hosts = match (name, name.strip_prefix("*.").map(parse_host)) {
            ("*", _) => Some(Hosts::AllPublic),
            (_, Some(Some(Host::Domain(domain)))) => Some(Hosts::Below(format!(".{domain}"))),
            _ => parse_host(name).map(Hosts::One),
        };
        Ok(Self { hosts: hosts.ok_or("is not a host")?, port })
    }

    pub fn covers(&self, to: &Destination) -> bool {
        self.port.is_none_or(|port| port == to.port)
            && match (&self.hosts, &to.host) {
                (Hosts::One(host), wanted) => host == wanted,
                (Hosts::Below(end), Host::Domain(name)) => name.ends_with(end) && !to.is_private(),
                (Hosts::Below(_), _) => false,
                (Hosts::AllPublic, _) => !to.is_private(),
            }
    }
}

impl Destination {
    /// `HOST:PORT`
    pub fn parse(text: &str) -> Option<Self> {
        let (name, port) = split_port(text)?;
        Some(Self { host: parse_host(name)?, port: port? })
    }

    pub fn of_url(url: &Url) -> Option<Self> {
        Some(Self { host: parse_host(url.host_str()?)?, port: url.port_or_known_default()? })
    }

    pub fn url(&self, scheme: &str) -> Option<Url> {
        Url::parse(&format!("{scheme}://{self}")).ok()
    }

    /// As it is written, with no lookup.
    pub fn is_private(&self) -> bool {
        self.url("http").is_none_or(|url| is_private_host(&url))
    }
}

impl From<SocketAddr> for Destination {
    fn from(address: SocketAddr) -> Self {
        let host = match address.ip() {
            IpAddr::V4(ip) => Host::Ipv4(ip),
            IpAddr::V6(ip) => Host::Ipv6(ip),
        };
        Self { host, port: address.port() }
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

fn split_port(text: &str) -> Option<(&str, Option<u16>)> {
    match text.rsplit_once(':').filter(|(name, _)| !name.contains(':') || name.ends_with(']')) {
        Some((name, port)) => Some((name, Some(port.parse().ok().filter(|port| *port > 0)?))),
        None => Some((text, None)),
    }
}

fn parse_host(name: &str) -> Option<Host> {
    if let Ok(ip) = name.parse() {
        return Some(Host::Ipv6(ip));
    }
    let is_label = |label: &str| {
        (1..64).contains(&label.len()) && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    Host::parse(name.strip_suffix('.').unwrap_or(name)).ok().filter(|host| match host {
        Host::Domain(name) => name.len() < 254 && name.split('.').all(is_label),
        _ => true,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_covers_what_it_names_and_no_more() {
        for (entry, covered, others) in [
            ("Example.com", "example.com:1 EXAMPLE.com.:443", "a.example.com:1 example.com.a:1"),
            ("example.com:443", "example.com:443", "example.com:80"),
            ("*.example.com", "a.b.example.com:1", "example.com:1 badexample.com:1"),
            ("bücher.example", "xn--bcher-kva.example:1", "bucher.example:1"),
            ("127.0.0.1:9", "127.0.0.1:9 0x7f.1:9", "127.0.0.2:9 localhost:9"),
            ("::1", "[::1]:9", "127.0.0.1:9"),
            ("*:443", "a.example:443 203.0.113.5:443", "a.example:80 10.0.0.1:443 localhost:443 [::1]:443"),
            ("*.localhost", "", "app.localhost:1"),
        ] {
            let rule = HostRule::parse(entry).unwrap();
            for (list, expected) in [(covered, true), (others, false)] {
                for to in list.split_whitespace() {
                    assert_eq!(rule.covers(&Destination::parse(to).unwrap()), expected, "{entry} {to}");
                }
            }
        }
    }

    #[test]
    fn what_is_not_a_host_is_refused() {
        for text in
            ["", "https://a.example", "10.0.0.0/8", "a b", "a:0", "a:99999", "a:", "a*.b", "u@a", "a..b"]
        {
            assert!(HostRule::parse(text).is_err(), "{text}");
        }
    }
}
