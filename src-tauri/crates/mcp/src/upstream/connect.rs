//! Finds out a server's transport and era, and shakes hands.

use std::{ops::Deref, pin::pin, sync::Arc, time::Duration};

use futures_util::FutureExt;
use http::HeaderMap;

use tokio::time::timeout;

use super::{
    Error, Transport, copy::ServerCopy, exchange::Outgoing, server::Detected, session::Session,
    subscriptions::Subscriptions, transport,
};
use crate::{CopyKey, Object, Reply, Revision, RpcError, code};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
/// A command's first run may download the server.
const START_TIMEOUT: Duration = Duration::from_secs(120);
/// A legacy server may meet `server/discover` with silence.
const PROBE_SILENCE: Duration = Duration::from_secs(1);
const PROBE_SILENCE_OVER_HTTP: Duration = Duration::from_secs(5);
/// A modern server may meet `initialize` with silence too. That is rare, and a slow start is not.
const INITIALIZE_SILENCE: Duration = Duration::from_secs(10);
const SETTLE_TIMEOUT: Duration = Duration::from_millis(500);

/// A session that is closed unless it is kept.
pub(super) struct Opened {
    session: Arc<Session>,
    is_kept: bool,
}

impl Opened {
    pub fn keep(mut self) -> Arc<Session> {
        self.is_kept = true;
        self.session.clone()
    }
}

impl Deref for Opened {
    type Target = Arc<Session>;

    fn deref(&self) -> &Arc<Session> {
        &self.session
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        if !self.is_kept {
            self.session.close();
        }
    }
}

/// The eras to try.
#[derive(Clone, Copy, PartialEq)]
enum Eras {
    Legacy,
    LegacyFirst,
    ModernFirst,
}

struct Handshake<'a> {
    copy: &'a Arc<ServerCopy>,
    subscriptions: &'a Arc<Subscriptions>,
    headers: &'a HeaderMap,
}

pub(super) async fn open(
    copy: &Arc<ServerCopy>,
    subscriptions: &Arc<Subscriptions>,
    headers: &HeaderMap,
) -> Result<Opened, Error> {
    let server = &copy.server;
    let is_command = server.is_command();
    let limit = if is_command {
        START_TIMEOUT
    } else {
        server.options.timeout.unwrap_or(HANDSHAKE_TIMEOUT).min(HANDSHAKE_TIMEOUT)
    };
    let handshake = Handshake { copy, subscriptions, headers };
    let outcome = timeout(limit, handshake.detect()).await.unwrap_or(Err(Error::Timeout(limit)));
    // Whatever became of the handshake, the caller's request was not sent.
    let opened = outcome.map_err(|error| match error {
        Error::OutcomeUnknown(_) | Error::Timeout(_) if is_command => Error::Start(error.to_string()),
        Error::OutcomeUnknown(_) | Error::Timeout(_) => Error::NotSent {
            detail: error.to_string(),
            fix: "Check the address and your network, then try again.",
        },
        _ => error,
    })?;
    if copy.key == CopyKey::Lists {
        server.set_detected(Some(opened.detected()));
    }
    if !is_command {
        copy.note_start(None);
    }
    Ok(opened)
}

