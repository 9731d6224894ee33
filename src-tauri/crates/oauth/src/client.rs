//! Who Holdgate is to a provider: a client the person typed in, a metadata document, or a registration.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    Cause, DcrStatus, Discovery, ErrorKind, FlowError, GrantType, OAuth, Secret, Settings, SignIn,
    assertion::SigningKey, grant::unix_millis, reply::clip, settings::given,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ClientSource {
    Typed,
    MetadataDocument,
    Registered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AuthMethod {
    None,
    ClientSecretPost,
    ClientSecretBasic,
    PrivateKeyJwt,
}

/// Serializes with its secret, so it belongs in the vault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Client {
    pub id: String,
    pub source: ClientSource,
    pub issuer: String,
    pub redirect_uri: Option<String>,
    pub(crate) auth_method: AuthMethod,
    /// Nobody has said how the secret is to be sent, and no request has shown it yet.
    #[serde(default)]
    pub(crate) method_is_guess: bool,
    pub(crate) secret: Option<Secret>,
    pub(crate) key: Option<SigningKey>,
    /// What a registration is good for.
    #[serde(default)]
    pub(crate) terms: Terms,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Terms {
    pub expires_at_ms: Option<u64>,
    /// Empty if the provider set no limit.
    pub scopes: Vec<String>,
    /// Those that the registration asked for, so that a no is not asked for again.
    pub asked_scopes: Vec<String>,
    pub device_grant: bool,
    pub lacks_refresh_grant: bool,
}

impl Client {
    /// Whether to forget it when the provider has, or when a sign-in with it was never answered.
    pub fn is_disposable(&self) -> bool {
        self.source == ClientSource::Registered
    }

    pub(crate) fn public(
        id: &str,
        source: ClientSource,
        discovery: &Discovery,
        redirect: Option<&str>,
    ) -> Self {
        Self {
            id: id.to_owned(),
            source,
            issuer: discovery.issuer().to_owned(),
            redirect_uri: redirect.map(str::to_owned),
            auth_method: AuthMethod::None,
            method_is_guess: false,
            secret: None,
            key: None,
            terms: Terms::default(),
        }
    }

    fn still_fits(
        &self,
        discovery: &Discovery,
        grant: GrantType,
        redirects: &[&str],
        scopes: &[String],
    ) -> bool {
        let Terms { expires_at_ms, scopes: allowed, asked_scopes, device_grant, .. } = &self.terms;
        let reachable = match grant {
            GrantType::DeviceCode => *device_grant,
            _ => self.redirect_uri.as_deref().is_some_and(|uri| redirects.contains(&uri)),
        };
        self.source == ClientSource::Registered
            && self.issuer == discovery.issuer()
            && reachable
            && expires_at_ms.is_none_or(|end| unix_millis(SystemTime::now()) < end)
            && (allowed.is_empty()
                || scopes.iter().all(|scope| allowed.contains(scope) || asked_scopes.contains(scope)))
    }
}

impl OAuth {
    pub(crate) async fn identify(
        &self,
        discovery: &Discovery,
        sign_in: SignIn<'_>,
        scopes: &[String],
    ) -> Result<Client, FlowError> {
        let SignIn { settings, stored_client, .. } = sign_in;
        let redirects: Vec<&str> = match given(&settings.redirect_uri) {
            Some(uri) => vec![uri],
            None => sign_in.redirects.iter().map(String::as_str).collect(),
        };
        // Every provider's console takes a loopback URL, and few take an app's link.
        let fixed_redirect =
            redirects.iter().find(|uri| uri.starts_with("http")).or(redirects.first()).copied();
        let ask_for_client = |error| with_instructions(error, discovery, settings, fixed_redirect);

        if let Some(id) = given(&settings.client_id) {
            check_same_issuer(id, discovery, sign_in)?;
            return Ok(typed(id, discovery, settings, fixed_redirect));
        }
        let document = metadata_document(discovery, settings).filter(|_| !settings.grant.needs_no_person());
        if let Some(url) = document {
            return Ok(Client::public(url, ClientSource::MetadataDocument, discovery, fixed_redirect));
        }
        if !matches!(settings.grant, GrantType::AuthorizationCode | GrantType::DeviceCode) {
            return Err(ask_for_client(client_required("This grant needs a client of your own")));
        }
        if let Some(client) =
            stored_client.filter(|c| c.still_fits(discovery, settings.grant, &redirects, scopes))
        {
            return Ok(client.clone());
        }
        let Some(endpoint) = &discovery.provider.registration else {
            return Err(ask_for_client(client_required(
                "The provider does not let apps register themselves",
            )));
        };
        self.register(endpoint, discovery, settings.grant, &redirects, scopes)
            .await
            .map_err(|error| if error.cause == Cause::Outage { error } else { ask_for_client(error) })
    }
}

fn typed(id: &str, discovery: &Discovery, settings: &Settings, redirect: Option<&str>) -> Client {
    let (secret, key) = (settings.secret(), settings.signing_key());
    let lists = |method: &str| discovery.provider.auth_methods.iter().any(|listed| listed == method);
    // HTTP Basic is the default of RFC 8414. The presets' providers document the body.
    let is_preset = settings.named_preset().or(discovery.preset()).is_some();
    let is_unnamed = !lists("client_secret_basic") && !lists("client_secret_post") && !is_preset;
    let prefers_header = is_unnamed || (lists("client_secret_basic") && !lists("client_secret_post"));
    let method_is_guess = is_unnamed && settings.send_secret_in_header.is_none();
    let auth_method = match (&key, &secret) {
        (Some(_), _) => AuthMethod::PrivateKeyJwt,
        (None, None) => AuthMethod::None,
        _ if settings.send_secret_in_header.unwrap_or(prefers_header) => AuthMethod::ClientSecretBasic,
        _ => AuthMethod::ClientSecretPost,
    };
    Client {
        auth_method,
        method_is_guess,
        secret,
        key,
        ..Client::public(id, ClientSource::Typed, discovery, redirect)
    }
}

/// A server that changes its issuer must not be handed the secret that was made for the old one.
fn check_same_issuer(id: &str, discovery: &Discovery, sign_in: SignIn<'_>) -> Result<(), FlowError> {
    let chosen_by_person =
        given(&sign_in.settings.pinned_issuer).is_some() || !discovery.provider.issuer_is_exact;
    let Some(stored) = sign_in.stored_client.filter(|c| c.source == ClientSource::Typed && c.id == id) else {
        return Ok(());
    };
    if chosen_by_person || stored.issuer.trim_end_matches('/') == discovery.issuer().trim_end_matches('/') {
        return Ok(());
    }
    let (old, new) = (clip(&stored.issuer), clip(discovery.issuer()));
    Err(FlowError::new(
        ErrorKind::ClientIdRequired,
        format!("Your client belongs to {old}, but the server now signs in through {new}"),
        format!(
            "Register a client with {new} and enter its id. If yours is valid there, set oauth.pinned_issuer to {new}."
        ),
    ))
}

fn metadata_document<'a>(discovery: &Discovery, settings: &'a Settings) -> Option<&'a str> {
    let usable = |text: &&str| Url::parse(text).is_ok_and(|url| url.scheme() == "https" && url.path() != "/");
    given(&settings.client_metadata_url)
        .filter(usable)
        .filter(|_| discovery.provider.takes_metadata_documents)
}

