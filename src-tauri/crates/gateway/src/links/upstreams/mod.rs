//! Sessions with servers, kept per server and credential. Two users never share one.

mod exchange;
mod redact;

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use holdgate_api::{Id, Transport};
use holdgate_mcp::upstream::{self, Command, Inheritance, Notice, Target, Upstream};
use holdgate_mcp::{MessageLimit, Notification};
use http::StatusCode;
use parking_lot::Mutex;

pub use exchange::{ExchangeError, exchange, note_health};
pub use redact::without_secrets;

use crate::Core;
use crate::credential::{Holder, Unusable};
use crate::error::ApiError;
use crate::state::config::ServerRecord;

/// Where each agent has a process of its own, the one that only fetched the lists need not stay.
const LISTER_IDLE: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub server: Id,
    pub holder: Holder,
    /// For a command that runs once for each agent.
    pub agent: Option<Id>,
}

#[derive(Default)]
pub struct Upstreams {
    open: Mutex<HashMap<Key, Upstream>>,
    /// What clients had subscribed to in sessions that have ended.
    inheritances: Mutex<HashMap<Key, Inheritance>>,
    /// For both directions. It follows the setting.
    pub limit: MessageLimit,
}

impl Upstreams {
    /// New calls get a new session. Those under way finish on the old one, which then closes.
    pub fn retire(&self, test: impl Fn(&Key) -> bool) {
        drop(self.take(test));
    }

    /// Ends the sessions now, with the calls under way.
    pub fn close(&self, test: impl Fn(&Key) -> bool) -> impl Future<Output = ()> + Send + 'static {
        let taken = self.take(test);
        async move {
            futures_util::future::join_all(taken.iter().map(Upstream::close)).await;
        }
    }

    pub fn notify(
        &self,
        server: &ServerRecord,
        holder: Holder,
        agent: Option<Id>,
        notification: &Notification,
    ) {
        let key = Key { server: server.id, holder, agent: agent.filter(|_| server.per_agent) };
        let upstream = self.open.lock().get(&key).cloned();
        upstream.inspect(|upstream| upstream.notify(notification));
    }

    fn take(&self, test: impl Fn(&Key) -> bool) -> Vec<Upstream> {
        let taken: Vec<_> = self.open.lock().extract_if(|key, _| test(key)).collect();
        let mut inheritances = self.inheritances.lock();
        inheritances.extend(taken.iter().map(|(key, upstream)| (*key, upstream.inheritance())));
        inheritances.retain(|_, inheritance| !inheritance.is_empty());
        taken.into_iter().map(|(_, upstream)| upstream).collect()
    }
}

/// Whether a session that was opened for one of these serves the other too.
pub fn is_reached_alike(old: &ServerRecord, new: &ServerRecord) -> bool {
    let how =
        |server: &ServerRecord| (server.transport, server.idle_seconds, server.per_agent, server.timeout_ms);
    old.target == new.target && how(old) == how(new)
}

async fn session(core: &Arc<Core>, server: &ServerRecord, key: Key) -> Result<Upstream, Unusable> {
    if let Some(open) = core.upstreams.open.lock().get(&key) {
        return Ok(open.clone());
    }
    let (target, options) = Box::pin(prepare(core, server, Some(key))).await?;
    // A change made meanwhile has already cleared the sessions that it outdates.
    let is_current = |now: &Arc<ServerRecord>| now.is_usable() && is_reached_alike(now, server);
    if !core.config().servers.get(server.id).is_some_and(is_current) || core.stopping.is_cancelled() {
        return Ok(Upstream::new(target, options));
    }
    let Upstreams { open, inheritances, .. } = &core.upstreams;
    let successor =
        || Upstream::succeeding(target, options, inheritances.lock().remove(&key).unwrap_or_default());
    Ok(open.lock().entry(key).or_insert_with(successor).clone())
}

/// A session that is the caller's alone, and opens at its first use.
pub async fn connect(core: &Arc<Core>, server: &ServerRecord) -> Result<Upstream, Unusable> {
    prepare(core, server, None).await.map(|(target, options)| Upstream::new(target, options))
}

async fn prepare(
    core: &Arc<Core>,
    server: &ServerRecord,
    key: Option<Key>,
) -> Result<(Target, upstream::Options), Unusable> {
    let reach = server.target.open(&core.vault).await?;
    let target = match &reach.command {
        Some(program) => {
            let idle = (server.idle_seconds > 0).then(|| Duration::from_secs(server.idle_seconds.into()));
            let only_lists = server.per_agent && key.is_some_and(|key| key.agent.is_none());
            Target::Command(Command {
                program: program.clone(),
                args: reach.args.clone(),
                env: reach
                    .env
                    .iter()
                    .map(|(name, value)| (name.clone(), value.expose().to_owned()))
                    .collect(),
                cwd: reach.cwd.as_ref().map(Into::into),
                idle: idle.or(only_lists.then_some(LISTER_IDLE)),
                single_agent: server.per_agent,
            })
        }
        None => Target::Remote {
            url: reach.url.as_deref().unwrap_or_default().parse().map_err(|_| bad_url(server))?,
            transport: fixed_transport(server.transport),
            http: core.http().await.map_err(Unusable::Failed)?,
        },
    };
    let (weak, opened_for) = (Arc::downgrade(core), server.clone());
    let options = upstream::Options {
        timeout: server.timeout_ms.map(|millis| Duration::from_millis(millis.into())),
        limit: core.upstreams.limit.clone(),
        on_notice: Arc::new(move |notice| on_notice(&weak, &opened_for, key, notice)),
    };
    Ok((target, options))
}

fn on_notice(core: &Weak<Core>, opened_for: &ServerRecord, key: Option<Key>, notice: Notice) {
    let Some(core) = core.upgrade() else { return };
    let server = key.and_then(|key| core.config().servers.get(key.server).cloned());
    let name = server.as_ref().map_or(&opened_for.name, |server| &server.name);
    let hide = |text: String| without_secrets(text, opened_for);
    let refetch = |kind| {
        if let Some(Key { server, holder, agent }) = key
            && let Some(slot) = core.lists.find(server, holder)
        {
            crate::links::lists::follow_change(&core, slot, kind, agent);
        }
    };
    match notice {
        Notice::Log(line) => tracing::info!(server = name, "{}", hide(line)),
        Notice::Exited(why) => tracing::warn!(server = name, "{}", hide(why)),
        Notice::ListChanged(kind) => refetch(Some(kind)),
        Notice::Reconnected => refetch(None),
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
