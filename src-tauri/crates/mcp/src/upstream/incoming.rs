//! Hands each message from a server to whom it is for.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::{
    Error,
    requests::{Cause, Requester},
    session::Session,
    tasks::started_by,
};
use crate::{
    Json, ListKind, Object, Reply, RpcError, code,
    tasks::{related, with_related},
    wire::{self, Invalid, Message, Packet, Request, TooLarge},
};

const MAX_QUESTIONS: usize = 1024;
const FAIR_SHARE: Duration = Duration::from_millis(1);

pub(super) struct OpenQuestion {
    request: Option<u64>,
    withdrawn: CancellationToken,
}

/// How long one stream has had the thread. Messages differ too much in cost for a count of them to be fair.
#[derive(Default)]
pub(super) struct TimeTaken(Duration);

/// Our ids are numbers, though some servers return them as strings.
pub(super) fn request_id(id: &Json) -> Option<u64> {
    id.decode().ok().or_else(|| id.as_str()?.parse().ok())
}

impl Session {
    /// For one of a stream of messages, which must leave time for other servers' calls.
    pub async fn receive_fairly(self: &Arc<Self>, bytes: &Bytes, stream: Option<u64>, taken: &mut TimeTaken) {
        let start = Instant::now();
        self.receive(bytes, stream);
        taken.0 += start.elapsed();
        if taken.0 > FAIR_SHARE {
            // A call needs the thread many times, so after a long message it is left to others for as long.
            match std::mem::take(&mut taken.0) {
                long if long > FAIR_SHARE * 5 => tokio::time::sleep(long).await,
                _ => tokio::task::yield_now().await,
            }
        }
    }

    /// `stream` is the request on whose own HTTP response the message came.
    pub fn receive(self: &Arc<Self>, bytes: &Bytes, stream: Option<u64>) {
        let (mut is_noise, mut names_jsonrpc) = (false, None);
        for message in Packet::parse(bytes).into_messages() {
            match message.map(|message| self.server.secrets.clear_message(message)) {
                Ok(Message::Response { id, outcome }) => self.receive_reply(&id, outcome, stream),
                Ok(Message::Notification { method, params }) => {
                    self.receive_notification(&method, params, stream)
                }
                Ok(Message::Request(request)) => self.receive_question(request, stream),
                Err(Invalid { id, error, is_response }) => {
                    // A line of a JSON log can have an id too.
                    let mut is_reply = || {
                        *names_jsonrpc
                            .get_or_insert_with(|| memchr::memmem::find(bytes, b"\"jsonrpc\"").is_some())
                    };
                    let broken = || {
                        Error::OutcomeUnknown(format!(
                            "the server's reply is malformed ({})",
                            error.message()
                        ))
                    };
                    let request = request_id(&id).filter(|_| is_response && is_reply());
                    is_noise |= !request.is_some_and(|id| self.requests.resolve(id, Err(broken())));
                }
            }
        }
        if is_noise && stream.is_none() {
            self.copy.log(bytes);
        }
    }

    pub fn receive_skipped(&self, skipped: TooLarge) {
        let id = skipped.id().as_ref().and_then(request_id).or_else(|| self.requests.only_open());
        let error = Error::from(skipped);
        self.copy.log(error.to_string().as_bytes());
        id.map(|id| self.requests.resolve(id, Err(error)));
    }

    fn receive_reply(&self, id: &Json, outcome: Result<Reply, RpcError>, stream: Option<u64>) {
        let unnamed =
            || (id.is_null() && outcome.is_err()).then(|| stream.or_else(|| self.requests.only_open()))?;
        let Some(id) = request_id(id).or_else(unnamed) else { return };
        let outcome = outcome.map(|Reply(reply)| Reply(self.server.secrets.clear_reply(reply)));
        // Here and not in the call, since the task's first notification may be the next message.
        if let Some(task) = outcome.as_ref().ok().and_then(started_by)
            && let Some(requester) = self.requests.requester(id)
        {
            self.tasks.add(&task, id, requester);
        }
        self.requests.resolve(id, outcome.map_err(Error::Rpc));
    }

    fn receive_notification(&self, method: &str, params: Object, stream: Option<u64>) {
        let changed = ListKind::ALL.into_iter().filter(|kind| kind.changed_notification() == method);
        match method {
            "notifications/progress" => {
                let requester =
                    |id| self.requests.requester(id).or_else(|| self.tasks.requester_by_token(id));
                if let Some(requester) = params.get("progressToken").and_then(request_id).and_then(requester)
                {
                    self.pass_to(&requester, method, params);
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
                self.server.tools.forget(kind);
                self.copy.announce_change(kind);
            }),
            _ => self.receive_other(method, params, stream),
        }
    }

