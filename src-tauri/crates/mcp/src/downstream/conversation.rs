//! A space of request ids with a way back: a session over HTTP, or a connection.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::{sync::Notify, time::Instant};
use tokio_util::sync::CancellationToken;

use super::resumable::ResumableStreams;
use crate::{
    ClientProfile, Json, Revision, Window,
    client::{ClientChannel, Workplace},
};

/// Few clients end their sessions. One that held a stream and has not opened it again by now has left.
const STREAM_GRACE: Duration = Duration::from_secs(15);
/// One that holds no stream shows that it is there only by its requests.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// A request so long after the stream's end is no last word: the client goes on without a stream.
const LAST_WORDS: Duration = Duration::from_secs(1);
const MAX_PROFILES: usize = 16;

pub(super) struct Conversation {
    pub number: u64,
    pub id: String,
    pub channel: Arc<ClientChannel>,
    pub streams: ResumableStreams,
    pub profiles: ModernProfiles,
    pub ended: CancellationToken,
    /// The time at which the client is given up has moved nearer.
    pub presence_changed: Notify,
    state: Mutex<State>,
}

struct State {
    window: Arc<Window>,
    client: Option<Arc<ClientProfile>>,
    has_introduced: bool,
    last_seen: Instant,
    streams: usize,
    stream_ended_at: Option<Instant>,
    is_given_up: bool,
}

/// Counts as the client's presence until it is dropped.
pub(super) struct OpenStream(Arc<Conversation>);

impl Drop for OpenStream {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.streams -= 1;
        if state.streams == 0 {
            (state.last_seen, state.stream_ended_at) = (Instant::now(), Some(Instant::now()));
            self.0.channel.outbox.set_attended(false);
            state.window.set_away(true);
            self.0.presence_changed.notify_one();
        }
    }
}

impl Conversation {
    pub fn new(number: u64, workplace: Option<Workplace>) -> Arc<Self> {
        let channel = ClientChannel::new(Arc::default(), None);
        channel.outbox.set_attended(false);
        Arc::new(Self {
            number,
            id: uuid::Uuid::new_v4().simple().to_string(),
            streams: ResumableStreams::new(channel.outbox.clone()),
            channel,
            profiles: ModernProfiles::default(),
            ended: CancellationToken::new(),
            presence_changed: Notify::new(),
            state: Mutex::new(State {
                window: Window::new(workplace),
                client: None,
                has_introduced: false,
                last_seen: Instant::now(),
                streams: 0,
                stream_ended_at: None,
                is_given_up: false,
            }),
        })
    }

    pub fn window(&self) -> Arc<Window> {
        self.state.lock().window.clone()
    }

    /// The client as its `initialize` described it.
    pub fn client(&self) -> Option<Arc<ClientProfile>> {
        let state = self.state.lock();
        state.client.clone().filter(|_| state.has_introduced)
    }

    /// A script that skips the handshake is served too.
    pub fn client_or_script(&self) -> Arc<ClientProfile> {
        let State { client, window, .. } = &mut *self.state.lock();
        client.get_or_insert_with(|| ClientProfile::gateway().in_window(window.clone())).clone()
    }

    pub fn takes_empty_events(&self) -> bool {
        self.client().is_some_and(|client| client.revision >= Revision::V2025_11_25)
    }

    pub fn set_client(&self, client: Arc<ClientProfile>) {
        let mut state = self.state.lock();
        (state.client, state.has_introduced) = (Some(client), true);
    }

    pub fn open_stream(self: &Arc<Self>) -> OpenStream {
        self.state.lock().streams += 1;
        self.channel.outbox.set_attended(true);
        OpenStream(self.clone())
    }

    pub fn note_seen(&self) {
        let mut state = self.state.lock();
        state.last_seen = Instant::now();
        state.window.set_away(false);
        state.stream_ended_at.take_if(|ended| ended.elapsed() > LAST_WORDS);
        if std::mem::take(&mut state.is_given_up) {
            self.presence_changed.notify_one();
        }
    }

    /// Starts the wait for the client anew, though nothing has come from it.
    pub fn wait_on(&self) {
        self.state.lock().last_seen = Instant::now();
    }

    /// `None` while the client holds a stream.
    pub fn last_seen(&self) -> Option<Instant> {
        let state = self.state.lock();
        (state.streams == 0).then_some(state.last_seen)
    }

    pub fn gives_up_at(&self) -> Option<Instant> {
        let state = self.state.lock();
        let patience = if state.stream_ended_at.is_some() { STREAM_GRACE } else { LONGEST_PAUSE };
        (state.streams == 0 && !state.is_given_up).then_some(state.last_seen + patience)
    }

    /// Ends the window with its copies. Many clients cannot begin a new session, so the id still opens another.
    pub fn give_up(&self) {
        let mut state = self.state.lock();
        std::mem::replace(&mut state.window, Window::new(None)).gone.cancel();
        state.client = state.client.as_ref().map(|client| client.in_window(state.window.clone()));
        state.is_given_up = true;
    }
}

/// A modern client describes itself in every request. The same description is the same client.
#[derive(Default)]
pub(super) struct ModernProfiles(Mutex<VecDeque<(Option<Json>, Arc<ClientProfile>)>>);

impl ModernProfiles {
    pub fn get(
        &self,
        revision: Revision,
        info: Option<&Json>,
        capabilities: &Json,
        window: impl FnOnce() -> Arc<Window>,
    ) -> Arc<ClientProfile> {
        let mut profiles = self.0.lock();
        let is_same = |(said, profile): &&(Option<Json>, Arc<ClientProfile>)| {
            said.as_ref() == info && profile.revision == revision && profile.capabilities == *capabilities
        };
        if let Some((_, profile)) = profiles.iter().find(is_same) {
            return profile.clone();
        }
        let profile = ClientProfile::new(revision, info, Some(capabilities), Some(window()));
        profiles.truncate(MAX_PROFILES - 1);
        profiles.push_front((info.map(Json::detached), profile.clone()));
        profile
    }
}
