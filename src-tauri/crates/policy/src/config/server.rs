//! A server, as it is stored.

use std::collections::BTreeMap;

use holdgate_api::{
    AuthType, GrantType, Id, OAuthSettings, SandboxSettings, Scope, Secret, Sharing, Time, Transport, mask,
};
use serde::{Deserialize, Serialize};

use super::guarded::{Guarded, Mask, masked_values};
use super::records::Subject;
use crate::names::Prefix;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServerRecord {
    pub id: Id,
    pub name: String,
    pub description: String,
    pub image: Option<String>,
    /// An absolute path. A name is unique among the servers of one project, and among those of none.
    pub project: Option<String>,
    pub workspace: String,
    pub target: Guarded<Target>,
    pub sandbox: Option<SandboxSettings>,
    /// Rises when the URL or the command changes. What was learned about the old one is then dropped.
    pub generation: u32,
    pub transport: Transport,
    /// As the person set it.
    pub auth_type: AuthType,
    /// As the server's answers showed it.
    pub detected_auth: AuthType,
    /// It had shared connections when it turned out to take OAuth too, and those stay in use.
    pub stays_shared: bool,
    pub auth_scope: Option<Scope>,
    pub oauth_service: Option<Id>,
    pub tool_prefix: Option<String>,
    /// Set by [`super::Config::put_server`].
    pub prefix: Prefix,
    pub disabled_tools: Vec<String>,
    pub is_enabled: bool,
    pub is_featured: bool,
    pub quarantined: bool,
    pub idle_seconds: u32,
    /// `None` as 0.1.0 stored it, which had only `per_agent`.
    pub copies: Option<Sharing>,
    pub per_agent: bool,
    pub timeout_ms: Option<u32>,
    pub created_at: Time,
    pub updated_at: Time,
}

/// How a server is reached: every field that can hold a secret.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Target {
    pub url: Option<String>,
    pub headers: BTreeMap<String, Secret>,
    pub oauth: OAuthSettings,
    pub command: Option<String>,
    pub args: Vec<String>,
    pub env: BTreeMap<String, Secret>,
    pub cwd: Option<String>,
}

impl Mask for Target {
    fn masked(&self) -> Self {
        let masked_params = |params: &BTreeMap<String, String>| {
            let shown = |name: &str, value: &str| match mask::is_secret_name(name) {
                true => mask::value(value),
                false => value.to_owned(),
            };
            params.iter().map(|(name, value)| (name.clone(), shown(name, value))).collect()
        };
        let mut oauth = OAuthSettings {
            extra_params: self.oauth.extra_params.as_ref().map(masked_params),
            extra_token_params: self.oauth.extra_token_params.as_ref().map(masked_params),
            ..self.oauth.clone()
        };
        for (_, secret) in oauth.secrets_mut() {
            *secret = secret.as_ref().map(Secret::masked);
        }
        let mut shown = Self {
            headers: masked_values(&self.headers),
            oauth,
            args: mask::args(&self.args),
            env: masked_values(&self.env),
            ..self.clone()
        };
        shown.addresses_mut().flatten().for_each(|text| *text = mask::url(text));
        shown
    }
}

impl Target {
    /// The fields that are a single text, of which only a part may be secret.
    pub fn addresses_mut(&mut self) -> impl Iterator<Item = &mut Option<String>> {
        [&mut self.url, &mut self.command].into_iter().chain(self.oauth.endpoints_mut())
    }

    /// True of what an earlier version took for masked, if it missed a secret.
    pub fn shows_secret(&self) -> bool {
        !mask::secrets_in_args(&self.args).is_empty()
            || self.clone().addresses_mut().flatten().any(|text| !mask::secrets_in_url(text).is_empty())
    }
}

impl ServerRecord {
    pub fn is_stdio(&self) -> bool {
        self.target.shown().command.is_some()
    }

    pub fn sharing(&self) -> Sharing {
        match self.copies {
            Some(chosen) => chosen,
            None if self.per_agent => Sharing::PerAgent,
            None if self.is_stdio() => Sharing::Shared,
            None => Sharing::PerClient,
        }
    }

    /// `copies` holds over `per_agent`, which turns its own choice on or off as it did in 0.1.0.
    pub fn share(&mut self, copies: Option<Sharing>, per_agent: Option<bool>) {
        let chosen = copies.unwrap_or(match (per_agent, self.sharing()) {
            (Some(true), _) => Sharing::PerAgent,
            (Some(false), Sharing::PerAgent) => Sharing::Shared,
            (_, present) => present,
        });
        if chosen != self.sharing() {
            (self.copies, self.per_agent) = (Some(chosen), chosen == Sharing::PerAgent);
        }
    }

    /// As set, else as the OAuth settings imply, else as detected.
    pub fn auth(&self) -> AuthType {
        match self.auth_type {
            AuthType::Auto if self.is_stdio() => AuthType::None,
            AuthType::Auto
                if self.oauth_service.is_some()
                    || self.needs_no_person()
                    || self.grant() == GrantType::Enterprise =>
            {
                AuthType::Oauth2
            }
            AuthType::Auto => self.detected_auth,
            declared => declared,
        }
    }

    pub fn scope(&self) -> Scope {
        let is_personal = self.auth() == AuthType::Oauth2 && !self.needs_no_person() && !self.stays_shared;
        self.auth_scope.unwrap_or(if is_personal { Scope::User } else { Scope::Workspace })
    }

    pub fn grant(&self) -> GrantType {
        self.target.shown().oauth.grant.unwrap_or_default()
    }

    pub fn needs_no_person(&self) -> bool {
        self.grant().needs_no_person()
    }

    /// Whether a session that was opened for one of these serves the other too.
    pub fn is_reached_like(&self, other: &Self) -> bool {
        let how =
            |server: &Self| (server.transport, server.idle_seconds, server.sharing(), server.timeout_ms);
        (&self.target, &self.project, &self.sandbox) == (&other.target, &other.project, &other.sandbox)
            && how(self) == how(other)
    }

    /// What a person signs in to in order to use this server.
    pub fn subject(&self) -> Subject {
        self.oauth_service.map_or(Subject::Server(self.id), Subject::Service)
    }
}
