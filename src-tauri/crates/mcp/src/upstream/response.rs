//! Reads the HTTP response to a request: JSON, a stream of events, or a refusal.

use std::{sync::Arc, time::Duration};

use http::{HeaderMap, HeaderValue, StatusCode};
use tokio::{sync::oneshot, time::sleep};

use super::{
    Error,
    error::excerpt,
    exchange::{Outcome, received},
    session::Session,
    transport::{Events, Response, Streamable, refusal},
};
use crate::{
    Call, code,
    wire::{self, EventDecoder, Message, Packet, Unread},
};

const DEFAULT_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
const RESUME_ATTEMPTS: u32 = 3;

impl Session {
    pub async fn read_json(
        self: &Arc<Self>,
        id: u64,
        response: Response,
        is_handshake: bool,
        mut reply: oneshot::Receiver<Outcome>,
    ) -> Outcome {
        let is_deferred = response.status() == StatusCode::ACCEPTED && !is_handshake;
        let body = wire::read_body(response.into_body(), self.server.options.limit.get()).await.map_err(
            |unread| match unread {
                Unread::TooLarge(error) => error.into(),
                Unread::Broken(error) => error,
            },
        )?;
        if is_deferred && self.link.has_open_stream() {
            return received(reply).await;
        }
        if body.starts_with(b"data:") || body.starts_with(b"event:") {
            self.receive_mislabelled_events(&body, id);
        } else {
            self.receive(&body, Some(id));
        }
        reply.try_recv().unwrap_or_else(|_| {
            let what = if body.trim_ascii().is_empty() {
                "is empty".into()
            } else {
                format!("starts with: {}", excerpt(&body, 80))
            };
            let detail = format!("the server's reply is not a JSON-RPC response to the request; it {what}");
            Err(if is_handshake { Error::Protocol(detail) } else { Error::OutcomeUnknown(detail) })
        })
    }

    fn receive_mislabelled_events(self: &Arc<Self>, body: &[u8], id: u64) {
        let mut decoder = EventDecoder::default();
        for mut input in [body, b"\n\n"] {
            while let Ok(Some(event)) = decoder.next(&mut input, body.len()) {
                self.receive(&event.data, Some(id));
            }
        }
    }

    pub async fn read_events(
        self: &Arc<Self>,
        id: u64,
        mut events: Events,
        reply: &mut oneshot::Receiver<Outcome>,
        link: &Streamable,
        call: Option<&Call>,
        headers: &HeaderMap,
    ) -> Outcome {
        loop {
            let next = async {
                if let Some(call) = call {
                    call.peer.room().await;
                }
                events.next().await
            };
            let lost = tokio::select! {
                biased;
                outcome = &mut *reply => {
                    events.drain();
                    return outcome.unwrap_or(Err(Error::SessionLost));
                }
                event = next => match event {
                    Ok(Some(event)) => {
                        if event.name.is_none() {
                            self.receive(&event.data, Some(id));
                        }
                        continue;
                    }
                    Ok(None) => Error::OutcomeUnknown("the server ended its stream before the reply".into()),
                    Err(error @ Error::TooLarge { .. }) => return Err(error),
                    Err(error) => error,
                },
            };
            if !self.resume(&mut events, link, headers).await {
                return Err(lost);
            }
        }
    }

    /// Asks for the rest of a stream whose events had ids. That fetches the reply; it repeats nothing.
    async fn resume(&self, events: &mut Events, link: &Streamable, headers: &HeaderMap) -> bool {
        let last_id = events.last_id().and_then(|id| HeaderValue::from_str(id).ok());
        let Some(last_id) = last_id.filter(|_| !self.revision().is_modern()) else { return false };
        for _ in 0..RESUME_ATTEMPTS {
            sleep(events.retry().unwrap_or(DEFAULT_RETRY).min(LONGEST_RETRY)).await;
            match link.get(self.revision(), headers, Some(&last_id)).await {
                Ok(response) => {
                    events.continue_with(response);
                    return true;
                }
                Err(
                    Error::NotSent { .. }
                    | Error::OutcomeUnknown(_)
                    | Error::Status { status: 409 | 500.., .. },
                ) => {}
                Err(Error::Unauthorized { .. }) if self.link.renew().await => {}
                Err(_) => break,
            }
        }
        false
    }

    pub async fn refused(&self, response: Response, is_handshake: bool) -> Error {
        let (error, body) = refusal(response).await;
        let Error::Status { status, .. } = error else { return error };
        let stated = match Packet::parse(&body) {
            Packet::One(Ok(Message::Response { id, outcome: Err(error) })) => Some((id, error)),
            _ => None,
        };
        let code = stated.as_ref().map(|(_, error)| error.code());
        let is_about_session = status == 400
            && matches!(code, None | Some(-32000 | -32001 | code::INVALID_REQUEST))
            && String::from_utf8_lossy(&body).to_lowercase().contains("session");
        // Both mean that the request was turned away at the door: the server restarted, or changed its era.
        let is_forgotten = is_about_session || (status == 404 && self.link.session_id().is_some());
        let has_changed = code == Some(code::UNSUPPORTED_REVISION)
            || (is_about_session && self.link.session_id().is_none());
        if !is_handshake && (is_forgotten || has_changed) {
            if has_changed {
                self.server.set_detected(None);
            }
            return Error::SessionLost;
        }
        match stated {
            Some((_, stated)) if code == Some(code::UNSUPPORTED_REVISION) => stated.into(),
            Some((id, stated))
                if !is_handshake && (!id.is_null() || self.revision().is_modern()) && status < 500 =>
            {
                stated.into()
            }
            Some((_, stated)) => Error::Status { status, detail: excerpt(stated.message().as_bytes(), 200) },
            None => error,
        }
    }
}
