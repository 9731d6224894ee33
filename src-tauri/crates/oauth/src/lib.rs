//! OAuth discovery, registration and grants. It knows no MCP and keeps no state: callers store what it returns.
//!
//! A sign-in is [`OAuth::discover`], then [`OAuth::start`], then whatever its [`Start`] asks for. Each way ends
//! in a [`Grant`], which holds all that [`OAuth::refresh`] and [`OAuth::revoke`] need.

mod assertion;
mod authorization;
mod callback;
mod challenge;
mod client;
mod device;
mod discovery;
mod dpop;
mod endpoint;
mod enterprise;
mod error;
mod grant;
mod jwt;
mod preset;
mod refresh;
mod registration;
mod reply;
mod request;
mod scopes;
mod secret;
mod settings;
mod token;
mod transport;
mod workload;

pub use authorization::Authorization;
pub use callback::{Callback, CallbackError};
pub use challenge::Challenge;
pub use client::{Client, ClientSource};
pub use device::DeviceAuthorization;
pub use discovery::{Discovery, Outcome, Stage, Step};
pub use dpop::Prover;
pub use error::{Cause, DcrStatus, Details, ErrorKind, Failure, FlowError, MetadataStatus};
pub use grant::Grant;
pub use preset::{PRESETS, Preset};
pub use refresh::RefreshError;
pub use scopes::ListedScopes;
pub use secret::Secret;
pub use settings::{GrantType, InvalidSetting, Settings};

use holdgate_net::Http;
use reqwest::header::{AUTHORIZATION, HeaderMap};
use url::Url;

use client::AuthMethod;
use request::TokenRequest;
use token::TokenSource;

/// The redirect of a provider that shows the code for the person to paste.
pub const OUT_OF_BAND: &str = "urn:ietf:wg:oauth:2.0:oob";

/// Talks to providers. Cheap to make and to clone.
#[derive(Clone, Debug)]
pub struct OAuth {
    http: Http,
    max_reply_bytes: usize,
    /// The headers for the server's own origin.
    gate: Option<(url::Origin, HeaderMap)>,
}

/// What a sign-in needs besides its [`Discovery`].
#[derive(Clone, Copy)]
pub struct SignIn<'a> {
    pub settings: &'a Settings,
    /// The client of the last [`Start`] for this server, reused if it still fits.
    pub stored_client: Option<&'a Client>,
    /// The redirect URIs that can be received, best first. `settings.redirect_uri` replaces them.
    pub redirects: &'a [String],
    /// The scopes of the grant that is being replaced, so that a step-up loses none.
    pub held_scopes: &'a [String],
    /// A PKCE verifier from a config file, in place of a new one.
    pub code_verifier: Option<&'a Secret>,
}

impl<'a> SignIn<'a> {
    pub fn new(settings: &'a Settings, redirects: &'a [String]) -> Self {
        Self { settings, stored_client: None, redirects, held_scopes: &[], code_verifier: None }
    }
}

#[derive(Debug)]
pub enum Start {
    /// Send the person to its URL, then call [`OAuth::complete`] or [`OAuth::exchange`].
    Browser(Box<Authorization>),
    /// Show its code, and await [`OAuth::poll_device`].
    Device(Box<DeviceAuthorization>),
    /// No person was needed.
    Granted(Box<Grant>),
}

impl Start {
    /// Store this, and pass it as the next sign-in's `stored_client`.
    pub fn client(&self) -> &Client {
        match self {
            Self::Browser(authorization) => authorization.client(),
            Self::Device(device) => device.client(),
            Self::Granted(grant) => grant.client(),
        }
    }
}

impl OAuth {
    pub fn new(http: Http) -> Self {
        Self { http, max_reply_bytes: 1 << 20, gate: None }
    }

    /// Replaces the cap of 1 MiB on a provider's reply.
    pub fn with_max_reply_bytes(self, max_reply_bytes: usize) -> Self {
        Self { max_reply_bytes, ..self }
    }

    /// A gate in front of a server wants its headers on the OAuth paths too. No other origin gets them.
    pub fn with_server_headers<'a>(
        self,
        server: &Url,
        headers: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Self {
        let headers = headers.filter_map(|(name, value)| Some((name.parse().ok()?, value.parse().ok()?)));
        let mut headers: HeaderMap = headers.collect();
        headers.remove(AUTHORIZATION);
        let origin = discovery::secure_server(server).ok().map(|server| server.url.origin());
        Self { gate: origin.map(|origin| (origin, headers)), ..self }
    }

    /// Finds or registers a client, and begins the grant that the settings name.
    pub async fn start(&self, discovery: &Discovery, sign_in: SignIn<'_>) -> Result<Start, FlowError> {
        self.try_start(discovery, sign_in)
            .await
            .map_err(|error| error.under(sign_in.settings.grant).after(discovery))
    }

    async fn try_start(&self, discovery: &Discovery, sign_in: SignIn<'_>) -> Result<Start, FlowError> {
        if sign_in.settings.grant == GrantType::DeviceCode && !discovery.offers_device_grant() {
            return Err(device::not_offered());
        }
        let scopes = scopes::select(discovery, sign_in.settings, sign_in.held_scopes);
        let source = self.source_at(discovery, sign_in, scopes).await?;
        Ok(match sign_in.settings.grant {
            GrantType::AuthorizationCode => {
                Start::Browser(Authorization::begin(discovery, sign_in, source, None)?.into())
            }
            GrantType::DeviceCode => Start::Device(self.begin_device(discovery, source).await?.into()),
            GrantType::ClientCredentials => {
                Start::Granted(self.token(&source, TokenRequest::ClientCredentials).await?.into())
            }
            GrantType::JwtBearer => Start::Granted(self.workload_token(&source).await?.into()),
            GrantType::Enterprise => self.begin_enterprise(sign_in, source).await?,
        })
    }

    async fn source_at(
        &self,
        discovery: &Discovery,
        sign_in: SignIn<'_>,
        scopes: Vec<String>,
    ) -> Result<TokenSource, FlowError> {
        let client = self.identify(discovery, sign_in, &scopes).await?;
        let scopes = scopes::allowed_to(&client, scopes, discovery);
        let key = discovery.wants_dpop(sign_in.settings).then(dpop::ProofKey::generate).transpose()?;
        Ok(TokenSource { proof_key: key, ..TokenSource::new(discovery, sign_in.settings, client, scopes) })
    }
}

/// The same cases on every run, so that a failure is never a matter of luck.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(4653), failure_persistence: None, ..Config::default() }
}
