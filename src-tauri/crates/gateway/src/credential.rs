//! Whose credential a request goes out under, and the headers that carry it.

use std::sync::Arc;

use holdgate_api::{AuthType, DEFAULT_USER, Id, Scope, Secret, mask};
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use serde::{Deserialize, Serialize};

use crate::Core;
use crate::caller::Caller;
use crate::error::ApiError;
use crate::links::sign_in::{self, NoToken, Token};
use crate::state::config::{AccountRecord, Config, ConnectionRecord, Owner, ServerRecord};
use crate::state::events::About;

/// Names a credential. Sessions and tool lists are kept per server and holder.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    /// Only the server's own headers, if it has any.
    Nobody,
    Connection(Id),
    Account(Id),
}

/// A connection, a sign-in, a connection that uses a sign-in, or neither.
#[derive(Debug, Clone, Default)]
pub struct Credential {
    pub connection: Option<Arc<ConnectionRecord>>,
    pub account: Option<Arc<AccountRecord>>,
}

/// What is sent with a request.
pub struct Presented {
    pub headers: HeaderMap,
    pub token: Option<Token>,
}

#[derive(Clone)]
pub enum Unusable {
    /// The server needs a credential, and there is none or it is signed out.
    Missing,
    /// An OAuth connection whose sign-in was removed.
    NoConnectedService,
    Locked,
    Failed(ApiError),
}

impl Credential {
    /// The caller's user's, then their agent's, then their workspace's, then the owner's if the server is featured.
    pub fn resolve(core: &Core, config: &Config, server: &ServerRecord, caller: &Caller) -> Self {
        let connection = |workspace: &str, owner| config.active_connection(server.id, workspace, owner);
        let is_personal = server.scope() == Scope::User;
        let uses_oauth = server.auth() == AuthType::Oauth2;
        if let Some(user) = &caller.user {
            if let Some(own) = connection(&caller.workspace, Owner::User(user.clone())) {
                return Self::through(config, own);
            }
            let own = uses_oauth.then(|| config.account(server.subject(), &caller.workspace, user)).flatten();
            if let Some(own) = own.filter(|own| is_personal || core.sign_ins.standing(own.id).has_grant) {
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

    /// Whose events those about this credential are.
    pub fn about(&self) -> About {
        let (user, workspace) = match (self.connection.as_deref(), self.account.as_deref()) {
            (Some(ConnectionRecord { owner: Owner::User(user), workspace, .. }), _) => (user, workspace),
            (None, Some(AccountRecord { user, workspace, .. })) => (user, workspace),
            _ => return About::default(),
        };
        About { user: Some(user.clone()), workspace: Some(workspace.clone()), correlation_id: None }
    }

    /// Empty unless it is an agent's.
    pub fn agent_id(&self) -> String {
        match self.connection.as_ref().map(|connection| &connection.owner) {
            Some(Owner::Agent(id)) => id.to_string(),
            _ => String::new(),
        }
    }

    pub async fn present(&self, core: &Arc<Core>, server: &ServerRecord) -> Result<Presented, Unusable> {
        if self.is_missing(server) {
            return Err(Unusable::Missing);
        }
        let mut presented = Presented { headers: self.fixed_headers(core, server).await?, token: None };
        if let Some(account) = &self.account {
            refuse_plain_http(server)?;
            presented.use_token(sign_in::token(core, account).await?);
        }
        Ok(presented)
    }

    /// The credential overrides the connection's extra headers, which override the server's.
    pub async fn fixed_headers(&self, core: &Core, server: &ServerRecord) -> Result<HeaderMap, Unusable> {
        let mut headers = HeaderMap::new();
        add_all(&mut headers, &server.target.open(&core.vault).await?.headers);
        let Some(connection) = &self.connection else { return Ok(headers) };
        let secrets = connection.secrets.open(&core.vault).await?;
        add_all(&mut headers, &secrets.extra_headers);
        match connection.auth_type {
            AuthType::Oauth2 if self.account.is_none() => return Err(Unusable::NoConnectedService),
            AuthType::Token => {
                let value = format!("{} {}", connection.authorization_scheme, secrets.credentials.expose());
                add(&mut headers, AUTHORIZATION, value.trim());
            }
            _ => {}
        }
        Ok(headers)
    }
}

/// The user's account for the server, which is made if there is none.
pub async fn open_account(
    core: &Arc<Core>,
    server: &ServerRecord,
    workspace: &str,
    user: &str,
) -> Result<Arc<AccountRecord>, ApiError> {
    if let Some(account) = core.config().account(server.subject(), workspace, user) {
        return Ok(account.clone());
    }
    let mut draft = core.edit().await;
    if draft.servers.get(server.id).is_none() {
        return Err(ApiError::not_found(format!("Server '{}' was removed.", server.name), "Add it again."));
    }
    let account = draft.ensure_account(server.subject(), workspace, user);
    draft.commit().await.map(|_| account)
}

impl Presented {
    pub fn use_token(&mut self, token: Token) {
        self.headers.insert(AUTHORIZATION, token.header.clone());
        self.token = Some(token);
    }
}

/// A service's token opens more than this one server, so it never travels unencrypted.
fn refuse_plain_http(server: &ServerRecord) -> Result<(), Unusable> {
    let url = server.target.shown().url.as_deref().unwrap_or_default();
    if url::Url::parse(url)
        .is_ok_and(|url| matches!(url.scheme(), "https" | "wss") || holdgate_net::is_loopback(&url))
    {
        return Ok(());
    }
    let message =
        format!("Server '{}' is reached over plain http, so it is sent no OAuth token.", server.name);
    Err(Unusable::Failed(ApiError::new(
        StatusCode::BAD_REQUEST,
        "insecure_server",
        message,
        "Use its https address.",
    )))
}

fn add_all(headers: &mut HeaderMap, named: &std::collections::BTreeMap<String, Secret>) {
    for (name, value) in named {
        if let Ok(name) = HeaderName::from_bytes(name.as_bytes()) {
            add(headers, name, value.expose());
        }
    }
}

/// Names and values were checked when they were saved.
fn add(headers: &mut HeaderMap, name: HeaderName, value: &str) {
    if let Ok(mut value) = HeaderValue::from_bytes(value.as_bytes()) {
        value.set_sensitive(true);
        headers.insert(name, value);
    }
}

impl From<holdgate_vault::Error> for Unusable {
    fn from(error: holdgate_vault::Error) -> Self {
        if error.is_temporary() { Self::Locked } else { Self::Failed(error.into()) }
    }
}

impl From<NoToken> for Unusable {
    fn from(reason: NoToken) -> Self {
        match reason {
            NoToken::SignedOut => Self::Missing,
            NoToken::Locked => Self::Locked,
            NoToken::Failed(error) => Self::Failed(error),
        }
    }
}
