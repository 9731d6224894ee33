//! What all sessions with one server share, and which clients get a session of their own.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering},
};

use parking_lot::Mutex;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{Authorizer, Error, Options, Target, Transport, list::ToolTraits, notice::Notices};
use crate::{ClientProfile, Revision};

/// What the main session found.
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
    pub notices: Notices,
    pub tools: ToolTraits,
    pub closed: CancellationToken,
    /// Processes that must end, and sessions that must be given back, before the gateway exits.
    pub farewells: TaskTracker,
    detected: Mutex<Option<Detected>>,
    takes_one_session: AtomicBool,
}

impl Server {
    pub fn new(target: Target, options: Options) -> Self {
        Self {
            notices: Notices::new(options.on_notice.clone()),
            target,
            options,
            authorizer: OnceLock::new(),
            tools: ToolTraits::default(),
            closed: CancellationToken::new(),
            farewells: TaskTracker::new(),
            detected: Mutex::default(),
            takes_one_session: false.into(),
        }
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
        if std::mem::replace(&mut *self.detected.lock(), detected) != detected {
            self.takes_one_session.store(false, Ordering::Relaxed);
        }
    }

    /// In whose name the session for this client's calls is opened. `None` for the main session.
    ///
    /// A legacy server learns a client's capabilities once, at `initialize`. And many servers that speak
    /// both eras can ask a client only in the legacy one, so a legacy client stays in its era where it can.
    pub fn spokesman_for(&self, client: &Arc<ClientProfile>) -> Option<Arc<ClientProfile>> {
        let detected = self.detected().filter(|_| !self.takes_one_session.load(Ordering::Relaxed))?;
        let own = || if client.can_be_asked() { client.clone() } else { ClientProfile::gateway() };
        if !detected.revision.is_modern() {
            return detected.gives_session_ids.then(own);
        }
        match detected.transport {
            _ if client.revision.is_modern() || client.id == ClientProfile::gateway().id => None,
            Transport::StreamableHttp => Some(own()),
            Transport::Stdio if client.can_be_asked() => Some(ClientProfile::everyone()),
            _ => None,
        }
    }

    /// Notes whether a further session failed for good: the server is modern only, or takes one `initialize`.
    pub fn refuses_more_sessions(&self, error: &Error) -> bool {
        let is_modern = self.detected().is_some_and(|detected| detected.revision.is_modern());
        let refuses = match error {
            Error::Rpc(_)
            | Error::Protocol(_)
            | Error::Start(_)
            | Error::Status { status: 400 | 409, .. } => true,
            Error::Status { status: 400..429 | 500 | 501, .. } => is_modern,
            _ => false,
        };
        self.takes_one_session.fetch_or(refuses, Ordering::Relaxed);
        refuses
    }
}
