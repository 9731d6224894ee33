use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;

use super::{Answer, InputRequest, LogLevel, Outbox, Responder};
use crate::{Json, ListKind, Object, Reply, RpcError, code, revision::meta, wire};

const MAX_QUESTIONS: usize = 1024;
const MAX_SUBSCRIPTIONS: usize = 4096;

/// A client between its calls: a legacy session, or a modern `subscriptions/listen`.
pub(crate) struct ClientChannel {
    pub outbox: Arc<Outbox>,
    /// The id of the listen request, with which its notifications are tagged.
    tag: Option<Json>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    log_level: Option<LogLevel>,
    roots_version: u64,
    last_question: u64,
    questions: HashMap<u64, Responder>,
    /// Dropping a value gives up that subscription at the server.
    subscriptions: HashMap<String, Box<dyn Send>>,
}

impl ClientChannel {
    pub fn new(outbox: Arc<Outbox>, tag: Option<Json>) -> Arc<Self> {
        // A late answer to a gateway that has since restarted must not fit a new question.
        let last_question = u64::from(uuid::Uuid::new_v4().as_fields().0 >> 2);
        Arc::new(Self { outbox, tag, state: Mutex::new(State { last_question, ..State::default() }) })
    }

    pub fn notify(&self, method: &str, mut params: Object) {
        if let Some(tag) = &self.tag {
            let meta = params.object("_meta").unwrap_or_default();
            params.set("_meta", meta.with(meta::SUBSCRIPTION_ID, tag.clone()));
        }
        let message = wire::notification(method, &params);
        if method.ends_with("/list_changed") {
            self.outbox.offer_once(message)
        } else {
            self.outbox.offer(message)
        }
    }

    pub fn lists_changed(&self) {
        for kind in [ListKind::Tools, ListKind::Prompts, ListKind::Resources] {
            self.notify(kind.changed_notification(), Object::new());
        }
    }

    pub fn log_level(&self) -> Option<LogLevel> {
        self.state.lock().log_level
    }

    pub fn set_log_level(&self, level: LogLevel) {
        self.state.lock().log_level = Some(level);
    }

    pub fn roots_version(&self) -> u64 {
        self.state.lock().roots_version
    }

    pub fn roots_changed(&self) {
        self.state.lock().roots_version += 1;
    }

    /// Sends a request through `outbox`, which is a call's or the session's own.
    pub fn ask(self: &Arc<Self>, outbox: Arc<Outbox>, question: InputRequest) -> Result<Answer, RpcError> {
        let mut state = self.state.lock();
        if state.questions.len() >= MAX_QUESTIONS {
            return Err(RpcError::new(code::LIMIT, "The client has too many requests to answer."));
        }
        state.last_question += 1;
        let id = state.last_question;
        let channel = self.clone();
        outbox.push(wire::request(&id.into(), &question.method, &question.params));
        let (responder, answer) = Answer::new(move || {
            if channel.state.lock().questions.remove(&id).is_some() {
                outbox.offer(wire::notification(
                    "notifications/cancelled",
                    &Object::new().with("requestId", id),
                ));
            }
        });
        state.questions.insert(id, responder);
        Ok(answer)
    }

    pub fn answer(&self, id: &Json, outcome: Result<Reply, RpcError>) {
        if let Some(responder) = id.decode().ok().and_then(|id| self.state.lock().questions.remove(&id)) {
            let _ = responder.send(outcome);
        }
    }

    pub fn keep_subscription(&self, uri: String, subscription: Box<dyn Send>) -> Result<(), RpcError> {
        let mut state = self.state.lock();
        if state.subscriptions.len() >= MAX_SUBSCRIPTIONS {
            return Err(RpcError::new(
                code::LIMIT,
                format!("A client may have {MAX_SUBSCRIPTIONS} subscriptions."),
            ));
        }
        let replaced = state.subscriptions.insert(uri, subscription);
        drop((state, replaced));
        Ok(())
    }

    pub fn has_subscriptions(&self) -> bool {
        !self.state.lock().subscriptions.is_empty()
    }

    pub fn unsubscribe(&self, uri: &str) {
        let subscription = self.state.lock().subscriptions.remove(uri);
        drop(subscription);
    }

    /// Fails the open questions and gives up the subscriptions.
    pub fn leave(&self) {
        let state = std::mem::take(&mut *self.state.lock());
        drop(state);
    }
}
