//! Tells listeners and the history what happened.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::time::Duration;

use holdgate_api::{Changed, Event, EventRecord, Time};
use holdgate_policy::{AccountRecord, Caller, ConnectionRecord, Credential, Owner, ServerRecord};
use tokio::runtime::Handle;
use tokio::sync::broadcast;

use super::history::History;

/// A listener that falls this far behind is dropped, and catches up from the history.
const BACKLOG: usize = 4096;
/// A burst of changes gives one hint.
const HINT_DELAY: Duration = Duration::from_millis(20);

/// Whose event it is. One with no user is for the admin alone.
#[derive(Debug, Clone, Default)]
pub struct About {
    pub user: Option<String>,
    pub workspace: Option<String>,
    pub correlation_id: Option<String>,
}

impl From<&Caller> for About {
    fn from(caller: &Caller) -> Self {
        Self { user: caller.user.clone(), workspace: Some(caller.workspace.clone()), correlation_id: None }
    }
}

/// Events about a personal credential are its user's.
impl From<&Credential> for About {
    fn from(credential: &Credential) -> Self {
        let (user, workspace) = match (credential.connection.as_deref(), credential.account.as_deref()) {
            (Some(ConnectionRecord { owner: Owner::User(user), workspace, .. }), _)
            | (None, Some(AccountRecord { user, workspace, .. })) => (user, workspace),
            _ => return Self::default(),
        };
        Self { user: Some(user.clone()), workspace: Some(workspace.clone()), correlation_id: None }
    }
}

#[derive(Clone)]
pub struct Events(Arc<Inner>);

struct Inner {
    sender: broadcast::Sender<Arc<EventRecord>>,
    history: History,
    last_id: AtomicI64,
    hint_is_due: [AtomicBool; 3],
    runtime: Handle,
}

impl Events {
    pub fn new(history: History) -> Self {
        // Starting from the clock keeps ids rising even if the history was lost.
        let last_id = AtomicI64::new(history.last_event_id().max(Time::now().millis()));
        let (sender, runtime) = (broadcast::Sender::new(BACKLOG), Handle::current());
        Self(Arc::new(Inner { sender, history, last_id, hint_is_due: Default::default(), runtime }))
    }

    pub fn subscribe(&self) -> broadcast::Receiver<Arc<EventRecord>> {
        self.0.sender.subscribe()
    }

    pub fn send(&self, about: About, event: Event) {
        let record = record(self.0.last_id.fetch_add(1, Ordering::Relaxed) + 1, about, event);
        self.0.history.record_event(&record);
        let _ = self.0.sender.send(Arc::new(record));
        self.hint(Changed::Overview);
    }

    pub fn server_changed(&self, about: About, server: &ServerRecord, reason: &str) {
        let (server_name, reason) = (server.name.clone(), reason.to_owned());
        self.send(about, Event::ServersChanged { server_name, server_id: server.id, reason });
    }

    /// Tells the tray and the window to read something again. May be called from any thread.
    pub fn hint(&self, what: Changed) {
        if self.0.sender.receiver_count() == 0
            || self.0.hint_is_due[what as usize].swap(true, Ordering::AcqRel)
        {
            return;
        }
        let inner = self.0.clone();
        self.0.runtime.spawn(async move {
            tokio::time::sleep(HINT_DELAY).await;
            inner.hint_is_due[what as usize].store(false, Ordering::Release);
            let id = inner.last_id.load(Ordering::Relaxed);
            let _ = inner.sender.send(Arc::new(record(id, About::default(), Event::Changed { what })));
        });
    }
}

fn record(event_id: i64, About { user, workspace, correlation_id }: About, event: Event) -> EventRecord {
    EventRecord { event_id, at: Time::now(), user, workspace, correlation_id, event }
}
