//! One request to a server under a credential. A token that is refused is renewed once, unseen.

use std::sync::Arc;

use holdgate_api::{AuthType, Id, Problem};
use holdgate_mcp::upstream::{Error, Upstream};
use holdgate_oauth::Challenge;
use http::HeaderMap;

use super::Key;
use super::redact::without_sent;
use crate::Core;
use crate::credential::{Credential, Holder, Unusable};
use crate::error::{ApiError, shell_word};
use crate::links::lists::{Health, ListSlot};
use crate::links::sign_in::{self, NoToken, Token};
use crate::state::config::ServerRecord;
use crate::state::events::About;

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

pub async fn exchange<T, Sent: Future<Output = Result<T, Error>>>(
    core: &Arc<Core>,
    server: &Arc<ServerRecord>,
    credential: &Credential,
    agent: Option<Id>,
    send: impl Fn(Upstream, HeaderMap) -> Sent,
) -> Result<T, ExchangeError> {
    let mut presented = credential.present(core, server).await?;
    let key =
        Key { server: server.id, holder: credential.holder(), agent: agent.filter(|_| server.per_agent) };
    let upstream = super::session(core, server, key).await?;
    let mut may_renew = true;
    loop {
        let (status, challenge) = match send(upstream.clone(), presented.headers.clone()).await {
            Err(Error::Unauthorized { status, challenges }) => (status, Challenge::parse(challenges)),
            Err(error) => return Err(ExchangeError::Upstream(without_sent(error, &presented.headers))),
            Ok(reply) => return Ok(reply),
        };
        let wants_scopes = challenge.is_insufficient_scope();
        if status != 401 && !wants_scopes {
            return Err(ExchangeError::Upstream(Error::Unauthorized { status, challenges: Vec::new() }));
        }
        let renewable =
            credential.account.as_ref().zip(presented.token.as_ref()).filter(|_| may_renew && !wants_scopes);
        let Some((account, refused)) = renewable else {
            if key.holder == Holder::Nobody {
                Box::pin(learn_what_it_wants(core, server, &challenge)).await?;
            }
            return Err(ExchangeError::Refused { challenge, token: presented.token });
        };
        match Box::pin(sign_in::renew(core, account, refused)).await {
            Ok(token) => presented.use_token(token),
            Err(NoToken::SignedOut) => return Err(ExchangeError::Refused { challenge, token: None }),
            Err(other) => return Err(Unusable::from(other).into()),
        }
        may_renew = false;
    }
}

/// Records whether a server whose kind of credential was left open uses OAuth or an API key.
async fn learn_what_it_wants(
    core: &Arc<Core>,
    server: &Arc<ServerRecord>,
    challenge: &Challenge,
) -> Result<(), ExchangeError> {
    let Some(slot) = core.lists.find(server.id, Holder::Nobody) else { return Ok(()) };
    slot.state().challenge = Some(challenge.clone());
    let _one_at_a_time = slot.detecting.lock().await;
    // Another request may have found out meanwhile. A server that took an API key is looked at again, since
    // its metadata may only have been missing for a while.
    let is_open = |now: &ServerRecord| {
        now.auth_type == AuthType::Auto
            && now.auth() != AuthType::Oauth2
            && (now.generation, now.detected_auth) == (server.generation, server.detected_auth)
    };
    if !core.config().servers.get(server.id).is_some_and(|now| is_open(now)) {
        return Ok(());
    }
    let detected = sign_in::detect(core, server, challenge).await;
    let Some(auth_type) = detected.auth_type else {
        return match detected.error {
            Some(error) => Err(Unusable::Failed(error).into()),
            None => Ok(()),
        };
    };
    let mut draft = core.edit().await;
    draft
        .servers
        .change_where(|now| now.id == server.id && is_open(now), |now| now.detected_auth = auth_type);
    draft.commit().await.map(drop).map_err(|error| Unusable::Failed(error).into())
}

pub fn note_health(core: &Core, server: &ServerRecord, slot: &ListSlot, health: Health) {
    let mut state = slot.state();
    if state.health == health {
        return;
    }
    let is_news = std::mem::discriminant(&state.health) != std::mem::discriminant(&health)
        && !(state.health == Health::Unknown && health == Health::Ready);
    state.health = health;
    drop(state);
    if is_news {
        core.events.server_changed(About::default(), server, "status");
    } else {
        core.events.hint(holdgate_api::Changed::Overview);
    }
}

impl ExchangeError {
    pub fn stopping() -> Self {
        Unusable::Failed(ApiError::stopping()).into()
    }

    /// What this says of the server.
    pub fn health(&self, server: &ServerRecord) -> Health {
        match self {
            Self::Refused { .. } | Self::Unusable(Unusable::Missing | Unusable::NoConnectedService) => {
                Health::Refused
            }
            Self::Unusable(Unusable::Locked) => Health::Locked,
            Self::Unusable(Unusable::Failed(error)) if error.status.is_server_error() => {
                Health::Unreachable(error.problem())
            }
            Self::Unusable(Unusable::Failed(error)) => Health::Broken(error.problem()),
            Self::Upstream(error) => {
                let problem = Self::problem(error, server);
                match error {
                    Error::NotSent { .. } | Error::Status { status: 500.., .. } => {
                        Health::Unreachable(problem)
                    }
                    Error::Timeout(_) | Error::OutcomeUnknown(_) if !server.is_stdio() => {
                        Health::Unreachable(problem)
                    }
                    _ => Health::Broken(problem),
                }
            }
        }
    }

    pub fn problem(error: &Error, server: &ServerRecord) -> Problem {
        let message = super::without_secrets(format!("Server '{}' failed: {error}.", server.name), server);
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
