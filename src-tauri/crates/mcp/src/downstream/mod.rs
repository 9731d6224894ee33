//! The gateway as an MCP server, to clients of every revision.
//!
//! `http` and `lines` carry messages. `dispatch` answers what the protocol itself asks, and hands the
//! rest to the [`Backend`] as a [`Call`]; each becomes an `exchange` that ends in a response.

mod body;
mod conversation;
mod dispatch;
mod exchange;
mod http;
mod lines;
mod listen;
mod parked;
mod resumable;
mod sessions;
mod stall;
#[cfg(test)]
mod tests;

use std::{collections::HashMap, hash::Hash, sync::Arc};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite};

pub use body::Body;
pub use stall::StallGuard;

use crate::{Call, ListKind, MessageLimit, Notification, Reply, RpcError, ServerProfile};
use dispatch::Dispatcher;
use sessions::ClientSessions;

/// What one caller sees at one endpoint.
pub trait Backend: Send + Sync + 'static {
    fn describe<'a>(&'a self, call: &'a Call) -> BoxFuture<'a, ServerProfile>;

    /// The future is dropped when the client cancels or leaves.
    fn call(self: Arc<Self>, call: Call) -> BoxFuture<'static, Result<Reply, RpcError>>;

    fn notify(&self, notification: &Notification);
}

/// Keeps each owner's sessions, streams and waiting calls out of every other's reach.
pub struct Endpoint<O> {
    limit: MessageLimit,
    by_owner: Mutex<HashMap<O, Arc<ClientSessions>>>,
}

impl<O: Clone + Eq + Hash> Endpoint<O> {
    pub fn new(limit: MessageLimit) -> Self {
        Self { limit, by_owner: Mutex::default() }
    }

    /// Streamable HTTP, and HTTP+SSE for a GET without a session. The caller has checked `Host` and `Origin`.
    pub async fn handle<B: http_body::Body<Data = Bytes>>(
        &self,
        owner: &O,
        backend: Arc<dyn Backend>,
        request: ::http::Request<B>,
    ) -> ::http::Response<Body> {
        http::handle(self.dispatcher(owner, backend), request, self.limit.get()).await
    }

    /// One message to a line, until the other side leaves or the owner is closed.
    pub async fn serve_lines(
        &self,
        owner: &O,
        backend: Arc<dyn Backend>,
        io: impl AsyncRead + AsyncWrite + Send,
    ) {
        lines::serve(self.dispatcher(owner, backend), io, self.limit.clone()).await;
    }

    /// Tells the owners chosen: all their windows, or only that one.
    pub fn list_changed(&self, kind: ListKind, window: Option<u64>, whose: impl Fn(&O) -> bool) {
        let by_owner: Vec<_> =
            self.by_owner.lock().iter().map(|(owner, sessions)| (owner.clone(), sessions.clone())).collect();
        by_owner
            .iter()
            .filter(|(owner, _)| whose(owner))
            .for_each(|(_, sessions)| sessions.list_changed(kind, window));
    }

    /// Ends the sessions, streams and calls of the owners chosen.
    pub fn close(&self, whose: impl Fn(&O) -> bool) {
        let closed: Vec<_> = self.by_owner.lock().extract_if(|owner, _| whose(owner)).collect();
        closed.iter().for_each(|(_, sessions)| sessions.close());
    }

    fn dispatcher(&self, owner: &O, backend: Arc<dyn Backend>) -> Dispatcher {
        let mut by_owner = self.by_owner.lock();
        let sessions = match by_owner.get(owner) {
            Some(sessions) => sessions.clone(),
            None => by_owner.entry(owner.clone()).or_default().clone(),
        };
        Dispatcher { sessions, backend }
    }
}
