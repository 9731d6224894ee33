//! The token endpoint: what every request to it repeats, and what its reply means.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    Cause, Client, Discovery, FlowError, Grant, GrantType, OAuth, Secret, Settings,
    endpoint::Endpoint,
    reply::{Refusal, Reply},
    request::{self, Ask},
    settings::is_reserved,
    transport::TransportError,
};

/// Long, because giving up on a reply can lose a rotated refresh token.
pub(crate) const TOKEN_DEADLINE: Duration = Duration::from_secs(20);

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
            scopes,
            extra_params: extra.map(|(name, value)| (name.clone(), value.as_str().into())).collect(),
            assertion_audience: match provider.issuer_is_exact {
                true => provider.issuer.clone(),
                false => provider.token.url.to_string(),
            },
        }
    }
}

impl OAuth {
    pub(crate) async fn client_credentials(&self, source: TokenSource) -> Result<Grant, FlowError> {
        Ok(self.token(&source, Ask::ClientCredentials).await?)
    }

    pub(crate) async fn token(&self, source: &TokenSource, ask: Ask<'_>) -> Result<Grant, TokenError> {
        let reply = self.post(&source.token, source, ask, TOKEN_DEADLINE).await?;
        let grant = reply.fields().and_then(|fields| Grant::read(&fields, source));
        grant.ok_or_else(|| unusable(&source.token, &reply))
    }

    /// A reply that is a success, by its status and by its body.
    pub(crate) async fn post(
        &self,
        endpoint: &Endpoint,
        source: &TokenSource,
        ask: Ask<'_>,
        deadline: Duration,
    ) -> Result<Reply, TokenError> {
        let post = request::write(source, ask)?;
        let reply = self.send(endpoint, Some(&post), deadline).await.map_err(FlowError::from)?;
        let fields = reply.fields().unwrap_or_default();
        let has_token = reply.status.is_success() && fields.holding("access_token").is_some();
        match fields.refusal() {
            _ if has_token => Ok(reply),
            Some(refusal) if !reply.is_outage() => Err(TokenError::Refused(Refusal {
                status: Some(reply.status.as_u16()),
                ..refusal.hiding(&secrets(source, ask))
            })),
            None if reply.status.is_success() => Ok(reply),
            _ => Err(unusable(endpoint, &reply)),
        }
    }
}

/// What was sent that a provider may quote in its error.
fn secrets<'a>(source: &'a TokenSource, ask: Ask<'a>) -> Vec<&'a str> {
    let sent = match ask {
        Ask::Code { code, verifier } => vec![code, verifier.expose()],
        Ask::Refresh(token)
        | Ask::DeviceToken(token)
        | Ask::RevokeRefresh(token)
        | Ask::RevokeAccess(token) => {
            vec![token.expose()]
        }
        Ask::ClientCredentials | Ask::DeviceCode => Vec::new(),
    };
    source.client.secret.iter().chain(source.extra_params.values()).map(Secret::expose).chain(sent).collect()
}

pub(crate) fn unusable(endpoint: &Endpoint, reply: &Reply) -> TokenError {
    let message = format!("The provider's endpoint {endpoint} answered {}", reply.summary());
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
