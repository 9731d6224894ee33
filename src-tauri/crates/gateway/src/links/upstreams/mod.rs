//! Sessions with servers, kept per server and credential. Two users never share one.

mod challenge;
mod headers;
mod sandboxes;
mod secrets;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use holdgate_api::{Changed, CopyPurpose, Id, OpenCopy, Transport};
use holdgate_mcp::upstream::{
    self, Authorizer, Command, Inheritance, Notice, Processes, RunningCopy, Target, Upstream,
};
use holdgate_mcp::{Call, CopyKey, MessageLimit};
use holdgate_oauth::Challenge;
use holdgate_policy::{Caller, ConfigChange, CopyChoice, Holder, ServerRecord};
use http::StatusCode;
use parking_lot::Mutex;

use super::network::Network;
use crate::error::ApiError;
use crate::state::{Change, GatewayState};
pub use headers::{Unusable, fixed_headers};
pub use sandboxes::{Sandboxes, rules_of};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct SessionKey {
    pub server: Id,
    pub holder: Holder,
}

pub fn copy_key(caller: &Caller, server: &ServerRecord) -> CopyKey {
    match caller.copy_of(server) {
        CopyChoice::Shared => CopyKey::Shared,
        CopyChoice::Agent(id) => CopyKey::Agent(id),
        CopyChoice::Window(id) => CopyKey::Window(id),
        CopyChoice::Script(id) => CopyKey::Script(id),
    }
}

/// The call, bound for the copy that its caller gets.
pub fn in_copy(call: Call, caller: &Caller, server: &ServerRecord) -> Call {
    call.in_copy(copy_key(caller, server), caller.agent_name())
}

/// The token under which a session is opened.
pub trait SessionToken: Sync {
    /// Grows with each sign-in. A later one may be another person's, so it gets new sessions.
    fn sign_in(&self) -> u64;
    /// Gives the session's requests this token, and those that renew it.
    fn authorizer(&self) -> Arc<dyn Authorizer>;
}

#[derive(Clone)]
struct OpenUpstream {
    /// As it was then, so that no request goes to an address that it was not made for.
    server: Arc<ServerRecord>,
    sign_in: Option<u64>,
    upstream: Upstream,
}

pub struct Upstreams {
    state: Arc<GatewayState>,
    network: Arc<Network>,
    open: Mutex<HashMap<SessionKey, OpenUpstream>>,
    /// What clients had subscribed to in sessions that have ended.
    inheritances: Mutex<HashMap<SessionKey, Inheritance>>,
    /// What each server last answered to a request with no credential.
    challenges: Mutex<HashMap<Id, Challenge>>,
    processes: Processes,
    pub sandboxes: Arc<Sandboxes>,
    /// For both directions. It follows the setting.
    pub limit: MessageLimit,
}

impl Upstreams {
    pub fn new(state: &Arc<GatewayState>, network: &Arc<Network>) -> Arc<Self> {
        let (state, network, limit) = (state.clone(), network.clone(), MessageLimit::default());
        limit.set(state.config().settings().max_message_bytes as usize);
        let (open, inheritances, challenges, processes): (_, _, _, Processes) = Default::default();
        processes.set_limit(state.config().settings().max_copies as usize);
        let sandboxes = Sandboxes::new(&state, &network);
        Arc::new(Self { state, network, open, inheritances, challenges, processes, sandboxes, limit })
    }

    pub async fn session(
        &self,
        server: &Arc<ServerRecord>,
        key: SessionKey,
        token: Option<&impl SessionToken>,
    ) -> Result<Upstream, Unusable> {
        let sign_in = token.map(SessionToken::sign_in);
        let serves = |open: &OpenUpstream| open.sign_in == sign_in && open.server.is_reached_like(server);
        let known = self
            .open
            .lock()
            .get(&key)
            .map(|open| serves(open).then(|| open.upstream.clone()).ok_or(open.sign_in));
        match known {
            Some(Ok(upstream)) => return Ok(upstream),
            Some(Err(earlier)) if earlier < sign_in => self.retire(|other| *other == key),
            _ => {}
        }
        let authorized = |upstream| {
            token.map(SessionToken::authorizer).into_iter().fold(upstream, Upstream::authorized_by)
        };
        let (target, options) = Box::pin(self.prepare(server, Some(key))).await?;
        // Read under the lock: a change that is not seen here has yet to clear the sessions that it outdates.
        let mut open = self.open.lock();
        let config = self.state.config();
        let is_current = config
            .servers
            .get(server.id)
            .is_some_and(|now| config.is_usable(now) && now.is_reached_like(server));
        if !is_current || !open.get(&key).is_none_or(serves) || self.state.background.stopping.is_cancelled()
        {
            return Ok(authorized(Upstream::new(target, options)));
        }
        let inheritance = self.inheritances.lock().remove(&key).unwrap_or_default();
        let successor = || OpenUpstream {
            server: server.clone(),
            sign_in,
            upstream: authorized(Upstream::succeeding(target, options, inheritance)),
        };
        Ok(open.entry(key).or_insert_with(successor).upstream.clone())
    }

