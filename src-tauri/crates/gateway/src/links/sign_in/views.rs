//! Sign-ins as the API shows them.

use std::sync::atomic::Ordering;

use holdgate_api::{
    ConnectedService, ConnectedServiceSummary, Id, OAuthStatus, Problem, ServiceInfo, SignInState, Time,
};
use holdgate_policy::{AccountRecord, Caller, Config, ServerRecord, Subject};
use url::Url;

use super::coordinator::TroubleKind;
use super::{SignIns, login};
use crate::error::Result;

/// How an account stands, from memory.
pub struct Standing {
    pub state: SignInState,
    /// Also true while a grant from an earlier run may be in a vault that has not been read.
    pub has_grant: bool,
    /// It has a grant, and no server has turned its fresh token away.
    pub is_authenticated: bool,
    /// It had a grant, and the person did not sign out.
    pub has_lapsed: bool,
    pub is_locked: bool,
    pub expires_at: Option<Time>,
    pub has_refresh_token: bool,
    pub scheme: &'static str,
    pub scopes: Vec<String>,
    pub issuer: Option<String>,
    pub problem: Option<Problem>,
}

impl SignIns {
    pub fn standing(&self, account: Id) -> Standing {
        let account = self.accounts.lock().get(&account).cloned();
        let now = account.as_ref().map(|account| account.coordinator.snapshot());
        let held = now.as_ref().and_then(|now| now.grant.as_ref());
        let grant = held.map(|held| &held.grant);
        let trouble = now.as_ref().and_then(|now| now.trouble.as_ref());
        let is_unread = now.as_ref().is_some_and(|now| !now.is_read);
        let has_grant =
            grant.is_some() || (is_unread && account.as_ref().is_some_and(|account| !account.is_new));
        let error =
            trouble.map(|trouble| &trouble.error).or(now.as_ref().and_then(|now| now.ending.as_ref()));
        Standing {
            state: match now.as_ref().map_or(SignInState::SignedOut, |now| now.state) {
                SignInState::SignedOut if has_grant => SignInState::Valid,
                state => state,
            },
            has_grant,
            is_authenticated: has_grant
                && !held.is_some_and(|held| held.is_turned_away.load(Ordering::Relaxed)),
            has_lapsed: !has_grant
                && account.as_ref().is_some_and(|account| account.memory.lock().scopes.is_some()),
            is_locked: trouble.is_some_and(|trouble| trouble.kind == TroubleKind::Locked),
            expires_at: grant.and_then(|grant| grant.expires_at()).map(Time::from),
            has_refresh_token: grant.is_some_and(|grant| grant.can_refresh()),
            scheme: grant.map_or("Bearer", |grant| grant.scheme()),
            scopes: grant.map(|grant| grant.scopes().to_vec()).unwrap_or_default(),
            issuer: grant.map(|grant| grant.client().issuer.clone()),
            problem: error.map(|error| error.problem()),
        }
    }
}

pub fn oauth_status(sign_ins: &SignIns, caller: &Caller, server: &ServerRecord) -> Result<OAuthStatus> {
    let (workspace, user) = login::holder(caller, Some(server))?;
    // No account has the id 0, which so stands as signed out.
    let id =
        sign_ins.state.config().account(server.subject(), workspace, user).map_or(0, |account| account.id);
    let standing = sign_ins.standing(id);
    let round = sign_ins.accounts.lock().get(&id).and_then(|account| account.coordinator.round());
    Ok(OAuthStatus {
        server_id: server.id,
        server_name: server.name.clone(),
        user: user.to_owned(),
        workspace: workspace.to_owned(),
        state: standing.state,
        oauth_authenticated: standing.is_authenticated,
        expires_at: standing.expires_at,
        has_refresh_token: standing.has_refresh_token,
        scopes: standing.scopes,
        sign_in: round.and_then(|round| round.flow.view()),
        problem: standing.problem,
    })
}

pub fn connected_service(
    sign_ins: &SignIns,
    config: &Config,
    caller: &Caller,
    account: &AccountRecord,
) -> ConnectedService {
    let standing = sign_ins.standing(account.id);
    let summary = connected_service_summary(config, account);
    let service = match account.subject {
        Subject::Service(id) => config.services.get(id),
        Subject::Server(_) => None,
    };
    let issuer = standing.issuer.as_deref().filter(|_| service.is_none()).and_then(host_of);
    let last_segment =
        |scope: &String| scope.trim_end_matches('/').rsplit('/').next().unwrap_or(scope).to_owned();
    ConnectedService {
        id: account.id,
        provider: issuer.unwrap_or(summary.provider),
        service: summary.service,
        user: summary.user,
        workspace: summary.workspace,
        state: standing.state,
        expires_at: standing.expires_at,
        has_refresh_token: standing.has_refresh_token,
        scope: standing.scopes.join(" "),
        scope_names: standing.scopes.iter().map(last_segment).collect(),
        scopes: standing.scopes,
        token_type: standing.scheme.to_ascii_lowercase(),
        service_info: service.map(|service| ServiceInfo {
            id: service.id,
            name: service.name.clone(),
            display_name: service.display_name.clone(),
            logo: service.image.clone(),
        }),
        servers: config
            .servers_of(account)
            .iter()
            .filter(|server| caller.sees(server))
            .map(|server| server.id)
            .collect(),
        created_at: account.created_at,
    }
}

pub fn connected_service_summary(config: &Config, account: &AccountRecord) -> ConnectedServiceSummary {
    let provider = match account.subject {
        Subject::Service(id) => config
            .services
            .get(id)
            .and_then(|service| Some(config.providers.get(service.provider)?.name.clone())),
        Subject::Server(id) => {
            config.servers.get(id).and_then(|server| host_of(server.target.shown().url.as_deref()?))
        }
    };
    ConnectedServiceSummary {
        id: account.id,
        provider: provider.unwrap_or_default(),
        service: config.subject_name(account.subject),
        user: account.user.clone(),
        workspace: account.workspace.clone(),
        platform_key: account.workspace.clone(),
    }
}

fn host_of(url: &str) -> Option<String> {
    Url::parse(url).ok()?.host_str().map(str::to_owned)
}
