//! The requests in flight on a session, and whose call a server's question belongs to.
//!
//! On a shared pipe a legacy server's question does not say which call caused it. So different clients
//! take turns where a question may come, and a question that could be anyone's is put to no one.

use std::{
    collections::{BTreeMap, HashSet},
    hash::{BuildHasher, RandomState},
    sync::Arc,
    time::Duration,
};

use parking_lot::Mutex;
use tokio::{
    sync::{Notify, oneshot},
    time::{Instant, timeout_at},
};

use super::{Error, exchange::Outcome};
use crate::{Call, ClientProfile, Peer};

/// The longest that one client's call waits for another's.
const TURN: Duration = Duration::from_secs(10);
/// A call that waits for its client gives up its turn, once questions asked together have all arrived.
const QUESTION_BURST: Duration = Duration::from_millis(250);
const MAX_QUIET_SUBJECTS: usize = 10_000;

#[derive(Clone)]
pub(super) struct Caller {
    pub flight: u64,
    pub client: Arc<ClientProfile>,
    pub peer: Peer,
}

struct Flight {
    reply: Option<oneshot::Sender<Outcome>>,
    /// `None` for a request of the gateway's own housekeeping.
    caller: Option<Caller>,
    subject: u64,
    /// A `subscriptions/listen` of our own, which is no use of the server.
    is_background: bool,
    open_questions: u32,
    /// When it was sent, or last asked or answered.
    since: Instant,
}

impl Flight {
    fn turn_ends(&self) -> Instant {
        self.since + if self.open_questions > 0 { QUESTION_BURST } else { TURN }
    }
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
    server_asks: bool,
    /// Tools that have run to their end on a server that has never asked anything.
    quiet: HashSet<u64>,
}

impl State {
    fn may_ask(&self, subject: u64) -> bool {
        self.server_asks || !self.quiet.contains(&subject)
    }

    /// When the turn of a call that is in the way ends.
    fn blocked_until(&self, client: &ClientProfile, subject: u64) -> Option<Instant> {
        let rivals = self.open.values().rev().filter(|flight| {
            flight.caller.as_ref().is_some_and(|other| {
                other.client.id != client.id
                    && (other.client.can_be_asked() && self.may_ask(flight.subject)
                        || client.can_be_asked() && self.may_ask(subject))
            })
        });
        rivals.map(Flight::turn_ends).find(|end| *end > Instant::now())
    }
}

impl Flights {
    pub fn new() -> Self {
        let state = State {
            last_id: 0,
            open: BTreeMap::new(),
            last_used: Instant::now(),
            server_asks: false,
            quiet: HashSet::new(),
        };
        Self { state: Mutex::new(state), changed: Notify::new(), hasher: RandomState::new() }
    }

    fn subject(&self, call: &Call) -> u64 {
        self.hasher.hash_one((call.method.as_str(), call.field("name")))
    }

    pub async fn turn_for(&self, call: &Call) {
        self.turn(&call.client, self.subject(call)).await;
    }

    async fn turn(&self, client: &ClientProfile, subject: u64) {
        let latest = Instant::now() + TURN;
        loop {
            let changed = self.changed.notified();
            let starts = self.state.lock().blocked_until(client, subject).map(|at| at.min(latest));
            let Some(starts) = starts.filter(|at| *at > Instant::now()) else { return };
            let _ = timeout_at(starts, changed).await;
        }
    }

    pub fn add(&self, call: Option<&Call>, is_background: bool) -> (u64, oneshot::Receiver<Outcome>) {
        let (reply, receiver) = oneshot::channel();
        let subject = call.map_or(0, |call| self.subject(call));
        let mut state = self.state.lock();
        state.last_id += 1;
        let id = state.last_id;
        let caller =
            call.map(|call| Caller { flight: id, client: call.client.clone(), peer: call.peer.clone() });
        state.open.insert(
            id,
            Flight {
                reply: Some(reply),
                caller,
                subject,
                is_background,
                open_questions: 0,
                since: Instant::now(),
            },
        );
        (id, receiver)
    }

