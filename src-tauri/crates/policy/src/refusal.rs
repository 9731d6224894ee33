//! Why something is not allowed. The gateway puts it into words.

use holdgate_api::RuleAction;

use crate::listed::NameKind;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Refusal {
    /// The key or the agent is gone.
    UnknownCaller,
    /// A client key named another user or workspace.
    NotOwnUser,
    /// With the names of those that the caller sees.
    NoSuchServer {
        asked: String,
        names: Vec<String>,
    },
    /// Several projects have a server of that name.
    SeveralServers {
        asked: String,
        ids: Vec<holdgate_api::Id>,
    },
    /// It was removed, or taken from the caller, since the call named it.
    ServerGone,
    Paused,
    Closed {
        server: String,
        why: Closure,
    },
    /// It got another address while the call waited.
    ServerMoved {
        server: String,
    },
    Denied {
        tool: String,
        server: String,
        access: Access,
    },
    UnknownName {
        kind: NameKind,
        name: String,
        likely: Option<String>,
    },
    /// An alias that fits several servers.
    AmbiguousName(String),
}

/// Why a server must not be contacted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Closure {
    Disabled,
    Quarantined,
    /// With its host.
    OutsideAllowlist(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Allowed,
    NeedsApproval,
    DeniedByRule,
    TurnedOff,
    /// It differs from its pin, and the setting is to block such tools until they are approved.
    Changed,
    /// Under the same setting, its server's pins cannot be read.
    PinUnreadable,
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
