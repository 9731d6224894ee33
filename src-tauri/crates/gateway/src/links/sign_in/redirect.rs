//! Where the provider sends the browser back to, and who listens there.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Weak};

use holdgate_api::{DEEP_LINK_REDIRECT, Id, Redirect};
use holdgate_oauth::{FlowError, GrantType, OUT_OF_BAND, Settings};
use holdgate_policy::Config;
use tokio::net::TcpListener;
use tokio_util::sync::DropGuard;
use url::{Host, Url};

use super::errors;
use crate::error::Result;
use crate::state::{Change, GatewayState};

const CALLBACK_PATH: &str = "/oauth/callback";

/// A loopback port other than the gateway's, which is open until this is dropped.
pub struct RedirectPort {
    _stop: DropGuard,
}

/// The ways by which a browser can reach this gateway.
pub struct Redirects {
    address: SocketAddr,
    is_tls: bool,
    /// Whether `holdgate://` links reach it.
    pub takes_deep_links: bool,
    /// No browser is ever opened.
    pub is_headless: bool,
    /// Sign-ins whose fixed redirect URIs name one port share its listener.
    listeners: tokio::sync::Mutex<HashMap<SocketAddr, Weak<RedirectPort>>>,
}

impl Redirects {
    pub fn new(address: SocketAddr, is_tls: bool, takes_deep_links: bool, is_headless: bool) -> Self {
        Self { address, is_tls, takes_deep_links, is_headless, listeners: Default::default() }
    }

    /// The redirect URI to enter when registering a client.
    pub fn loopback_uri(&self) -> String {
        self.uri_on("127.0.0.1")
    }

    fn uri_on(&self, host: &str) -> String {
        format!(
            "{}://{host}:{}{CALLBACK_PATH}",
            if self.is_tls { "https" } else { "http" },
            self.address.port()
        )
    }

    /// The redirect URIs to offer, best first. A choice made for this sign-in overrides the settings.
    pub fn choose(
        &self,
        config: &Config,
        server: Option<Id>,
        chosen: Option<Redirect>,
        went_unanswered: bool,
        settings: &mut Settings,
    ) -> Vec<String> {
        let decided = |choice: &Redirect| *choice != Redirect::Auto;
        let of_server =
            server.and_then(|id| config.servers.get(id)?.target.shown().oauth.redirect).filter(decided);
        let choice = chosen.filter(decided).or(of_server).unwrap_or(config.settings().redirect);
        if chosen.is_some_and(|chosen| decided(&chosen)) {
            settings.redirect_uri.take_if(|uri| kind_of(uri) != choice);
            if settings.grant == GrantType::DeviceCode {
                settings.grant = GrantType::AuthorizationCode;
            }
        }
        if choice == Redirect::Device && settings.grant == GrantType::AuthorizationCode {
            settings.grant = GrantType::DeviceCode;
        }

        let (loopback, localhost) = (self.loopback_uri(), self.uri_on("localhost"));
        let has_deep_link = self.takes_deep_links && !self.is_headless;
        let has_own_client = settings.client_id.as_ref().is_some_and(|id| !id.trim().is_empty());
        let first = match choice {
            Redirect::Auto if has_deep_link && !went_unanswered && !has_own_client => {
                Some(DEEP_LINK_REDIRECT)
            }
            // Without the tray app nothing would receive it, unless the person means to paste it.
            Redirect::DeepLink if has_deep_link || chosen.is_some() => Some(DEEP_LINK_REDIRECT),
            Redirect::Paste => Some(OUT_OF_BAND),
            Redirect::Localhost => return vec![localhost],
            Redirect::Auto | Redirect::DeepLink | Redirect::Loopback | Redirect::Device => None,
        };
        match first {
            // Only a registration finds out which redirect a provider takes.
            Some(first) if has_own_client => vec![first.to_owned()],
            _ => first.map(str::to_owned).into_iter().chain([loopback, localhost]).collect(),
        }
    }

    /// Opens the port of a loopback redirect that the gateway does not serve itself.
    pub async fn listen(&self, state: &GatewayState, uri: &str) -> Result<Option<Arc<RedirectPort>>> {
        let url = Url::parse(uri).ok().filter(|url| url.scheme() == "http" && holdgate_net::is_loopback(url));
        let Some(url) = url else { return Ok(None) };
        let ip = match url.host() {
            Some(Host::Ipv4(ip)) => IpAddr::V4(ip),
            Some(Host::Ipv6(_)) => Ipv6Addr::LOCALHOST.into(),
            _ => Ipv4Addr::LOCALHOST.into(),
        };
        let address = SocketAddr::new(ip, url.port().unwrap_or(80));
        let own = self.address;
        if address == own || (address.port() == own.port() && own.ip().is_unspecified()) {
            let fix =
                format!("Register {} with the provider, or a URI with another port.", self.loopback_uri());
            let unserved = FlowError::failed(
                format!("The redirect URI {uri} is on Holdgate's own port, at another path"),
                fix,
            );
            return if url.path() == CALLBACK_PATH { Ok(None) } else { Err(errors::of_flow(&unserved)) };
        }

        let mut listeners = self.listeners.lock().await;
        listeners.retain(|_, listener| listener.strong_count() > 0);
        if let Some(listener) = listeners.get(&address).and_then(Weak::upgrade) {
            return Ok(Some(listener));
        }
        let socket = TcpListener::bind(address).await.map_err(|error| {
            let message =
                format!("The port {} of the redirect URI {uri} cannot be opened: {error}", address.port());
            let fix = format!(
                "Stop the program that uses it, or register {} with the provider.",
                self.loopback_uri()
            );
            errors::of_flow(&FlowError::failed(message, fix))
        })?;
        let stop = state.background.stopping.child_token();
        state.changes.send(Change::RedirectPort { socket, closed: stop.clone() });
        let listener = Arc::new(RedirectPort { _stop: stop.drop_guard() });
        listeners.insert(address, Arc::downgrade(&listener));
        Ok(Some(listener))
    }
}

pub fn kind_of(uri: &str) -> Redirect {
    match Url::parse(uri) {
        Ok(_) if uri.starts_with(DEEP_LINK_REDIRECT) => Redirect::DeepLink,
        Ok(url) if !url.scheme().starts_with("http") || !holdgate_net::is_loopback(&url) => Redirect::Paste,
        Ok(url) if url.domain().is_some() => Redirect::Localhost,
        Ok(_) => Redirect::Loopback,
        Err(_) => Redirect::Paste,
    }
}