    /// Returns whether the server still waits for an answer from this flight's client.
    pub fn remove(&self, id: u64, has_succeeded: bool) -> bool {
        let mut state = self.state.lock();
        let Some(flight) = state.open.remove(&id) else { return false };
        if !flight.is_background {
            state.last_used = Instant::now();
        }
        if has_succeeded && state.quiet.len() < MAX_QUIET_SUBJECTS {
            state.quiet.insert(flight.subject);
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
        for reply in self.state.lock().open.values_mut().filter_map(|flight| flight.reply.take()) {
            let _ = reply.send(Err(error.clone()));
        }
    }

    pub fn caller(&self, id: u64) -> Option<Caller> {
        self.state.lock().open.get(&id)?.caller.clone()
    }

    /// The request that a reply without an id must be for.
    pub fn only_open(&self) -> Option<u64> {
        let state = self.state.lock();
        state.open.keys().next().copied().filter(|_| state.open.len() == 1)
    }

    /// The call that caused a message which names none. `Err` if it could be any of several clients'.
    pub fn cause(&self) -> Result<Option<Caller>, Ambiguous> {
        let state = self.state.lock();
        let now = Instant::now();
        let mut calls: Vec<_> =
            state.open.values().filter_map(|flight| Some((flight, flight.caller.as_ref()?))).collect();
        let is_running = |flight: &Flight| flight.open_questions == 0 || flight.turn_ends() > now;
        if calls.iter().any(|(flight, _)| is_running(flight)) {
            calls.retain(|(flight, _)| is_running(flight));
        }
        if calls.windows(2).any(|pair| pair[0].1.client.id != pair[1].1.client.id) {
            return Err(Ambiguous);
        }
        let likeliest = calls
            .into_iter()
            .min_by_key(|(flight, _)| (flight.open_questions, state.quiet.contains(&flight.subject)));
        Ok(likeliest.map(|(_, caller)| caller.clone()))
    }

    /// With no `id`, the question could not be put to anyone.
    pub fn note_question(&self, id: Option<u64>) {
        let mut state = self.state.lock();
        state.server_asks = true;
        if let Some(flight) = id.and_then(|id| state.open.get_mut(&id)) {
            flight.open_questions += 1;
            flight.since = Instant::now();
            self.changed.notify_waiters();
        }
    }

    /// The answer sets the call running again, so it needs its turn back.
    pub async fn note_answer(&self, caller: &Caller, takes_turns: bool) {
        if takes_turns {
            self.turn(&caller.client, 0).await;
        }
        if let Some(flight) = self.state.lock().open.get_mut(&caller.flight) {
            flight.open_questions -= 1;
            flight.since = Instant::now();
        }
    }

    pub fn is_idle(&self) -> bool {
        self.state.lock().open.values().all(|flight| flight.is_background)
    }

    pub fn last_used(&self) -> Instant {
        self.state.lock().last_used
    }
}

pub(super) struct Ambiguous;

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use serde_json::json;

    use super::*;
    use crate::{Method, Object, Revision};

    fn call_by_new_client(capabilities: serde_json::Value) -> Call {
        let client = ClientProfile::new(Revision::LATEST_LEGACY, None, Some(&capabilities.into()));
        Call { client, ..Call::new(Method::CallTool, Object::new().with("name", "ask")) }
    }

    async fn wait_of(flights: &Flights, call: &Call) -> Duration {
        let start = Instant::now();
        flights.turn_for(call).await;
        start.elapsed()
    }

    #[tokio::test(start_paused = true)]
    async fn clients_that_cannot_be_asked_never_wait() {
        let flights = Flights::new();
        flights.add(Some(&call_by_new_client(json!({}))), false);
        assert!(flights.turn_for(&call_by_new_client(json!({}))).now_or_never().is_some());
    }

    #[tokio::test(start_paused = true)]
    async fn a_turn_is_bounded_and_a_question_in_the_overlap_goes_to_no_one() {
        let (flights, second) = (Flights::new(), call_by_new_client(json!({})));
        flights.add(Some(&call_by_new_client(json!({ "elicitation": {} }))), false);
        assert_eq!(wait_of(&flights, &second).await, TURN);
        flights.add(Some(&second), false);
        assert!(flights.cause().is_err());
    }

    #[tokio::test(start_paused = true)]
    async fn a_call_that_waits_for_its_user_lets_others_run() {
        let (flights, second) = (Flights::new(), call_by_new_client(json!({ "elicitation": {} })));
        let (first, _reply) = flights.add(Some(&call_by_new_client(json!({ "elicitation": {} }))), false);
        flights.note_question(Some(first));
        assert_eq!(wait_of(&flights, &second).await, QUESTION_BURST);
        let (id, _reply) = flights.add(Some(&second), false);
        assert_eq!(flights.cause().ok().flatten().unwrap().flight, id);
    }

    #[tokio::test(start_paused = true)]
    async fn a_tool_that_has_run_without_asking_takes_no_turns() {
        let (flights, first) = (Flights::new(), call_by_new_client(json!({ "sampling": {} })));
        flights.remove(flights.add(Some(&first), false).0, true);
        flights.add(Some(&first), false);
        assert!(wait_of(&flights, &call_by_new_client(json!({ "sampling": {} }))).await.is_zero());
    }
}
