//! What is known of one server under one credential: its lists, and how it last answered.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use holdgate_api::{Id, Time};
use holdgate_mcp::{Call, ListKind};
use holdgate_policy::Holder;
use parking_lot::{Mutex, MutexGuard};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::health::Health;
use super::listing::Listing;
use crate::links::exchanges::ExchangeError;

/// How long after it was first needed a list that was never fetched is waited for.
pub const FIRST_LIST_WAIT: Duration = Duration::from_secs(10);

pub struct ListSlot {
    pub server: Id,
    pub holder: Holder,
    /// For a window's own lists: a request of that window.
    pub(super) reader: Option<Call>,
    pub(super) made_at: Instant,
    state: Mutex<SlotState>,
    /// Held during a fetch, with the outcome of the last one.
    pub(super) turn: tokio::sync::Mutex<Result<(), ExchangeError>>,
    /// A background fetch waits for its turn, so another would add nothing.
    pub(super) is_queued: AtomicBool,
    pub(super) fetched: Notify,
}

#[derive(Default)]
pub struct SlotState {
    pub listing: Option<Arc<Listing>>,
    pub health: Health,
    pub synced_at: Option<Time>,

    /// For how long the server says that its lists hold.
    pub(super) ttl: Option<Duration>,
    /// The window's copy could not be started to list, since another's was running.
    pub(super) was_displaced: bool,
    /// The window is new, so what its command lists may mean that the program was upgraded.
    pub(super) checks_saved: bool,
    pub(super) fetches_begun: u64,
    pub(super) fetch_began_at: Option<Instant>,
    /// Counts background syncs, so that only the newest goes on retrying.
    pub(super) round: u64,
    /// Since the last fetch that succeeded.
    pub(super) has_failed: bool,
    pub(super) has_warned: bool,
    pub(super) prompted_for: Vec<Vec<String>>,
    pub(super) changes: Announced,
}

impl ListSlot {
    pub(super) fn new(
        server: Id,
        holder: Holder,
        reader: Option<Call>,
        listing: Option<Arc<Listing>>,
    ) -> Arc<Self> {
        let synced_at = listing.as_ref().map(|listing| listing.saved.changed_at);
        Arc::new(Self {
            server,
            holder,
            reader,
            made_at: Instant::now(),
            state: Mutex::new(SlotState { listing, synced_at, ..SlotState::default() }),
            turn: tokio::sync::Mutex::new(Ok(())),
            is_queued: AtomicBool::new(false),
            fetched: Notify::new(),
        })
    }

    pub fn window(&self) -> Option<u64> {
        Some(self.reader.as_ref()?.window()?.id)
    }

    pub fn state(&self) -> MutexGuard<'_, SlotState> {
        self.state.lock()
    }

    pub fn listing(&self) -> Option<Arc<Listing>> {
        self.state().listing.clone()
    }

    pub fn was_fetched_within(&self, age: Duration) -> bool {
        self.state().fetch_began_at.is_some_and(|began| began.elapsed() < age)
    }
}

pub const WINDOW: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Announced {
    /// The kinds that the next fetch must pass on as changed.
    pub kinds: Vec<ListKind>,

    /// Until when lists wait, and for which fetch.
    pub awaited: Option<(Instant, u64)>,
    pub window: Option<(Instant, u32)>,
}

impl Announced {
    pub(super) fn note_fetch_ended(&mut self, number: u64) {
        self.awaited.take_if(|(_, awaited)| *awaited <= number);
    }

    /// The count in the present window, this one included.
    pub(super) fn count(&mut self) -> u32 {
        self.window.take_if(|(start, _)| start.elapsed() > WINDOW);
        let (_, count) = self.window.get_or_insert((Instant::now(), 0));
        *count = count.saturating_add(1);
        *count
    }
}
