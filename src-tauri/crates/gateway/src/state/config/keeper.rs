//! Keeps the snapshot, the database and the vault in step.

use std::collections::BTreeSet;
use std::sync::Arc;

use arc_swap::ArcSwap;
use holdgate_policy::{Config, Guarded, Mask};
use holdgate_vault::Vault;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::{Mutex, OwnedMutexGuard, watch};

use super::tables::{LoadError, read_config, writes_between};
use crate::error::Result;
use crate::state::background::Background;
use crate::state::change::Changes;
use crate::state::store::{Store, Table, Write};

/// Vault entries that nothing refers to, and that are still to be deleted.
pub(super) type Orphans = BTreeSet<String>;

pub struct ConfigKeeper {
    current: ArcSwap<Config>,
    changed: watch::Sender<()>,
    /// Held by the one draft that is open.
    writer: Arc<Mutex<Orphans>>,
    pub(super) store: Store,
    vault: Vault,
    pub(super) background: Background,
    pub(super) changes: Changes,
}

impl ConfigKeeper {
    pub fn load(
        store: Store,
        vault: Vault,
        background: Background,
        changes: Changes,
    ) -> std::result::Result<Arc<Self>, LoadError> {
        let (current, changed) = (ArcSwap::from_pointee(read_config(&store)?), watch::Sender::new(()));
        let orphans = store.load(Table::Orphans)?.into_iter().map(|(name, _)| name).collect();
        Ok(Arc::new(Self {
            current,
            changed,
            writer: Arc::new(Mutex::new(orphans)),
            store,
            vault,
            background,
            changes,
        }))
    }

    pub fn current(&self) -> Arc<Config> {
        self.current.load_full()
    }

    /// Sees each change that is made after this call.
    pub fn watch(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }

    /// Asks the vault once, and then answers from memory.
    pub async fn reveal<T: Mask>(&self, guarded: &Guarded<T>) -> holdgate_vault::Result<Arc<T>> {
        if let Some(whole) = guarded.cached() {
            return Ok(whole.clone());
        }
        let name = guarded.entry().unwrap_or_default();
        let text = Box::pin(self.vault.get(name)).await?;
        let whole = text.and_then(|text| serde_json::from_str(text.expose_secret()).ok());
        Ok(guarded
            .remember(whole.ok_or_else(|| holdgate_vault::Error::DamagedEntry { name: name.to_owned() })?))
    }

    pub(super) async fn lock(&self) -> OwnedMutexGuard<Orphans> {
        self.writer.clone().lock_owned().await
    }

    /// New entries are listed as orphans before they are written, and old ones in the transaction that drops
    /// them. So whenever the process dies, each entry is either in use or known to need deleting.
    pub(super) async fn save(
        &self,
        orphans: &mut Orphans,
        new: Arc<Config>,
        mut secrets: Vec<(String, SecretString)>,
    ) -> Result<()> {
        let old = self.current();
        let mut writes = writes_between(&old, &new);
        if writes.is_empty() {
            return Ok(());
        }
        let (were_used, are_used) = (old.vault_entries(), new.vault_entries());
        secrets.retain(|(name, _)| are_used.contains(name.as_str()));
        let added: Vec<String> = secrets.iter().map(|(name, _)| name.clone()).collect();
        if !added.is_empty() {
            self.store.commit(added.iter().map(|name| list_orphan(name)).collect()).await?;
            orphans.extend(added.iter().cloned());
        }
        self.vault.apply(secrets.into_iter().map(|(name, value)| (name, Some(value))).collect()).await?;
        let dropped: Vec<String> = were_used.difference(&are_used).map(|&name| name.to_owned()).collect();
        writes.extend(added.iter().map(|name| unlist_orphan(name)));
        writes.extend(dropped.iter().map(|name| list_orphan(name)));
        self.store.commit(writes).await?;
        orphans.retain(|name| !added.contains(name));
        orphans.extend(dropped);
        self.current.store(new.clone());
        self.changed.send_replace(());
        Ok(())
    }

    /// If the store fails, the entries stay listed for the next change or start.
    pub(super) async fn sweep(&self, orphans: &mut Orphans) {
        if let Err(error) = self.vault.apply(orphans.iter().map(|name| (name.clone(), None)).collect()).await
        {
            tracing::warn!("An unused secret stays in the store for now: {error}");
        } else if self.store.commit(orphans.iter().map(|name| unlist_orphan(name)).collect()).await.is_ok() {
            orphans.clear();
        }
    }

    /// Reads every secret into memory, so that no call has to. Stops at a locked keyring.
    pub async fn warm(&self) -> holdgate_vault::Result<()> {
        let config = self.current();
        let go_on = |read: holdgate_vault::Result<()>| match read {
            Err(holdgate_vault::Error::DamagedEntry { .. }) => Ok(()),
            other => other,
        };
        for server in config.servers.iter() {
            go_on(self.reveal(&server.target).await.map(drop))?;
        }
        for connection in config.connections.iter() {
            go_on(self.reveal(&connection.secrets).await.map(drop))?;
        }
        self.sweep(&mut *self.lock().await).await;
        Ok(())
    }
}

fn list_orphan(name: &str) -> Write {
    Write::Put { table: Table::Orphans, key: name.to_owned(), body: "null".to_owned() }
}

fn unlist_orphan(name: &str) -> Write {
    Write::Delete { table: Table::Orphans, key: name.to_owned() }
}
