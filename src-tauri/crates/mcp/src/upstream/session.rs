//! One conversation with a server, in one revision over one transport.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock, Weak},
    time::Duration,
};

use futures_util::StreamExt;
use http::HeaderMap;
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, Semaphore},
    time::Instant,
};
use tokio_util::sync::CancellationToken;

use super::{
    Description, Error, Target, Transport,
    exchange::Outgoing,
    flights::Flights,
    incoming::OpenQuestion,
    roots::Roots,
    server::Server,
    slot::Slot,
    spawn_if_running,
    subscriptions::Subscriptions,
    transport::{Arrival, Incoming, Link},
};
use crate::{
    Call, ClientProfile, Json, ListKind, Notification, Object, Peer, Reply, Revision, ServerProfile,
    client::{Audience, LogLevel, Route},
    wire,
};

/// A change that every session hears of reaches them all within this time.
const SAME_CHANGE: Duration = Duration::from_secs(1);
const MAX_PASSING_ON: usize = 64;
const FAREWELL_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Session {
    pub server: Arc<Server>,
    pub client: Arc<ClientProfile>,
    pub subscriptions: Arc<Subscriptions>,
    pub transport: Transport,
    pub link: Link,
    pub flights: Flights,
    /// Only one client or agent uses it, so what the server asks between calls can be put to that one.
    pub is_dedicated: bool,
    is_main: bool,
    pub state: Mutex<State>,
    pub headers_changed: Notify,
    pub roots: Roots,
    pub list_listen_acknowledged: Notify,
    handshake: OnceLock<(Revision, ServerProfile)>,
    passing_on: Arc<Semaphore>,
    end: CancellationToken,
}

#[derive(Default)]
pub(super) struct State {
    pub log_level: Option<LogLevel>,

    pub questions: HashMap<Json, OpenQuestion>,
    pub changed_at: HashMap<&'static str, Instant>,
    /// The newest credentials, for what is sent outside calls.
    headers: HeaderMap,
    last_caller: Option<LastCaller>,
    failure: Option<String>,
    was_described: bool,
}

struct LastCaller {
    client: Arc<ClientProfile>,
    audience: Weak<Audience>,
    /// No other client that is still connected has used the session.
    is_alone: bool,
}

impl Session {
    pub fn start(
        slot: &Slot,
        transport: Transport,
        link: Link,
        incoming: Option<Incoming>,
        headers: &HeaderMap,
    ) -> Arc<Self> {
        let is_dedicated = match &slot.server.target {
            Target::Command(command) => command.single_agent,
            Target::Remote { .. } => !slot.is_main && slot.client.can_be_asked(),
        };
        let session = Arc::new(Self {
            server: slot.server.clone(),
            client: slot.client.clone(),
            subscriptions: slot.subscriptions.clone(),
            transport,
            link,
            flights: Flights::new(),
            is_dedicated,
            is_main: slot.is_main,
            state: Mutex::new(State { headers: headers.clone(), ..State::default() }),
            headers_changed: Notify::new(),
            roots: Roots::default(),
            list_listen_acknowledged: Notify::new(),
            handshake: OnceLock::new(),
            passing_on: Arc::new(Semaphore::new(MAX_PASSING_ON)),
            end: CancellationToken::new(),
        });
        if let Some(incoming) = incoming {
            session.spawn(session.clone().pump(incoming));
        }
        session
    }