impl Handshake<'_> {
    /// A copy begins in its client's era, as it would without the gateway. One that clients share begins in the
    /// legacy era, where it can ask all of them.
    fn eras_over(&self, transport: Transport) -> Eras {
        match transport {
            Transport::Sse => Eras::Legacy,
            _ if self.copy.key == CopyKey::Lists || self.copy.client.revision.is_modern() => {
                Eras::ModernFirst
            }
            _ => Eras::LegacyFirst,
        }
    }

    async fn detect(&self) -> Result<Opened, Error> {
        let server = &self.copy.server;
        // What is known of a command is of the program that was on disk then.
        if let Some(Detected { transport, revision, .. }) = server.detected().filter(|_| !server.is_command())
        {
            let eras = if revision.is_modern() { self.eras_over(transport) } else { Eras::Legacy };
            let refusal = match self.shake_hands(transport, eras).await {
                Err(
                    refusal @ (Error::Rpc(_) | Error::Status { status: 400..500, .. } | Error::Protocol(_)),
                ) => refusal,
                outcome => return outcome,
            };
            if self.copy.key != CopyKey::Lists && !has_moved(&refusal) {
                return Err(refusal);
            }
        }
        let over = |transport| self.shake_hands(transport, self.eras_over(transport));
        if let Some(transport) = server.given_transport() {
            return over(transport).await;
        }
        let refusal = match over(Transport::StreamableHttp).await {
            Err(refusal @ (Error::Status { status: 400 | 404 | 405 | 426, .. } | Error::Protocol(_))) => {
                refusal
            }
            outcome => return outcome,
        };
        for transport in [Transport::Sse, Transport::WebSocket] {
            let outcome = over(transport).await;
            if outcome.as_ref().err().is_none_or(ends_detection) {
                return outcome;
            }
        }
        Err(refusal)
    }

    async fn connect(&self, transport: Transport) -> Result<Opened, Error> {
        let (link, incoming) = transport::open(self.copy, transport, self.headers).await?;
        let session = Session::start(self.copy, self.subscriptions, transport, link, incoming, self.headers);
        Ok(Opened { session, is_kept: false })
    }

    async fn shake_hands(&self, transport: Transport, eras: Eras) -> Result<Opened, Error> {
        let (headers, mut session) = (self.headers, self.connect(transport).await?);
        if eras == Eras::Legacy {
            return initialize(&session, headers).await.map(|()| session);
        }
        let outcome = if eras == Eras::ModernFirst {
            probe(&session, headers).await
        } else {
            probe_legacy(&session, headers).await
        };
        // Without a session, a legacy server over HTTP can ask nothing. In the modern era it can.
        let knows_modern = self.copy.server.detected().is_some_and(|found| found.revision.is_modern());
        let is_mute = || {
            session.link.is_http() && !session.revision().is_modern() && session.link.session_id().is_none()
        };
        let next = match &outcome {
            Ok(()) if eras == Eras::LegacyFirst && knows_modern && is_mute() => Eras::ModernFirst,
            // Some servers end at a first message of the other era.
            Err(_) if session.is_over() && eras == Eras::ModernFirst => Eras::Legacy,
            Err(_) if session.is_over() && knows_modern => Eras::ModernFirst,
            _ => return outcome.map(|()| session),
        };
        drop(session);
        session = self.connect(transport).await?;
        if next == Eras::Legacy {
            initialize(&session, headers).await?
        } else {
            probe(&session, headers).await?
        };
        Ok(session)
    }
}

/// Whether the server no longer speaks what it was found to speak.
fn has_moved(refusal: &Error) -> bool {
    match refusal {
        Error::Rpc(error) => matches!(error.code(), code::UNSUPPORTED_REVISION | code::METHOD_NOT_FOUND),
        other => matches!(other, Error::Status { status: 404 | 405 | 426, .. } | Error::Protocol(_)),
    }
}

/// Tries the modern era, then the legacy one.
async fn probe(session: &Arc<Session>, headers: &HeaderMap) -> Result<(), Error> {
    let mut discovery = pin!(discover(session, headers).fuse());
    let silence = if session.link.is_http() { PROBE_SILENCE_OVER_HTTP } else { PROBE_SILENCE };
    let (revision, reply) = match timeout(silence, &mut discovery).await {
        Ok(found) => match found? {
            Some(found) => found,
            None => return initialize(session, headers).await,
        },
        // The server may only be slow to start, and then gets both. If it takes `initialize`, that holds.
        Err(_) => {
            let mut initializing = pin!(initialize(session, headers));
            tokio::select! {
                outcome = &mut initializing => match outcome {
                    Ok(()) => return Ok(()),
                    Err(refusal) => timeout(silence, &mut discovery).await.ok().and_then(Result::ok).flatten().ok_or(refusal)?,
                },
                Ok(Some(found)) = &mut discovery => match timeout(silence, initializing).await {
                    Ok(Ok(())) => return Ok(()),
                    _ => found,
                },
            }
        }
    };
    session.settle(revision, &reply);
    Ok(())
}

