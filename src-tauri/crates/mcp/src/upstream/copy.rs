//! One copy of a server: whom it is for, whichever session carries it at the moment.

use std::{
    borrow::Cow,
    path::PathBuf,
    sync::{Arc, Weak},
    time::SystemTime,
};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::{Command, Notice, Target, server::Server};
use crate::{Call, ClientProfile, CopyKey, ListKind, Peer, Window, client::ClientChannel};

/// A copy that only lists is listed again so often. Some servers announce a change with every list.
const MAX_RELISTS: u32 = 8;

/// A copy that runs now.
#[derive(Clone, Debug)]
pub struct RunningCopy {
    pub key: CopyKey,
    /// False if it was started only to fetch the lists.
    pub is_in_use: bool,
    /// As [`Call::in_copy`] named them.
    pub agents: Vec<Arc<str>>,
    pub pid: Option<u32>,
    pub folder: Option<PathBuf>,
    pub started_at: SystemTime,
}

pub(super) struct ServerCopy {
    pub server: Arc<Server>,
    pub key: CopyKey,
    /// Whom the server takes us for.
    pub client: Arc<ClientProfile>,
    pub ended: CancellationToken,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_in_use: bool,
    /// In the order in which they came, less those whose windows have closed.
    users: Vec<CopyUser>,
    has_had_several: bool,
    /// The call that waits for it to start.
    starter: Option<Peer>,
    /// The lists that have been read since they were last said to have changed.
    listed: Vec<ListKind>,
    relists: u32,
    has_news: bool,
    pid: Option<u32>,
    started_at: Option<SystemTime>,
}

struct CopyUser {
    client: Arc<ClientProfile>,
    channel: Weak<ClientChannel>,
    agent: Arc<str>,
}

impl CopyUser {
    fn has_left(&self) -> bool {
        self.client.window.as_ref().is_some_and(|window| window.gone.is_cancelled())
    }
}

impl ServerCopy {
    pub fn new(server: Arc<Server>, key: CopyKey, client: Arc<ClientProfile>) -> Arc<Self> {
        Arc::new(Self { ended: server.closed.child_token(), server, key, client, state: Mutex::default() })
    }

    /// Only a window's own copy has one.
    pub fn window(&self) -> Option<&Arc<Window>> {
        self.client.window.as_ref()
    }

    pub fn has_lost_window(&self) -> bool {
        self.window().is_some_and(|window| window.gone.is_cancelled())
    }

    /// One window or agent has it, so what the server asks between calls can be put to that one.
    pub fn is_dedicated(&self) -> bool {
        matches!(self.key, CopyKey::Window(_) | CopyKey::Agent(_))
    }

    pub fn folder_for(&self, command: &Command) -> Option<PathBuf> {
        let of_window = || self.window()?.folder().map(PathBuf::from);
        let base = command.project.clone().or_else(of_window).or_else(|| command.fallback_folder.clone());
        match (base, &command.cwd) {
            (Some(base), Some(cwd)) => Some(base.join(cwd)),
            (base, cwd) => base.or_else(|| cwd.clone()),
        }
    }

    pub fn is_in_use(&self) -> bool {
        self.state.lock().is_in_use
    }

    pub fn mark_in_use(&self) {
        self.state.lock().is_in_use = true;
    }

    pub fn note_user(&self, call: &Call) {
        let mut state = self.state.lock();
        if state.users.iter().rev().any(|user| user.client.id == call.client.id) {
            return;
        }
        state.has_had_several |= !state.users.is_empty();
        state.users.retain(|user| !user.has_left());
        let channel = call.peer.channel().filter(|_| !call.client.revision.is_modern());
        state.users.push(CopyUser {
            client: call.client.clone(),
            channel: channel.map(Arc::downgrade).unwrap_or_default(),
            agent: call.agent.clone().unwrap_or_default(),
        });
    }

    pub fn has_had_user(&self) -> bool {
        !self.state.lock().users.is_empty()
    }

    pub fn has_had_several_users(&self) -> bool {
        self.state.lock().has_had_several
    }

    pub fn has_open_window(&self) -> bool {
        let has_window = |user: &CopyUser| user.client.window.is_some() && !user.has_left();
        self.state.lock().users.iter().any(has_window)
    }

    pub fn set_starter(&self, starter: Option<Peer>) {
        self.state.lock().starter = starter;
    }

    /// The way to the copy's client between calls, if it has only ever had the one.
    pub fn only_client(&self) -> Option<(Arc<ClientProfile>, Peer)> {
        let state = self.state.lock();
        let user = state.users.first().filter(|_| !state.has_had_several)?;
        let between_calls = || Some(Peer::on_channel(user.client.clone(), user.channel.upgrade()?, None));
        Some((user.client.clone(), state.starter.clone().or_else(between_calls)?))
    }

    pub fn note_start(&self, pid: Option<u32>) {
        let mut state = self.state.lock();
        (state.pid, state.started_at) = (pid, Some(SystemTime::now()));
    }

    pub fn started_at(&self) -> Option<SystemTime> {
        self.state.lock().started_at
    }

    pub fn report(&self) -> Option<RunningCopy> {
        let state = self.state.lock();
        let mut agents: Vec<_> =
            state.users.iter().filter(|user| !user.has_left()).map(|user| user.agent.clone()).collect();
        agents.sort();
        agents.dedup();
        let folder = match &self.server.target {
            Target::Command(command) => self.folder_for(command),
            Target::Remote { .. } => self.window().and_then(|window| window.folder()).map(PathBuf::from),
        };
        Some(RunningCopy {
            key: self.key,
            is_in_use: state.is_in_use,
            agents,
            pid: state.pid,
            folder,
            started_at: state.started_at?,
        })
    }

    pub fn note_listing(&self, kind: ListKind) {
        let mut state = self.state.lock();
        state.has_news = false;
        if !state.listed.contains(&kind) {
            state.listed.push(kind);
        }
    }

    /// Whether it has announced a change that nobody has come to read.
    pub fn has_news(&self) -> bool {
        self.state.lock().has_news
    }

    /// What a command sets up as it starts is no news, or each copy that lists would call for the next.
    pub fn announce_change(&self, kind: ListKind) {
        let mut state = self.state.lock();
        if self.server.is_command() && !state.is_in_use {
            if state.relists >= MAX_RELISTS || !state.listed.contains(&kind) {
                return;
            }
            state.listed.retain(|listed| *listed != kind);
            state.relists += 1;
        }
        state.has_news = true;
        drop(state);
        self.tell(Notice::ListChanged(kind));
    }

    pub fn tell(&self, notice: Notice) {
        (self.server.options.on_notice)(self.key, notice);
    }

    pub fn log(&self, line: &[u8]) {
        if let Some(line) = self.server.log_limit.admit(line) {
            self.tell(Notice::Log(self.fit_to_keep(&line)));
        }
    }

    /// The server's words without its secrets or the window's variables.
    pub fn fit_to_keep(&self, text: &str) -> String {
        let text = self.server.secrets.redactor().text(text);
        self.window().map_or(Cow::Borrowed(&*text), |window| window.redactor().text(&text)).into_owned()
    }
}
