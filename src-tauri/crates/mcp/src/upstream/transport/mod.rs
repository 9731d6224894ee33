//! How bytes get to a server and back.

mod authorizer;
mod challenge;
mod events;
mod launch;
mod login_shell;
mod loopback;
mod path;
mod process_group;
mod sse;
mod stdio;
mod streamable;
mod web;
mod websocket;

use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::BoxStream;
use http::{HeaderMap, HeaderValue};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

pub use authorizer::Authorizer;
use authorizer::Signer;
pub(super) use events::{Events, is_event_stream};
pub use login_shell::terminal_variables;
pub(super) use streamable::Streamable;
pub(super) use web::{Response, refusal};

use super::{Error, Target, Transport, copy::ServerCopy};
use crate::{Revision, wire::TooLarge};

pub(super) enum Arrival {
    Message(Bytes),
    Skipped(TooLarge),
    End(String),
}

/// Everything that a server sends, on a transport that has one way back.
pub(super) type Incoming = BoxStream<'static, Arrival>;

pub(super) enum ServerConnection {
    /// Each request has its own response.
    Http(Streamable),
    /// Messages are posted, and all replies come on one stream.
    Sse(web::Web),
    /// A socket or a process, written by a task.
    Pipe(Pipe),
}

pub(super) struct Pipe {
    queue: mpsc::Sender<Bytes>,
    stop: CancellationToken,
}

impl Pipe {
    fn new() -> (Self, mpsc::Receiver<Bytes>, CancellationToken) {
        Self::stopped_by(CancellationToken::new())
    }

    fn stopped_by(stop: CancellationToken) -> (Self, mpsc::Receiver<Bytes>, CancellationToken) {
        let (queue, queued) = mpsc::channel(16);
        (Self { queue, stop: stop.clone() }, queued, stop)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

pub(super) async fn open(
    copy: &Arc<ServerCopy>,
    transport: Transport,
    headers: &HeaderMap,
) -> Result<(ServerConnection, Option<Incoming>), Error> {
    let server = &copy.server;
    let limit = server.options.limit.clone();
    let signer = Signer::new(server.authorizer.get());
    let (link, incoming) = match (&server.target, transport) {
        (Target::Command(command), _) => stdio::start(command, copy).await?,
        (Target::Remote { url, http, .. }, Transport::Sse) => {
            sse::open(http, url, headers, signer, limit).await?
        }
        (Target::Remote { url, http, .. }, Transport::WebSocket) => {
            websocket::open(http, url, headers, signer, limit).await?
        }
        (Target::Remote { url, http, .. }, _) => {
            return Ok((ServerConnection::Http(Streamable::new(web::Web::new(http, url, signer)?)), None));
        }
    };
    Ok((link, Some(incoming)))
}

impl ServerConnection {
    pub fn is_http(&self) -> bool {
        matches!(self, Self::Http(_))
    }

    pub fn session_id(&self) -> Option<&HeaderValue> {
        if let Self::Http(link) = self { link.session_id() } else { None }
    }

    pub fn has_open_stream(&self) -> bool {
        matches!(self, Self::Http(link) if link.is_stream_open())
    }

    /// Whether there is now another token than the one that the server last refused.
    pub async fn renew(&self) -> bool {
        match self {
            Self::Http(link) => link.signer().renew().await,
            Self::Sse(endpoint) => endpoint.signer.renew().await,
            Self::Pipe(_) => false,
        }
    }

    /// Sends a notification or an answer, for which no caller would renew the token.
    pub async fn send(&self, message: Bytes, revision: Revision, headers: &HeaderMap) -> Result<(), Error> {
        match self.send_once(message.clone(), revision, headers).await {
            Err(Error::Unauthorized { .. }) if self.renew().await => {
                self.send_once(message, revision, headers).await
            }
            outcome => outcome,
        }
    }

    /// Sends a message whose reply, if it has one, comes another way.
    pub async fn send_once(
        &self,
        message: Bytes,
        revision: Revision,
        headers: &HeaderMap,
    ) -> Result<(), Error> {
        match self {
            Self::Http(link) => {
                web::accepted(link.post(|| link.headers(headers, Some(revision)), message).await?).await
            }
            Self::Sse(endpoint) => sse::post(endpoint, message, headers).await,
            Self::Pipe(pipe) => pipe.queue.send(message).await.map_err(|_| Error::SessionLost),
        }
    }

    pub async fn give_back(&self, revision: Revision, headers: &HeaderMap) {
        if let Self::Http(link) = self {
            link.delete(revision, headers).await;
        }
    }

    pub fn stop(&self) {
        if let Self::Pipe(pipe) = self {
            pipe.stop.cancel();
        }
    }
}
