//! One change to the configuration. It takes effect whole, secrets included, or not at all.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use holdgate_api::{DEFAULT_USER, DEFAULT_WORKSPACE, Id, Time};
use holdgate_policy::{AccountRecord, Config, ConfigChange, Guarded, Mask, Subject};
use secrecy::SecretString;
use tokio::sync::OwnedMutexGuard;

use super::keeper::{ConfigKeeper, Orphans};
use crate::error::Result;
use crate::json::to_json;
use crate::state::change::Change;

/// Other drafts wait while this one is open, so do nothing slow with it. Dropping it changes nothing.
pub struct Draft {
    keeper: Arc<ConfigKeeper>,
    config: Config,
    secrets: Vec<(String, SecretString)>,
    orphans: OwnedMutexGuard<Orphans>,
}

impl Draft {
    pub async fn open(keeper: &Arc<ConfigKeeper>) -> Self {
        let orphans = keeper.lock().await;
        Self {
            keeper: keeper.clone(),
            config: Config::clone(&keeper.current()),
            secrets: Vec::new(),
            orphans,
        }
    }

    /// Returns once every layer has followed the change. Runs to its end even if the caller leaves.
    pub async fn commit(self) -> Result<Arc<Config>> {
        let Self { keeper, mut config, secrets, mut orphans } = self;
        let (old, background) = (keeper.current(), keeper.background.clone());
        config.settle(&old);
        let work = async move {
            let (new, orphans_before) = (Arc::new(config), orphans.len());
            let saved = keeper.save(&mut orphans, new.clone(), secrets).await;
            if saved.is_ok() {
                keeper.changes.send(Change::Config(ConfigChange { old, new: new.clone() }));
            }
            // A keyring that is stuck must not slow down the changes that do not need it.
            if orphans.len() > orphans_before {
                keeper.sweep(&mut orphans).await;
            }
            saved.map(|()| new)
        };
        background.finish(work).await
    }

    /// Where the vault has lost the entry, the masks stand in, so that the secrets can be entered anew.
    pub async fn reveal<T: Mask + Clone>(&self, guarded: &Guarded<T>) -> Result<T> {
        match self.keeper.reveal(guarded).await {
            Err(holdgate_vault::Error::DamagedEntry { .. }) => Ok(guarded.shown().clone()),
            whole => Ok(T::clone(&*whole?)),
        }
    }

    /// Has the secrets in `whole` written to the vault at the commit, unless `old` holds just these.
    pub fn guard<T: Mask>(&mut self, whole: T, old: Option<&Guarded<T>>) -> Guarded<T> {
        if let Some(same) = old.filter(|old| old.cached().is_some_and(|old| **old == whole)) {
            return same.clone();
        }
        Guarded::new(whole, |whole| {
            let entry = format!("secret.{}", uuid::Uuid::new_v4().simple());
            self.secrets.push((entry.clone(), to_json(whole).into()));
            entry
        })
    }

    pub fn ensure_account(&mut self, subject: Subject, workspace: &str, user: &str) -> Arc<AccountRecord> {
        if let Some(account) = self.account(subject, workspace, user) {
            return account.clone();
        }
        self.ensure_workspace(workspace);
        let id = self.accounts.next_id();
        let entry = self.entry_for(id, subject, workspace == DEFAULT_WORKSPACE && user == DEFAULT_USER);
        let (workspace, user) = (workspace.to_owned(), user.to_owned());
        self.accounts.put(AccountRecord { id, subject, workspace, user, entry, created_at: Time::now() })
    }

    /// An entry that is still to be deleted is not reused: it holds a grant for some other URL.
    fn entry_for(&self, account: Id, subject: Subject, is_default_user: bool) -> String {
        let readable = match subject {
            Subject::Server(id) if is_default_user => {
                self.servers.get(id).map(|s| format!("mcp.oauth.{}", s.name))
            }
            _ => None,
        };
        let was_used = |entry: &str| self.keeper.current().vault_entries().contains(entry);
        let is_free = |entry: &String| {
            !self.orphans.contains(entry)
                && !self.vault_entries().contains(entry.as_str())
                && !was_used(entry)
        };
        readable.filter(is_free).unwrap_or_else(|| format!("mcp.account.{account}"))
    }
}

impl Deref for Draft {
    type Target = Config;

    fn deref(&self) -> &Config {
        &self.config
    }
}

impl DerefMut for Draft {
    fn deref_mut(&mut self) -> &mut Config {
        self.config.edited()
    }
}
