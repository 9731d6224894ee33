//! Which addresses are this machine's or its network's, and a resolver that can refuse them.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use crate::NetError;

const LOOKUP_TIMEOUT: Duration = Duration::from_secs(3);

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => is_localhost(name),
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.to_canonical().is_loopback(),
        None => false,
    }
}

/// Whether the host is private as written, with no lookup.
pub fn is_private_host(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => is_localhost(name),
        Some(Host::Ipv4(ip)) => is_private_v4(ip),
        Some(Host::Ipv6(ip)) => is_private_v6(ip),
        None => false,
    }
}

/// Whether the host has only private addresses. A name that does not resolve here is not private.
pub async fn resolves_to_private(url: &Url) -> bool {
    let Some(Host::Domain(name)) = url.host() else { return is_private_host(url) };
    match tokio::time::timeout(LOOKUP_TIMEOUT, lookup(name)).await {
        Ok(Ok(found)) => !found.is_empty() && found.iter().all(|address| is_private(address.ip())),
        _ => false,
    }
}

fn is_localhost(name: &str) -> bool {
    let last_label = name.trim_end_matches('.').rsplit('.').next();
    last_label.is_some_and(|label| label.eq_ignore_ascii_case("localhost"))
}

pub(crate) fn is_private(ip: IpAddr) -> bool {
    match ip {
        IpAddr::V4(ip) => is_private_v4(ip),
        IpAddr::V6(ip) => is_private_v6(ip),
    }
}

fn is_private_v4(ip: Ipv4Addr) -> bool {
    let this_network_or_carrier = matches!(ip.octets(), [0, ..] | [100, 64..=127, ..] | [192, 0, 0, _]);
    ip.is_loopback()
        || ip.is_private()
        || ip.is_link_local()
        || ip.is_multicast()
        || ip.is_broadcast()
        || this_network_or_carrier
}

fn is_private_v6(ip: Ipv6Addr) -> bool {
    let embedded = |high: u16, low: u16| Ipv4Addr::from((u32::from(high) << 16) | u32::from(low));
    match ip.segments() {
        // Mapped, compatible (with `::` and `::1`), NAT64 and 6to4 addresses each wrap an IPv4 address.
        [0, 0, 0, 0, 0, 0 | 0xffff, high, low]
        | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
        | [0x2002, high, low, ..] => is_private_v4(embedded(high, low)),
        _ => ip.is_unique_local() || ip.is_unicast_link_local() || ip.is_multicast(),
    }
}

pub(crate) async fn lookup(name: &str) -> std::io::Result<Vec<SocketAddr>> {
    // Plain http is allowed to these names, so no DNS server gets a say in where they lead.
    if is_localhost(name) {
        return Ok(vec![(Ipv4Addr::LOCALHOST, 0).into(), (Ipv6Addr::LOCALHOST, 0).into()]);
    }
    Ok(tokio::net::lookup_host((name, 0)).await?.collect())
}

#[derive(Debug, thiserror::Error)]
#[error("the name leads to a private address")]
pub(crate) struct PrivateAddress;

#[derive(Clone)]
pub(crate) enum Resolver {
    Anywhere,
    PublicOnly,
    /// For a client that must not connect at all, and says why.
    Nowhere(NetError),
}

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let resolver = self.clone();
        Box::pin(async move {
            if let Self::Nowhere(why) = resolver {
                return Err(why.into());
            }
            let mut found = lookup(name.as_str()).await?;
            if matches!(resolver, Self::PublicOnly) {
                found.retain(|address| !is_private(address.ip()));
                if found.is_empty() {
                    return Err(PrivateAddress.into());
                }
            }
            Ok(Box::new(found.into_iter()) as Addrs)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(host: &str) -> Url {
        format!("https://{host}/").parse().unwrap()
    }

    #[test]
    fn loopback_is_known_in_every_spelling() {
        for host in
            ["localhost", "LOCALHOST.", "a.localhost", "127.9.9.9", "0x7f.1", "[::1]", "[::ffff:127.0.0.1]"]
        {
            assert!(is_loopback(&at(host)), "{host}");
        }
        for host in ["localhost.example.com", "notlocalhost", "127.0.0.1.example.com", "10.0.0.1"] {
            assert!(!is_loopback(&at(host)), "{host}");
        }
    }

    #[test]
    fn private_ranges_are_known_inside_ipv6_too() {
        let v4 = ["10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.0.7", "100.64.0.1", "0.0.0.0"];
        let v6 = [
            "[::]",
            "[::1]",
            "[fd00::1]",
            "[fe80::1]",
            "[::ffff:10.0.0.1]",
            "[64:ff9b::a00:1]",
            "[2002:a00:1::]",
        ];
        for host in v4.into_iter().chain(v6) {
            assert!(is_private_host(&at(host)), "{host}");
        }
        for host in ["203.0.113.5", "172.32.0.1", "[2001:db8::1]", "[64:ff9b::cb00:7105]", "example.com"] {
            assert!(!is_private_host(&at(host)), "{host}");
        }
    }

    #[tokio::test]
    async fn the_public_resolver_refuses_a_name_with_only_private_addresses() {
        let name = || "app.localhost".parse::<Name>().unwrap();
        assert!(Resolver::Anywhere.resolve(name()).await.is_ok());
        let refusal = Resolver::PublicOnly.resolve(name()).await.err().unwrap();
        assert!(refusal.is::<PrivateAddress>());
    }
}
