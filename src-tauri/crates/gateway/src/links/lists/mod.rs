//! The saved lists of each server, per credential. Clients are answered from these, so lists never hold.

mod changes;
mod definition;
mod fetch;
mod listing;
mod pins;
mod slot;
mod sync;

use std::collections::BTreeMap;
use std::sync::Arc;

use holdgate_api::Id;
use parking_lot::Mutex;

pub use changes::{await_current, follow_change};
pub use definition::{Definition, Hints};
pub use fetch::{challenge_of, read_contents};
pub use listing::{Contents, Listing, Name, SavedLists, Tool};
pub use pins::describe_change;
pub use slot::{Health, ListSlot};
pub use sync::{
    account_changed, approve_changes, await_first_lists, freshen, sync, sync_behind, sync_for_owner, sync_now,
};

use crate::credential::Holder;
use crate::state::config::{Config, to_json};
use crate::state::store::{Store, StoreError, Table, Write};

pub struct Lists {
    slots: Mutex<BTreeMap<(Id, Holder), Arc<ListSlot>>>,
    store: Store,
}

impl Lists {
    /// A row that cannot be read is passed over: it can be fetched again.
    pub fn load(store: Store, config: &Config) -> Result<Self, StoreError> {
        let slot = |(_, body): (String, String)| {
            let saved: SavedLists = serde_json::from_str(&body).ok()?;
            let server = config.servers.get(saved.server).filter(|s| s.generation == saved.generation)?;
            let (holder, listing) = (saved.holder, Listing::new(Arc::new(saved), &server.prefix));
            Some(((server.id, holder), ListSlot::new(server.id, holder, Some(listing))))
        };
        Ok(Self {
            slots: Mutex::new(store.load(Table::Lists)?.into_iter().filter_map(slot).collect()),
            store,
        })
    }

    pub fn slot(&self, server: Id, holder: Holder) -> Arc<ListSlot> {
        self.slots
            .lock()
            .entry((server, holder))
            .or_insert_with(|| ListSlot::new(server, holder, None))
            .clone()
    }

    pub fn find(&self, server: Id, holder: Holder) -> Option<Arc<ListSlot>> {
        self.slots.lock().get(&(server, holder)).cloned()
    }

    pub fn slots_of(&self, server: Id) -> Vec<Arc<ListSlot>> {
        let slots = self.slots.lock();
        slots
            .range((server, Holder::Nobody)..(server + 1, Holder::Nobody))
            .map(|(_, slot)| slot.clone())
            .collect()
    }

    /// The holder's own, else the one that the server shows to anybody.
    pub fn listing(&self, server: Id, holder: Holder) -> Option<Arc<Listing>> {
        let of = |holder| self.find(server, holder)?.listing();
        of(holder).or_else(|| of(Holder::Nobody))
    }

    pub fn forget(&self, test: impl Fn(&ListSlot) -> bool) {
        let mut slots = self.slots.lock();
        let forgotten =
            slots.extract_if(.., |_, slot| test(slot)).filter(|(_, slot)| slot.listing().is_some());
        let deletes: Vec<Write> =
            forgotten.map(|(_, slot)| Write::Delete { table: Table::Lists, key: row_key(&slot) }).collect();
        if !deletes.is_empty() {
            drop(self.store.commit(deletes));
        }
    }

    fn holds(&self, slot: &Arc<ListSlot>) -> bool {
        self.find(slot.server, slot.holder).is_some_and(|held| Arc::ptr_eq(&held, slot))
    }
}

fn row_key(slot: &ListSlot) -> String {
    match slot.holder {
        Holder::Nobody => slot.server.to_string(),
        Holder::Connection(id) => format!("{}.connection.{id}", slot.server),
        Holder::Account(id) => format!("{}.account.{id}", slot.server),
    }
}

fn row(slot: &ListSlot, saved: &SavedLists) -> Write {
    Write::Put { table: Table::Lists, key: row_key(slot), body: to_json(saved) }
}
