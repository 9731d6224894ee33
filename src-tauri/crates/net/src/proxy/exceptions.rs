//! The entries of `no_proxy`, in the spellings of curl, Go, Java, browsers, macOS and Windows.

use std::{net::IpAddr, ops::RangeInclusive};

use ipnet::IpNet;
use url::{Host, Url};
use wildmatch::WildMatch;

use crate::settings::{NetError, Source};

pub(super) struct Exception {
    pub entry: String,
    pub from: Source,
    hosts: Hosts,
    port: Option<u16>,
}

enum Hosts {
    Addresses(RangeInclusive<IpAddr>),
    /// Such as `192.168.*`, which no name matches.
    AddressPattern(WildMatch),
    /// With their subdomains.
    Names(WildMatch),
    WithoutDots,
}

impl Exception {
    pub fn parse_list(list: &str, from: Source) -> impl Iterator<Item = Result<Self, NetError>> {
        let entries = list.split(|c: char| ",;|\"'".contains(c) || c.is_whitespace());
        entries.filter(|entry| !entry.is_empty()).map(move |entry| {
            // Someone may have pasted the proxy here.
            let shown = entry.rsplit('@').next().unwrap_or_default().to_owned();
            match parse(entry) {
                Some((hosts, port)) => Ok(Self { entry: shown, from, hosts, port }),
                None => Err(NetError::Exception { from, entry: shown }),
            }
        })
    }

    pub fn covers(&self, url: &Url) -> bool {
        let text = url.host_str().unwrap_or_default().trim_end_matches('.');
        let address = text.trim_matches(['[', ']']).parse::<IpAddr>().ok();
        let covers_host = match &self.hosts {
            Hosts::Addresses(range) => address.is_some_and(|address| range.contains(&address)),
            Hosts::AddressPattern(pattern) => address.is_some() && pattern.matches(text),
            Hosts::Names(pattern) => {
                let mut parents = text.match_indices('.').map(|(at, _)| &text[at + 1..]);
                pattern.matches(text) || (address.is_none() && parents.any(|name| pattern.matches(name)))
            }
            Hosts::WithoutDots => address.is_none() && !text.contains('.'),
        };
        covers_host && self.port.is_none_or(|port| Some(port) == url.port_or_known_default())
    }
}

fn parse(entry: &str) -> Option<(Hosts, Option<u16>)> {
    let entry = entry.split_once("://").map_or(entry, |(_, rest)| rest).trim_end_matches('/');
    if let Some(range) = addresses(entry).filter(|_| !entry.contains("]:")) {
        return Some((Hosts::Addresses(range), None));
    }
    let (host, port) = match entry.rsplit_once(':') {
        Some((host, "*")) => (host, None),
        Some((host, port)) => (host, Some(port.parse().ok()?)),
        None => (entry, None),
    };
    Some((addresses(host).map(Hosts::Addresses).or_else(|| pattern(host))?, port))
}

fn addresses(text: &str) -> Option<RangeInclusive<IpAddr>> {
    let text = text.replace(['[', ']'], "");
    if let Some((start, bits)) = text.split_once('/') {
        // macOS writes 169.254/16.
        let missing =
            if start.contains(':') { 0 } else { 3_usize.saturating_sub(start.matches('.').count()) };
        let network: IpNet = format!("{start}{}/{bits}", ".0".repeat(missing)).parse().ok()?;
        return Some(network.network()..=network.broadcast());
    }
    let (first, last) = text.split_once('-').unwrap_or((&text, &text));
    let (first, last): (IpAddr, IpAddr) = (first.parse().ok()?, last.parse().ok()?);
    (first <= last && first.is_ipv4() == last.is_ipv4()).then_some(first..=last)
}

fn pattern(text: &str) -> Option<Hosts> {
    if text.eq_ignore_ascii_case("<local>") {
        return Some(Hosts::WithoutDots);
    }
    if text.starts_with(|c: char| c.is_ascii_digit()) && text.chars().all(|c| "0123456789.*".contains(c)) {
        let pattern = if text.ends_with('.') { format!("{text}*") } else { text.to_owned() };
        return pattern.contains('*').then(|| Hosts::AddressPattern(WildMatch::new(&pattern)));
    }
    match Host::parse(text.strip_prefix("*.").unwrap_or(text).trim_matches('.')).ok()? {
        Host::Domain(name) if name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.*".contains(c)) => {
            Some(Hosts::Names(WildMatch::new(&name)))
        }
        _ => None,
    }
}
