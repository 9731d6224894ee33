//! What is known of one server under one credential: its lists, and how it last answered.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use holdgate_api::{Id, Problem, Time};
use holdgate_oauth::Challenge;
use parking_lot::{Mutex, MutexGuard};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::Listing;
use crate::credential::Holder;
use crate::links::upstreams::ExchangeError;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Health {
    /// Not asked since the gateway started.
    #[default]
    Unknown,
    Ready,
    /// It wants a credential, or another one.
    Refused,
    Locked,
    Unreachable(Problem),
    Broken(Problem),
}

pub struct ListSlot {
    pub server: Id,
    pub holder: Holder,
    pub(super) made_at: Instant,
    state: Mutex<State>,
    /// Held during a fetch, with the outcome of the last one.
    pub(super) turn: tokio::sync::Mutex<Result<(), ExchangeError>>,
    /// A background fetch waits for its turn, so another would add nothing.
    pub(super) is_queued: AtomicBool,
    pub(super) fetched: Notify,
    /// Held while finding out what kind of credential the server wants.
    pub detecting: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub struct State {
    pub listing: Option<Arc<Listing>>,
    pub health: Health,
    pub synced_at: Option<Time>,
    /// From the last 401 or 403.
    pub challenge: Option<Challenge>,
    /// Fingerprints of the URIs that its tools have lately linked to.
    pub linked: std::collections::VecDeque<u64>,
    pub(super) fetches_begun: u64,
    pub(super) fetch_began_at: Option<Instant>,
    /// Counts background syncs, so that only the newest goes on retrying.
    pub(super) round: u64,
    /// Since the last fetch that succeeded.
    pub(super) has_failed: bool,
    pub(super) has_warned: bool,
    pub(super) prompted_for: Vec<Vec<String>>,
    pub(super) changes: super::changes::Announced,
}

impl ListSlot {
    pub(super) fn new(server: Id, holder: Holder, listing: Option<Arc<Listing>>) -> Arc<Self> {
        let synced_at = listing.as_ref().map(|listing| listing.saved.changed_at);
        Arc::new(Self {
            server,
            holder,
            made_at: Instant::now(),
            state: Mutex::new(State { listing, synced_at, ..State::default() }),
            turn: tokio::sync::Mutex::new(Ok(())),
            is_queued: AtomicBool::new(false),
            fetched: Notify::new(),
            detecting: Default::default(),
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    pub fn listing(&self) -> Option<Arc<Listing>> {
        self.state().listing.clone()
    }

    pub fn was_fetched_within(&self, age: Duration) -> bool {
        self.state().fetch_began_at.is_some_and(|began| began.elapsed() < age)
    }
}
