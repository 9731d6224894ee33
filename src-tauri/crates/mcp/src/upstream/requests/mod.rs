//! The requests that a session has open, and which of them caused a message that names none.

#[cfg(test)]
mod tests;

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

use super::Error;
use crate::{Call, ClientProfile, Peer, Reply, tasks::TaskScope};

/// How long a call that may be asked something has a shared connection to itself.
const TURN: Duration = Duration::from_secs(10);
/// A server need not answer a cancelled call, nor stop it. For so long it may still be the one that asks.
const AFTERLIFE: Duration = Duration::from_secs(600);
const MAX_QUIET_TOOLS: usize = 10_000;

pub(super) type Outcome = Result<Reply, Error>;

/// The client behind a request.
#[derive(Clone)]
pub(super) struct Requester {
    /// `None` if it is the right client, but may be the wrong one of its calls.
    pub request: Option<u64>,
    pub client: Arc<ClientProfile>,
    pub peer: Peer,
    pub tasks: Option<Arc<TaskScope>>,
}

pub(super) enum Cause {
    Call(Requester),
    NoCall,
    /// It could be any of several clients' calls.
    Unclear,
}

struct OpenRequest {
    reply: Option<oneshot::Sender<Outcome>>,
    /// `None` for the gateway's own housekeeping, and once the reply has come.
    requester: Option<Requester>,
    tool: u64,
    /// The task whose result it waits for.
    task: Option<String>,
    /// A `subscriptions/listen` of our own, which is no use of the server.
    is_background: bool,
    questions: u32,
    sent_at: Instant,
}

pub(super) struct OpenRequests {
    state: Mutex<State>,
    ended: Notify,
    hasher: RandomState,
}

struct State {
    last_id: u64,
    open: BTreeMap<u64, OpenRequest>,
    /// The client of each call that was given up unanswered, and when.
    abandoned: BTreeMap<u64, (u64, Instant)>,
    last_used: Instant,
    /// The tools that have run to their end. `None` once any call has been asked something.
    quiet_tools: Option<HashSet<u64>>,
}

impl State {
    fn calls(&self) -> impl Iterator<Item = (&OpenRequest, &Requester)> + Clone {
        self.open.values().filter_map(|request| Some((request, request.requester.as_ref()?)))
    }

    fn may_be_asked(&self, client: &ClientProfile, tool: u64) -> bool {
        client.can_be_asked() && self.quiet_tools.as_ref().is_none_or(|quiet| !quiet.contains(&tool))
    }

    /// When the last turn of another client's call ends.
    fn turn_begins(&self, client: &ClientProfile, tool: u64) -> Option<Instant> {
        let others = self.calls().filter(|(_, other)| other.client.id != client.id);
        let rivals = others.filter(|(request, other)| {
            self.may_be_asked(client, tool) || self.may_be_asked(&other.client, request.tool)
        });
        rivals.map(|(request, _)| request.sent_at + TURN).max()
    }
}

impl OpenRequests {
    pub fn new() -> Self {
        let state = State {
            last_id: 0,
            open: BTreeMap::new(),
            abandoned: BTreeMap::new(),
            last_used: Instant::now(),
            quiet_tools: Some(HashSet::new()),
        };
        Self { state: Mutex::new(state), ended: Notify::new(), hasher: RandomState::new() }
    }

    fn tool_of(&self, call: &Call) -> u64 {
        self.hasher.hash_one((call.method.as_str(), call.field("name")))
    }

    /// For a connection that clients share, on which a question would not say whose it is. A call that comes in
    /// between only makes the cause unclear.
    pub async fn turn_for(&self, call: &Call) {
        let (tool, at_the_latest) = (self.tool_of(call), Instant::now() + TURN);
        loop {
            let ended = self.ended.notified();
            let begins = self.state.lock().turn_begins(&call.client, tool);
            let Some(begins) = begins.filter(|begins| *begins > Instant::now()) else { return };
            if timeout_at(begins.min(at_the_latest), ended).await.is_err() {
                return;
            }
        }
    }

