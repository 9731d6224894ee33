//! Picks the route and the connection for each request.

use std::{collections::HashMap, net::SocketAddr, sync::Arc, time::Duration};

use http::StatusCode;
use http_body_util::BodyExt;
use parking_lot::Mutex;
use reqwest::{Body, Client, RequestBuilder};
use url::{Origin, Url};

use crate::{
    NetError, NetSettings,
    address::{is_private_host, resolves_to_private},
    client::{Purpose, Recipe},
    explain::{Fault, RequestFailure},
    lanes::Lane,
    proxy::{self, Proxies, Route},
    settings::Variables,
    stream::{self, RawStream, StreamError},
    trust::Trust,
};

const TRIES_WHEN_NOT_TAKEN: u32 = 8;
const FORGET_AFTER: Duration = Duration::from_secs(3600);

/// No client follows redirects, so credentials cannot leave their origin. Clones share their connections.
#[derive(Clone)]
pub struct Http(Arc<HttpState>);

struct HttpState {
    proxies: Proxies,
    trust: Trust,
    lanes: Mutex<HashMap<(Origin, Purpose), Arc<Lane>>>,
}

impl Http {
    /// Refuses a setting that cannot be used.
    pub fn new(settings: &NetSettings) -> Result<Self, NetError> {
        let http = Self::tolerant(settings, HashMap::new())?;
        http.problems().into_iter().find(|problem| problem.setting().is_some()).map_or(Ok(http), Err)
    }

    /// A value that cannot be used fails only the requests that depend on it, and [`Self::problems`] names it.
    /// The variables of the person's terminal count where the process has none of their name.
    pub fn tolerant(settings: &NetSettings, of_terminal: HashMap<String, String>) -> Result<Self, NetError> {
        let variables = Variables::of_process(of_terminal);
        let (proxies, trust) = (Proxies::new(settings, &variables), Trust::new(settings, &variables)?);
        Ok(Self(Arc::new(HttpState { proxies, trust, lanes: Mutex::default() })))
    }

    pub fn problems(&self) -> Vec<NetError> {
        [self.0.proxies.problems(), self.0.trust.problems()].concat()
    }

    /// The way that a request to `url` takes.
    pub fn route(&self, url: &Url) -> Route {
        self.0.proxies.route(url)
    }

    /// For a request or two. It is not to be kept, nor used for another origin.
    pub fn client(&self, url: &Url) -> Client {
        self.lane(url, Purpose::Requests).client.clone()
    }

    /// A client for a URL that a public server chose, or `None` if the URL leads to a private address.
    ///
    /// A direct connection is checked as it opens, so a name cannot change its address after the check.
    /// Behind a proxy, the proxy resolves the name, and only this machine's view of it can be checked.
    pub async fn public_client(&self, url: &Url) -> Option<Client> {
        let is_proxied = matches!(self.route(url), Route::Through(_));
        let is_private = is_private_host(url) || (is_proxied && resolves_to_private(url).await);
        (!is_private).then(|| self.lane(url, Purpose::PublicRequests).client.clone())
    }

    /// Sends a request to `url`, and learns from its fate how far the connection can be relied on.
    pub async fn send(
        &self,
        url: &Url,
        purpose: Purpose,
        request: impl Fn(&Client) -> RequestBuilder,
    ) -> Result<http::Response<Body>, RequestFailure> {
        let mut tries_left = TRIES_WHEN_NOT_TAKEN;
        let (lane, response) = loop {
            let lane = self.lane(url, purpose);
            if purpose == Purpose::WebSocket
                && let Route::Through(proxy) = self.route(url)
                && proxy.would_forward(url)
            {
                let (request, tls) = (request(&lane.client), self.0.trust.current());
                let tunnelled = Box::pin(proxy::send_through_tunnel(&proxy, tls, request)).await;
                return tunnelled.map_err(|error| RequestFailure::new(&*error, Some(url), true, false));
            }
            lane.note_request();
            match request(&lane.client).send().await {
                Ok(response) => break (lane, response),
                Err(error) => {
                    lane.note_failure();
                    let failure = RequestFailure::of(&error, matches!(self.route(url), Route::Through(_)));
                    let is_for_http1 = failure.fault == Fault::NeedsHttp1 && purpose == Purpose::Requests;
                    tries_left -= 1;
                    let is_due_again =
                        failure.fault == Fault::NotTaken || (is_for_http1 && lane.note_http1_only());
                    if !is_due_again || tries_left == 0 {
                        return Err(failure);
                    }
                }
            }
        };
        lane.note_reply(response.version(), response.headers());
        if response.status() == StatusCode::PROXY_AUTHENTICATION_REQUIRED {
            return Err(RequestFailure::proxy_login(url));
        }
        let watched = move |error| {
            lane.note_failure();
            error
        };
        Ok(http::Response::from(response).map(|body| Body::wrap(body.map_err(watched))))
    }

    /// A connection to the URL's host and port, by its route, for a program that speaks for itself.
    pub async fn stream(
        &self,
        url: &Url,
        may_be_private: impl Fn(SocketAddr) -> bool,
    ) -> Result<RawStream, StreamError> {
        stream::open(url, self.route(url), self.0.trust.current(), may_be_private).await
    }

    fn lane(&self, url: &Url, purpose: Purpose) -> Arc<Lane> {
        let (key, tls) = ((url.origin(), purpose), self.0.trust.current());
        let mut lanes = self.0.lanes.lock();
        let traits = match lanes.get(&key) {
            Some(lane) if lane.is_sound(&tls) => return lane.clone(),
            old => old.map(|old| old.traits()).unwrap_or_default(),
        };
        let route = self.route(url);
        let recipe = Recipe {
            purpose,
            route: &route,
            tls: &tls,
            max_idle: traits.max_idle,
            http1_only: traits.http1_only,
        };
        let client = recipe.build().expect("the TLS settings are made, and the proxy has been parsed");
        let lane = Lane::new(client, tls, traits);
        if purpose != Purpose::WebSocket {
            lanes.retain(|_, lane| lane.silence() < FORGET_AFTER);
            lanes.insert(key, lane.clone());
        }
        lane
    }
}

impl std::fmt::Debug for Http {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Http").finish_non_exhaustive()
    }
}
