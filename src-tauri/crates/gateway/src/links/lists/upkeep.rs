//! Keeps the lists in step with the configuration and the grants.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use holdgate_api::{AuthType, DEFAULT_USER, Id};
use holdgate_policy::{Caller, ConfigChange, Credential, Holder, Knowledge, ServerRecord};

use super::Lists;
use super::health::Health;
use super::slot::ListSlot;
use super::sync::sync_behind;

pub fn follow_config(lists: &Arc<Lists>, change: &ConfigChange) {
    let ConfigChange { old, new } = change;
    lists.forget(|slot| change.outdates_lists(slot.server, slot.holder));
    if change.changes_network() {
        let is_failing =
            |slot: &Arc<ListSlot>| matches!(slot.state().health, Health::Unreachable(_) | Health::Broken(_));
        let slots = new.servers.iter().flat_map(|server| lists.slots_of(server.id));
        slots.filter(is_failing).for_each(|slot| sync_behind(lists, slot));
    }
    for server in change.servers() {
        if change.edit(server.id).is_some_and(|(old, new)| old.prefix != new.prefix) {
            lists.judge_again(server.id);
        }
        if change.calls_for_sync(server.id) {
            sync_for_all(lists, server);
        }
    }
    for connection in new.connections.changed_since(&old.connections).filter(|one| one.is_active) {
        let slot = lists.slot(connection.server, Holder::Connection(connection.id));
        slot.state().health = Health::Unknown;
        sync_behind(lists, slot);
    }
}

/// After a sign-in, fetches the lists that the account can see.
pub fn follow_grant(lists: &Arc<Lists>, account: Id) {
    lists.version.fetch_add(1, Ordering::Release);
    let uses = lists.state.config().uses_of(account).into_iter().filter(|_| lists.has_grant(account));
    for slot in uses.map(|(server, holder)| lists.slot(server, holder)) {
        if slot.state().health == Health::Refused {
            slot.state().health = Health::Unknown;
        }
        sync_behind(lists, slot);
    }
}

fn sync_for_all(lists: &Arc<Lists>, server: &Arc<ServerRecord>) {
    for slot in lists.slots_of(server.id) {
        slot.state().health = Health::Unknown;
        let is_in_use = match slot.holder {
            Holder::Connection(_) => true,
            Holder::Account(_) => server.auth() == AuthType::Oauth2,
            // If the owner has no credential either, their sync is this one.
            Holder::Nobody => false,
        };
        if is_in_use {
            sync_behind(lists, slot);
        }
    }
    sync_for_owner(lists, server);
}

pub fn sync_for_owner(lists: &Arc<Lists>, server: &Arc<ServerRecord>) {
    let (background, lists, server) = (&lists.state.background, lists.clone(), server.clone());
    background.spawn(async move {
        if server.needs_no_person() {
            lists.state.open_account(server.subject(), &server.workspace, DEFAULT_USER).await.ok()?;
        }
        let config = lists.state.config();
        let credential =
            Credential::resolve(&config, &*lists, config.servers.get(server.id)?, &Caller::owner_of(&server));
        (!credential.is_missing(&server))
            .then(|| sync_behind(&lists, lists.slot(server.id, credential.holder())))
    });
}
