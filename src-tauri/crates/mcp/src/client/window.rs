use std::{
    collections::VecDeque,
    ffi::OsString,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash},
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    time::Duration,
};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use super::Peer;
use crate::{Json, Object, Reply, Sensitive, redact::Redactor};

/// How long a request waits for the client to name its roots.
const ROOTS_PATIENCE: Duration = Duration::from_millis(500);
const MAX_SOURCES: usize = 1024;

/// One session of a client: a `holdgate stdio`, a session over HTTP, or a key whose client keeps no session.
pub struct Window {
    /// Random, since task ids carry it past a restart.
    pub id: u64,
    pub(crate) workplace: Option<Workplace>,
    /// Nothing will say when its client has left.
    pub(crate) is_sessionless: bool,
    pub(crate) gone: CancellationToken,
    redactor: OnceLock<Redactor>,
    state: Mutex<State>,
}

struct State {
    introduced_at: Instant,
    away_since: Option<Instant>,
    roots: Vec<PathBuf>,
    /// Until when their answer is waited for, and whether it has come.
    roots_asked: Option<(Instant, CancellationToken)>,
    sources: VecDeque<(u64, i64)>,
}

/// What a command would have had if the client had started it. It does not print, and is kept in memory only.
#[derive(Serialize, Deserialize)]
pub(crate) struct Workplace {
    /// `None` for the top of the disk, where desktop programs start what has no project.
    folder: Option<OsString>,
    pub env: Vec<(OsString, OsString)>,
}

impl Workplace {
    pub fn of_this_process() -> Self {
        // A folder that has gone is still named, so that no server runs in another.
        let folder = std::env::current_dir().ok().or_else(|| std::env::var_os("PWD").map(PathBuf::from));
        let folder = folder.filter(|folder| folder.parent().is_some()).map(PathBuf::into_os_string);
        Self { folder, env: std::env::vars_os().collect() }
    }
}

impl Window {
    pub(crate) fn new(workplace: Option<Workplace>) -> Arc<Self> {
        Arc::new(Self { workplace, is_sessionless: false, ..Self::default() })
    }

    pub fn folder(&self) -> Option<&Path> {
        self.workplace.as_ref()?.folder.as_deref().map(Path::new)
    }

    /// Its folder, and its roots as far as they have been learned.
    pub fn places(&self) -> Vec<PathBuf> {
        self.folder().map(Path::to_owned).into_iter().chain(self.state.lock().roots.clone()).collect()
    }

    /// When its client last started.
    pub fn introduced_at(&self) -> Instant {
        self.state.lock().introduced_at
    }

    pub async fn ended(&self) {
        self.gone.cancelled().await;
    }

    /// Remembers the server from which the window got a link, a view or the like.
    pub fn note_source(&self, of: impl Hash, server: i64) {
        let (key, sources) = (fingerprint(of), &mut self.state.lock().sources);
        sources.retain(|(other, _)| *other != key);
        sources.truncate(MAX_SOURCES - 1);
        sources.push_front((key, server));
    }

    pub fn source(&self, of: impl Hash) -> Option<i64> {
        let key = fingerprint(of);
        self.state.lock().sources.iter().find(|(other, _)| *other == key).map(|(_, server)| *server)
    }

    pub(crate) fn note_declined(&self, url: &str) {
        self.note_source(("declined", url), 0);
    }

    pub(crate) fn has_declined(&self, url: &str) -> bool {
        self.source(("declined", url)).is_some()
    }

    pub(crate) fn note_introduction(&self) {
        self.state.lock().introduced_at = Instant::now();
    }

    /// Since when its client's stream has been closed, with no request after that.
    pub(crate) fn away_since(&self) -> Option<Instant> {
        self.state.lock().away_since
    }

    pub(crate) fn set_away(&self, is_away: bool) {
        self.state.lock().away_since = is_away.then(Instant::now);
    }

    /// Asks once. If the answer is late, the client is told to list again.
    pub(crate) async fn learn_roots(self: &Arc<Self>, peer: &Peer) {
        let ask = || {
            let (deadline, answered) = (Instant::now() + ROOTS_PATIENCE, CancellationToken::new());
            let (window, peer, done) = (self.clone(), peer.clone(), answered.clone().drop_guard());
            tokio::spawn(self.gone.clone().run_until_cancelled_owned(async move {
                let reply = peer.ask("roots/list", Object::new()).ok()?.await.ok()?;
                window.state.lock().roots = folders_in(&reply);
                drop(done);
                peer.channel().filter(|_| Instant::now() >= deadline).map(|channel| channel.lists_changed())
            }));
            (deadline, answered)
        };
        let (deadline, answered) = self.state.lock().roots_asked.get_or_insert_with(ask).clone();
        let _ = timeout_at(deadline, answered.cancelled()).await;
    }

    /// Returns whether anything was made of them.
    pub(crate) fn forget_roots(&self) -> bool {
        let mut state = self.state.lock();
        state.roots.clear();
        state.roots_asked.take().is_some()
    }

    /// For what a copy says outside calls, which others can read. Paths stay, or no trace could be followed.
    pub(crate) fn redactor(&self) -> &Redactor {
        self.redactor.get_or_init(|| {
            let env = self.workplace.iter().flat_map(|workplace| &workplace.env);
            let values =
                env.filter(|(name, value)| !is_plain(name, value)).filter_map(|(_, value)| value.to_str());
            let values: Vec<_> =
                values.map(|text| Sensitive { text: text.into(), is_certain: false }).collect();
            Redactor::new(&values)
        })
    }
}

impl Default for Window {
    fn default() -> Self {
        Self {
            id: uuid::Uuid::new_v4().as_u64_pair().1,
            workplace: None,
            is_sessionless: true,
            gone: CancellationToken::new(),
            redactor: OnceLock::new(),
            state: Mutex::new(State {
                introduced_at: Instant::now(),
                away_since: None,
                roots: Vec::new(),
                roots_asked: None,
                sources: VecDeque::new(),
            }),
        }
    }
}

/// A URI can be as long as a file.
fn fingerprint(of: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(of)
}

fn folders_in(Reply(answer): &Reply) -> Vec<PathBuf> {
    let roots = answer.get("roots").and_then(Json::items).unwrap_or_default();
    let folder = |root: &Json| url::Url::parse(&root.object()?.text("uri")?).ok()?.to_file_path().ok();
    roots.iter().filter_map(folder).collect()
}

fn is_plain(name: &OsString, value: &OsString) -> bool {
    let is_path = std::env::split_paths(value).next().is_some_and(|path| path.is_absolute() && path.exists());
    is_path || ["USER", "LOGNAME", "USERNAME"].iter().any(|plain| name == plain)
}
