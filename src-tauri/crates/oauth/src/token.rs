//! The token endpoint: what every request to it repeats, and what its reply means.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    AuthMethod, Cause, Client, Discovery, FlowError, Grant, GrantType, ListedScopes, OAuth, Preset, Secret,
    Settings,
    dpop::{ProofKey, USE_NONCE},
    endpoint::Endpoint,
    reply::{Refusal, Reply, clip, hiding},
    request::{self, TokenRequest},
    settings::{given, is_reserved},
    transport::TransportError,
};

/// Long, because giving up on a reply can lose a rotated refresh token.
pub(crate) const TOKEN_DEADLINE: Duration = Duration::from_secs(20);

/// One each for the way of sending the secret, a DPoP key and its nonce.
const MAX_ADAPTATIONS: u32 = 3;

/// Fixed at sign-in, so that a refresh needs no discovery and repeats the same `resource`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TokenSource {
    pub grant: GrantType,
    pub client: Client,
    pub token: Endpoint,
    pub revocation: Option<Endpoint>,
    pub resource: Option<String>,
    pub scopes: Vec<String>,
    pub extra_params: BTreeMap<String, Secret>,
    pub assertion_audience: String,
    #[serde(default)]
    pub has_typed_endpoint: bool,
    #[serde(default)]
    pub listed_scopes: ListedScopes,
    /// Whether a refresh names the scopes, once the provider has shown what it wants.
    pub scope_in_refresh: Option<bool>,
    pub proof_key: Option<ProofKey>,
    pub assertion_file: Option<String>,
}

pub(crate) enum TokenError {
    Refused(Refusal),
    Failed { error: FlowError, retry_after: Option<Duration> },
}

impl TokenSource {
    pub fn new(discovery: &Discovery, settings: &Settings, client: Client, scopes: Vec<String>) -> Self {
        let provider = &discovery.provider;
        let extra = settings.extra_token_params.iter().filter(|(name, _)| !is_reserved(name));
        Self {
            grant: settings.grant,
            client,
            token: provider.token.clone(),
            revocation: provider.revocation.clone(),
            resource: discovery.resource.clone(),
            listed_scopes: ListedScopes::among(&scopes, discovery),
            scopes,
            extra_params: extra.map(|(name, value)| (name.clone(), value.as_str().into())).collect(),
            assertion_audience: match provider.issuer_is_exact {
                true => provider.issuer.clone(),
                false => provider.token.url.to_string(),
            },
            has_typed_endpoint: given(&settings.token_url).is_some(),
            scope_in_refresh: None,
            proof_key: None,
            assertion_file: given(&settings.assertion_file).map(str::to_owned),
        }
    }

    /// Without the scopes, Entra may give a token for another API instead of refusing.
    pub fn names_scope_in_refresh(&self) -> bool {
        let is_entra = || Preset::for_issuer(&self.client.issuer).is_some_and(Preset::is_entra);
        self.scope_in_refresh.unwrap_or_else(is_entra)
    }

    /// Changes what the provider may be objecting to. False if there is nothing to try.
    fn adapt(&mut self, error: &TokenError, has_new_nonce: bool) -> bool {
        let code = if let TokenError::Refused(refusal) = error { refusal.code.as_str() } else { "" };
        if matches!(code, USE_NONCE | "invalid_dpop_proof") {
            let had_key = self.proof_key.is_some();
            self.proof_key = self.proof_key.take().or_else(|| ProofKey::generate().ok());
            return has_new_nonce || !had_key;
        }
        let may_be_the_method = matches!(code, "invalid_client" | "unauthorized_client" | "invalid_request")
            || (code.is_empty() && matches!(error.status(), Some(400 | 401 | 403 | 422)));
        let client = &mut self.client;
        client.auth_method = match client.auth_method {
            _ if !may_be_the_method || !std::mem::take(&mut client.method_is_guess) => return false,
            AuthMethod::ClientSecretBasic => AuthMethod::ClientSecretPost,
            AuthMethod::ClientSecretPost => AuthMethod::ClientSecretBasic,
            AuthMethod::None | AuthMethod::PrivateKeyJwt => return false,
        };
        true
    }
}

