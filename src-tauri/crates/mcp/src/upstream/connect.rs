//! Finds out a server's transport and era, and shakes hands.

use std::{ops::Deref, pin::pin, sync::Arc, time::Duration};

use futures_util::FutureExt;
use http::HeaderMap;

use tokio::time::timeout;

use super::{
    Error, Target, Transport, exchange::Outgoing, server::Detected, session::Session, slot::Slot, transport,
};
use crate::{Object, Reply, Revision, RpcError, code};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
/// A command's first run may download the server.
const START_TIMEOUT: Duration = Duration::from_secs(120);
/// A legacy server may meet `server/discover` with silence.
const PROBE_SILENCE: Duration = Duration::from_secs(1);
const PROBE_SILENCE_OVER_HTTP: Duration = Duration::from_secs(5);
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

pub(super) async fn open(slot: &Slot, headers: &HeaderMap) -> Result<Opened, Error> {
    let server = &slot.server;
    let is_command = matches!(server.target, Target::Command(_));
    let limit = if is_command {
        START_TIMEOUT
    } else {
        server.options.timeout.unwrap_or(HANDSHAKE_TIMEOUT).min(HANDSHAKE_TIMEOUT)
    };
    let outcome = timeout(limit, detect(slot, headers)).await.unwrap_or(Err(Error::Timeout(limit)));
    // Whatever became of the handshake, the caller's request was not sent.
    let opened = outcome.map_err(|error| match error {
        Error::OutcomeUnknown(_) | Error::Timeout(_) if is_command => Error::Start(error.to_string()),
        Error::OutcomeUnknown(_) | Error::Timeout(_) => Error::NotSent {
            detail: error.to_string(),
            fix: "Check the address and your network, then try again.",
        },
        _ => error,
    })?;
    let gives_session_ids = opened.link.session_id().is_some();
    if slot.is_main {
        server.set_detected(Some(Detected {
            transport: opened.transport,
            revision: opened.revision(),
            gives_session_ids,
        }));
    } else if opened.link.is_http() && !gives_session_ids {
        return Err(Error::Protocol("the server keeps no sessions".into()));
    }
    Ok(opened)
}

async fn detect(slot: &Slot, headers: &HeaderMap) -> Result<Opened, Error> {
    if !slot.is_main {
        return shake_hands(
            slot,
            slot.server.given_transport().unwrap_or(Transport::StreamableHttp),
            false,
            headers,
        )
        .await;
    }
    if let Some(Detected { transport, revision, .. }) = slot.server.detected() {
        match shake_hands(slot, transport, revision.is_modern(), headers).await {
            Err(Error::Rpc(_) | Error::Status { status: 400..500, .. } | Error::Protocol(_)) => {}
            outcome => return outcome,
        }
    }
    if let Some(transport) = slot.server.given_transport() {
        return shake_hands(slot, transport, transport != Transport::Sse, headers).await;
    }
    let refusal = match shake_hands(slot, Transport::StreamableHttp, true, headers).await {
        Err(refusal @ (Error::Status { status: 400 | 404 | 405 | 426, .. } | Error::Protocol(_))) => refusal,
        outcome => return outcome,
    };
    for transport in [Transport::Sse, Transport::WebSocket] {
        let outcome = shake_hands(slot, transport, transport != Transport::Sse, headers).await;
        if outcome.as_ref().err().is_none_or(ends_detection) {
            return outcome;
        }
    }
    Err(refusal)
}

async fn shake_hands(
    slot: &Slot,
    transport: Transport,
    try_modern: bool,
    headers: &HeaderMap,
) -> Result<Opened, Error> {
    let connect = || async {
        let (link, incoming) = transport::open(&slot.server, transport, headers).await?;
        Ok::<_, Error>(Opened {
            session: Session::start(slot, transport, link, incoming, headers),
            is_kept: false,
        })
    };
    let mut session = connect().await?;
    if try_modern {
        match probe(&session, headers).await {
            // Some legacy servers end at a first message that is not `initialize`.
            Err(_) if session.is_over() => session = connect().await?,
            outcome => return outcome.map(|()| session),
        }
    }
    initialize(&session, headers).await.map(|()| session)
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
            .with("capabilities", session.client.capabilities_with(|all| offered.own_capabilities(all)))
            .with("clientInfo", session.client.info.clone());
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
