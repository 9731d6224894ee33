//! The one HTTP client: proxies, trust store and User-Agent.

mod address;
mod explain;
mod proxy;
mod trust;

use std::{path::PathBuf, sync::Arc, time::Duration};

use reqwest::{Client, ClientBuilder, redirect::Policy};
use rustls::ClientConfig;
use url::Url;

pub use address::{is_loopback, is_private_host, resolves_to_private};
pub use explain::{Fault, explain, without_secrets};

use address::Resolver;
use proxy::Proxies;

/// Sent on every request: some firewalls refuse a request that has none.
pub const USER_AGENT: &str = concat!("Holdgate/", env!("CARGO_PKG_VERSION"));

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const KEEPALIVE: Duration = Duration::from_secs(30);

#[derive(Clone, Default, PartialEq, Eq)]
pub struct NetSettings {
    /// Replaces the system's proxy. May hold a user name and password.
    pub proxy: Option<String>,
    /// Hosts to reach directly, besides those in `NO_PROXY`.
    pub no_proxy: Option<String>,
    /// Certificates to trust besides the system's, as PEM or DER.
    pub ca_file: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
pub enum NetError {
    #[error("The proxy setting {0}. Write it like http://proxy.example.com:8080.")]
    Proxy(&'static str),
    #[error("The CA file {} {problem}. Choose a file of certificates in PEM or DER form.", path.display())]
    CaFile { path: PathBuf, problem: String },
    #[error("The HTTP client could not be set up: {0}")]
    Setup(String),
}

/// Picks the client for a URL. No client follows redirects, so credentials cannot leave their origin.
#[derive(Clone)]
pub struct Http(Arc<Clients>);

struct Clients {
    proxies: Proxies,
    tls: ClientConfig,
    direct: Client,
    public_only: Client,
    proxied: Client,
}

impl Http {
    /// Reads the CA file now, so that a bad setting fails at once. The system's trust store is read at the
    /// first TLS handshake.
    pub fn new(settings: &NetSettings) -> Result<Self, NetError> {
        let tls = trust::client_config(settings.ca_file.as_deref())?;
        let proxies = Proxies::new(settings)?;
        Ok(Self(Arc::new(Clients {
            direct: build(direct(Resolver::Anywhere), &tls)?,
            public_only: build(direct(Resolver::PublicOnly), &tls)?,
            proxied: build(proxies.apply(Client::builder())?, &tls)?,
            proxies,
            tls,
        })))
    }

    /// A new client that offers only HTTP/1.1, as an HTTP/2 connection cannot become a WebSocket.
    pub fn upgrade_client(&self, url: &Url) -> Result<Client, NetError> {
        let builder = match self.0.proxies.route(url) {
            Some(_) => self.0.proxies.apply(Client::builder())?,
            None => direct(Resolver::Anywhere),
        };
        let mut tls = self.0.tls.clone();
        tls.alpn_protocols = vec![b"http/1.1".to_vec()];
        build(builder.http1_only(), &tls)
    }

    pub fn client(&self, url: &Url) -> &Client {
        if self.0.proxies.route(url).is_some() { &self.0.proxied } else { &self.0.direct }
    }

    /// A client for a URL that a public server chose, or `None` if the URL leads to a private address.
    ///
    /// A direct connection is checked as it opens, so a name cannot change its address after the check.
    /// Behind a proxy, the proxy resolves the name, and only this machine's view of it can be checked.
    pub async fn public_client(&self, url: &Url) -> Option<&Client> {
        if is_private_host(url) {
            None
        } else if self.0.proxies.route(url).is_none() {
            Some(&self.0.public_only)
        } else if resolves_to_private(url).await {
            None
        } else {
            Some(&self.0.proxied)
        }
    }

    /// The proxy that requests to `url` go through, without its password.
    pub fn proxy_for(&self, url: &Url) -> Option<String> {
        self.0.proxies.route(url)
    }
}

fn direct(resolver: Resolver) -> ClientBuilder {
    Client::builder().no_proxy().dns_resolver(resolver)
}

fn build(builder: ClientBuilder, tls: &ClientConfig) -> Result<Client, NetError> {
    builder
        .user_agent(USER_AGENT)
        .redirect(Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        .tcp_nodelay(true)
        .tcp_keepalive(KEEPALIVE)
        .tls_backend_preconfigured(tls.clone())
        .build()
        .map_err(|error| NetError::Setup(explain(&error)))
}

impl std::fmt::Debug for Http {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Http").finish_non_exhaustive()
    }
}

impl std::fmt::Debug for NetSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("NetSettings")
            .field("no_proxy", &self.no_proxy)
            .field("ca_file", &self.ca_file)
            .finish_non_exhaustive()
    }
}
