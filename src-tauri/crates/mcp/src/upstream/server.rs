//! What all copies of one server share.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{
    Authorizer, Error, Options, Target, Transport, list::ToolTraits, notice::LogLimit, secrets::GivenSecrets,
};
use crate::Revision;

/// What a handshake found.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Detected {
    pub transport: Transport,
    pub revision: Revision,
    pub gives_session_ids: bool,
}

pub(super) struct Server {
    pub target: Target,
    pub options: Options,
    pub authorizer: OnceLock<Arc<dyn Authorizer>>,
    pub secrets: Arc<GivenSecrets>,
    pub log_limit: LogLimit,
    pub tools: ToolTraits,
    pub closed: CancellationToken,
    /// Processes that must end, and sessions that must be given back, before the gateway exits.
    pub farewells: TaskTracker,
    detected: Mutex<Option<Detected>>,
}

impl Server {
    pub fn new(target: Target, options: Options) -> Self {
        Self {
            secrets: Arc::new(GivenSecrets::new(options.secrets.clone())),
            target,
            options,
            authorizer: OnceLock::new(),
            log_limit: LogLimit::default(),
            tools: ToolTraits::default(),
            closed: CancellationToken::new(),
            farewells: TaskTracker::new(),
            detected: Mutex::default(),
        }
    }

    pub fn is_command(&self) -> bool {
        matches!(self.target, Target::Command(_))
    }

    /// Whether a copy can be in another's way: a process may hold a lock, and many servers on the older
    /// transports keep only their newest connection.
    pub fn is_exclusive(&self) -> bool {
        let transport = self.given_transport().or_else(|| Some(self.detected()?.transport));
        matches!(transport, Some(Transport::Stdio | Transport::Sse | Transport::WebSocket))
    }

    pub fn given_transport(&self) -> Option<Transport> {
        match &self.target {
            Target::Command(_) => Some(Transport::Stdio),
            Target::Remote { url, .. } if url.scheme().starts_with("ws") => Some(Transport::WebSocket),
            Target::Remote { transport, .. } => *transport,
        }
    }

    pub fn detected(&self) -> Option<Detected> {
        *self.detected.lock()
    }

    pub fn set_detected(&self, detected: Option<Detected>) {
        *self.detected.lock() = detected;
    }

    /// The error for a request whose copy was ended before it could be sent.
    pub fn when_ended(&self) -> Error {
        if self.closed.is_cancelled() {
            Error::not_sent("the connection was closed")
        } else {
            Error::Displaced
        }
    }
}
