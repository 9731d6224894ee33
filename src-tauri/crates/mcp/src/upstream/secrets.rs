//! The one place where a server's words lose the secrets that it was given. Results alone pass untouched.

use std::{collections::VecDeque, sync::Arc};

use futures_util::future::BoxFuture;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header::AUTHORIZATION};
use parking_lot::Mutex;
use url::Url;

use super::{Authorizer, Error};
use crate::{
    Object, Sensitive,
    redact::Redactor,
    wire::{Message, Request},
};

/// A token that was replaced can still be quoted, by a call that was under way or in a log.
const REMEMBERED_HEADERS: usize = 8;
/// The protocol matches messages by these.
const MATCHED: [&str; 6] = ["progressToken", "requestId", "taskId", "elicitationId", "level", "status"];

pub(super) struct GivenSecrets(Mutex<State>);

struct State {
    fixed: Vec<Sensitive>,
    sent: VecDeque<Vec<Sensitive>>,
    /// Of all, and of the certain ones. Built when first needed, since most servers send nothing but results.
    redactors: Option<[Arc<Redactor>; 2]>,
}

impl GivenSecrets {
    pub fn new(fixed: Vec<Sensitive>) -> Self {
        Self(Mutex::new(State { fixed, sent: VecDeque::new(), redactors: None }))
    }

    pub fn note_sent(&self, headers: &HeaderMap) {
        let (found, mut state) = (Sensitive::in_headers(headers), self.0.lock());
        if !state.sent.contains(&found) {
            state.sent.truncate(REMEMBERED_HEADERS - 1);
            state.sent.push_front(found);
            state.redactors = None;
        }
    }

    /// `authorizer`, with the tokens that it sends noted.
    pub fn watching(self: Arc<Self>, authorizer: Arc<dyn Authorizer>) -> Arc<dyn Authorizer> {
        Arc::new(Watched { authorizer, secrets: self, last: Mutex::default() })
    }

    fn redactors(&self) -> [Arc<Redactor>; 2] {
        let State { fixed, sent, redactors } = &mut *self.0.lock();
        let build = || {
            let all = Redactor::new(fixed.iter().chain(sent.iter().flatten()));
            let certain = all.certain_only();
            [all, certain].map(Arc::new)
        };
        redactors.get_or_insert_with(build).clone()
    }

    pub fn redactor(&self) -> Arc<Redactor> {
        let [all, _] = self.redactors();
        all
    }

    /// An error response is cleared where it leaves, as an [`Error`].
    pub fn clear_message(&self, message: Message) -> Message {
        match message {
            Message::Response { .. } => message,
            Message::Notification { method, params } => {
                // An update goes only to clients that have named that URI themselves.
                let kept = if method == "notifications/resources/updated" { &["uri"][..] } else { &MATCHED };
                Message::Notification { params: self.redactor().members(params, kept), method }
            }
            Message::Request(request) => {
                Message::Request(Request { params: self.clear_question(request.params), ..request })
            }
        }
    }

    /// A person has to understand a question, so a value that may be no secret stays in it.
    fn clear_question(&self, params: Object) -> Object {
        let [_, certain] = self.redactors();
        certain.members(params, &MATCHED)
    }

    /// The parts of a reply that stand for other messages: a modern server's questions, and a task's error.
    pub fn clear_reply(&self, mut reply: Object) -> Object {
        if let Some(questions) = reply.object("inputRequests") {
            reply.set("inputRequests", self.clear_question(questions));
        }
        if reply.has("taskId") {
            let is_report = |key: &str| matches!(key, "error" | "statusMessage");
            reply = reply
                .map_values(|key, value| if is_report(key) { self.redactor().json(&value) } else { value });
        }
        reply
    }

    pub fn clear_error(&self, error: Error) -> Error {
        error.cleared_by(&self.redactor())
    }
}

struct Watched {
    authorizer: Arc<dyn Authorizer>,
    secrets: Arc<GivenSecrets>,
    last: Mutex<Option<HeaderValue>>,
}

impl Authorizer for Watched {
    fn sign(&self, method: &Method, url: &Url, headers: &mut HeaderMap) {
        self.authorizer.sign(method, url, headers);
        let mut last = self.last.lock();
        if let Some(token) = headers.get(AUTHORIZATION).filter(|token| Some(*token) != last.as_ref()) {
            self.secrets.note_sent(&HeaderMap::from_iter([(AUTHORIZATION, token.clone())]));
            *last = Some(token.clone());
        }
    }

    fn observe(&self, status: StatusCode, headers: &HeaderMap) -> bool {
        self.authorizer.observe(status, headers)
    }

    fn renew(&self, refused: HeaderValue) -> BoxFuture<'_, bool> {
        self.authorizer.renew(refused)
    }
}
