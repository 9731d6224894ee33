//! What is stored or recorded.

mod background;
mod change;
pub mod config;
pub mod events;
pub mod history;
pub mod logs;
pub mod metrics;
mod pins;
pub mod store;
pub mod vault_choice;

use std::sync::Arc;

use holdgate_api::{Changed, Home};
use holdgate_policy::{AccountRecord, Config, ConfigChange, Guarded, Mask, Refusal, ServerRecord, Subject};
use holdgate_vault::{FileOptions, Vault};

use self::background::Background;
pub use self::change::Change;
use self::change::Changes;
use self::config::{ConfigKeeper, Draft, LoadError, check_name};
use self::events::{About, Events};
use self::history::History;
use self::metrics::Metrics;
use self::pins::PinStore;
use self::store::Store;
use crate::error::ApiError;

pub struct GatewayState {
    pub home: Home,
    pub store: Store,
    pub vault: Vault,
    pub keeper: Arc<ConfigKeeper>,
    pub pins: PinStore,
    pub history: History,
    pub events: Events,
    pub metrics: Metrics,
    pub background: Background,
    pub changes: Changes,
}

impl GatewayState {
    pub async fn open(home: &Home, credential_store: Option<FileOptions>) -> Result<Arc<Self>, LoadError> {
        let (store, background, changes) = (Store::open(home)?, Background::default(), Changes::default());
        let vault = vault_choice::open(home, &store, credential_store).await?;
        let keeper = ConfigKeeper::load(store.clone(), vault.clone(), background.clone(), changes.clone())?;
        let (pins, history) = (PinStore::load(store.clone())?, History::start(home));
        let config = keeper.current();
        history.set_retention(config.settings().history_days, config.settings().history_rows);
        let (events, metrics) = (Events::new(history.clone()), Metrics::default());
        let listeners = events.clone();
        history.on_calls_written(move || listeners.hint(Changed::Calls));
        Ok(Arc::new(Self {
            home: home.clone(),
            store,
            vault,
            keeper,
            pins,
            history,
            events,
            metrics,
            background,
            changes,
        }))
    }

    pub fn config(&self) -> Arc<Config> {
        self.keeper.current()
    }

    pub async fn edit(&self) -> Draft {
        Draft::open(&self.keeper).await
    }

    pub async fn reveal<T: Mask>(&self, guarded: &Guarded<T>) -> holdgate_vault::Result<Arc<T>> {
        self.keeper.reveal(guarded).await
    }

    /// The user's account, which is made if there is none.
    pub async fn open_account(
        &self,
        subject: Subject,
        workspace: &str,
        user: &str,
    ) -> Result<Arc<AccountRecord>, ApiError> {
        if let Some(account) = self.config().account(subject, workspace, user) {
            return Ok(account.clone());
        }
        let (workspace, user) = (check_name("workspace", workspace)?, check_name("user", user)?);
        let mut draft = self.edit().await;
        if draft.subject_name(subject).is_empty() {
            return Err(Refusal::ServerGone.into());
        }
        let account = draft.ensure_account(subject, &workspace, &user);
        draft.commit().await.map(|_| account)
    }

    pub fn follow_config(&self, change: &ConfigChange) {
        let ConfigChange { old, new } = change;
        let tell =
            |server: &ServerRecord, reason| self.events.server_changed(About::default(), server, reason);
        if old.settings != new.settings {
            self.history.set_retention(new.settings().history_days, new.settings().history_rows);
        }
        for server in new.servers.removed_since(&old.servers) {
            self.pins.forget(server.id);
            self.metrics.forget(server.id);
            tell(server, "removed");
        }
        for server in change.servers() {
            tell(server, if change.edit(server.id).is_some() { "updated" } else { "added" });
        }
        let edited = new.connections.changed_since(&old.connections);
        for connection in edited.chain(new.connections.removed_since(&old.connections)) {
            new.servers.get(connection.server).inspect(|server| tell(server, "connection"));
        }
        self.events.hint(Changed::Configuration);
        self.events.hint(Changed::Overview);
    }
}
