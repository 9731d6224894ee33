//! The one HTTP client: proxies, trust store and User-Agent.

mod address;
mod explain;
mod proxy;
mod trust;

use std::{path::PathBuf, sync::Arc, time::Duration};

use reqwest::{Client, ClientBuilder, redirect::Policy};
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
        let build = |builder: ClientBuilder| {
            builder
                .user_agent(USER_AGENT)
                .redirect(Policy::none())
                .connect_timeout(CONNECT_TIMEOUT)
                .tcp_nodelay(true)
                .tcp_keepalive(KEEPALIVE)
                .tls_backend_preconfigured(tls.clone())
                .build()
                .map_err(|error| NetError::Setup(explain(&error)))
        };
        Ok(Self(Arc::new(Clients {
            direct: build(Client::builder().no_proxy().dns_resolver(Resolver::Anywhere))?,
            public_only: build(Client::builder().no_proxy().dns_resolver(Resolver::PublicOnly))?,
            proxied: build(proxies.apply(Client::builder())?)?,
            proxies,
        })))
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
