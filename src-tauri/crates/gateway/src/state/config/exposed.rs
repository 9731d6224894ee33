//! Moves the secrets that an earlier version missed from the database to the vault.

use std::sync::Arc;
use std::time::Duration;

use holdgate_net::Backoff;
use holdgate_policy::{Mask, ServerRecord};
use holdgate_vault::Error::DamagedEntry;

use super::draft::Draft;
use super::keeper::ConfigKeeper;
use crate::error::Result;

const BACKOFF: Backoff = Backoff { first: Duration::from_secs(2), longest: Duration::from_secs(60) };

/// Goes on trying while the keyring is locked or the disk is full.
pub async fn hide_exposed_secrets(keeper: Arc<ConfigKeeper>) {
    let mut failures = 0;
    while let Err(error) = hide(&keeper).await {
        failures += 1;
        if failures == 1 {
            tracing::warn!("A secret stays in the database for now: {error}");
        }
        tokio::time::sleep(BACKOFF.after(failures)).await;
    }
}

async fn hide(keeper: &Arc<ConfigKeeper>) -> Result<()> {
    let (mut draft, old) = (Draft::open(keeper).await, keeper.current());
    for server in old.servers.iter().filter(|server| server.target.shown().shows_secret()) {
        let whole = match keeper.reveal(&server.target).await {
            // Its secrets have to be entered anew, and that moves this one too.
            Err(DamagedEntry { .. }) => continue,
            whole => whole?,
        };
        let target = draft.guard((*whole).clone(), None);
        draft.servers.put(ServerRecord { target, ..ServerRecord::clone(server) });
    }
    let proxy = &old.settings.proxy;
    if proxy.shown().masked() != *proxy.shown() {
        let whole = draft.reveal(proxy).await?;
        let guarded = draft.guard(whole, None);
        Arc::make_mut(&mut draft.settings).proxy = guarded;
    }
    let new = draft.commit().await?;
    Ok(keeper.store.purge(!new.servers.is_same_as(&old.servers) || new.settings != old.settings).await?)
}
