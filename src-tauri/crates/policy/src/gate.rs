//! The one place that decides whether a caller gets a tool. Lists, searches and calls all ask here.

use holdgate_api::{OnToolChange, RuleAction};

use crate::caller::Caller;
use crate::config::{Config, ServerRecord};
use crate::listed::Listed;
use crate::patterns::Patterns;
use crate::refusal::Access;
use crate::rules::Rules;

/// The own name of the tool that stands in for those of a server which the caller has never signed in to.
pub const SIGN_IN_TOOL: &str = "sign_in";

#[derive(Clone, Copy)]
pub struct Gate<'a> {
    server: &'a ServerRecord,
    disabled: Option<&'a Patterns>,
    rules: Option<&'a Rules>,
    blocks_changes: bool,
}

impl<'a> Gate<'a> {
    pub fn new(config: &'a Config, caller: &Caller, server: &'a ServerRecord) -> Self {
        Self {
            server,
            disabled: config.disabled_tools_of(server.id),
            rules: caller.agent.as_ref().and_then(|agent| config.rules_of(agent.id)),
            blocks_changes: config.settings().on_tool_change == OnToolChange::Block,
        }
    }

    pub fn access(&self, tool: &Listed) -> Access {
        let last_match = self.disabled.and_then(|patterns| patterns.matching(&tool.own_name).max());
        if last_match
            .is_some_and(|at| !self.server.disabled_tools.get(at).is_some_and(|it| it.starts_with('!')))
        {
            return Access::TurnedOff;
        }
        match self.deciding_rule(tool).map(|(_, action)| action) {
            Some(RuleAction::Deny) => Access::DeniedByRule,
            _ if tool.has_unreadable_pin && self.blocks_changes => Access::PinUnreadable,
            _ if tool.is_changed && self.blocks_changes => Access::Changed,
            Some(RuleAction::Ask) => Access::NeedsApproval,
            _ => Access::Allowed,
        }
    }

    pub fn deciding_rule(&self, tool: &Listed) -> Option<(usize, RuleAction)> {
        self.rules?.deciding(&self.server.prefix, &tool.own_name, &tool.public_name, tool.hints)
    }

    /// For a tool whose definition is not known yet: whether it is denied whatever that turns out to be.
    pub fn denies_name(&self, public_name: &str) -> bool {
        self.rules.is_some_and(|rules| rules.denies(public_name))
    }

    /// Whether a name that is in no list may go to the server. Where anything is restricted it may not: the
    /// server could take it for another spelling of a tool that is.
    pub(crate) fn lets_unlisted_through(&self) -> bool {
        self.rules.is_none() && self.disabled.is_none() && !self.blocks_changes
    }
}
