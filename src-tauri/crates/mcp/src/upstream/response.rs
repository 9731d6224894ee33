//! Reads the HTTP response to a request: JSON, or a stream of events.

use std::{sync::Arc, time::Duration};

use http::{HeaderMap, HeaderValue, StatusCode};
use tokio::{sync::oneshot, time::sleep};

use super::{
    Error,
    error::excerpt,
    exchange::received,
    incoming::TimeTaken,
    requests::Outcome,
    session::Session,
    transport::{Events, Response, Streamable},
};
use crate::{
    Call,
    wire::{self, EventDecoder, Unread},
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
        let mut taken = TimeTaken::default();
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
                    return outcome.unwrap_or_else(|_| Err(Error::OutcomeUnknown("the connection was closed".into())));
                }
                event = next => match event {
                    Ok(Some(event)) => {
                        if event.name.is_none() {
                            self.receive_fairly(&event.data, Some(id), &mut taken).await;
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
}
