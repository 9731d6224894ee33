//! Requests that go the other way: from a server, or the gateway, to a client.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use tokio::sync::oneshot;

use super::Peer;
use crate::{Json, Object, Reply, RpcError, code};

pub(crate) struct InputRequest {
    pub method: String,
    pub params: Object,
}

pub(crate) type Responder = oneshot::Sender<Result<Reply, RpcError>>;

/// The client's answer, once it comes. Dropping this withdraws the question.
pub(crate) struct Answer {
    receiver: oneshot::Receiver<Result<Reply, RpcError>>,
    withdraw: Option<Box<dyn FnOnce() + Send + Sync>>,
}

impl Answer {
    pub fn new(withdraw: impl FnOnce() + Send + Sync + 'static) -> (Responder, Self) {
        let (responder, receiver) = oneshot::channel();
        (responder, Self { receiver, withdraw: Some(Box::new(withdraw)) })
    }
}

impl Future for Answer {
    type Output = Result<Reply, RpcError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let unanswered = |_| Err(RpcError::new(code::UNAVAILABLE, "The client left without answering."));
        Pin::new(&mut self.receiver).poll(cx).map(|received| received.unwrap_or_else(unanswered))
    }
}

impl Drop for Answer {
    fn drop(&mut self) {
        if let Some(withdraw) = self.withdraw.take() {
            withdraw();
        }
    }
}

/// A link that the client is showing to its user. Dropping this tells the client that it is done with.
pub struct UrlOffer {
    pub(super) peer: Peer,
    pub(super) elicitation_id: Option<Json>,
    pub(super) url: String,
    /// A no does not end the call: the user may turn the link down and sign in from the tray.
    pub(super) answer: Answer,
}

impl Drop for UrlOffer {
    fn drop(&mut self) {
        let answer = self.answer.receiver.try_recv().ok().and_then(Result::ok);
        if answer.is_some_and(|Reply(answer)| answer.text("action").as_deref() == Some("decline")) {
            self.peer.window().inspect(|window| window.note_declined(&self.url));
        }
        if let Some(id) = self.elicitation_id.take() {
            self.peer.notify("notifications/elicitation/complete", Object::new().with("elicitationId", id));
        }
    }
}
