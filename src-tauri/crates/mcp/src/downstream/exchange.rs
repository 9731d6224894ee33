//! A client's request, from its acceptance to its response.

use std::{
    future::Pending,
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{
    FutureExt,
    future::{Abortable, BoxFuture, poll_fn},
};
use http::StatusCode;

use super::sessions::Registration;
use crate::{ClientProfile, Json, Method, Peer, Reply, Revision, RpcError, code, revision::meta, wire};

/// How long a call may go on at its server after its client has gone.
pub(super) const MAX_UNATTENDED: Duration = Duration::from_secs(600);

pub(super) struct Response {
    pub status: StatusCode,
    pub message: Bytes,
}

impl Response {
    pub fn refusal(status: StatusCode, id: &Json, error: RpcError) -> Self {
        Self { status, message: wire::response(id, &Err(error)) }
    }
}

/// A call being worked on. In the modern era it can outlast the request that started it.
pub(super) struct Work {
    pub method: Method,
    /// The name or URI that the retry of a parked call must repeat.
    pub subject: Option<Json>,
    pub peer: Peer,
    pub future: BoxFuture<'static, Result<Reply, RpcError>>,
}

impl Drop for Work {
    fn drop(&mut self) {
        self.peer.leave();
    }
}

/// Ends with `None` if the client cancelled.
pub(super) struct Exchange {
    pub id: Json,
    pub revision: Revision,
    pub work: Option<Work>,
    pub cancelled: Abortable<Pending<()>>,
    pub registration: Registration,
}

impl Exchange {
    pub fn is_held(&self) -> bool {
        self.work.as_ref().is_some_and(|work| work.peer.is_held())
    }

    pub fn has_begun(&self) -> bool {
        self.work.as_ref().is_some_and(|work| work.peer.has_begun())
    }

    fn respond(&self, method: &Method, outcome: Result<Reply, RpcError>) -> Response {
        let revision = self.revision;
        let outcome = outcome
            .map(|reply| self.signed(revision.result(method, reply)))
            .map_err(|error| revision.error(error));
        let status = outcome.as_ref().err().map_or(StatusCode::OK, |error| revision.status_of(error));
        Response { status, message: wire::response(&self.id, &outcome) }
    }

    fn signed(&self, mut reply: Reply) -> Reply {
        if self.revision.is_modern() {
            let meta = reply.0.object("_meta").unwrap_or_default();
            if !meta.has(meta::SERVER_INFO) {
                let info = self.registration.sessions.server_info.lock().clone();
                reply.0.set(
                    "_meta",
                    meta.with(
                        meta::SERVER_INFO,
                        info.unwrap_or_else(|| ClientProfile::gateway().info.clone()),
                    ),
                );
            }
        }
        reply
    }
}

impl Future for Exchange {
    type Output = Option<Response>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let Some(mut work) = this.work.take() else { return Poll::Ready(None) };
        let sessions = &this.registration.sessions;
        if this.cancelled.poll_unpin(cx).is_ready() {
            let closed = || {
                RpcError::new(
                    code::UNAVAILABLE,
                    "Holdgate ended the request: it is stopping, or this client's access has changed.",
                )
            };
            return Poll::Ready(
                sessions.closed.is_cancelled().then(|| this.respond(&work.method, Err(closed()))),
            );
        }
        if let Poll::Ready(outcome) = work.future.poll_unpin(cx) {
            return Poll::Ready(Some(this.respond(&work.method, outcome)));
        }
        let questions = work.peer.take_questions(cx);
        if questions.is_empty() {
            this.work = Some(work);
            return Poll::Pending;
        }
        let method = work.method.clone();
        Poll::Ready(Some(this.respond(&method, sessions.parked.park(work, questions))))
    }
}

impl Drop for Exchange {
    /// In the legacy era a disconnect is no cancel, so a call that is at its server is left to finish there.
    fn drop(&mut self) {
        let may_go_on = !self.revision.is_modern() && !self.cancelled.is_aborted();
        let Some(mut work) = self.work.take().filter(|work| may_go_on && work.peer.is_at_server()) else {
            return;
        };
        work.peer.leave();
        let unattended = poll_fn(move |cx| {
            let work = &mut work;
            if work.future.poll_unpin(cx).is_pending() && work.peer.is_at_server() {
                Poll::Pending
            } else {
                Poll::Ready(())
            }
        });
        crate::spawn_if_running(async {
            let _ = tokio::time::timeout(MAX_UNATTENDED, unattended).await;
        });
    }
}
