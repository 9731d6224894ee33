//! Hands each message from a server to whom it is for.

use std::sync::Arc;

use bytes::Bytes;
use tokio_util::sync::CancellationToken;

use super::{Error, Notice, flights::Caller, session::Session};
use crate::{
    ClientProfile, Json, ListKind, Object, Peer, Reply, RpcError, code,
    wire::{self, Invalid, Message, Packet, Request, TooLarge},
};

const MAX_QUESTIONS: usize = 1024;

type Addressee = (Arc<ClientProfile>, Peer);

pub(super) struct OpenQuestion {
    flight: Option<u64>,
    withdrawn: CancellationToken,
}

/// Our ids are numbers, though some servers return them as strings.
fn flight_id(id: &Json) -> Option<u64> {
    id.decode().ok().or_else(|| id.as_str()?.parse().ok())
}

impl Session {
    /// `stream` is the request on whose own HTTP response the message came.
    pub fn receive(self: &Arc<Self>, bytes: &Bytes, stream: Option<u64>) {
        for message in Packet::parse(bytes).into_messages() {
            match message {
                Ok(Message::Response { id, outcome }) => {
                    let unnamed = || {
                        stream
                            .or_else(|| self.flights.only_open())
                            .filter(|_| id.is_null() && outcome.is_err())
                    };
                    if let Some(id) = flight_id(&id).or_else(unnamed) {
                        self.flights.resolve(id, outcome.map_err(Error::Rpc));
                    }
                }
                Ok(Message::Notification { method, params }) => {
                    self.receive_notification(&method, params, stream)
                }
                Ok(Message::Request(request)) => self.receive_question(request, stream),
                Err(Invalid { id, error, is_response }) => {
                    // A line of a JSON log can have an id too.
                    let is_reply = is_response && memchr::memmem::find(bytes, b"\"jsonrpc\"").is_some();
                    let broken = || {
                        Error::OutcomeUnknown(format!(
                            "the server's reply is malformed ({})",
                            error.message()
                        ))
                    };
                    let has_failed =
                        is_reply && flight_id(&id).is_some_and(|id| self.flights.resolve(id, Err(broken())));
                    if !has_failed && stream.is_none() {
                        self.server.notices.log(bytes);
                    }
                }
            }
        }
    }

    pub fn receive_skipped(&self, skipped: TooLarge) {
        let id = skipped.id().as_ref().and_then(flight_id).or_else(|| self.flights.only_open());
        let error = Error::from(skipped);
        self.server.notices.log(error.to_string().as_bytes());
        id.map(|id| self.flights.resolve(id, Err(error)));
    }

    fn receive_notification(&self, method: &str, params: Object, stream: Option<u64>) {
        let changed = ListKind::ALL.into_iter().filter(|kind| kind.changed_notification() == method);
        match method {
            "notifications/progress" => {
                if let Some(caller) =
                    params.get("progressToken").and_then(flight_id).and_then(|id| self.flights.caller(id))
                {
                    caller.peer.notify(method, params);
                }
            }
            "notifications/cancelled" => self.receive_cancel(&params),
            "notifications/resources/updated" => self.subscriptions.publish(params),
            "notifications/subscriptions/acknowledged" => match params.object("notifications") {
                Some(filter) if filter.has("resourceSubscriptions") => {
                    self.subscriptions.acknowledged.notify_waiters()
                }
                _ => self.list_listen_acknowledged.notify_waiters(),
            },
            _ if changed.clone().next().is_some() => changed.for_each(|kind| {
                self.note_change(kind);
                self.server.tools.forget(kind);
                self.server.notices.send(Notice::ListChanged(kind));
            }),
            _ => self.receive_other(method, params, stream),
        }
    }

