//! The saved lists of each server, per credential. Clients are answered from these, so lists never hold.

mod approval;
mod changes;
mod definition;
mod fetch;
mod health;
mod listing;
mod read;
mod slot;
mod sync;
mod upkeep;
mod windows;

use std::collections::BTreeMap;
use std::mem::discriminant;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use holdgate_api::{Changed, Id, Time};
use holdgate_policy::{Config, CopyChoice, Defined, Holder, Knowledge, ListedNames, Name, ServerRecord};
use parking_lot::Mutex;

use self::listing::SavedLists;
use super::exchanges::Exchanges;
use super::sign_in::SignIns;
use super::upstreams::Upstreams;
use crate::json::to_json;
use crate::state::GatewayState;
use crate::state::events::About;
use crate::state::store::{StoreError, Table, Write};
pub use approval::{approve_changes, describe_changes};
pub use changes::{await_current, follow_change, refresh};
pub use definition::Definition;

pub use health::Health;
pub use listing::{Contents, ListedTool, Listing};
pub use read::{ListRequest, read_lists};
pub use slot::ListSlot;
pub use sync::{await_first_lists, freshen, sync_behind, sync_now};
pub use upkeep::{follow_config, follow_grant, sync_for_owner};
pub use windows::{follow_call, renew_copies, sync_for_call, window_slot};

/// A server, a credential, and the window if the lists are one window's own.
type SlotKey = (Id, Holder, Option<u64>);

pub struct Lists {
    state: Arc<GatewayState>,
    upstreams: Arc<Upstreams>,
    exchanges: Arc<Exchanges>,
    sign_ins: Arc<SignIns>,
    /// A listing is replaced only under this lock, from the configuration and the pins as they are then.
    slots: Mutex<BTreeMap<SlotKey, Arc<ListSlot>>>,
    /// Rises whenever the answers of [`Knowledge`] may have changed.
    version: AtomicU64,
}

impl Lists {
    /// A row that cannot be read is passed over: it can be fetched again.
    pub fn load(
        state: &Arc<GatewayState>,
        upstreams: &Arc<Upstreams>,
        exchanges: &Arc<Exchanges>,
        sign_ins: &Arc<SignIns>,
    ) -> Result<Arc<Self>, StoreError> {
        let config = state.config();
        let slot = |(_, body): (String, String)| {
            let saved: SavedLists = serde_json::from_str(&body).ok()?;
            let server = config.servers.get(saved.server).filter(|s| s.generation == saved.generation)?;
            let (holder, listing) =
                (saved.holder, Listing::new(saved.into(), &server.prefix, &state.pins.of(server.id)));
            Some(((server.id, holder, None), ListSlot::new(server.id, holder, None, Some(listing))))
        };
        let slots = Mutex::new(state.store.load(Table::Lists)?.into_iter().filter_map(slot).collect());
        let (state, exchanges, sign_ins) = (state.clone(), exchanges.clone(), sign_ins.clone());
        Ok(Arc::new(Self {
            state,
            upstreams: upstreams.clone(),
            exchanges,
            sign_ins,
            slots,
            version: AtomicU64::new(0),
        }))
    }

    pub fn config(&self) -> Arc<Config> {
        self.state.config()
    }

    pub fn version(&self) -> u64 {
        self.version.load(Ordering::Acquire)
    }

    pub fn slot(&self, server: Id, holder: Holder) -> Arc<ListSlot> {
        self.slots
            .lock()
            .entry((server, holder, None))
            .or_insert_with(|| ListSlot::new(server, holder, None, None))
            .clone()
    }

    pub fn find(&self, server: Id, holder: Holder) -> Option<Arc<ListSlot>> {
        self.find_in(server, holder, None)
    }

    fn find_in(&self, server: Id, holder: Holder, window: Option<u64>) -> Option<Arc<ListSlot>> {
        self.slots.lock().get(&(server, holder, window)).cloned()
    }

    fn windows_that_differ(&self, saved: &ListSlot) -> Vec<Arc<ListSlot>> {
        let differs = |slot: &&Arc<ListSlot>| {
            slot.holder == saved.holder && slot.reader.is_some() && slot.listing().is_some()
        };
        slots_in(&self.slots.lock(), saved.server).filter(differs).cloned().collect()
    }

    pub fn slots_of(&self, server: Id) -> Vec<Arc<ListSlot>> {
        slots_in(&self.slots.lock(), server).filter(|slot| slot.reader.is_none()).cloned().collect()
    }

    /// The saved ones, and the windows' own.
    pub fn listings_of(&self, server: Id) -> Vec<Arc<Listing>> {
        slots_in(&self.slots.lock(), server).filter_map(|slot| slot.listing()).collect()
    }