    /// A session that is the caller's alone, and opens at its first use.
    pub async fn connect(&self, server: &ServerRecord) -> Result<Upstream, Unusable> {
        self.prepare(server, None).await.map(|(target, options)| Upstream::new(target, options))
    }

    pub fn follow_config(&self, change: &ConfigChange) {
        self.limit.set(change.new.settings().max_message_bytes as usize);
        let (closing, sandboxes) = (self.close(|key| change.closes(key.server)), self.sandboxes.clone());
        let has_removal = change.new.servers.removed_since(&change.old.servers).next().is_some();
        self.state.background.awaited.spawn(async move {
            closing.await;
            if has_removal {
                sandboxes.sweep().await;
            }
        });
        self.processes.set_limit(change.new.settings().max_copies as usize);
        self.retire(|key| change.outdates_session(key.server, key.holder));
        for agent in change.new.agents.removed_since(&change.old.agents) {
            self.each(|_| true, |upstream| upstream.end_copies(|copy| copy == CopyKey::Agent(agent.id)));
        }
        self.challenges.lock().retain(|&server, _| !change.outdates_lists(server, Holder::Nobody));
    }

    /// New calls get a new session. Those under way finish on the old one, which then closes.
    pub fn retire(&self, test: impl Fn(&SessionKey) -> bool) {
        drop(self.take(test));
    }

    /// Ends the sessions now, with the calls under way.
    pub fn close(&self, test: impl Fn(&SessionKey) -> bool) -> impl Future<Output = ()> + Send + 'static {
        let taken = self.take(test);
        async move {
            futures_util::future::join_all(taken.iter().map(Upstream::close)).await;
        }
    }

    /// Visits those that are open, and starts none.
    pub fn each(&self, test: impl Fn(&SessionKey) -> bool, visit: impl FnMut(Upstream)) {
        let open = self.open.lock();
        let chosen: Vec<_> =
            open.iter().filter(|(key, _)| test(key)).map(|(_, open)| open.upstream.clone()).collect();
        drop(open);
        chosen.into_iter().for_each(visit);
    }

    pub fn running(&self, server: Id) -> Vec<RunningCopy> {
        let mut running = Vec::new();
        self.each(|key| key.server == server, |upstream| running.extend(upstream.running_copies()));
        running
    }

    pub fn open_copies(&self, server: Id) -> Vec<OpenCopy> {
        self.running(server).into_iter().map(shown).collect()
    }

    fn take(&self, test: impl Fn(&SessionKey) -> bool) -> Vec<Upstream> {
        let taken: Vec<_> = self.open.lock().extract_if(|key, _| test(key)).collect();
        let mut inheritances = self.inheritances.lock();
        inheritances.extend(taken.iter().map(|(key, open)| (*key, open.upstream.inheritance())));
        inheritances.retain(|_, inheritance| !inheritance.is_empty());
        taken.into_iter().map(|(_, open)| open.upstream).collect()
    }

    async fn prepare(
        &self,
        server: &ServerRecord,
        key: Option<SessionKey>,
    ) -> Result<(Target, upstream::Options), Unusable> {
        let reach = self.state.reveal(&server.target).await?;
        let target = match &reach.command {
            Some(program) => {
                let idle = (server.idle_seconds > 0).then(|| Duration::from_secs(server.idle_seconds.into()));

                Target::Command(Command {
                    program: program.clone(),
                    args: reach.args.clone(),
                    env: reach
                        .env
                        .iter()
                        .map(|(name, value)| (name.clone(), value.expose().to_owned()))
                        .collect(),
                    cwd: reach.cwd.as_ref().map(Into::into),
                    project: server.project.as_ref().map(Into::into),
                    fallback_folder: Some(home_folder()),
                    idle,
                    processes: self.processes.clone(),
                    server_id: Some(server.id),
                    sandbox: self.sandboxes.of(server).await.map_err(Unusable::Failed)?,
                })
            }
            None => Target::Remote {
                url: reach.url.as_deref().unwrap_or_default().parse().map_err(|_| bad_url(server))?,
                transport: fixed_transport(server.transport),
                http: self.network.http().await.map_err(Unusable::Failed)?,
            },
        };
        let (weak, opened_for) = (Arc::downgrade(&self.state), server.name.clone());
        let (sandboxes, id) = (Arc::downgrade(&self.sandboxes), server.id);
        let options = upstream::Options {
            timeout: server.timeout_ms.map(|millis| Duration::from_millis(millis.into())),
            limit: self.limit.clone(),
            secrets: secrets::given_in(&reach),
            on_notice: Arc::new(move |copy, notice| {
                if let (Notice::HostRefused(entry), Some(sandboxes)) = (&notice, sandboxes.upgrade()) {
                    sandboxes.note_refusal(id, entry);
                }
                on_notice(&weak, &opened_for, key, copy, notice);
            }),
        };
        Ok((target, options))
    }
}