    /// Runs `work` for as long as the session lasts.
    pub fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        let end = self.end.clone();
        spawn_if_running(async move {
            end.run_until_cancelled(work).await;
        });
    }

    async fn pump(self: Arc<Self>, mut incoming: Incoming) {
        let reason = loop {
            match incoming.next().await {
                Some(Arrival::Message(bytes)) => self.receive(&bytes, None),
                Some(Arrival::Skipped(line)) if line.is_endless => break Error::from(line).to_string(),
                Some(Arrival::Skipped(skipped)) => self.receive_skipped(skipped),
                Some(Arrival::End(reason)) => break reason,
                None => break "the server closed the connection".into(),
            }
        };
        self.fail(reason);
    }

    pub fn settle(&self, revision: Revision, introduction: &Reply) {
        let _ = self.handshake.set((revision, revision.read_introduction(introduction)));
    }

    pub fn revision(&self) -> Revision {
        self.handshake.get().map_or(Revision::LATEST_LEGACY, |(revision, _)| *revision)
    }

    pub fn capabilities(&self) -> &serde_json::Value {
        self.handshake.get().map_or(&serde_json::Value::Null, |(_, profile)| &profile.capabilities)
    }

    /// A modern server has no session to lose when it changes, so it is asked again.
    pub async fn describe(self: &Arc<Self>, headers: &HeaderMap) -> Result<Description, Error> {
        let (revision, mut profile) = self.handshake.get().cloned().ok_or(Error::SessionLost)?;
        if revision.is_modern() && std::mem::replace(&mut self.state.lock().was_described, true) {
            match self.request(Outgoing::own("server/discover", Object::new()), headers).await {
                Ok(reply) => profile = revision.read_introduction(&reply),
                Err(Error::SessionLost) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Description { profile, transport: self.transport, revision })
    }

    pub async fn notify(&self, method: &str, params: Object, headers: &HeaderMap) -> Result<(), Error> {
        self.link.send(wire::notification(method, &params), self.revision(), headers).await
    }

    pub fn pass_on(self: &Arc<Self>, notification: &Notification) {
        let is_unwanted = notification.is_for_every_server() && !self.takes_roots_of(&notification.client);
        let Some(place) = self
            .passing_on
            .clone()
            .try_acquire_owned()
            .ok()
            .filter(|_| !is_unwanted && !self.revision().is_modern())
        else {
            return;
        };
        let (session, message) =
            (self.clone(), wire::notification(&notification.method, &notification.params));
        self.spawn(async move {
            let _ = session.link.send(message, session.revision(), &session.headers()).await;
            drop(place);
        });
    }

    pub fn headers(&self) -> HeaderMap {
        self.state.lock().headers.clone()
    }

    pub fn remember(&self, headers: &HeaderMap) {
        let mut state = self.state.lock();
        if state.headers != *headers {
            state.headers = headers.clone();
            self.headers_changed.notify_waiters();
        }
    }

    pub fn note_caller(&self, call: &Call) {
        let last = &mut self.state.lock().last_caller;
        if last.as_ref().is_none_or(|last| last.client.id != call.client.id) {
            let is_alone =
                last.as_ref().is_none_or(|last| last.is_alone && last.audience.strong_count() == 0);
            let audience = call.peer.audience().filter(|_| !call.client.revision.is_modern());
            *last = Some(LastCaller {
                client: call.client.clone(),
                audience: audience.map(Arc::downgrade).unwrap_or_default(),
                is_alone,
            });
        }
    }

    /// The way to the session's one client between its calls.
    pub fn only_client(&self) -> Option<(Arc<ClientProfile>, Peer)> {
        let state = self.state.lock();
        let last = state.last_caller.as_ref().filter(|last| last.is_alone)?;
        let audience = last.audience.upgrade()?;
        let route =
            Route { outbox: audience.outbox.clone(), progress_token: None, log_level: audience.log_level() };
        Some((last.client.clone(), Peer::new(last.client.clone(), Some(audience), route)))
    }

    pub fn note_change(&self, kind: ListKind) {
        let mut state = self.state.lock();
        // Servers also announce what they set up for a new session, which is no change.
        if state.last_caller.is_some() || self.is_main {
            state.changed_at.insert(kind.capability(), Instant::now());
        }
    }

    pub fn changed_at(&self, kind: ListKind) -> Option<Instant> {
        self.state.lock().changed_at.get(kind.capability()).copied()
    }

    pub fn changed_without(&self, other: &Self, kind: ListKind) -> bool {
        self.changed_at(kind) > other.changed_at(kind).map(|at| at + SAME_CHANGE)
    }

    pub fn is_over(&self) -> bool {
        self.end.is_cancelled()
    }

    pub async fn ended(&self) {
        self.end.cancelled().await;
    }

    /// Why the session ended, unless we ended it.
    pub fn failure(&self) -> Option<String> {
        self.state.lock().failure.clone()
    }

    pub fn fail(&self, reason: String) {
        if !self.is_over() {
            self.state.lock().failure = Some(reason.clone());
            self.finish(reason);
        }
    }

    pub fn close(self: &Arc<Self>) {
        if self.is_over() {
            return;
        }
        self.finish("Holdgate closed the connection".into());
        if self.link.session_id().is_some() {
            let session = self.clone();
            spawn_if_running(self.server.farewells.track_future(async move {
                let headers = session.headers();
                let _ = tokio::time::timeout(
                    FAREWELL_TIMEOUT,
                    session.link.give_back(session.revision(), &headers),
                )
                .await;
            }));
        }
    }

    /// Over HTTP each request has its own connection, and may still get its reply.
    fn finish(&self, reason: String) {
        self.end.cancel();
        self.link.stop();
        if !self.link.is_http() {
            self.flights.fail_all(&Error::OutcomeUnknown(reason));
        }
    }
}
