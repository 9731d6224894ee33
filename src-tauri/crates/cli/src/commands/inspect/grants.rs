//! The token of a server that has `auth`: the stored one, a refreshed one, or one for the file's code.

use std::time::{Duration, SystemTime};

use holdgate_api::client::Client;
use holdgate_api::{OAuthSettings, Problem, Server, mask};
use holdgate_clients::{ConfigServer, without_nulls};
use holdgate_gateway::{Options, open_vault};
use holdgate_net::Http;
use holdgate_oauth::{
    Authorization, Cause, Discovery, FlowError, Grant, OAuth, RefreshError, Secret, Settings, SignIn, Start,
};
use holdgate_vault::Vault;
use http::HeaderValue;
use rand::distr::{Alphanumeric, SampleString};
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use tokio::sync::OnceCell;

use super::discover::endpoint;
use super::report::{Reason, Trouble};

const DEFAULT_SKEW_SECONDS: u32 = 60;
const VERIFIER_LENGTH: usize = 64;

/// A vault entry, as the gateway reads it too.
#[derive(Default, Serialize, Deserialize)]
struct Saved {
    server_url: Option<String>,
    grant: Option<Grant>,
    #[serde(flatten)]
    rest: serde_json::Map<String, serde_json::Value>,
}

pub struct Grants<'a> {
    options: &'a Options,
    oauth: OAuth,
    /// Opened only for a file that needs it.
    vault: OnceCell<Result<Vault, Problem>>,
}

impl<'a> Grants<'a> {
    pub fn new(options: &'a Options, http: Http) -> Self {
        Self { options, oauth: OAuth::new(http), vault: OnceCell::new() }
    }

    pub async fn header_for(&self, entry: &ConfigServer) -> Result<Option<HeaderValue>, Trouble> {
        let Some(auth) = &entry.server.oauth else { return Ok(None) };
        let grant = self.grant(entry, auth).await?;
        let header = HeaderValue::try_from(format!("Bearer {}", grant.access_token().expose()));
        let mut header =
            header.map_err(|_| Reason::InvalidTokenResponse.because("The token cannot be sent."))?;
        header.set_sensitive(true);
        Ok(Some(header))
    }

    async fn grant(&self, entry: &ConfigServer, auth: &OAuthSettings) -> Result<Grant, Trouble> {
        let settings: Settings = serde_json::from_value(without_nulls(auth)).map_err(runtime_error)?;
        // The token goes out in a fixed header, which a bound one cannot.
        let settings = Settings { dpop: Some(false), ..settings };
        let (key, mut saved) = self.load(entry, auth).await?;
        let skew = if self.is_served(entry).await {
            0
        } else {
            auth.refresh_skew_seconds.unwrap_or(DEFAULT_SKEW_SECONDS)
        };
        let outcome = match saved.grant.take() {
            Some(grant) if lasts(&grant, if grant.can_refresh() { skew } else { 0 }) => return Ok(grant),
            Some(grant) if grant.can_refresh() => {
                // The refresh token may work only once, so the vault first shows that it takes a write.
                self.vault().await?.probe().await.map_err(vault_error)?;
                match self.oauth.refresh(&grant.with_proof_from(&settings)).await {
                    Ok(renewed) => Ok(renewed),
                    // The grant is forgotten, or the file's next code would never be tried.
                    Err(RefreshError::Refused(error)) => Err(classify(error)),
                    Err(RefreshError::Unavailable { error, .. })
                        if error.cause == Cause::Rejected && entry.authorization_code.is_some() =>
                    {
                        Ok(self.trade_code(entry, &settings).await?)
                    }
                    Err(RefreshError::Unavailable { error, .. }) => return Err(classify(error)),
                }
            }
            _ => Ok(self.trade_code(entry, &settings).await?),
        };
        saved.grant = outcome.clone().ok();
        let text = serde_json::to_string(&saved).map_err(runtime_error)?;
        self.vault().await?.set(&key, text.into()).await.map_err(vault_error)?;
        outcome
    }

    /// A running gateway that has this server refreshes its token, and a refresh token may work only once.
    async fn is_served(&self, entry: &ConfigServer) -> bool {
        let Ok(gateway) = Client::new(self.options.home.clone()) else { return false };
        let server = gateway.get::<Server>(&["servers", &entry.name]).await;
        server.is_ok_and(|server| server.url == entry.server.url.as_deref().map(mask::url))
    }

