//! Whose credential a request goes out under.

use std::sync::Arc;

use holdgate_api::{AuthType, DEFAULT_USER, Id, Scope, mask};

use crate::caller::Caller;
use crate::config::{AccountRecord, Config, ConnectionRecord, Holder, Owner, ServerRecord};
use crate::copies::CopyChoice;
use crate::listed::ListedNames;

/// A connection, a sign-in, a connection that uses a sign-in, or neither.
#[derive(Debug, Clone, Default)]
pub struct Credential {
    pub connection: Option<Arc<ConnectionRecord>>,
    pub account: Option<Arc<AccountRecord>>,
}

/// Only a server whose credentials are personal asks its caller for one, and never a guest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    /// Its tokens need no person, and are kept in the account of the default user.
    OpenOwnAccount,
    TellAdmin,
    SignIn,
    EnterKey,
}

/// What a decision needs to know besides the configuration.
pub trait Knowledge {
    fn has_grant(&self, account: Id) -> bool;
    /// The copy's own lists, else the holder's, else those that the server shows to anybody.
    fn names(&self, server: Id, holder: Holder, copy: CopyChoice) -> Option<Arc<ListedNames>>;
}

impl Credential {
    /// The caller's user's, then their agent's, then their workspace's, then the owner's if the server is featured.
    pub fn resolve(config: &Config, known: &impl Knowledge, server: &ServerRecord, caller: &Caller) -> Self {
        let connection = |workspace: &str, owner| config.active_connection(server.id, workspace, owner);
        let is_personal = server.scope() == Scope::User;
        let uses_oauth = server.auth() == AuthType::Oauth2;
        if let Some(user) = &caller.user {
            if let Some(own) = connection(&caller.workspace, Owner::User(user.clone())) {
                return Self::through(config, own);
            }
            let own = uses_oauth.then(|| config.account(server.subject(), &caller.workspace, user)).flatten();
            if let Some(own) = own.filter(|own| is_personal || known.has_grant(own.id)) {
                return Self { connection: None, account: Some(own.clone()) };
            }
        }
        if is_personal {
            return Self::default();
        }
        let shared = (caller.agent.as_ref())
            .and_then(|agent| connection(&caller.workspace, Owner::Agent(agent.id)))
            .or_else(|| connection(&caller.workspace, Owner::Workspace))
            .or_else(|| connection(&server.workspace, Owner::Workspace).filter(|_| server.is_featured));
        match shared {
            Some(shared) => Self::through(config, shared),
            None if server.needs_no_person() => {
                let account = config.account(server.subject(), &server.workspace, DEFAULT_USER).cloned();
                Self { connection: None, account }
            }
            None => Self::default(),
        }
    }

    /// `None` if the holder is gone or turned off.
    pub fn of(config: &Config, holder: Holder) -> Option<Self> {
        match holder {
            Holder::Nobody => Some(Self::default()),
            Holder::Connection(id) => {
                config.connections.get(id).filter(|c| c.is_active).map(|c| Self::through(config, c))
            }
            Holder::Account(id) => {
                Some(Self { connection: None, account: Some(config.accounts.get(id)?.clone()) })
            }
        }
    }

    fn through(config: &Config, connection: &Arc<ConnectionRecord>) -> Self {
        let account = connection.account.filter(|_| connection.auth_type == AuthType::Oauth2);
        Self {
            connection: Some(connection.clone()),
            account: account.and_then(|id| config.accounts.get(id)).cloned(),
        }
    }

    pub fn holder(&self) -> Holder {
        match (&self.connection, &self.account) {
            (Some(connection), _) => Holder::Connection(connection.id),
            (None, Some(account)) => Holder::Account(account.id),
            (None, None) => Holder::Nobody,
        }
    }

    /// Whether it is known, without asking, that the server wants a credential that is not there. One whose
    /// need was only detected is asked all the same: it may have tools that are open to all.
    pub fn is_missing(&self, server: &ServerRecord) -> bool {
        let target = server.target.shown();
        let has_own_key = || {
            let has_masked_url = target.url.as_ref().is_some_and(|url| url.contains(mask::MASK));
            server.scope() != Scope::User
                && (has_masked_url || target.headers.keys().any(|name| mask::is_secret_name(name)))
        };
        self.holder() == Holder::Nobody
            && !server.is_stdio()
            && match server.auth_type {
                AuthType::Oauth2 => true,
                AuthType::Token => !has_own_key(),
                AuthType::Auto => server.oauth_service.is_some() || server.needs_no_person(),
                AuthType::None => false,
            }
    }

    /// Whether a refusal is mended by a sign-in, rather than by an API key.
    pub fn is_oauth(&self, server: &ServerRecord) -> bool {
        self.connection.as_ref().map_or(server.auth(), |connection| connection.auth_type) == AuthType::Oauth2
    }

    /// What mends it when this credential is missing or refused.
    pub fn remedy(&self, server: &ServerRecord, caller: &Caller) -> Remedy {
        if server.needs_no_person() && self.holder() == Holder::Nobody {
            Remedy::OpenOwnAccount
        } else if caller.is_guest() || server.needs_no_person() {
            Remedy::TellAdmin
        } else if !self.is_oauth(server) {
            Remedy::EnterKey
        } else if server.scope() == Scope::User {
            Remedy::SignIn
        } else {
            Remedy::TellAdmin
        }
    }

    /// Whether a challenge in an error result is for us. Where no sign-in could answer it, it is the client's.
    pub fn takes_challenge_in_result(&self, server: &ServerRecord) -> bool {
        let is_open = server.auth_type == AuthType::Auto && self.holder() == Holder::Nobody;
        !server.is_stdio() && (is_open || self.is_oauth(server))
    }
}
