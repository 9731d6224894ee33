//! One request and its reply.

use std::{sync::Arc, time::Duration};

use http::HeaderMap;
use tokio::{sync::oneshot, time::timeout};

use super::{
    Error, Transport,
    clearance::Clearance,
    requests::Outcome,
    session::Session,
    transport::{Events, Response, ServerConnection, Streamable, is_event_stream},
};
use crate::{
    Call, Json, Method, Object, Revision,
    wire::{self, mirror},
};

const OWN_REQUEST_TIMEOUT: Duration = Duration::from_secs(30);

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

    fn is_listen(&self) -> bool {
        self.method.as_str() == "subscriptions/listen"
    }
}

/// Tells the server to stop if the request is dropped unanswered.
struct InFlight<'a> {
    session: &'a Arc<Session>,
    id: u64,
    may_be_running: bool,
    /// Its reply will not be read, though it was not given up.
    is_lost: bool,
    has_succeeded: bool,
}

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let Self { session, id, .. } = *self;
        session.requests.remove(id, self.has_succeeded, self.may_be_running || self.is_lost);
        if !self.has_succeeded {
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
    fn takes_turns(&self) -> bool {
        !self.link.is_http() && !self.revision().is_modern() && self.copy.has_had_several_users()
    }

    pub async fn request(self: &Arc<Self>, request: Outgoing<'_>, headers: &HeaderMap) -> Outcome {
        if let Some(call) = request.call.filter(|_| self.takes_turns()) {
            self.requests.turn_for(call).await;
        }
        let (id, reply) = self.requests.add(request.call, request.is_listen());
        let mut flight =
            InFlight { session: self, id, may_be_running: false, is_lost: false, has_succeeded: false };
        if let Some(call) = request.call.filter(|call| self.has_other_roots(call)) {
            Box::pin(self.offer_roots(call, headers)).await;
        }
        if self.is_over() {
            return Err(self
                .failure()
                .filter(|_| request.handshake.is_some())
                .map_or(Error::SessionLost, Error::OutcomeUnknown));
        }
        request.call.map(|call| Clearance::of(call).check()).transpose()?;
        let at_server = request.call.map(|call| call.peer.enter_server());
        let own_limit = request.call.is_none().then_some(OWN_REQUEST_TIMEOUT);
        let limit = self
            .server
            .options
            .timeout
            .or(own_limit)
            .filter(|_| request.handshake.is_none() && !request.is_listen());
        flight.may_be_running = request.handshake.is_none();
        let exchange = self.exchange(id, request, reply, headers);
        let outcome = match limit {
            Some(limit) => Box::pin(timeout(limit, exchange)).await.map_err(|_| Error::Timeout(limit))?,
            None => exchange.await,
        };
        flight.may_be_running = false;
        flight.has_succeeded = outcome.is_ok();
        flight.is_lost = matches!(outcome, Err(Error::OutcomeUnknown(_)));
        if let (Some(at_server), Ok(_)) = (at_server, &outcome) {
            at_server.answered();
        }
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
        let client = call.map_or(&self.copy.client, |call| &call.client);
        let params =
            revision.request_params(params, client, token, call.and_then(|call| call.peer.log_level()));
        let ServerConnection::Http(link) = &self.link else {
            let body = wire::request(&wire_id, method.as_str(), &params);
            Box::pin(self.link.send_once(body, revision, headers)).await?;
            return received(reply).await;
        };

        let is_initialize = method.as_str() == "initialize";
        let response =
            Self::post(link, revision, &wire_id, &method, &params, param_headers.as_ref(), headers).await?;
        if !response.status().is_success() {
            return Err(Box::pin(self.refused(response, link, handshake.is_some(), headers)).await);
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

    pub async fn post(
        link: &Streamable,
        revision: Revision,
        id: &Json,
        method: &Method,
        params: &Object,
        param_headers: Option<&HeaderMap>,
        headers: &HeaderMap,
    ) -> Result<Response, Error> {
        let is_initialize = method.as_str() == "initialize";
        let all_headers = || {
            let mut all = link.headers(headers, (!is_initialize).then_some(revision));
            if revision.is_modern() || is_initialize {
                all.insert(mirror::METHOD, mirror::encode(method.as_str()));
                all.extend(mirror::subject(method, params).map(|name| (mirror::NAME, mirror::encode(&name))));
            }
            if let Some(params) = param_headers {
                all.extend(params.clone());
            }
            all
        };
        link.post(all_headers, wire::request(id, method.as_str(), params)).await
    }
}

pub(super) async fn received(reply: oneshot::Receiver<Outcome>) -> Outcome {
    reply.await.unwrap_or_else(|_| Err(Error::OutcomeUnknown("the connection was closed".into())))
}
