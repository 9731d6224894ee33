//! Whose call a server's question belongs to.
//!
//! On a shared pipe a legacy server's question does not say which call caused it. So different clients
//! take turns where a question may come, and a question that could be anyone's is put to no one.

use std::{collections::HashSet, sync::Arc, time::Duration};

use tokio::time::{Instant, timeout_at};

use super::{Caller, Flight, Flights, State, Subject};
use crate::{Call, ClientProfile};

/// How long a call has the server to itself. Only a call that is known to ask waits for it any longer.
pub(super) const TURN: Duration = Duration::from_secs(10);
/// A call that waits for its client gives up its turn, once questions asked together have all arrived.
pub(super) const QUESTION_BURST: Duration = Duration::from_millis(250);
const MAX_SUBJECTS: usize = 10_000;

/// What the server's tools have done so far.
#[derive(Default)]
pub(super) struct Habits {
    finished: HashSet<Subject>,
    asked: HashSet<Subject>,
}

impl Habits {
    pub fn note_finished(&mut self, subject: Subject) {
        if self.finished.len() < MAX_SUBJECTS {
            self.finished.insert(subject);
        }
    }

    fn note_asked(&mut self, subject: Subject) {
        if self.asked.len() < MAX_SUBJECTS {
            self.asked.insert(subject);
        }
    }

    /// The lower, the likelier it is to ask.
    fn rank(&self, subject: Subject) -> (bool, bool) {
        (!self.asked.contains(&subject), self.finished.contains(&subject))
    }

    fn is_quiet(&self, subject: Subject) -> bool {
        self.finished.contains(&subject) && !self.asked.contains(&subject)
    }

    fn may_ask(&self, client: &ClientProfile, subject: Subject) -> bool {
        client.can_be_asked() && (!self.asked.is_empty() || !self.finished.contains(&subject))
    }
}

pub(super) struct Waiter {
    client: Arc<ClientProfile>,
    subject: Subject,
    since: Instant,
    /// The flight that was running before. It passes those who queue, who may be waiting for it to end.
    resumes: Option<u64>,
}

struct Ticket<'a>(&'a Flights, u64);

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.0.state.lock().waiting.remove(&self.1);
        self.0.changed.notify_waiters();
    }
}

pub(in crate::upstream) struct Ambiguous;

impl Flight {
    fn turn_ends(&self) -> Instant {
        self.since + if self.open_questions > 0 { QUESTION_BURST } else { TURN }
    }

    fn is_running(&self, now: Instant) -> bool {
        self.open_questions == 0 || self.turn_ends() > now
    }
}

impl State {
    /// When to look again, if another client's call is in the way.
    fn blocked_until(&self, ticket: u64) -> Option<Instant> {
        let (me, now) = (self.waiting.get(&ticket)?, Instant::now());
        let i_may_ask = self.habits.may_ask(&me.client, me.subject);
        let i_will_ask = i_may_ask && me.resumes.is_none() && self.habits.asked.contains(&me.subject);
        let is_rival = |client: &ClientProfile, subject| {
            if client.id != me.client.id {
                return i_may_ask || self.habits.may_ask(client, subject);
            }
            // A modern client gets a question as the result of one call, so that must be the right one.
            let are_quiet = || self.habits.is_quiet(subject) && self.habits.is_quiet(me.subject);
            client.revision.is_modern() && client.can_be_asked() && !are_quiet()
        };
        let running = self.open.values().rev().filter_map(|flight| {
            let caller = flight.caller.as_ref().filter(|caller| Some(caller.flight) != me.resumes)?;
            let must_end = i_will_ask && caller.client.id != me.client.id && flight.open_questions == 0;
            is_rival(&caller.client, flight.subject)
                .then(|| if must_end { now + TURN } else { flight.turn_ends() })
        });
        let ahead = self.waiting.range(..ticket).map(|(_, other)| other);
        let ahead = ahead.filter(|other| me.resumes.is_none() && is_rival(&other.client, other.subject));
        running.chain(ahead.map(|other| other.since + TURN)).find(|end| *end > now)
    }
}

impl Flights {
    pub async fn turn_for(&self, call: &Call) {
        self.turn(call.client.clone(), self.subject(call), None).await;
    }

    async fn turn(&self, client: Arc<ClientProfile>, subject: Subject, resumes: Option<u64>) {
        let ticket = {
            let state = &mut *self.state.lock();
            state.last_ticket += 1;
            state
                .waiting
                .insert(state.last_ticket, Waiter { client, subject, since: Instant::now(), resumes });
            Ticket(self, state.last_ticket)
        };
        loop {
            let changed = self.changed.notified();
            let Some(until) = self.state.lock().blocked_until(ticket.1) else { return };
            let _ = timeout_at(until, changed).await;
        }
    }

    /// The call that caused a message which names none. `Err` if it could be any of several clients'.
    pub fn cause(&self) -> Result<Option<Caller>, Ambiguous> {
        let (state, now) = (self.state.lock(), Instant::now());
        let mut calls: Vec<_> =
            state.open.values().filter_map(|flight| Some((flight, flight.caller.as_ref()?))).collect();
        if calls.iter().any(|(flight, _)| flight.is_running(now)) {
            calls.retain(|(flight, _)| flight.is_running(now));
        }
        if calls.windows(2).any(|pair| pair[0].1.client.id != pair[1].1.client.id) {
            return Err(Ambiguous);
        }
        let is_certain = calls.len() == 1;
        let likeliest = calls
            .into_iter()
            .min_by_key(|(flight, _)| (flight.open_questions, state.habits.rank(flight.subject)));
        Ok(likeliest.map(|(_, caller)| Caller { is_certain, ..caller.clone() }))
    }

    /// With no `id` the question was put to no one, and the newest call is taken for the one that asked.
    pub fn note_question(&self, id: Option<u64>) {
        let State { open, habits, .. } = &mut *self.state.lock();
        if let Some(flight) = id.and_then(|id| open.get_mut(&id)) {
            habits.note_asked(flight.subject);
            flight.open_questions += 1;
            flight.since = Instant::now();
            self.changed.notify_waiters();
        } else if let Some(newest) = open.values().rfind(|flight| flight.caller.is_some()) {
            habits.note_asked(newest.subject);
        }
    }

    /// The answer sets the call running again, so it needs its turn back.
    pub async fn note_answer(&self, caller: &Caller, takes_turns: bool) {
        if takes_turns {
            let subject = self.state.lock().open.get(&caller.flight).map_or(0, |flight| flight.subject);
            self.turn(caller.client.clone(), subject, Some(caller.flight)).await;
        }
        if let Some(flight) = self.state.lock().open.get_mut(&caller.flight) {
            flight.open_questions -= 1;
            flight.since = Instant::now();
        }
    }
}