/// Tries the legacy era, then the modern one.
async fn probe_legacy(session: &Arc<Session>, headers: &HeaderMap) -> Result<(), Error> {
    let after_silence = async {
        tokio::time::sleep(INITIALIZE_SILENCE).await;
        let is_legacy = session.server.detected().is_some_and(|found| !found.revision.is_modern());
        if is_legacy { None } else { discover(session, headers).await.ok()? }
    };
    let (revision, reply) = tokio::select! {
        biased;
        outcome = initialize(session, headers) => match outcome {
            Err(refusal) if !ends_detection(&refusal) && !session.is_over() => {
                timeout(PROBE_SILENCE_OVER_HTTP, discover(session, headers)).await.ok().and_then(Result::ok).flatten().ok_or(refusal)?
            }
            outcome => return outcome,
        },
        Some(found) = after_silence => found,
    };
    session.settle(revision, &reply);
    Ok(())
}

/// `None` if the server is not of the modern era.
async fn discover(session: &Arc<Session>, headers: &HeaderMap) -> Result<Option<(Revision, Reply)>, Error> {
    let mut revision = Revision::LATEST;
    for _ in 0..2 {
        let request = Outgoing::own("server/discover", Object::new()).handshake(revision);
        let listed = match session.request(request, headers).await {
            Ok(reply) => {
                let spoken = reply.0.get("supportedVersions").and_then(Revision::newest_modern_in);
                return Ok(spoken.map(|revision| (revision, reply)));
            }
            Err(Error::Rpc(error)) => supported(&error),
            Err(error) if ends_detection(&error) => return Err(error),
            // A server that is down says nothing about its era.
            Err(error @ Error::Status { status: 429 | 502..=504, .. }) => return Err(error),
            Err(error) if session.is_over() => return Err(error),
            Err(_) => None,
        };
        let Some(listed) = listed else { break };
        revision = listed;
    }
    Ok(None)
}

fn supported(error: &RpcError) -> Option<Revision> {
    let data = error.data().filter(|_| error.code() == code::UNSUPPORTED_REVISION)?;
    Revision::newest_modern_in(data.object()?.get("supported")?)
}

async fn initialize(session: &Arc<Session>, headers: &HeaderMap) -> Result<(), Error> {
    let mut offered = Revision::LATEST_LEGACY;
    let reply = loop {
        let params = Object::new()
            .with("protocolVersion", offered.as_str())
            .with("capabilities", session.copy.client.capabilities_with(|all| offered.own_capabilities(all)))
            .with("clientInfo", session.copy.client.info.clone());
        match session.request(Outgoing::own("initialize", params).handshake(offered), headers).await {
            Ok(reply) => break reply,
            Err(refusal) => offered = next_offer(offered, &refusal).ok_or(refusal)?,
        }
    };
    let revision = match reply.0.text("protocolVersion") {
        None => Revision::UNSTATED,
        Some(text) => Revision::read_legacy(&text).ok_or_else(|| {
            let text = super::error::excerpt(text.as_bytes(), 40);
            Error::Protocol(format!("the server speaks revision {text} of MCP, which Holdgate does not know"))
        })?,
    };
    session.settle(revision, &reply);
    // Servers that keep no state often have no handler for this, and work all the same.
    if let Err(error @ Error::Unauthorized { .. }) =
        session.notify("notifications/initialized", Object::new(), headers).await
    {
        return Err(error);
    }
    if session.transport == Transport::Stdio {
        // What the server asks as it starts must arrive before the first call, or it would be put to that caller.
        let ping = Outgoing::own("ping", Object::new()).handshake(revision);
        let _ = timeout(SETTLE_TIMEOUT, session.request(ping, headers)).await;
    }
    Ok(())
}

/// Some servers refuse a revision that they do not know, instead of naming the one they speak.
fn next_offer(refused: Revision, refusal: &Error) -> Option<Revision> {
    let listed = match refusal {
        Error::Rpc(error) => error.data().and_then(|data| data.object()?.remove("supported")),
        Error::Status { status: 400, .. } => None,
        _ => return None,
    };
    let is_about_revision = refusal.to_string().to_lowercase().contains("version");
    let may_suit =
        |older: Revision| listed.as_ref().map_or(is_about_revision, |listed| listed.mentions(older.as_str()));
    Revision::ALL.into_iter().find(|older| *older < refused && may_suit(*older))
}

/// Another transport or era would meet the same error. A bare 403 is not such an error: firewalls give one to
/// requests that they do not know.
fn ends_detection(error: &Error) -> bool {
    match error {
        Error::Unauthorized { status, challenges } => *status == 401 || !challenges.is_empty(),
        other => matches!(other, Error::NotSent { .. }),
    }
}
