//! The requests in flight on a session.

#[cfg(test)]
mod tests;
mod turns;

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, RandomState},
    sync::Arc,
};

use parking_lot::Mutex;
use tokio::{
    sync::{Notify, oneshot},
    time::Instant,
};

use super::{Error, exchange::Outcome};
use crate::{Call, ClientProfile, Peer};
use turns::{Habits, Waiter};

#[derive(Clone)]
pub(super) struct Caller {
    pub flight: u64,
    pub client: Arc<ClientProfile>,
    pub peer: Peer,
    /// False if it is the right client, but may be the wrong one of its calls.
    pub is_certain: bool,
}

/// Stands for a method and the tool or prompt that it names.
type Subject = u64;

struct Flight {
    reply: Option<oneshot::Sender<Outcome>>,
    /// `None` for a request of the gateway's own housekeeping.
    caller: Option<Caller>,
    subject: Subject,
    /// A `subscriptions/listen` of our own, which is no use of the server.
    is_background: bool,
    open_questions: u32,
    /// When it was sent, or last asked or answered.
    since: Instant,
}

pub(super) struct Flights {
    state: Mutex<State>,
    changed: Notify,
    hasher: RandomState,
}

struct State {
    last_id: u64,
    open: BTreeMap<u64, Flight>,
    last_used: Instant,
    last_ticket: u64,
    waiting: BTreeMap<u64, Waiter>,
    habits: Habits,
}

impl Flights {
    pub fn new() -> Self {
        let state = State {
            last_id: 0,
            open: BTreeMap::new(),
            last_used: Instant::now(),
            last_ticket: 0,
            waiting: BTreeMap::new(),
            habits: Habits::default(),
        };
        Self { state: Mutex::new(state), changed: Notify::new(), hasher: RandomState::new() }
    }

    fn subject(&self, call: &Call) -> Subject {
        self.hasher.hash_one((call.method.as_str(), call.field("name")))
    }

    pub fn add(&self, call: Option<&Call>, is_background: bool) -> (u64, oneshot::Receiver<Outcome>) {
        let (reply, receiver) = oneshot::channel();
        let subject = call.map_or(0, |call| self.subject(call));
        let mut state = self.state.lock();
        state.last_id += 1;
        let id = state.last_id;
        let caller = call.map(|call| Caller {
            flight: id,
            client: call.client.clone(),
            peer: call.peer.clone(),
            is_certain: true,
        });
        let flight = Flight {
            reply: Some(reply),
            caller,
            subject,
            is_background,
            open_questions: 0,
            since: Instant::now(),
        };
        state.open.insert(id, flight);
        (id, receiver)
    }

    /// Returns whether the server still waits for an answer from this flight's client.
    pub fn remove(&self, id: u64, has_succeeded: bool) -> bool {
        let mut state = self.state.lock();
        let Some(flight) = state.open.remove(&id) else { return false };
        if !flight.is_background {
            state.last_used = Instant::now();
        }
        if has_succeeded {
            state.habits.note_finished(flight.subject);
        }
        self.changed.notify_waiters();
        flight.open_questions > 0
    }

    /// Returns whether anyone was waiting for it.
    pub fn resolve(&self, id: u64, outcome: Outcome) -> bool {
        let reply = self.state.lock().open.get_mut(&id).and_then(|flight| {
            // It can ask no more, though a client that is away has yet to fetch the reply.
            flight.caller = None;
            flight.reply.take()
        });
        self.changed.notify_waiters();
        reply.is_some_and(|reply| reply.send(outcome).is_ok())
    }

    pub fn fail_all(&self, error: &Error) {
        let ids: Vec<u64> = self.state.lock().open.keys().copied().collect();
        for id in ids {
            self.resolve(id, Err(error.clone()));
        }
    }

    pub fn caller(&self, id: u64) -> Option<Caller> {
        self.state.lock().open.get(&id)?.caller.clone()
    }

    /// The request that a reply without an id must be for.
    pub fn only_open(&self) -> Option<u64> {
        let state = self.state.lock();
        let mut ids = state.open.iter().filter(|(_, flight)| !flight.is_background).map(|(id, _)| *id);
        ids.next().filter(|_| ids.next().is_none())
    }

    pub fn is_idle(&self) -> bool {
        self.state.lock().open.values().all(|flight| flight.is_background)
    }

    pub fn last_used(&self) -> Instant {
        self.state.lock().last_used
    }
}
