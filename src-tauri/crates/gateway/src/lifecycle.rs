//! Starting and stopping a gateway.

use std::env;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use holdgate_api::{DEFAULT_LISTEN, DEFAULT_WORKSPACE};
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::edge;
use crate::edge::http::{ListenError, Listener};
use crate::edge::parts::EdgeParts;
use crate::edge::transfer::follow_file;
use crate::layers::Layers;
use crate::links::{lists, sign_in};
use crate::options::Options;
use crate::process::{HomeError, HomeGuard, raise_open_file_limit, survive_file_size_limit};
use crate::state::config::{LoadError, hide_exposed_secrets};
use crate::state::store::StoreError;

/// How long a start waits for secrets to be moved to the vault.
const VAULT_PATIENCE: Duration = Duration::from_secs(1);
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
    layers: Arc<Layers>,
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
        let layers = Layers::build(&options, home.admin_token(), &listener).await?;
        let EdgeParts { state, sign_ins, instance, .. } = &layers.edge;

        let mut draft = state.edit().await;
        draft.ensure_workspace(DEFAULT_WORKSPACE);
        if let Some(file) = &options.served_file {
            follow_file(&mut draft, file).await;
        }
        if let Err(error) = draft.commit().await {
            tracing::warn!("Nothing can be saved: {error}");
        }
        let _ =
            timeout(VAULT_PATIENCE, state.background.spawn(hide_exposed_secrets(state.keeper.clone()))).await;
        home.publish(&instance.url)?;
        tracing::info!("Holdgate {} listens on {}", env!("CARGO_PKG_VERSION"), instance.url);

        let stop_listening = CancellationToken::new();
        let serving = tokio::spawn(edge::http::serve(layers.edge.clone(), listener, stop_listening.clone()));
        sign_in::start(sign_ins);
        edge::rest::sample::resume(state);
        state.background.spawn(catch_up(layers.edge.clone()));
        let sandboxes = layers.upstreams.sandboxes.clone();
        state.background.spawn(async move { sandboxes.sweep().await });
        Ok(Self { layers, serving, stop_listening, _home: home })
    }

    pub fn url(&self) -> &str {
        &self.layers.edge.instance.url
    }

    /// Ends when someone has asked the gateway, through its API, to stop.
    pub async fn stop_requested(&self) {
        self.layers.edge.instance.stop_requested.cancelled().await;
    }

    /// Answers held calls, finishes refreshes, stops children and writes the history.
    pub async fn shutdown(self) {
        let EdgeParts { state, calls, endpoints, .. } = &self.layers.edge;
        state.background.stopping.cancel();
        let _ = timeout(CALL_GRACE, calls.activity.idle()).await;
        self.layers.upstreams.close(|_| true).await;
        // The calls that this has ended get to send their answers.
        let _ = timeout(CALL_GRACE, calls.activity.idle()).await;
        self.stop_listening.cancel();
        tokio::task::yield_now().await;
        endpoints.sessions.close(|_| true);
        let _ = self.serving.await;
        state.background.awaited.close();
        let _ = timeout(WORK_GRACE, state.background.awaited.wait()).await;
        if let Some(traces) = &calls.traces {
            traces.close().await;
        }
        state.store.settle().await;
        state.history.close().await;
        tracing::info!("Holdgate has stopped");
    }
}

/// What a start does behind the open port. A server that has a saved list is left alone until it is needed.
async fn catch_up(EdgeParts { state, lists, calls, .. }: EdgeParts) {
    let config = state.config();
    for server in config.servers.iter().filter(|server| config.is_usable(server)) {
        // A stored list would show it as ready.
        let cannot_start = server.sandbox.is_some() && holdgate_sandbox::check_system().await.is_err();
        if cannot_start || lists.slots_of(server.id).is_empty() {
            lists::sync_for_owner(&lists, server);
        }
    }
    for (workspace, agent, at) in state.history.last_calls().await.unwrap_or_default() {
        config.agent(&workspace, &agent).inspect(|agent| calls.activity.recall(agent.id, at));
    }
    if let Err(error) = state.keeper.warm().await {
        tracing::warn!("Secrets cannot be read for now: {error}");
    }
}
