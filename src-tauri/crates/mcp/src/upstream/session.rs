//! One conversation with a server, in one revision over one transport.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
    time::Duration,
};

use futures_util::StreamExt;
use http::HeaderMap;
use parking_lot::Mutex;
use tokio::sync::{Notify, Semaphore};
use tokio_util::sync::CancellationToken;

use super::{
    Description, Error, Transport,
    copy::ServerCopy,
    exchange::Outgoing,
    incoming::{OpenQuestion, TimeTaken},
    requests::OpenRequests,
    roots::Roots,
    server::{Detected, Server},
    silence::Silence,
    spawn_if_running,
    subscriptions::Subscriptions,
    tasks::StartedTasks,
    transport::{Arrival, Incoming, ServerConnection},
};
use crate::{Json, Notification, Object, Reply, Revision, ServerProfile, client::LogLevel, wire};

const MAX_PASSING_ON: usize = 64;
const FAREWELL_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Session {
    pub server: Arc<Server>,
    pub copy: Arc<ServerCopy>,
    pub subscriptions: Arc<Subscriptions>,
    pub transport: Transport,
    pub link: ServerConnection,
    pub requests: OpenRequests,
    pub tasks: StartedTasks,
    pub state: Mutex<State>,
    pub headers_changed: Notify,
    pub roots: Roots,
    /// For SSE and WebSocket. Over HTTP each request finds its own way.
    pub silence: Option<Silence>,
    pub list_listen_acknowledged: Notify,
    handshake: OnceLock<(Revision, ServerProfile)>,
    passing_on: Arc<Semaphore>,
    end: CancellationToken,
}

#[derive(Default)]
pub(super) struct State {
    pub log_level: Option<LogLevel>,
    pub questions: HashMap<Json, OpenQuestion>,

    /// The newest credentials, for what is sent outside calls.
    headers: HeaderMap,

    failure: Option<String>,
    was_described: bool,
}

impl Session {
    pub fn start(
        copy: &Arc<ServerCopy>,
        subscriptions: &Arc<Subscriptions>,
        transport: Transport,
        link: ServerConnection,
        incoming: Option<Incoming>,
        headers: &HeaderMap,
    ) -> Arc<Self> {
        let session = Arc::new(Self {
            server: copy.server.clone(),
            copy: copy.clone(),
            subscriptions: subscriptions.clone(),
            transport,
            link,
            requests: OpenRequests::new(),
            tasks: StartedTasks::default(),
            state: Mutex::new(State { headers: headers.clone(), ..State::default() }),
            headers_changed: Notify::new(),
            roots: Roots::default(),
            silence: matches!(transport, Transport::Sse | Transport::WebSocket).then(Silence::new),
            list_listen_acknowledged: Notify::new(),
            handshake: OnceLock::new(),
            passing_on: Arc::new(Semaphore::new(MAX_PASSING_ON)),
            end: CancellationToken::new(),
        });
        *subscriptions.session.lock() = Arc::downgrade(&session);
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
        let mut taken = TimeTaken::default();
        let reason = loop {
            let arrival = incoming.next().await;
            self.silence.as_ref().inspect(|silence| silence.note_heard());
            match arrival {
                Some(Arrival::Message(bytes)) => self.receive_fairly(&bytes, None, &mut taken).await,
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

    pub fn detected(&self) -> Detected {
        Detected {
            transport: self.transport,
            revision: self.revision(),
            gives_session_ids: self.link.session_id().is_some(),
        }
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
            self.server.secrets.note_sent(headers);
            self.headers_changed.notify_waiters();
        }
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
            self.requests.fail_all(&Error::OutcomeUnknown(reason));
        }
    }
}