fn client_required(reason: &str) -> FlowError {
    let mut error =
        FlowError::new(ErrorKind::ClientIdRequired, format!("{reason}, and no client id is set"), "");
    error.details.dcr_status = Some(DcrStatus::default());
    error
}

/// Adds where to register a client and which redirect URI to enter.
fn with_instructions(
    mut error: FlowError,
    discovery: &Discovery,
    settings: &Settings,
    redirect: Option<&str>,
) -> FlowError {
    let preset = discovery.preset();
    let redirect = redirect.filter(|_| settings.grant == GrantType::AuthorizationCode);
    let place = match preset {
        Some(preset) => format!("{} at {}", preset.title, preset.register_url),
        None => clip(discovery.issuer()),
    };
    let using = redirect.map(|uri| format!(" with the redirect URI {uri}")).unwrap_or_default();
    let steps = format!(
        "Register an OAuth app{using} at {place}, then set oauth.client_id for this server, and \
         oauth.client_secret if you were given one."
    );
    let sentences = [error.suggestion.as_str(), &steps, preset.map_or("", |preset| preset.advice)];
    error.suggestion = sentences.join(" ").trim().to_owned();
    error.details.redirect_uri = redirect.map(str::to_owned);
    error.details.register_url = preset.map(|preset| preset.register_url.to_owned());
    error
}
