//! Starting and stopping a gateway.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use holdgate_api::{Changed, DEFAULT_LISTEN, DEFAULT_WORKSPACE, Time};
use holdgate_mcp::downstream::Endpoint;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::Core;
use crate::Options;
use crate::edge::http::{ListenError, Listener, UiAccess};
use crate::edge::rest;
use crate::links::lists::{self, Lists};
use crate::links::sign_in;
use crate::links::upstreams::Upstreams;
use crate::process::{HomeError, HomeGuard, raise_open_file_limit, survive_file_size_limit};
use crate::reconcile;
use crate::state::config::{ConfigKeeper, LoadError};
use crate::state::events::Events;
use crate::state::history::History;
use crate::state::store::{Store, StoreError};
use crate::state::vault_choice;

/// How long a shutdown waits for calls that are at their server.
const CALL_GRACE: Duration = Duration::from_secs(3);
/// A refresh that is cut off may lose a rotated token, so it gets far longer.
const WORK_GRACE: Duration = Duration::from_secs(35);

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    AlreadyRunning(HomeError),
    #[error(transparent)]
    Home(HomeError),
    #[error(transparent)]
    PortBusy(ListenError),
    #[error(transparent)]
    Listen(ListenError),
    #[error(transparent)]
    Data(#[from] LoadError),
}

impl From<StoreError> for StartError {
    fn from(error: StoreError) -> Self {
        Self::Data(error.into())
    }
}

impl From<HomeError> for StartError {
    fn from(error: HomeError) -> Self {
        if matches!(error, HomeError::AlreadyRunning { .. }) {
            Self::AlreadyRunning(error)
        } else {
            Self::Home(error)
        }
    }
}

impl From<ListenError> for StartError {
    fn from(error: ListenError) -> Self {
        if matches!(error, ListenError::PortBusy { .. }) {
            Self::PortBusy(error)
        } else {
            Self::Listen(error)
        }
    }
}

pub struct Gateway {
    core: Arc<Core>,
    serving: JoinHandle<()>,
    stop_listening: CancellationToken,
    _home: HomeGuard,
}

impl Gateway {
    /// Returns once the port is open and `gateway.json` is written. No server is waited for.
    pub async fn start(options: Options) -> Result<Self, StartError> {
        raise_open_file_limit();
        survive_file_size_limit();
        let home = HomeGuard::acquire(&options.home)?;
        let default = || DEFAULT_LISTEN.parse().unwrap_or(SocketAddr::from((Ipv4Addr::LOCALHOST, 0)));
        let listener = Listener::bind(
            options.listen.unwrap_or_else(default),
            options.tls.as_ref(),
            options.allow_remote,
        )
        .await?;
        let core = assemble(options, &home, &listener).await?;
        reconcile::apply_settings(&core, &core.config());
        let mut draft = core.edit().await;
        draft.ensure_workspace(DEFAULT_WORKSPACE);
        crate::edge::transfer::follow_file(&core, &mut draft).await;
        if let Err(error) = draft.commit().await {
            tracing::warn!("Nothing can be saved: {error}");
        }
        home.publish(&core.url)?;
        tracing::info!("Holdgate {} listens on {}", env!("CARGO_PKG_VERSION"), core.url);

        let stop_listening = CancellationToken::new();
        let serving = tokio::spawn(crate::edge::http::serve(core.clone(), listener, stop_listening.clone()));
        sign_in::start(&core);
        rest::sample::resume(&core);
        core.spawn(catch_up(core.clone()));
        Ok(Self { core, serving, stop_listening, _home: home })
    }

    pub fn url(&self) -> &str {
        &self.core.url
    }

    /// Ends when someone has asked the gateway, through its API, to stop.
    pub async fn stop_requested(&self) {
        self.core.stop_requested.cancelled().await;
    }

    /// Answers held calls, finishes refreshes, stops children and writes the history.
    pub async fn shutdown(self) {
        let core = &self.core;
        core.stopping.cancel();
        let _ = timeout(CALL_GRACE, core.activity.idle()).await;
        core.upstreams.close(|_| true).await;
        // The calls that this has ended get to send their answers.
        let _ = timeout(CALL_GRACE, core.activity.idle()).await;
        self.stop_listening.cancel();
        tokio::task::yield_now().await;
        core.endpoints.close(|_| true);
        let _ = self.serving.await;
        core.tasks.close();
        let _ = timeout(WORK_GRACE, core.tasks.wait()).await;
        core.store.settle().await;
        core.history.close().await;
        tracing::info!("Holdgate has stopped");
    }
}

async fn assemble(options: Options, home: &HomeGuard, listener: &Listener) -> Result<Arc<Core>, StartError> {
    let store = Store::open(&options.home)?;
    let vault = vault_choice::open(&options.home, &store, options.credential_store.clone()).await?;
    let keeper = ConfigKeeper::load(store.clone(), vault.clone())?;
    let lists = Lists::load(store.clone(), &keeper.current())?;
    let history = History::start(&options.home);
    let events = Events::new(history.clone());
    let listeners = events.clone();
    history.on_calls_written(move || listeners.hint(Changed::Calls));
    let upstreams = Upstreams::default();
    Ok(Arc::new(Core {
        options,
        url: listener.url(),
        address: listener.local_addr(),
        admin_token: home.admin_token().clone(),
        started_at: Time::now(),
        store,
        vault,
        keeper,
        history,
        events,
        network: Default::default(),
        sign_ins: Default::default(),
        endpoints: Endpoint::new(upstreams.limit.clone()),
        upstreams,
        lists,
        search: Default::default(),
        holds: Default::default(),
        activity: Default::default(),
        ui_access: UiAccess::new(home.admin_token()),
        tasks: Default::default(),
        stop_requested: Default::default(),
        stopping: Default::default(),
    }))
}

/// What a start does behind the open port. A server that has a saved list is left alone until it is needed.
async fn catch_up(core: Arc<Core>) {
    let config = core.config();
    for server in config.servers.iter().filter(|server| server.is_usable()) {
        if core.lists.slots_of(server.id).is_empty() {
            lists::sync_for_owner(&core, server);
        }
    }
    for (workspace, agent, at) in core.history.last_calls().await.unwrap_or_default() {
        config.agent(&workspace, &agent).inspect(|agent| core.activity.recall(agent.id, at));
    }
    if let Err(error) = core.keeper.warm().await {
        tracing::warn!("Secrets cannot be read for now: {error}");
    }
}
