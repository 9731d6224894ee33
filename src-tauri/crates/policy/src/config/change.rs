//! What a change to the configuration outdates.

use std::sync::Arc;

use holdgate_api::Id;

use super::records::Holder;
use super::server::ServerRecord;
use super::snapshot::Config;

#[derive(Debug, Clone)]
pub struct ConfigChange {
    pub old: Arc<Config>,
    pub new: Arc<Config>,
}

impl ConfigChange {
    /// Those that were added or edited, or that the allowlist has let in or shut out.
    pub fn servers(&self) -> impl Iterator<Item = &Arc<ServerRecord>> {
        let Self { old, new } = self;
        new.servers.iter().filter(|server| {
            let before = old.servers.get(server.id).filter(|before| Arc::ptr_eq(before, server));
            before.is_none_or(|before| old.is_usable(before) != new.is_usable(server))
        })
    }

    pub fn changes_network(&self) -> bool {
        !self.old.settings.has_network_of(&self.new.settings)
    }

    /// Whether even the calls that are at the server must end.
    pub fn closes(&self, server: Id) -> bool {
        !self.new.servers.get(server).is_some_and(|server| self.new.is_usable(server))
    }

    pub fn outdates_session(&self, server: Id, holder: Holder) -> bool {
        let (old, new) = (&self.old.connections, &self.new.connections);
        matches!(holder, Holder::Connection(id) if old.get(id) != new.get(id))
            || self.outdates_lists(server, holder)
            || self.edit(server).is_some_and(|(old, new)| {
                !old.is_reached_like(new)
                    || ((!new.is_stdio() || new.sandbox.is_some()) && self.changes_network())
            })
    }

    pub fn outdates_lists(&self, server: Id, holder: Holder) -> bool {
        let edit = self.edit(server);
        self.new.servers.get(server).is_none()
            || edit.is_some_and(|(old, new)| old.generation != new.generation)
            || match holder {
                Holder::Nobody => false,
                Holder::Connection(id) => self.new.connections.get(id).is_none(),
                // The sign-ins to a service live on, but their tokens are no longer for this server.
                Holder::Account(id) => {
                    self.new.accounts.get(id).is_none()
                        || edit.is_some_and(|(old, new)| old.subject() != new.subject())
                }
            }
    }

    /// Whether the server may now answer otherwise than it did.
    pub fn calls_for_sync(&self, server: Id) -> bool {
        let how = |server: &ServerRecord| (server.auth_type, server.auth_scope, server.oauth_service);
        let is_as_before = |(old, new): (&ServerRecord, &ServerRecord)| {
            self.old.is_usable(old) && old.is_reached_like(new) && how(old) == how(new)
        };
        !self.closes(server) && !self.edit(server).is_some_and(is_as_before)
    }

    /// Whether a sign-in that was begun for the server has lost its purpose.
    pub fn outdates_sign_in(&self, server: Id) -> bool {
        let is_elsewhere = |(old, new): (&ServerRecord, &ServerRecord)| {
            old.target != new.target || old.subject() != new.subject()
        };
        self.closes(server) || self.edit(server).is_some_and(is_elsewhere)
    }

    /// The server as it was and as it is.
    pub fn edit(&self, server: Id) -> Option<(&ServerRecord, &ServerRecord)> {
        Some((self.old.servers.get(server)?, self.new.servers.get(server)?))
    }
}