    fn pass_to(&self, requester: &Requester, method: &str, params: Object) {
        let params = match &requester.tasks {
            Some(scope) => scope.publish(self.copy.key, params),
            None => params,
        };
        requester.peer.notify(method, params);
    }

    fn cause(&self, task: Option<&str>, stream: Option<u64>, is_question: bool) -> Cause {
        let of_task = |task| self.requests.waiting_for_task(task).or_else(|| self.tasks.requester(task));
        match (task.and_then(of_task), stream) {
            (Some(requester), _) => Cause::Call(requester),
            (None, Some(id)) => self.requests.requester(id).map_or(Cause::NoCall, Cause::Call),
            (None, None) => self.requests.cause(is_question),
        }
    }

    fn receive_other(&self, method: &str, params: Object, stream: Option<u64>) {
        let task = related(&params).or_else(|| params.text("taskId").map(String::from));
        if let Cause::Call(requester) = self.cause(task.as_deref(), stream, false) {
            return self.pass_to(&requester, method, params);
        }
        if let Some(data) = params.get("data").filter(|_| method == "notifications/message") {
            self.copy.log(data.as_str().as_deref().map_or(data.as_bytes(), str::as_bytes));
        }
        if let Some((_, peer)) = self.copy.only_client() {
            peer.notify(method, params);
        }
    }

    /// A legacy server takes back its question; a modern one ends a listen.
    fn receive_cancel(&self, params: &Object) {
        let Some(id) = params.get("requestId") else { return };
        if self.revision().is_modern() {
            let ended = Error::OutcomeUnknown("the server cancelled the request".into());
            request_id(id).map(|id| self.requests.resolve(id, Err(ended)));
        } else if let Some(question) = self.state.lock().questions.remove(id) {
            question.withdrawn.cancel();
        }
    }

    fn receive_question(self: &Arc<Self>, Request { id, method, mut params }: Request, stream: Option<u64>) {
        if self.state.lock().questions.len() >= MAX_QUESTIONS || self.state.lock().questions.contains_key(&id)
        {
            return;
        }
        let (method, task) = (method.as_str(), related(&params));
        let is_roots = method == "roots/list";
        let addressee = (method != "ping").then(|| self.addressee(task.as_deref(), stream, is_roots));
        let found = addressee.as_ref().and_then(|addressee| addressee.as_ref().ok());
        if is_roots {
            self.roots.note_question(found);
        }
        if let Some(scope) = found.and_then(|found| found.tasks.as_ref()) {
            params = with_related(params, |own| scope.public_id(self.copy.key, own));
        }
        let withdrawn = CancellationToken::new();
        let question =
            OpenQuestion { request: found.and_then(|found| found.request), withdrawn: withdrawn.clone() };
        self.state.lock().questions.insert(id.clone(), question);
        let answer = addressee.map(|addressee| addressee?.peer.ask(method, params));
        let session = self.clone();
        self.spawn(async move {
            let answered = async {
                let Some(answer) = answer else { return Ok(Reply::default()) };
                let Reply(answer) = answer?.await?;
                Ok(Reply(task.iter().fold(answer, |answer, own| with_related(answer, |_| own.clone()))))
            };
            let outcome = withdrawn.run_until_cancelled(answered).await;
            let outcome =
                outcome.unwrap_or_else(|| Err(RpcError::new(code::UNAVAILABLE, "The call was cancelled.")));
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
        task: Option<&str>,
        stream: Option<u64>,
        is_roots: bool,
    ) -> Result<Requester, RpcError> {
        let refuse = |reason| RpcError::new(code::UNAVAILABLE, reason);
        match self.cause(task, stream, true) {
            Cause::Call(requester) => Ok(requester),
            Cause::NoCall => {
                let may_be_asked =
                    |client| self.copy.is_dedicated() || (is_roots && self.takes_roots_of(client));
                let only = self.copy.only_client();
                let (client, peer) = only
                    .as_ref()
                    .filter(|(client, _)| may_be_asked(client))
                    .ok_or_else(|| refuse("No client has a call in progress. Ask during a call."))?;
                Ok(Requester { request: None, client: client.clone(), peer: peer.clone(), tasks: None })
            }
            Cause::Unclear => Err(refuse(
                "Several clients share this server, and Holdgate cannot tell whom to ask. \
                 Try again, or set the server's copies to per_client.",
            )),
        }
    }

    pub fn withdraw_questions_of(&self, request: u64) {
        let state = self.state.lock();
        let own = state.questions.values().filter(|question| question.request == Some(request));
        own.for_each(|question| question.withdrawn.cancel());
    }
}
