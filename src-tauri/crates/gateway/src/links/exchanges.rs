//! One request to a server under a credential. A token that is refused is renewed once, unseen.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use holdgate_api::{AuthType, Id, Problem};
use holdgate_mcp::upstream::{Error, Upstream};
use holdgate_oauth::{Challenge, ErrorKind};
use holdgate_policy::{Credential, Holder, ServerRecord};
use http::header::AUTHORIZATION;
use http::{HeaderMap, StatusCode};
use parking_lot::Mutex;

use super::sign_in::{self, SignIns, Token};
use super::upstreams::{SessionKey, SessionToken, Unusable, Upstreams, fixed_headers};
use crate::error::{ApiError, shell_word};
use crate::state::GatewayState;

#[derive(Clone)]
pub enum ExchangeError {
    Unusable(Unusable),
    /// The server wants a credential, or a better one. The request did not run.
    Refused {
        challenge: Challenge,
        token: Option<Token>,
    },
    Upstream(Error),
}

/// What is sent with a request.
struct Presented {
    headers: HeaderMap,
    token: Option<Token>,
}

impl Presented {
    fn use_token(&mut self, token: Token) {
        self.headers.insert(AUTHORIZATION, token.header());
        self.token = Some(token);
    }
}

pub struct Exchanges {
    state: Arc<GatewayState>,
    upstreams: Arc<Upstreams>,
    sign_ins: Arc<SignIns>,
    /// Held while finding out what kind of credential a server wants.
    detecting: Mutex<HashMap<Id, Weak<tokio::sync::Mutex<()>>>>,
}

impl Exchanges {
    pub fn new(state: &Arc<GatewayState>, upstreams: &Arc<Upstreams>, sign_ins: &Arc<SignIns>) -> Arc<Self> {
        let (state, upstreams, sign_ins) = (state.clone(), upstreams.clone(), sign_ins.clone());
        Arc::new(Self { state, upstreams, sign_ins, detecting: Mutex::default() })
    }

    pub async fn exchange<T, Sent: Future<Output = Result<T, Error>>>(
        &self,
        server: &Arc<ServerRecord>,
        credential: &Credential,
        send: impl Fn(Upstream, HeaderMap) -> Sent,
    ) -> Result<T, ExchangeError> {
        let presented = self.present(server, credential).await?;
        let key = SessionKey { server: server.id, holder: credential.holder() };
        let session =
            |token: Option<Token>| async move { self.upstreams.session(server, key, token.as_ref()).await };
        self.send_on(session, credential, presented, send).await
    }

    /// On a session of its own. With no credential to show, the server is asked without one, to hear what it wants.
    pub async fn exchange_apart<T, Sent: Future<Output = Result<T, Error>>>(
        &self,
        server: &ServerRecord,
        credential: &Credential,
        send: impl Fn(Upstream, HeaderMap) -> Sent,
    ) -> Result<T, ExchangeError> {
        let presented = match self.present(server, credential).await {
            Err(Unusable::Missing | Unusable::NoConnectedService) => Presented {
                headers: fixed_headers(&self.state, server, &Credential::default()).await?,
                token: None,
            },
            presented => presented?,
        };
        let upstream = self.upstreams.connect(server).await?;
        let upstream = presented.token.iter().map(Token::authorizer).fold(upstream, Upstream::authorized_by);
        let outcome =
            self.send_on(|_| std::future::ready(Ok(upstream.clone())), credential, presented, send).await;
        upstream.close().await;
        outcome
    }

    /// An account's sessions end with its grant.
    pub fn follow_grant(&self, account: Id) {
        if !self.sign_ins.standing(account).has_grant {
            let uses = self.state.config().uses_of(account);
            self.upstreams.retire(|key| uses.contains(&(key.server, key.holder)));
        }
    }

    /// What keeps the credential from being sent, if anything does.
    pub async fn obstacle(&self, server: &ServerRecord, credential: &Credential) -> Option<Unusable> {
        self.present(server, credential).await.err()
    }

    async fn present(&self, server: &ServerRecord, credential: &Credential) -> Result<Presented, Unusable> {
        if credential.is_missing(server) {
            return Err(Unusable::Missing);
        }
        let mut presented =
            Presented { headers: fixed_headers(&self.state, server, credential).await?, token: None };
        if let Some(account) = &credential.account {
            refuse_plain_http(server)?;
            presented.use_token(sign_in::token(&self.sign_ins, account, None).await?);
        }
        Ok(presented)
    }