    fn receive_other(&self, method: &str, params: Object, stream: Option<u64>) {
        let cause = stream.map_or_else(|| self.flights.cause(), |id| Ok(self.flights.caller(id)));
        if let Ok(Some(caller)) = cause {
            return caller.peer.notify(method, params);
        }
        if let Some(data) = params.get("data").filter(|_| method == "notifications/message") {
            self.server.notices.log(data.as_str().as_deref().map_or(data.as_bytes(), str::as_bytes));
        }
        if let Some((_, peer)) = self.only_client() {
            peer.notify(method, params);
        }
    }

    /// A legacy server takes back its question; a modern one ends a listen.
    fn receive_cancel(&self, params: &Object) {
        let Some(id) = params.get("requestId") else { return };
        if self.revision().is_modern() {
            let ended = Error::OutcomeUnknown("the server cancelled the request".into());
            flight_id(id).map(|id| self.flights.resolve(id, Err(ended)));
        } else if let Some(question) = self.state.lock().questions.remove(id) {
            question.withdrawn.cancel();
        }
    }

    fn receive_question(self: &Arc<Self>, Request { id, method, params }: Request, stream: Option<u64>) {
        if self.state.lock().questions.len() >= MAX_QUESTIONS || self.state.lock().questions.contains_key(&id)
        {
            return;
        }
        let method = method.as_str();
        let is_roots = method == "roots/list";
        let (caller, answer) = if method == "ping" {
            (None, Ok(None))
        } else {
            let (caller, addressee) = self.addressee(stream, is_roots);
            if is_roots {
                self.roots.note_question(addressee.as_ref().ok());
            }
            (caller, addressee.and_then(|(_, peer)| peer.ask(method, params)).map(Some))
        };
        let withdrawn = CancellationToken::new();
        let question = OpenQuestion {
            flight: caller.as_ref().filter(|caller| caller.is_certain).map(|caller| caller.flight),
            withdrawn: withdrawn.clone(),
        };
        self.state.lock().questions.insert(id.clone(), question);
        let session = self.clone();
        self.spawn(async move {
            let answered = async {
                match answer? {
                    Some(answer) => answer.await,
                    None => Ok(Reply::default()),
                }
            };
            let outcome = withdrawn.run_until_cancelled(answered).await;
            let outcome =
                outcome.unwrap_or_else(|| Err(RpcError::new(code::UNAVAILABLE, "The call was cancelled.")));
            if let Some(caller) = caller {
                session.flights.note_answer(&caller, session.takes_turns()).await;
            }
            if session.state.lock().questions.contains_key(&id) {
                let _ = session
                    .link
                    .send(wire::response(&id, &outcome), session.revision(), &session.headers())
                    .await;
                session.state.lock().questions.remove(&id);
            }
            if is_roots {
                session.roots.note_answer();
            }
        });
    }

    fn addressee(
        &self,
        stream: Option<u64>,
        is_roots: bool,
    ) -> (Option<Caller>, Result<Addressee, RpcError>) {
        let refuse = |reason| RpcError::new(code::UNAVAILABLE, reason);
        match stream.map_or_else(|| self.flights.cause(), |id| Ok(self.flights.caller(id))) {
            Ok(Some(caller)) => {
                self.flights.note_question(Some(caller.flight));
                (Some(caller.clone()), Ok((caller.client, caller.peer)))
            }
            Ok(None) => {
                let owner = self
                    .only_client()
                    .filter(|(client, _)| self.is_dedicated || (is_roots && self.takes_roots_of(client)));
                (None, owner.ok_or_else(|| refuse("No client has a call in progress. Ask during a call.")))
            }
            Err(_) => {
                self.flights.note_question(None);
                (
                    None,
                    Err(refuse(
                        "Several clients have calls in progress, and Holdgate cannot tell whom to ask. Try again.",
                    )),
                )
            }
        }
    }

    pub fn withdraw_questions_of(&self, flight: u64) {
        let state = self.state.lock();
        state
            .questions
            .values()
            .filter(|question| question.flight == Some(flight))
            .for_each(|question| question.withdrawn.cancel());
    }
}
