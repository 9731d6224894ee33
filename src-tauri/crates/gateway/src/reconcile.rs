//! Brings sessions, lists and clients in line with a change to the configuration.

use std::sync::Arc;

use holdgate_api::{AuthType, Changed};

use crate::Core;
use crate::credential::{Credential, Holder};
use crate::edge::endpoint;
use crate::links::lists::{self, Health, ListSlot, Listing};
use crate::links::network;
use crate::links::sign_in;
use crate::links::upstreams;
use crate::state::config::{Config, ServerRecord};
use crate::state::events::About;

pub fn apply(core: &Arc<Core>, old: &Config, new: &Config) {
    // First, while the lists still show what clients were offered.
    endpoint::reconcile(core, old, new);
    sign_in::reconcile(core, old, new);
    if old.settings != new.settings {
        apply_settings(core, new);
    }
    if network::differs(&old.settings, &new.settings) {
        core.upstreams.retire(|key| new.servers.get(key.server).is_none_or(|server| !server.is_stdio()));
        let failing =
            |slot: &Arc<ListSlot>| matches!(slot.state().health, Health::Unreachable(_) | Health::Broken(_));
        let slots = new.servers.iter().flat_map(|server| core.lists.slots_of(server.id));
        slots.filter(failing).for_each(|slot| lists::sync_behind(core, slot));
    }
    for server in new.servers.removed_since(&old.servers) {
        core.tasks.spawn(core.upstreams.close(|key| key.server == server.id));
        core.lists.forget(|slot| slot.server == server.id);
        core.activity.metrics.forget(server.id);
        core.events.server_changed(About::default(), server, "removed");
    }
    for (before, server) in new.servers.changed_since(&old.servers) {
        server_changed(core, before.map(Arc::as_ref), server);
    }
    credentials_changed(core, old, new);
    for agent in new.agents.removed_since(&old.agents) {
        core.upstreams.retire(|key| key.agent == Some(agent.id));
    }
    core.events.hint(Changed::Configuration);
    core.events.hint(Changed::Overview);
}

pub fn apply_settings(core: &Core, config: &Config) {
    let settings = config.settings();
    core.history.set_retention(settings.history_days, settings.history_rows);
    core.upstreams.limit.set(settings.max_message_bytes as usize);
}

fn server_changed(core: &Arc<Core>, before: Option<&ServerRecord>, server: &Arc<ServerRecord>) {
    let is_own = |key: &upstreams::Key| key.server == server.id;
    let is_reached_alike = before.is_some_and(|before| upstreams::is_reached_alike(before, server));
    if !server.is_usable() {
        core.tasks.spawn(core.upstreams.close(is_own));
    } else if !is_reached_alike {
        core.upstreams.retire(is_own);
    }
    if before.is_some_and(|before| before.generation != server.generation) {
        core.lists.forget(|slot| slot.server == server.id);
    }
    if before.is_some_and(|before| before.subject() != server.subject()) {
        // The sign-ins to a service live on, but their tokens are no longer for this server.
        let is_sign_in = |holder| matches!(holder, Holder::Account(_));
        core.upstreams.retire(|key| is_own(key) && is_sign_in(key.holder));
        core.lists.forget(|slot| slot.server == server.id && is_sign_in(slot.holder));
    }
    for slot in core.lists.slots_of(server.id) {
        if let Some(listing) = slot.state().listing.as_mut().filter(|listing| listing.prefix != server.prefix)
        {
            *listing = Listing::new(listing.saved.clone(), &server.prefix);
        }
    }
    let how = |server: &ServerRecord| {
        (server.is_usable(), server.auth_type, server.auth_scope, server.oauth_service)
    };
    if server.is_usable() && (!is_reached_alike || before.map(how) != Some(how(server))) {
        sync_for_all(core, server);
    }
    core.events.server_changed(About::default(), server, if before.is_some() { "updated" } else { "added" });
}

fn sync_for_all(core: &Arc<Core>, server: &Arc<ServerRecord>) {
    for slot in core.lists.slots_of(server.id) {
        slot.state().health = Health::Unknown;
        let is_in_use = match slot.holder {
            Holder::Connection(_) => true,
            Holder::Account(_) => server.auth() == AuthType::Oauth2,
            // If the owner has no credential either, their sync is this one.
            Holder::Nobody => false,
        };
        if is_in_use {
            lists::sync_behind(core, slot);
        }
    }
    lists::sync_for_owner(core, server);
}

fn credentials_changed(core: &Arc<Core>, old: &Config, new: &Config) {
    let connections = new.connections.removed_since(&old.connections).map(|c| Holder::Connection(c.id));
    let removed: Vec<Holder> =
        connections.chain(new.accounts.removed_since(&old.accounts).map(|a| Holder::Account(a.id))).collect();
    if !removed.is_empty() {
        core.upstreams.retire(|key| removed.contains(&key.holder));
        core.lists.forget(|slot| removed.contains(&slot.holder));
    }
    for (_, connection) in new.connections.changed_since(&old.connections) {
        let holder = Holder::Connection(connection.id);
        core.upstreams.retire(|key| key.holder == holder);
        if Credential::of(new, holder).is_some() {
            let slot = core.lists.slot(connection.server, holder);
            slot.state().health = Health::Unknown;
            lists::sync_behind(core, slot);
        }
    }
    let changed = new.connections.changed_since(&old.connections).map(|(_, connection)| connection);
    for server in changed
        .chain(new.connections.removed_since(&old.connections))
        .filter_map(|c| new.servers.get(c.server))
    {
        core.events.server_changed(About::default(), server, "connection");
    }
}
