//! Keeps the snapshot, the database and the vault in step.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use arc_swap::ArcSwap;
use holdgate_vault::Vault;
use secrecy::SecretString;
use serde::de::DeserializeOwned;
use tokio::sync::{Mutex, OwnedMutexGuard, watch};

use super::{Config, Record, Rows, to_json};
use crate::error::Result;
use crate::state::store::{Store, StoreError, Table, Write};

const SETTINGS: &str = "settings";

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("{} {}", .0.problem().message, .0.problem().suggestion)]
    Store(#[from] StoreError),
    #[error(
        "The database has a damaged row ({row}). It has not been changed. Restore it from a backup, or move \
         it aside to start afresh."
    )]
    Row { row: String },
}

/// Vault entries that nothing refers to, and that are still to be deleted.
pub(super) type Orphans = BTreeSet<String>;

pub struct ConfigKeeper {
    current: ArcSwap<Config>,
    changed: watch::Sender<()>,
    /// Held by the one draft that is open.
    writer: Arc<Mutex<Orphans>>,
    store: Store,
    vault: Vault,
}

impl ConfigKeeper {
    pub fn load(store: Store, vault: Vault) -> std::result::Result<Self, LoadError> {
        let meta: HashMap<String, String> = store.load(Table::Meta)?.into_iter().collect();
        let settings = meta.get(SETTINGS).map(|body| parse(Table::Meta, SETTINGS, body)).transpose()?;
        let config = Config {
            settings: settings.unwrap_or_default(),
            workspaces: load_rows(&store, &meta)?,
            agents: load_rows(&store, &meta)?,
            keys: load_rows(&store, &meta)?,
            servers: load_rows(&store, &meta)?,
            connections: load_rows(&store, &meta)?,
            providers: load_rows(&store, &meta)?,
            services: load_rows(&store, &meta)?,
            clients: load_rows(&store, &meta)?,
            accounts: load_rows(&store, &meta)?,
            index: Default::default(),
        };
        let orphans = store.load(Table::Orphans)?.into_iter().map(|(name, _)| name).collect();
        let (current, changed) = (ArcSwap::from_pointee(config), watch::Sender::new(()));
        Ok(Self { current, changed, writer: Arc::new(Mutex::new(orphans)), store, vault })
    }

    pub fn current(&self) -> Arc<Config> {
        self.current.load_full()
    }

    /// Sees each change that is made after this call.
    pub fn watch(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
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
            go_on(server.target.open(&self.vault).await.map(drop))?;
        }
        for connection in config.connections.iter() {
            go_on(connection.secrets.open(&self.vault).await.map(drop))?;
        }
        self.sweep(&mut *self.lock().await).await;
        Ok(())
    }
}

fn writes_between(old: &Config, new: &Config) -> Vec<Write> {
    let mut writes = Vec::new();
    if old.settings != new.settings {
        writes.push(Write::Put {
            table: Table::Meta,
            key: SETTINGS.to_owned(),
            body: to_json(&new.settings),
        });
    }
    new.workspaces.writes_since(&old.workspaces, &mut writes);
    new.agents.writes_since(&old.agents, &mut writes);
    new.keys.writes_since(&old.keys, &mut writes);
    new.servers.writes_since(&old.servers, &mut writes);
    new.connections.writes_since(&old.connections, &mut writes);
    new.providers.writes_since(&old.providers, &mut writes);
    new.services.writes_since(&old.services, &mut writes);
    new.clients.writes_since(&old.clients, &mut writes);
    new.accounts.writes_since(&old.accounts, &mut writes);
    writes
}

fn list_orphan(name: &str) -> Write {
    Write::Put { table: Table::Orphans, key: name.to_owned(), body: "null".to_owned() }
}

fn unlist_orphan(name: &str) -> Write {
    Write::Delete { table: Table::Orphans, key: name.to_owned() }
}

fn load_rows<T: Record>(
    store: &Store,
    meta: &HashMap<String, String>,
) -> std::result::Result<Rows<T>, LoadError> {
    let rows = store.load(T::TABLE)?;
    let records = rows.iter().map(|(key, body)| parse(T::TABLE, key, body));
    let last_id = meta.get(T::COUNTER).and_then(|text| text.parse().ok()).unwrap_or(0);
    Ok(Rows::new(records.collect::<std::result::Result<_, _>>()?, last_id))
}

fn parse<T: DeserializeOwned>(table: Table, key: &str, body: &str) -> std::result::Result<T, LoadError> {
    serde_json::from_str(body).map_err(|_| LoadError::Row { row: format!("{table:?} {key}") })
}
