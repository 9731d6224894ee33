//! What is known of calls as a whole: how many are under way, and who called last.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use holdgate_api::{Id, Time};
use holdgate_mcp::ClientProfile;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;

const TELL_ADMIN_EVERY: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Activity {
    in_flight: AtomicUsize,
    went_idle: Notify,
    last_calls: Mutex<HashMap<Id, LastCall>>,
    /// When the admin last heard that a server's calls fail.
    told: Mutex<HashMap<Id, Instant>>,
}

#[derive(Clone)]
struct LastCall {
    at: Time,
    client: Option<Arc<ClientProfile>>,
}

/// An agent's last call.
pub struct Seen {
    pub at: Time,
    pub client: Option<String>,
}

impl Activity {
    pub fn in_flight(&self) -> usize {
        self.in_flight.load(Ordering::Relaxed)
    }

    pub(super) fn enter(&self) {
        self.in_flight.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn leave(&self) {
        if self.in_flight.fetch_sub(1, Ordering::Relaxed) == 1 {
            self.went_idle.notify_waiters();
        }
    }

    pub async fn idle(&self) {
        let went_idle = self.went_idle.notified();
        if self.in_flight() > 0 {
            went_idle.await;
        }
    }

    pub(super) fn note_call(&self, agent: Id, client: Option<Arc<ClientProfile>>) {
        self.last_calls.lock().insert(agent, LastCall { at: Time::now(), client });
    }

    pub fn last_seen(&self, agent: Id) -> Option<Seen> {
        let LastCall { at, client } = self.last_calls.lock().get(&agent)?.clone();
        Some(Seen { at, client: client.map(|client| client.name.clone()).filter(|name| !name.is_empty()) })
    }

    /// True at most once a minute for a server, so that a client that keeps trying does not flood the admin.
    pub(super) fn is_worth_telling(&self, server: Id) -> bool {
        let mut told = self.told.lock();
        told.retain(|_, at| at.elapsed() < TELL_ADMIN_EVERY);
        !told.contains_key(&server) && told.insert(server, Instant::now()).is_none()
    }

    /// Takes in what the history knows from before this start.
    pub fn recall(&self, agent: Id, at: Time) {
        self.last_calls.lock().entry(agent).or_insert(LastCall { at, client: None });
    }
}
