//! From a server's URL to its provider's endpoints (RFC 9728 and RFC 8414), with a record of each step.

mod provider;
mod resource;
mod walk;

use holdgate_net::without_secrets;
use serde::{Deserialize, Serialize};
use url::Url;

pub(crate) use provider::{Provider, issuer_fits};
pub use walk::{Outcome, Stage, Step};

use crate::{
    Cause, Challenge, Details, ErrorKind, FlowError, OAuth, Preset, Settings, dpop,
    endpoint::{Endpoint, Reach},
    reply::clip,
    settings::given,
};
use resource::Resource;
use walk::Walk;

const MAX_ISSUERS: usize = 3;

/// All that is known about how to sign in to one server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Discovery {
    pub trace: Vec<Step>,
    pub details: Details,
    /// The audience, exactly as it is to be sent.
    pub resource: Option<String>,
    pub resource_scopes: Vec<String>,
    pub(crate) requires_dpop: bool,
    pub(crate) challenge: Challenge,
    pub(crate) provider: Provider,
}

impl Discovery {
    /// For a provider that belongs to no one server: its endpoints come from the settings or their preset.
    pub fn without_server(settings: &Settings, challenge: Option<&Challenge>) -> Result<Self, FlowError> {
        settings.validate()?;
        let provider =
            Provider::typed(settings)?.or_else(|| Provider::of_preset(settings.named_preset()?, settings));
        let missing =
            || FlowError::failed("The provider has no endpoints", "Set its authorization and token URLs.");
        Ok(Self {
            resource: given(&settings.resource).map(str::to_owned),
            challenge: challenge.cloned().unwrap_or_default(),
            ..Self::of(provider.ok_or_else(missing)?)
        })
    }

    fn of(provider: Provider) -> Self {
        Self {
            trace: Vec::new(),
            details: Details::default(),
            resource: None,
            resource_scopes: Vec::new(),
            requires_dpop: false,
            challenge: Challenge::default(),
            provider,
        }
    }

    /// A provider that offers DPoP says nothing about whether its servers take such tokens.
    pub(crate) fn wants_dpop(&self, settings: &Settings) -> bool {
        let is_offered = self.provider.dpop_algorithms.iter().any(|algorithm| algorithm == dpop::ALGORITHM);
        let is_asked = self.challenge.dpop && (is_offered || !self.challenge.bearer);
        settings.dpop.unwrap_or(self.requires_dpop || is_asked)
    }

    pub fn issuer(&self) -> &str {
        &self.provider.issuer
    }

    pub fn offers_registration(&self) -> bool {
        self.provider.registration.is_some()
    }

    pub fn takes_metadata_documents(&self) -> bool {
        self.provider.takes_metadata_documents
    }

    pub(crate) fn offers_device_grant(&self) -> bool {
        self.provider.device.is_some()
    }

    pub fn preset(&self) -> Option<&'static Preset> {
        Preset::for_issuer(&self.provider.issuer)
    }
}

impl OAuth {
    /// Finds the provider of the server at `server_url`. `challenge` is from its last 401 or 403, if any.
    pub async fn discover(
        &self,
        server_url: &Url,
        challenge: Option<&Challenge>,
        settings: &Settings,
    ) -> Result<Discovery, FlowError> {
        let challenge = challenge.cloned().unwrap_or_default();
        let mut walk = Walk::new(self, without_secrets(server_url));
        let found = find(&mut walk, server_url, &challenge, settings).await;
        let (trace, details) = (walk.trace, walk.details);
        match found {
            Ok((resource, provider)) => {
                // Naming the preset is the person's consent to what Entra needs.
                let omit = settings.omit_resource || settings.named_preset().is_some_and(Preset::is_entra);
                let audience =
                    given(&settings.resource).map(str::to_owned).or((!omit).then_some(resource.audience));
                Ok(Discovery {
                    trace,
                    details,
                    resource: audience,
                    resource_scopes: resource.scopes,
                    requires_dpop: resource.requires_dpop,
                    challenge,
                    provider,
                })
            }
            Err(mut error) => {
                (error.trace, error.details) = (trace, details);
                Err(error)
            }
        }
    }

    /// Finds a provider that the person has named.
    pub(crate) async fn discover_issuer(
        &self,
        issuer: &str,
        settings: &Settings,
    ) -> Result<Discovery, FlowError> {
        self.discover_within(issuer, Reach::Anywhere, settings).await.map_err(|mut error| {
            error.message = format!("The identity provider {} cannot be used. {error}", clip(issuer));
            if error.cause != Cause::Outage {
                error.suggestion =
                    "Set oauth.idp_issuer to the issuer that its OpenID metadata names.".to_owned();
            }
            error
        })
    }

    pub(crate) async fn discover_within(
        &self,
        issuer: &str,
        reach: Reach,
        settings: &Settings,
    ) -> Result<Discovery, FlowError> {
        provider::find(&mut Walk::new(self, String::new()), issuer, reach, settings).await.map(Discovery::of)
    }
}