fn on_notice(
    state: &Weak<GatewayState>,
    opened_for: &str,
    key: Option<SessionKey>,
    copy: CopyKey,
    notice: Notice,
) {
    let Some(state) = state.upgrade() else { return };
    let server = key.and_then(|key| state.config().servers.get(key.server).cloned());
    let name = server.as_ref().map_or(opened_for, |server| &server.name);

    let refetch = |kind| {
        if let Some(SessionKey { server, holder }) = key {
            state.changes.send(Change::ListAnnounced { server, holder, copy, kind });
        }
    };
    match notice {
        Notice::Log(line) => tracing::info!(server = name, "{line}"),
        Notice::Exited(why) => {
            tracing::warn!(server = name, "{why}");
            state.events.hint(Changed::Overview);
        }
        Notice::CopiesChanged | Notice::HostRefused(_) => state.events.hint(Changed::Overview),
        Notice::ListChanged(kind) => refetch(Some(kind)),
        Notice::Reconnected => refetch(None),
    }
}

/// Never the top of the disk, which a server would take for the place to work in.
fn home_folder() -> std::path::PathBuf {
    std::env::home_dir()
        .filter(|home| home.parent().is_some() && home.is_dir())
        .unwrap_or_else(std::env::temp_dir)
}

fn shown(copy: RunningCopy) -> OpenCopy {
    let serves = match copy.key {
        CopyKey::Window(_) if copy.is_in_use => CopyPurpose::Window,
        CopyKey::Window(_) | CopyKey::Lists => CopyPurpose::Lists,
        CopyKey::Shared => CopyPurpose::Everyone,
        CopyKey::Agent(_) => CopyPurpose::Agent,
        CopyKey::Script(_) => CopyPurpose::Script,
    };
    OpenCopy {
        serves,
        agents: copy.agents.iter().map(|agent| agent.to_string()).collect(),
        pid: copy.pid,
        folder: copy.folder.map(|folder| folder.display().to_string()),
        started_at: copy.started_at.into(),
    }
}

fn fixed_transport(transport: Transport) -> Option<upstream::Transport> {
    match transport {
        Transport::Auto | Transport::Stdio => None,
        Transport::StreamableHttp => Some(upstream::Transport::StreamableHttp),
        Transport::Sse => Some(upstream::Transport::Sse),
        Transport::Websocket => Some(upstream::Transport::WebSocket),
        Transport::JsonPost => Some(upstream::Transport::JsonPost),
    }
}

fn bad_url(server: &ServerRecord) -> Unusable {
    let message = format!("The URL of server '{}' is not valid.", server.name);
    Unusable::Failed(ApiError::new(
        StatusCode::BAD_GATEWAY,
        "server_error",
        message,
        "Edit the server's URL.",
    ))
}