    pub fn add(&self, call: Option<&Call>, is_background: bool) -> (u64, oneshot::Receiver<Outcome>) {
        let (reply, receiver) = oneshot::channel();
        let mut state = self.state.lock();
        state.last_id += 1;
        let id = state.last_id;
        let request = OpenRequest {
            reply: Some(reply),
            requester: call.map(|call| Requester {
                request: Some(id),
                client: call.client.clone(),
                peer: call.peer.clone(),
                tasks: call.tasks.clone(),
            }),
            tool: call.map_or(0, |call| self.tool_of(call)),
            task: call
                .filter(|call| call.method.as_str() == "tasks/result")
                .and_then(|call| call.params.text("taskId").map(String::from)),
            is_background,
            questions: 0,
            sent_at: Instant::now(),
        };
        state.open.insert(id, request);
        (id, receiver)
    }

    pub fn remove(&self, id: u64, has_succeeded: bool, may_be_running: bool) {
        let state = &mut *self.state.lock();
        let Some(request) = state.open.remove(&id) else { return };
        if !request.is_background {
            state.last_used = Instant::now();
        }
        if let Some(quiet) =
            state.quiet_tools.as_mut().filter(|quiet| has_succeeded && quiet.len() < MAX_QUIET_TOOLS)
        {
            quiet.insert(request.tool);
        }
        if let Some(requester) = request.requester.filter(|_| may_be_running) {
            state.abandoned.retain(|_, (_, at)| at.elapsed() < AFTERLIFE);
            state.abandoned.insert(id, (requester.client.id, Instant::now()));
        }
        self.ended.notify_waiters();
    }

    /// Returns whether anyone was waiting for it.
    pub fn resolve(&self, id: u64, outcome: Outcome) -> bool {
        let mut state = self.state.lock();
        state.abandoned.remove(&id);
        let reply = state.open.get_mut(&id).and_then(|request| {
            // It can ask no more, though a client that is away has yet to fetch the reply.
            request.requester = None;
            request.reply.take()
        });
        drop(state);
        self.ended.notify_waiters();
        reply.is_some_and(|reply| reply.send(outcome).is_ok())
    }

    pub fn fail_all(&self, error: &Error) {
        let ids: Vec<u64> = self.state.lock().open.keys().copied().collect();
        for id in ids {
            self.resolve(id, Err(error.clone()));
        }
    }

    pub fn requester(&self, id: u64) -> Option<Requester> {
        self.state.lock().open.get(&id)?.requester.clone()
    }

    pub fn waiting_for_task(&self, task: &str) -> Option<Requester> {
        let state = self.state.lock();
        let waiting = state.calls().filter(|(request, _)| request.task.as_deref() == Some(task));
        waiting.last().map(|(_, requester)| requester.clone())
    }

    /// Of one client's calls, a question goes with the one that has had the fewest.
    pub fn cause(&self, is_question: bool) -> Cause {
        let state = &mut *self.state.lock();
        let Some((_, chosen)) = state.calls().min_by_key(|(request, _)| request.questions) else {
            return Cause::NoCall;
        };
        let mut chosen = chosen.clone();
        let abandoned = state.abandoned.values().filter(|(_, at)| at.elapsed() < AFTERLIFE);
        let clients: Vec<u64> = state
            .calls()
            .map(|(_, other)| other.client.id)
            .chain(abandoned.map(|(client, _)| *client))
            .collect();
        if let Some(request) = chosen.request.and_then(|id| state.open.get_mut(&id)).filter(|_| is_question) {
            request.questions += 1;
            state.quiet_tools = None;
        }
        if clients.iter().any(|client| *client != chosen.client.id) {
            return Cause::Unclear;
        }
        chosen.request.take_if(|_| clients.len() > 1);
        Cause::Call(chosen)
    }

    /// The request that a reply without an id must be for.
    pub fn only_open(&self) -> Option<u64> {
        let state = self.state.lock();
        let mut ids = state.open.iter().filter(|(_, request)| !request.is_background).map(|(id, _)| *id);
        let is_alone = state.abandoned.values().all(|(_, at)| at.elapsed() >= AFTERLIFE);
        ids.next().filter(|_| ids.next().is_none() && is_alone)
    }

    /// `None` while a request is open.
    pub fn idle_since(&self) -> Option<Instant> {
        let state = self.state.lock();
        state.open.values().all(|request| request.is_background).then_some(state.last_used)
    }
}
