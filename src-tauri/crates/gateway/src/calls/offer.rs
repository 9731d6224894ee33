//! What a caller is offered of each server.

use std::sync::Arc;

use holdgate_api::{AuthType, DEFAULT_USER, Scope};
use holdgate_policy::{Caller, Config, Credential, Gate, Holder, Remedy, SIGN_IN_TOOL, ServerRecord};

use crate::links::lists::{self, ListSlot, ListedTool, Listing, Lists};

pub struct Offer {
    pub server: Arc<ServerRecord>,
    pub credential: Credential,
    pub listing: Option<Arc<Listing>>,
}

impl Offer {
    pub fn of(lists: &Lists, config: &Config, caller: &Caller, server: &Arc<ServerRecord>) -> Self {
        let credential = Credential::resolve(config, lists, server, caller);
        Self {
            listing: lists.listing_in(server.id, credential.holder(), caller.copy_of(server)),
            server: server.clone(),
            credential,
        }
    }

    /// As [`Self::of`], but an admin who has no credential of their own is shown what another has.
    pub fn shown_to(lists: &Lists, config: &Config, caller: &Caller, server: &Arc<ServerRecord>) -> Self {
        let mut offer = Self::of(lists, config, caller, server);
        if !caller.is_admin() || caller.user.as_deref() != Some(DEFAULT_USER) || offer.listing.is_some() {
            return offer;
        }
        let Some(listing) = lists.listings_of(server.id).into_iter().next() else {
            return offer;
        };
        if server.scope() != Scope::User && offer.credential.holder() == Holder::Nobody {
            offer.credential = Credential::of(config, listing.saved.holder).unwrap_or_default();
        }
        Self { listing: Some(listing), ..offer }
    }

    /// One for each server that the caller can use now.
    pub fn all(lists: &Lists, config: &Config, caller: &Caller) -> Vec<Self> {
        let usable = config.servers.iter().filter(|server| caller.can_use(config, server));
        usable.map(|server| Self::of(lists, config, caller, server)).collect()
    }

    pub fn tools<'a>(
        &'a self,
        config: &'a Config,
        caller: &Caller,
    ) -> impl Iterator<Item = ListedTool<'a>> + use<'a> {
        let gate = Gate::new(config, caller, &self.server);
        self.listing
            .iter()
            .flat_map(|listing| listing.tools())
            .filter(move |tool| gate.access(tool.listed).is_offered())
    }

    /// The name on `/mcp` of the stand-in tool, if the caller is offered it.
    pub fn sign_in_tool(&self, config: &Config, caller: &Caller) -> Option<String> {
        let needs_credential = matches!(self.server.auth(), AuthType::Oauth2 | AuthType::Token);
        let is_asked = self.server.scope() == Scope::User
            && matches!(self.credential.remedy(&self.server, caller), Remedy::SignIn | Remedy::EnterKey);
        let is_offered = self.listing.is_none() && needs_credential && is_asked;
        let name = is_offered.then(|| self.server.prefix.public_name(SIGN_IN_TOOL))?;
        (!Gate::new(config, caller, &self.server).denies_name(&name)).then_some(name)
    }

    /// Has lists fetched that are missing or old, without waking a command that has one. Returns the slot if
    /// its first list is on its way.
    pub fn freshen(&self, lists: &Arc<Lists>) -> Option<Arc<ListSlot>> {
        if self.credential.is_missing(&self.server) || (self.server.is_stdio() && self.listing.is_some()) {
            return None;
        }
        let slot = lists.slot(self.server.id, self.credential.holder());
        lists::freshen(lists, &slot);
        slot.listing().is_none().then_some(slot)
    }
}

/// The caller's offers, after a moment's wait for lists that are being fetched for the first time.
pub async fn fresh_offers(
    lists: &Arc<Lists>,
    caller: &Caller,
    is_wanted: impl Fn(&ServerRecord) -> bool,
) -> Vec<Offer> {
    let offers =
        || Offer::all(lists, &lists.config(), caller).into_iter().filter(|offer| is_wanted(&offer.server));
    let present: Vec<Offer> = offers().collect();
    let awaited: Vec<Arc<ListSlot>> = present.iter().filter_map(|offer| offer.freshen(lists)).collect();
    if awaited.is_empty() {
        return present;
    }
    lists::await_first_lists(awaited).await;
    offers().collect()
}