    /// The holder's own, else the one that the server shows to anybody.
    pub fn listing(&self, server: Id, holder: Holder) -> Option<Arc<Listing>> {
        let of = |holder| self.find(server, holder)?.listing();
        of(holder).or_else(|| of(Holder::Nobody))
    }

    /// The copy's own, where it has any.
    pub fn listing_in(&self, server: Id, holder: Holder, copy: CopyChoice) -> Option<Arc<Listing>> {
        let own =
            if let CopyChoice::Window(id) = copy { self.find_in(server, holder, Some(id)) } else { None };
        own.and_then(|own| own.listing()).or_else(|| self.listing(server, holder))
    }

    pub fn note_health(&self, server: &ServerRecord, slot: &ListSlot, health: Health) {
        let was = std::mem::replace(&mut slot.state().health, health.clone());
        if discriminant(&was) != discriminant(&health)
            && (&was, &health) != (&Health::Unknown, &Health::Ready)
        {
            self.state.events.server_changed(About::default(), server, "status");
        } else if was != health {
            self.state.events.hint(Changed::Overview);
        }
    }

    /// Pins what is to be pinned of a fetched list, and puts it in its slot. `None` if the slot was outdated meanwhile.
    fn take_in(
        &self,
        slot: &Arc<ListSlot>,
        contents: Contents,
        has_tools: bool,
    ) -> Option<(Arc<ServerRecord>, Arc<Listing>)> {
        let slots = self.slots.lock();
        slots.get(&(slot.server, slot.holder, slot.window())).filter(|held| Arc::ptr_eq(held, slot))?;
        let server = self.state.config().servers.get(slot.server)?.clone();
        let open = slots.get(&(server.id, Holder::Nobody, None)).and_then(|open| open.listing());
        let was_listed =
            |name: &str| open.as_ref().is_some_and(|open| open.tool(&Name::Own(name.to_owned())).is_some());
        let tools: Vec<Defined> = contents.tools.iter().map(Definition::defined).collect();
        if has_tools {
            self.state.pins.take_in(server.id, slot.holder, &tools, was_listed);
        }
        let (generation, holder, changed_at) = (server.generation, slot.holder, Time::now());
        let saved = SavedLists { server: server.id, generation, holder, contents, changed_at };
        if slot.reader.is_none() {
            drop(self.state.store.commit(vec![Write::Put {
                table: Table::Lists,
                key: row_key(slot),
                body: to_json(&saved),
            }]));
        }
        let listing = Listing::new(saved.into(), &server.prefix, &self.state.pins.of(server.id));
        slot.state().listing = Some(listing.clone());
        self.version.fetch_add(1, Ordering::Release);
        Some((server, listing))
    }

    /// After a change to the server's prefix or its pins.
    fn judge_again(&self, server: Id) {
        let (slots, config) = (self.slots.lock(), self.state.config());
        for slot in slots_in(&slots, server) {
            if let (Some(listing), Some(server)) = (&mut slot.state().listing, config.servers.get(server)) {
                *listing =
                    Listing::new(listing.saved.clone(), &server.prefix, &self.state.pins.of(server.id));
            }
        }
        self.version.fetch_add(1, Ordering::Release);
    }

    fn forget(&self, test: impl Fn(&ListSlot) -> bool) {
        let mut slots = self.slots.lock();
        let forgotten = slots
            .extract_if(.., |_, slot| test(slot))
            .filter(|(_, slot)| slot.listing().is_some() && slot.reader.is_none());
        let deletes = forgotten.map(|(_, slot)| Write::Delete { table: Table::Lists, key: row_key(&slot) });
        drop(self.state.store.commit(deletes.collect()));
    }

    fn holds(&self, slot: &Arc<ListSlot>) -> bool {
        self.find_in(slot.server, slot.holder, slot.window()).is_some_and(|held| Arc::ptr_eq(&held, slot))
    }
}

impl Knowledge for Lists {
    fn has_grant(&self, account: Id) -> bool {
        self.sign_ins.standing(account).has_grant
    }

    fn names(&self, server: Id, holder: Holder, copy: CopyChoice) -> Option<Arc<ListedNames>> {
        Some(self.listing_in(server, holder, copy)?.names.clone())
    }
}

fn slots_in(slots: &BTreeMap<SlotKey, Arc<ListSlot>>, server: Id) -> impl Iterator<Item = &Arc<ListSlot>> {
    slots.range((server, Holder::Nobody, None)..(server + 1, Holder::Nobody, None)).map(|(_, slot)| slot)
}

fn row_key(slot: &ListSlot) -> String {
    match slot.holder {
        Holder::Nobody => slot.server.to_string(),
        Holder::Connection(id) => format!("{}.connection.{id}", slot.server),
        Holder::Account(id) => format!("{}.account.{id}", slot.server),
    }
}