impl TokenError {
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused(refusal) => refusal.status,
            Self::Failed { error, .. } => error.reply_status,
        }
    }

    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Failed { error, .. } if error.cause == Cause::Outage)
    }

    /// Whether the provider says no: with a 4xx and any body, or with an error in a success.
    pub fn is_rejection(&self) -> bool {
        let is_4xx = matches!(self.status(), Some(400..500));
        match self {
            Self::Refused(refusal) => is_4xx || refusal.cause() != Cause::Outage,
            Self::Failed { .. } => is_4xx && !self.is_outage(),
        }
    }

    /// Whether it says, in words that mean nothing else, that there will be no more tokens.
    pub fn ends_grant(&self) -> bool {
        match self {
            Self::Refused(refusal) => refusal.code == "invalid_grant" || refusal.cause() == Cause::DeadClient,
            Self::Failed { error, .. } => error.cause == Cause::Expired,
        }
    }
}

impl OAuth {
    pub(crate) async fn token(
        &self,
        source: &TokenSource,
        ask: TokenRequest<'_>,
    ) -> Result<Grant, TokenError> {
        let mut adapted = source.clone();
        let reply = self.post(&source.token, &mut adapted, ask, TOKEN_DEADLINE).await?;
        let grant = reply.fields().and_then(|fields| Grant::read(&fields, &adapted));
        grant.ok_or_else(|| unusable(&source.token, &reply, &[]))
    }

    /// A reply that is a success, by its status and by its body. `source` keeps what it took to get one.
    pub(crate) async fn post(
        &self,
        endpoint: &Endpoint,
        source: &mut TokenSource,
        ask: TokenRequest<'_>,
        deadline: Duration,
    ) -> Result<Reply, TokenError> {
        let mut adaptations = 0..MAX_ADAPTATIONS;
        loop {
            let post = request::write(source, ask)?;
            let reply = self.send(endpoint, Some(&post), deadline).await.map_err(FlowError::from)?;
            let has_new_nonce = source
                .proof_key
                .as_mut()
                .zip(reply.dpop_nonce.clone())
                .is_some_and(|(key, nonce)| key.nonce.replace(nonce) != key.nonce);
            let own = source.client.secret.iter().chain(source.extra_params.values()).map(Secret::expose);
            let Some(error) = failure(endpoint, &reply, &own.chain(ask.secrets()).collect::<Vec<_>>()) else {
                source.client.method_is_guess = false;
                return Ok(reply);
            };
            if adaptations.next().is_none() || !source.adapt(&error, has_new_nonce) {
                return Err(error);
            }
        }
    }
}

fn failure(endpoint: &Endpoint, reply: &Reply, secrets: &[&str]) -> Option<TokenError> {
    let fields = reply.fields().unwrap_or_default();
    match fields.refusal() {
        _ if reply.status.is_success() && fields.holding("access_token").is_some() => None,
        Some(refusal) if !reply.is_outage() => Some(TokenError::Refused(Refusal {
            status: Some(reply.status.as_u16()),
            ..refusal.hiding(secrets)
        })),
        None if reply.status.is_success() => None,
        _ => Some(unusable(endpoint, reply, secrets)),
    }
}

/// The body of a success is never quoted, since it may hold a token.
pub(crate) fn unusable(endpoint: &Endpoint, reply: &Reply, secrets: &[&str]) -> TokenError {
    let complaint = reply.complaint().filter(|_| !reply.status.is_success());
    let complaint = complaint.map(|text| format!(": {}", clip(&hiding(text, secrets)))).unwrap_or_default();
    let message = format!("The provider's endpoint {endpoint} answered {}{complaint}", reply.summary());
    let error = if reply.is_outage() {
        FlowError::failed(message, "The provider is having trouble. Try again in a few minutes.")
            .caused_by(Cause::Outage)
    } else {
        let fix = "If your network has a login page, open it first. If not, check the client id and secret, \
                   and show this message to the server's owner.";
        FlowError::failed(message, fix)
    };
    TokenError::Failed { error: error.answered(Some(reply.status.as_u16())), retry_after: reply.retry_after }
}

impl From<TransportError> for FlowError {
    fn from(error: TransportError) -> Self {
        match &error {
            TransportError::Unreachable { .. } => {
                Self::failed(format!("The provider is unreachable: {error}"), error.fix())
                    .caused_by(Cause::Outage)
            }
            _ => Self::failed(format!("The provider cannot be used: {error}"), error.fix()),
        }
    }
}

impl From<FlowError> for TokenError {
    fn from(error: FlowError) -> Self {
        Self::Failed { error, retry_after: None }
    }
}

impl From<TokenError> for FlowError {
    fn from(error: TokenError) -> Self {
        match error {
            TokenError::Refused(refusal) => refusal.into(),
            TokenError::Failed { error, .. } => error,
        }
    }
}
