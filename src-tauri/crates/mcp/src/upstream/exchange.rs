//! One request and its reply.

use std::{sync::Arc, time::Duration};

use http::{HeaderMap, HeaderValue, StatusCode};
use tokio::{
    sync::oneshot,
    time::{sleep, timeout},
};

use super::{
    Error, Transport,
    error::excerpt,
    session::Session,
    transport::{Events, Link, Response, Streamable, is_event_stream, refusal},
};
use crate::{
    Call, Json, Method, Object, Reply, Revision, code,
    wire::{self, Message, Packet, Unread, mirror},
};

const OWN_REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
const DEFAULT_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
const RESUME_ATTEMPTS: u32 = 3;

type Outcome = Result<Reply, Error>;

pub(super) struct Outgoing<'a> {
    pub method: Method,
    pub params: Object,
    pub call: Option<&'a Call>,
    pub param_headers: Option<HeaderMap>,
    /// The revision being tried, while none is settled.
    handshake: Option<Revision>,
}

impl<'a> Outgoing<'a> {
    pub fn own(method: &str, params: Object) -> Self {
        Self { method: method.into(), params, call: None, param_headers: None, handshake: None }
    }

    pub fn for_call(call: &'a Call, method: Method, params: Object) -> Self {
        Self {
            method,
            params,
            call: Some(call),
            param_headers: call.param_headers.as_deref().cloned(),
            handshake: None,
        }
    }

    pub fn handshake(self, revision: Revision) -> Self {
        Self { handshake: Some(revision), ..self }
    }

    fn has_own_deadline(&self) -> bool {
        self.handshake.is_some() || self.method.as_str() == "subscriptions/listen"
    }
}

/// Tells the server to stop if the request is dropped unanswered.
struct InFlight<'a> {
    session: &'a Arc<Session>,
    id: u64,
    may_be_running: bool,
    has_succeeded: bool,
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let Self { session, id, .. } = *self;
        if session.flights.remove(id, self.has_succeeded) && !self.has_succeeded {
            session.withdraw_questions_of(id);
        }
        // To a modern server over HTTP, the closed stream has said it.
        if self.may_be_running && !(session.link.is_http() && session.revision().is_modern()) {
            let cancelling = session.clone();
            session.spawn(async move {
                let (params, headers) = (Object::new().with("requestId", id), cancelling.headers());
                let _ = timeout(
                    OWN_REQUEST_TIMEOUT,
                    cancelling.notify("notifications/cancelled", params, &headers),
                )
                .await;
            });
        }
    }
}

impl Session {
    pub fn takes_turns(&self) -> bool {
        !self.link.is_http() && !self.revision().is_modern()
    }

    pub async fn request(self: &Arc<Self>, request: Outgoing<'_>, headers: &HeaderMap) -> Outcome {
        if let Some(call) = request.call.filter(|_| self.takes_turns()) {
            self.flights.turn_for(call).await;
        }
        let (id, reply) = self.flights.add(request.call);
        let mut flight = InFlight { session: self, id, may_be_running: false, has_succeeded: false };
        if let Some(call) = request.call.filter(|call| self.has_other_roots(call)) {
            Box::pin(self.offer_roots(call, headers)).await;
        }
        if self.is_over() {
            return Err(self
                .failure()
                .filter(|_| request.handshake.is_some())
                .map_or(Error::SessionLost, Error::OutcomeUnknown));
        }
        let _at_server = match request.call.map(|call| call.peer.enter_server()) {
            Some(None) => return Err(Error::not_sent("the client has left")),
            entered => entered,
        };
        let own_limit = request.call.is_none().then_some(OWN_REQUEST_TIMEOUT);
        let limit = self.server.options.timeout.or(own_limit).filter(|_| !request.has_own_deadline());
        flight.may_be_running = request.handshake.is_none();
        let exchange = self.exchange(id, request, reply, headers);
        let outcome = match limit {
            Some(limit) => Box::pin(timeout(limit, exchange)).await.map_err(|_| Error::Timeout(limit))?,
            None => exchange.await,
        };
        flight.may_be_running = false;
        flight.has_succeeded = outcome.is_ok();
        if let Err(Error::SessionLost) = outcome {
            self.fail("the server forgot the session".into());
        }
        outcome
    }

    async fn exchange(
        self: &Arc<Self>,
        id: u64,
        request: Outgoing<'_>,
        mut reply: oneshot::Receiver<Outcome>,
        headers: &HeaderMap,
    ) -> Outcome {
        let Outgoing { method, params, call, param_headers, handshake } = request;
        let revision = handshake.unwrap_or_else(|| self.revision());
        let wire_id = Json::from(id);
        // Clients' progress tokens can collide; our ids cannot.
        let token = call.filter(|call| call.peer.wants_progress()).map(|_| wire_id.clone());
        let client = call.map_or(&self.client, |call| &call.client);
        let params = revision.request_params(
            params,
            client,
            call.is_some_and(|call| call.takes_tasks),
            token,
            call.and_then(|call| call.peer.log_level()),
        );
        let body = wire::request(&wire_id, method.as_str(), &params);
        let Link::Http(link) = &self.link else {
            Box::pin(self.link.send(body, revision, headers)).await?;
            return received(reply).await;
        };

        let is_initialize = method.as_str() == "initialize";
        let all_headers = || {
            let mut all = link.headers(headers, (!is_initialize).then_some(revision));
            if revision.is_modern() {
                all.insert(mirror::METHOD, mirror::encode(method.as_str()));
                all.extend(
                    mirror::subject(&method, &params).map(|name| (mirror::NAME, mirror::encode(&name))),
                );
            }
            if let Some(params) = &param_headers {
                all.extend(params.clone());
            }
            all
        };
        let response = link.post(all_headers, body).await?;
        if !response.status().is_success() {
            return Err(Box::pin(self.refused(response, handshake.is_some())).await);
        }
        if is_initialize && self.transport != Transport::JsonPost {
            link.adopt_session(response.headers());
        }
        if !is_event_stream(&response) {
            return self.read_json(id, response, handshake.is_some(), reply).await;
        }
        let events = Events::new(response, self.server.options.limit.clone());
        Box::pin(self.read_events(id, events, &mut reply, link, call, headers)).await
    }

    async fn read_json(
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
        self.receive(&body, Some(id));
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

    async fn read_events(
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
                Err(_) => break,
            }
        }
        false
    }

    async fn refused(&self, response: Response, is_handshake: bool) -> Error {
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

async fn received(reply: oneshot::Receiver<Outcome>) -> Outcome {
    reply.await.unwrap_or_else(|_| Err(Error::OutcomeUnknown("the connection was closed".into())))
}
