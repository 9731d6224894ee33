//! Tells clients that their lists have changed.

use std::collections::HashMap;

use holdgate_api::ToolMode;
use holdgate_mcp::ListKind;
use holdgate_policy::{Caller, Config, ConfigChange, Credential, Holder, ServerRecord};
use parking_lot::Mutex;

use super::handler::{Endpoints, SessionOwner};
use crate::calls::Offer;
use crate::links::lists::Lists;

impl Endpoints {
    /// Tells the clients that are offered this server under this credential. At the server's own endpoint they hear
    /// what they would hear from it, even if no list `differs`.
    pub fn follow_list(
        &self,
        server: &ServerRecord,
        holder: Holder,
        window: Option<u64>,
        kind: ListKind,
        differs: bool,
    ) {
        let config = self.state.config();
        let is_affected = |caller: Caller| {
            let own = Credential::resolve(&config, &*self.lists, server, &caller).holder();
            let is_shown =
                || self.lists.listing(server.id, own).is_some_and(|listing| listing.saved.holder == holder);
            caller.has(server) && (window.is_some() || is_shown())
        };
        self.sessions.list_changed(kind, window, |owner| {
            owner.server.map_or(differs, |id| id == server.id)
                && owner.identity.caller(&config).is_some_and(is_affected)
        });
    }

    /// Closes the sessions that are no longer allowed, and tells the others if their lists have changed.
    pub fn follow_config(&self, ConfigChange { old, new }: &ConfigChange) {
        self.sessions.close(|owner| owner.identity.caller(new).is_none());
        let verdicts = Mutex::new(HashMap::new());
        for kind in [ListKind::Tools, ListKind::Prompts, ListKind::Resources] {
            self.sessions.list_changed(kind, None, |owner| {
                let compare = || [old, new].map(|config| Shape::of(&self.lists, config, owner));
                let mut verdicts = verdicts.lock();
                let [before, after] = verdicts.entry(owner.clone()).or_insert_with(compare);
                if kind == ListKind::Tools { before != after } else { before.listings != after.listings }
            });
        }
    }
}

/// All that an owner's lists depend on.
#[derive(Default, PartialEq)]
struct Shape {
    listings: Vec<(u32, u64, String, Option<String>)>,
    per_server: Vec<(Option<String>, Vec<String>)>,
    agent: Option<(Vec<holdgate_api::ToolRule>, ToolMode, bool)>,
    on_tool_change: holdgate_api::OnToolChange,
}

impl Shape {
    fn of(lists: &Lists, config: &Config, owner: &SessionOwner) -> Self {
        let Some(caller) = owner.identity.caller(config) else { return Self::default() };
        let mut offers = Offer::all(lists, config, &caller);
        offers.retain(|offer| owner.server.is_none_or(|id| id == offer.server.id));
        let listing = |Offer { server, listing, .. }: &Offer| {
            Some((
                server.generation,
                listing.as_ref()?.serial,
                server.prefix.full.clone(),
                server.project.clone(),
            ))
        };
        let extras = offers
            .iter()
            .map(|offer| (offer.sign_in_tool(config, &caller), offer.server.disabled_tools.clone()));
        Self {
            listings: offers.iter().filter_map(listing).collect(),
            per_server: extras
                .filter(|(sign_in, disabled)| sign_in.is_some() || !disabled.is_empty())
                .collect(),
            agent: caller
                .agent
                .as_ref()
                .map(|agent| (agent.tool_rules.clone(), agent.tool_mode, agent.result_limit > 0)),
            on_tool_change: config.settings().on_tool_change,
        }
    }
}