    async fn send_on<
        T,
        Sent: Future<Output = Result<T, Error>>,
        Opened: Future<Output = Result<Upstream, Unusable>>,
    >(
        &self,
        session: impl Fn(Option<Token>) -> Opened,
        credential: &Credential,
        mut presented: Presented,
        send: impl Fn(Upstream, HeaderMap) -> Sent,
    ) -> Result<T, ExchangeError> {
        let mut renewable = credential.account.as_ref();
        loop {
            let upstream = session(presented.token.clone()).await?;
            let (status, challenges) = match send(upstream, presented.headers.clone()).await {
                Err(Error::Unauthorized { status, challenges }) => (status, challenges),
                Err(error) => return Err(ExchangeError::Upstream(error)),
                Ok(reply) => {
                    presented.token.inspect(|token| token.note_turned_away(false));
                    return Ok(reply);
                }
            };
            let scopes = presented
                .token
                .as_ref()
                .map(Token::scopes)
                .or(credential.connection.as_ref().map(|_| Vec::new()));
            let Some(challenge) = Challenge::of_refusal(status, &challenges, scopes.as_deref()) else {
                return Err(ExchangeError::Upstream(Error::Unauthorized { status, challenges: Vec::new() }));
            };
            let wants_scopes = challenge.is_insufficient_scope();
            let Some(account) = renewable.take().filter(|_| !wants_scopes && presented.token.is_some())
            else {
                presented.token.iter().for_each(|token| token.note_turned_away(!wants_scopes));
                return Err(ExchangeError::Refused { challenge, token: presented.token });
            };
            match Box::pin(sign_in::token(&self.sign_ins, account, presented.token.as_ref())).await {
                Ok(token) => presented.use_token(token),
                Err(Unusable::Missing) => return Err(ExchangeError::Refused { challenge, token: None }),
                Err(other) => return Err(other.into()),
            }
        }
    }

    /// From the refusal of a request with no credential, records whether the server uses OAuth or an API key.
    pub async fn learn_from(
        &self,
        server: &Arc<ServerRecord>,
        holder: Holder,
        error: &ExchangeError,
    ) -> Result<(), Unusable> {
        let (ExchangeError::Refused { challenge, .. }, Holder::Nobody) = (error, holder) else {
            return Ok(());
        };
        let turn = self.turn_to_detect(server.id);
        let _one_at_a_time = turn.lock().await;
        let Some(now) = self
            .state
            .config()
            .servers
            .get(server.id)
            .filter(|now| now.generation == server.generation)
            .cloned()
        else {
            return Ok(());
        };
        self.upstreams.note_challenge(server.id, challenge);
        // Another request may have found out meanwhile. A server that took an API key is looked at again, since
        // its metadata may only have been missing for a while.
        let is_open = |now: &Arc<ServerRecord>| {
            now.auth_type == AuthType::Auto
                && now.auth() != AuthType::Oauth2
                && (now.generation, now.detected_auth) == (server.generation, server.detected_auth)
        };
        if !is_open(&now) {
            return Ok(());
        }
        let detected = sign_in::detect(&self.sign_ins, server, challenge).await;
        let Some(auth_type) = detected.auth_type else {
            return detected.error.map(Unusable::Failed).map_or(Ok(()), Err);
        };
        let mut draft = self.state.edit().await;
        if draft.servers.get(server.id).is_some_and(is_open) {
            draft.learn_auth(server.id, auth_type);
        }
        draft.commit().await.map(drop).map_err(Unusable::Failed)
    }

    fn turn_to_detect(&self, server: Id) -> Arc<tokio::sync::Mutex<()>> {
        let mut turns = self.detecting.lock();
        turns.retain(|_, turn| turn.strong_count() > 0);
        let turn = turns.get(&server).and_then(Weak::upgrade).unwrap_or_default();
        turns.insert(server, Arc::downgrade(&turn));
        turn
    }
}

/// A service's token opens more than this one server, so it never travels unencrypted.
fn refuse_plain_http(server: &ServerRecord) -> Result<(), Unusable> {
    let url = server.target.shown().url.as_deref().unwrap_or_default();
    if url::Url::parse(url)
        .is_ok_and(|url| matches!(url.scheme(), "https" | "wss") || holdgate_net::is_loopback(&url))
    {
        return Ok(());
    }
    let message =
        format!("Server '{}' is reached over plain http, so it is sent no OAuth token.", server.name);
    Err(Unusable::Failed(ApiError::new(
        StatusCode::BAD_REQUEST,
        "insecure_server",
        message,
        "Use its https address.",
    )))
}

impl ExchangeError {
    pub fn stopping() -> Self {
        Unusable::Failed(ApiError::stopping()).into()
    }

    /// The provider has refused a server's own token, and the same request would get the same answer.
    pub fn is_final(&self) -> bool {
        matches!(self, Self::Unusable(Unusable::Failed(error)) if error.body.error_type == ErrorKind::FlowFailed.error_type())
    }

    pub fn problem(error: &Error, server: &ServerRecord) -> Problem {
        let message = format!("Server '{}' failed: {error}.", server.name);
        let suggestion = match server.is_stdio() {
            true => {
                format!("{} For its output: holdgate logs {}", error.suggestion(), shell_word(&server.name))
            }
            false => error.suggestion().to_owned(),
        };
        Problem { message, suggestion }
    }
}

impl From<Unusable> for ExchangeError {
    fn from(reason: Unusable) -> Self {
        Self::Unusable(reason)
    }
}