async fn find(
    walk: &mut Walk<'_>,
    server_url: &Url,
    challenge: &Challenge,
    settings: &Settings,
) -> Result<(Resource, Provider), FlowError> {
    settings.validate().map_err(|error| walk.fail(Stage::Settings, error.into()))?;
    let mut server = secure_server(server_url).map_err(|error| walk.fail(Stage::Settings, error))?;
    if let Some(provider) = Provider::typed(settings)? {
        walk.pass(Stage::Settings, "The endpoints are given in the settings, so nothing is looked up");
        return Ok((Resource::assumed(&server), provider));
    }
    server.reach = Reach::of_server(&server.url).await;

    let (resource, no_resource) = match resource::find(walk, &server, challenge, settings).await {
        Ok(resource) => (resource, None),
        Err(error) if error.kind == ErrorKind::ResourceMismatch => return Err(error),
        Err(error) => (Resource::assumed(&server), Some(error)),
    };
    let discovered = first_provider(walk, &server, &resource, settings).await;
    let provider = match (discovered, no_resource) {
        (Err(error), Some(earlier)) if error.kind == ErrorKind::MetadataMissing => {
            Err(nothing_found(earlier))
        }
        (discovered, _) => discovered,
    };
    let provider = or_preset(walk, provider, &resource, settings).or_else(|error| {
        // With no metadata nothing promises PKCE, so this takes the person's word for it.
        let is_allowed = error.cause == Cause::NoOAuth && settings.allow_unadvertised_pkce;
        let assumed = Provider::at_default_paths(&server, settings).filter(|_| is_allowed).ok_or(error)?;
        walk.pass(Stage::AuthorizationServer, "The default endpoints of revision 2025-03-26 are used");
        Ok::<_, FlowError>(assumed)
    })?;
    Ok((resource, provider))
}

/// The server's URL without what may be secret, if a token can safely be sent there.
pub(crate) fn secure_server(server_url: &Url) -> Result<Endpoint, FlowError> {
    let bare = without_secrets(server_url);
    let web = bare.strip_prefix("ws").map_or(bare.clone(), |rest| format!("http{rest}"));
    Endpoint::parse(&web, Reach::Anywhere).map_err(|problem| {
        let fix = "Use the server's https address: a token sent over plain http can be stolen.";
        FlowError::failed(format!("OAuth cannot be used, because {problem}"), fix).caused_by(Cause::NoOAuth)
    })
}

async fn first_provider(
    walk: &mut Walk<'_>,
    server: &Endpoint,
    resource: &Resource,
    settings: &Settings,
) -> Result<Provider, FlowError> {
    let mut issuers = resource.issuers.clone();
    let pinned = given(&settings.pinned_issuer);
    issuers.sort_by_key(|issuer| Some(issuer.as_str()) != pinned);
    // Servers from before RFC 9728 are their own authorization server.
    let first = issuers.first().cloned().unwrap_or_else(|| server.origin());
    let mut found = provider::find(walk, &first, server.reach, settings).await;
    for issuer in issuers.iter().take(MAX_ISSUERS).skip(1) {
        // Moving on during an outage would swap the provider, and the person's client with it.
        if found.as_ref().is_err_and(|error| error.cause != Cause::Outage) {
            found = provider::find(walk, issuer, server.reach, settings).await.or(found);
        }
    }
    found
}

fn nothing_found(resource_error: FlowError) -> FlowError {
    if resource_error.kind != ErrorKind::MetadataMissing {
        return resource_error;
    }
    let fix = "If the server takes an API key, add it as a header. If it uses OAuth, set oauth.authorization_url \
               and oauth.token_url from its documentation, or turn on oauth.allow_unadvertised_pkce to try \
               /authorize, /token and /register on its origin.";
    FlowError::new(ErrorKind::MetadataMissing, "The server publishes no OAuth metadata", fix)
        .caused_by(Cause::NoOAuth)
}

/// Discovered endpoints come first, but a client made for a named provider is never shown to another.
fn or_preset(
    walk: &mut Walk<'_>,
    discovered: Result<Provider, FlowError>,
    resource: &Resource,
    settings: &Settings,
) -> Result<Provider, FlowError> {
    let named = settings.named_preset();
    let preset = match &discovered {
        Ok(provider) => named.filter(|&preset| Preset::for_issuer(&provider.issuer) != Some(preset)),
        Err(error) if error.kind == ErrorKind::MetadataMissing => {
            named.or_else(|| Preset::for_issuer(resource.issuers.first()?))
        }
        Err(error) => named.filter(|_| error.cause != Cause::Outage),
    };
    let Some((preset, provider)) =
        preset.and_then(|preset| Some((preset, Provider::of_preset(preset, settings)?)))
    else {
        return discovered;
    };
    walk.pass(Stage::AuthorizationServer, &format!("The known endpoints of {} are used", preset.title));
    Ok(provider)
}