    async fn trade_code(&self, entry: &ConfigServer, settings: &Settings) -> Result<Grant, Trouble> {
        let Some(code) = &entry.authorization_code else {
            let verifier = Alphanumeric.sample_string(&mut rand::rng(), VERIFIER_LENGTH);
            let link = self.authorization(entry, settings, &verifier).await?;
            return Err(Reason::AuthorizationCodeMissing.because(format!(
                "Sign in at {} and put the code into the file as authorization_code, with code_verifier={verifier}",
                link.url()
            )));
        };
        let missing = || {
            Reason::CodeVerifierMissing
                .because("An authorization_code needs the code_verifier that came with its link.")
        };
        let verifier = entry.code_verifier.as_ref().ok_or_else(missing)?.expose();
        if !verifier.chars().all(|c| c.is_ascii_alphanumeric() || "-._~".contains(c)) {
            return Err(runtime_error("The code_verifier may hold only A-Z, a-z, 0-9 and -._~"));
        }
        self.oauth
            .exchange(&*self.authorization(entry, settings, verifier).await?, code.expose())
            .await
            .map_err(classify)
    }

    async fn authorization(
        &self,
        entry: &ConfigServer,
        settings: &Settings,
        verifier: &str,
    ) -> Result<Box<Authorization>, Trouble> {
        let discovery: Discovery =
            self.oauth.discover(&endpoint(&entry.server)?, None, settings).await.map_err(classify)?;
        let verifier = Secret::from(verifier);
        let sign_in = SignIn { code_verifier: Some(&verifier), ..SignIn::new(settings, &[]) };
        match self.oauth.start(&discovery, sign_in).await.map_err(classify)? {
            Start::Browser(authorization) => Ok(authorization),
            Start::Device(_) | Start::Granted(_) => Err(runtime_error("The provider gave no sign-in link.")),
        }
    }

    /// Another server of the same name keeps its entry: its token is neither sent here nor overwritten.
    async fn load(&self, entry: &ConfigServer, auth: &OAuthSettings) -> Result<(String, Saved), Trouble> {
        let url = holdgate_net::without_secrets(&endpoint(&entry.server)?);
        let client = auth.client_id.clone().unwrap_or_default();
        let usual = format!("mcp.oauth.{}", entry.name);
        let apart = format!("{usual} {client} {url}");
        let fresh = || Saved { server_url: Some(url.clone()), ..Saved::default() };
        let is_ours = |saved: &Saved| {
            saved.server_url.as_ref() == Some(&url)
                && saved.grant.as_ref().is_none_or(|it| it.client().id == client)
        };
        Ok(match (self.read(&usual).await?, self.read(&apart).await?) {
            (Some(saved), _) if is_ours(&saved) => (usual, saved),
            (None, None) => (usual, fresh()),
            (_, saved) => (apart, saved.unwrap_or_else(fresh)),
        })
    }

    async fn read(&self, key: &str) -> Result<Option<Saved>, Trouble> {
        let text = self.vault().await?.get(key).await.map_err(vault_error)?;
        Ok(text.and_then(|text| serde_json::from_str(text.expose_secret()).ok()))
    }

    async fn vault(&self) -> Result<&Vault, Trouble> {
        let opened = self.vault.get_or_init(|| open_vault(self.options)).await.as_ref();
        opened.map_err(|Problem { message, suggestion }| runtime_error(format!("{message} {suggestion}")))
    }
}

fn lasts(grant: &Grant, seconds: u32) -> bool {
    grant.expires_at().is_none_or(|end| SystemTime::now() + Duration::from_secs(seconds.into()) < end)
}

fn classify(error: FlowError) -> Trouble {
    let reason = match error.reply_status {
        Some(200..300) => Reason::InvalidTokenResponse,
        Some(_) => Reason::TokenExchangeFailed,
        None => Reason::RuntimeError,
    };
    reason.because(format!("{error}. {}", error.suggestion))
}

fn vault_error(error: holdgate_vault::Error) -> Trouble {
    runtime_error(format!("{error}. {}", error.suggestion()))
}

fn runtime_error(detail: impl ToString) -> Trouble {
    Reason::RuntimeError.because(detail.to_string())
}
