//! What a caller is offered of each server.

use std::sync::Arc;

use holdgate_api::{AuthType, DEFAULT_USER, Scope};

use super::Gate;
use crate::Core;
use crate::caller::Caller;
use crate::credential::{Credential, Holder};
use crate::links::lists::{self, ListSlot, Listing, Tool};
use crate::state::config::{Config, ServerRecord};

/// The own name of the tool that stands in for those of a server which the caller has never signed in to.
pub const SIGN_IN_TOOL: &str = "sign_in";

pub struct Offer {
    pub server: Arc<ServerRecord>,
    pub credential: Credential,
    pub listing: Option<Arc<Listing>>,
}

impl Offer {
    pub fn of(core: &Core, config: &Config, caller: &Caller, server: &Arc<ServerRecord>) -> Self {
        let credential = Credential::resolve(core, config, server, caller);
        Self {
            listing: core.lists.listing(server.id, credential.holder()),
            server: server.clone(),
            credential,
        }
    }

    /// As [`Self::of`], but an admin who has no credential of their own is shown what another has.
    pub fn shown_to(core: &Core, config: &Config, caller: &Caller, server: &Arc<ServerRecord>) -> Self {
        let mut offer = Self::of(core, config, caller, server);
        if !caller.is_admin() || caller.user.as_deref() != Some(DEFAULT_USER) || offer.listing.is_some() {
            return offer;
        }
        let Some(listing) = core.lists.slots_of(server.id).iter().find_map(|slot| slot.listing()) else {
            return offer;
        };
        if server.scope() != Scope::User && offer.credential.holder() == Holder::Nobody {
            offer.credential = Credential::of(config, listing.saved.holder).unwrap_or_default();
        }
        Self { listing: Some(listing), ..offer }
    }

    /// One for each server that the caller can use now.
    pub fn all(core: &Core, config: &Config, caller: &Caller) -> Vec<Self> {
        let usable = config
            .servers
            .iter()
            .filter(|server| config.settings().enabled && server.is_usable() && caller.has(server));
        usable.map(|server| Self::of(core, config, caller, server)).collect()
    }

    pub fn tools<'a>(
        &'a self,
        config: &'a Config,
        caller: &Caller,
    ) -> impl Iterator<Item = Tool<'a>> + use<'a> {
        let gate = Gate::new(config, caller, &self.server);
        self.listing
            .iter()
            .flat_map(|listing| listing.tools())
            .filter(move |tool| gate.access(*tool).is_offered())
    }

    /// The name on `/mcp` of the stand-in tool, if the caller is offered it.
    pub fn sign_in_tool(&self, config: &Config, caller: &Caller) -> Option<String> {
        let needs_credential = matches!(self.server.auth(), AuthType::Oauth2 | AuthType::Token);
        let is_offered = self.listing.is_none() && needs_credential && may_prompt(&self.server, caller);
        let name = is_offered.then(|| self.server.prefix.public_name(SIGN_IN_TOOL))?;
        (!Gate::new(config, caller, &self.server).denies_name(&name)).then_some(name)
    }

    /// Has lists fetched that are missing or old, without waking a command that has one. Returns the slot if
    /// its first list is on its way.
    pub fn freshen(&self, core: &Arc<Core>) -> Option<Arc<ListSlot>> {
        if self.credential.is_missing(&self.server) || (self.server.is_stdio() && self.listing.is_some()) {
            return None;
        }
        let slot = core.lists.slot(self.server.id, self.credential.holder());
        lists::freshen(core, &slot);
        slot.listing().is_none().then_some(slot)
    }
}

/// Only a server whose credentials are personal asks a caller for one, and never an anonymous caller.
pub fn may_prompt(server: &ServerRecord, caller: &Caller) -> bool {
    server.scope() == Scope::User && caller.user.is_some() && !server.needs_no_person()
}

/// The caller's offers, after a moment's wait for lists that are being fetched for the first time.
pub async fn fresh_offers(
    core: &Arc<Core>,
    caller: &Caller,
    is_wanted: impl Fn(&ServerRecord) -> bool,
) -> Vec<Offer> {
    let offers =
        || Offer::all(core, &core.config(), caller).into_iter().filter(|offer| is_wanted(&offer.server));
    let present: Vec<Offer> = offers().collect();
    let awaited: Vec<Arc<ListSlot>> = present.iter().filter_map(|offer| offer.freshen(core)).collect();
    if awaited.is_empty() {
        return present;
    }
    lists::await_first_lists(awaited).await;
    offers().collect()
}
