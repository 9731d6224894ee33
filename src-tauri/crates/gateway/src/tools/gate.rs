//! The one place that decides whether a caller gets a tool. Lists, searches and calls all ask here.

use std::sync::Arc;

use holdgate_api::{OnToolChange, RuleAction};

use super::Rules;
use crate::caller::Caller;
use crate::links::lists::{Hints, Tool};
use crate::state::config::{Config, ServerRecord};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Allowed,
    NeedsApproval,
    DeniedByRule,
    TurnedOff,
    /// Its definition changed, and the setting is to block such tools until they are approved.
    Changed,
}

impl Access {
    pub fn is_offered(self) -> bool {
        matches!(self, Self::Allowed | Self::NeedsApproval)
    }

    pub fn action(self) -> RuleAction {
        match self {
            Self::Allowed => RuleAction::Allow,
            Self::NeedsApproval => RuleAction::Ask,
            _ => RuleAction::Deny,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Gate<'a> {
    server: &'a Arc<ServerRecord>,
    rules: &'a Rules,
    blocks_changes: bool,
}

impl<'a> Gate<'a> {
    pub fn new(config: &'a Config, caller: &Caller, server: &'a Arc<ServerRecord>) -> Self {
        let blocks_changes = config.settings().on_tool_change == OnToolChange::Block;
        Self { server, rules: config.rules_of(caller.agent.as_ref()), blocks_changes }
    }

    pub fn access(&self, tool: Tool<'_>) -> Access {
        if self.server.hides_tool(&tool.definition.name) {
            return Access::TurnedOff;
        }
        match self.deciding_rule(tool).map(|(_, action)| action) {
            Some(RuleAction::Deny) => Access::DeniedByRule,
            _ if tool.is_changed && self.blocks_changes => Access::Changed,
            Some(RuleAction::Ask) => Access::NeedsApproval,
            _ => Access::Allowed,
        }
    }

    pub fn deciding_rule(&self, tool: Tool<'_>) -> Option<(usize, RuleAction)> {
        if self.rules.is_empty() {
            return None;
        }
        self.rules
            .deciding([tool.public_name, &self.server.prefix.long_name(&tool.definition.name)], tool.hints)
    }

    /// For a tool whose definition is not known yet: whether it is denied whatever that turns out to be.
    pub fn denies_name(&self, public_name: &str) -> bool {
        let is_denied =
            |hints| matches!(self.rules.deciding([public_name; 2], hints), Some((_, RuleAction::Deny)));
        Hints::ALL.into_iter().all(is_denied)
    }

    /// Whether a name that is in no list may go to the server. Where anything is restricted it may not: the
    /// server could take it for another spelling of a tool that is.
    pub fn lets_unlisted_through(&self) -> bool {
        self.rules.is_empty() && self.server.disabled_tools.is_empty() && !self.blocks_changes
    }
}
