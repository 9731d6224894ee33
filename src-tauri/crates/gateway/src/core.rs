//! The parts of a running gateway, which every request shares.

use std::net::SocketAddr;
use std::sync::Arc;

use holdgate_api::{Secret, Time};
use holdgate_vault::Vault;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::Options;
use crate::calls::{Activity, Holds};
use crate::edge::endpoint::Endpoints;
use crate::edge::http::UiAccess;
use crate::links::lists::Lists;
use crate::links::network::Network;
use crate::links::sign_in::SignIns;
use crate::links::upstreams::Upstreams;
use crate::state::config::{Config, ConfigKeeper, Draft};
use crate::state::events::Events;
use crate::state::history::History;
use crate::state::store::Store;
use crate::tools::Search;

pub struct Core {
    pub options: Options,
    /// As in `gateway.json`.
    pub url: String,
    pub address: SocketAddr,
    pub admin_token: Secret,
    pub started_at: Time,

    pub store: Store,
    pub vault: Vault,
    pub keeper: ConfigKeeper,
    pub history: History,
    pub events: Events,
    pub network: Network,

    pub sign_ins: SignIns,
    pub upstreams: Upstreams,
    pub lists: Lists,
    pub search: Search,
    pub holds: Holds,
    pub activity: Activity,
    pub endpoints: Endpoints,
    pub ui_access: UiAccess,

    /// Work that a shutdown waits for, such as a refresh or a write.
    pub tasks: TaskTracker,
    /// Cancelled when someone asks the gateway to stop.
    pub stop_requested: CancellationToken,
    /// Cancelled when the shutdown begins.
    pub stopping: CancellationToken,
}

impl Core {
    pub fn config(&self) -> Arc<Config> {
        self.keeper.current()
    }

    pub async fn edit(self: &Arc<Self>) -> Draft {
        Draft::open(self).await
    }

    /// Runs background work that a shutdown simply drops.
    pub fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stopping.clone().run_until_cancelled_owned(work));
    }
}
