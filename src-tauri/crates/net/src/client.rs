//! How a reqwest client is set up, where its defaults do not serve.

use std::time::Duration;

use http::{HeaderMap, HeaderValue, header::ACCEPT_ENCODING};
use reqwest::{Client, redirect::Policy};
use rustls::ClientConfig;

use crate::{address::Resolver, proxy::Route};

/// Sent on every request: some firewalls refuse a request that has none.
pub const USER_AGENT: &str = concat!("Holdgate/", env!("CARGO_PKG_VERSION"));

pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The system probes a quiet connection after this long, and gives it up after as long again. (So it does on
/// Linux with one whose data goes unacknowledged, by reqwest's default.)
pub(crate) const KEEPALIVE: Duration = Duration::from_secs(15);
pub(crate) const KEEPALIVE_PROBES: u32 = 3;
/// A missed ping ends every call on the connection, and a server that is busy with one may miss it. New calls have
/// long taken a new connection by then, so pings are only the last resort.
const PING_AFTER: Duration = Duration::from_secs(120);
/// With hyper's 5 MiB, three streams whose clients read slowly would stall all others. Each has its own limit.
const CONNECTION_WINDOW: u32 = 1 << 30;
const MAX_HEADER_BYTES: u32 = 256 << 10;

/// What a connection is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    Requests,
    /// As above, to an address that a public server chose, and which must not be private.
    PublicRequests,

    WebSocket,
}

pub(crate) struct Recipe<'a> {
    pub purpose: Purpose,
    pub route: &'a Route,
    pub tls: &'a ClientConfig,
    pub max_idle: Duration,
    pub http1_only: bool,
}

impl Recipe<'_> {
    pub fn build(self) -> reqwest::Result<Client> {
        let builder = match self.route {
            Route::Through(proxy) => Client::builder()
                .proxy(reqwest::Proxy::all(proxy.with_login())?)
                .dns_resolver(Resolver::Anywhere),
            // As a proxy, so that a host which is an address, and needs no lookup, is refused too.
            Route::Blocked(why) => Client::builder()
                .proxy(reqwest::Proxy::all("http://blocked.invalid")?)
                .dns_resolver(Resolver::Nowhere(why.clone())),
            _ if self.purpose == Purpose::PublicRequests => {
                Client::builder().no_proxy().dns_resolver(Resolver::PublicOnly)
            }
            _ => Client::builder().no_proxy().dns_resolver(Resolver::Anywhere),
        };
        let mut tls = self.tls.clone();
        // An HTTP/2 connection cannot become a WebSocket.
        if !self.http1_only && self.purpose != Purpose::WebSocket {
            tls.alpn_protocols.insert(0, b"h2".to_vec());
        }

        builder
            .user_agent(USER_AGENT)
            // A compressed reply is read, but not asked for: servers hold back events to compress them.
            .default_headers(HeaderMap::from_iter([(ACCEPT_ENCODING, HeaderValue::from_static("identity"))]))
            .redirect(Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_idle_timeout(self.max_idle)
            .tcp_nodelay(true)
            .tcp_keepalive(KEEPALIVE)
            .tcp_keepalive_interval(KEEPALIVE / KEEPALIVE_PROBES)
            .tcp_keepalive_retries(KEEPALIVE_PROBES)
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http2_keep_alive_interval(PING_AFTER)
            .http2_keep_alive_timeout(PING_AFTER)
            .http2_initial_connection_window_size(CONNECTION_WINDOW)
            .http2_max_header_list_size(MAX_HEADER_BYTES)
            .tls_backend_preconfigured(tls)
            .build()
    }
}
