//! How a sign-in ends, and who hears of it.

use std::sync::Arc;

use holdgate_api::{AuthType, Event, Redirect, SignInReason, Time};
use holdgate_oauth::Grant;
use holdgate_policy::{ConnectionRecord, ServerRecord};

use super::account::Held;
use super::context::AccountContext;
use super::flow::{Flow, FlowState, Round};
use super::{coordinator, errors};
use crate::error::{ApiError, Result};

pub async fn succeed(context: &AccountContext, round: &Arc<Round>, grant: Grant) -> Result<()> {
    let (state, flow) = (context.state(), &round.flow);
    let is_open = context.account.coordinator.is_open(round);
    if is_open {
        context.remember(&grant);
        if let Err(error) = record_use(context, flow).await {
            tracing::warn!(server = flow.name, correlation_id = flow.id, "{error}");
        }
    }
    if !is_open || !coordinator::grant(context, round, Held::of_new_sign_in(grant)).await {
        return round.ended().await;
    }
    tracing::info!(server = flow.name, correlation_id = flow.id, "Signed in as {}", flow.account.user);
    context.announce_change(Some(&flow.id), "signed_in", false);
    let own = flow.server.and_then(|id| state.config().servers.get(id).cloned());
    let mut servers = servers_waiting(context, flow);
    servers.extend(own.filter(|own| !servers.contains(own)));
    for server in servers {
        let message =
            format!("OAuth connection resolved for MCP server '{}'. Continuing with chat.", server.name);
        let event = Event::OauthConnectionResolved {
            server_name: server.name.clone(),
            server_id: server.id,
            message,
        };
        state.events.send(context.about(Some(&flow.id)), event);
    }
    Ok(())
}

/// Notes that the server takes OAuth, and makes the connection through which others are to use the grant.
async fn record_use(context: &AccountContext, flow: &Flow) -> Result<()> {
    let shared_with = flow.state.lock().shared_with.clone();
    let config = context.state().config();
    let Some(server) = flow.server.and_then(|id| config.servers.get(id)) else { return Ok(()) };
    if server.auth() == AuthType::Oauth2 && shared_with.is_none() {
        return Ok(());
    }
    let mut draft = context.state().edit().await;
    let (id, account) = (server.id, context.record()?);
    draft.learn_auth(id, AuthType::Oauth2);
    if let Some(owner) = shared_with {
        let old = draft.active_connection(id, &account.workspace, owner.clone()).cloned();
        let now = Time::now();
        let connection = ConnectionRecord {
            id: old.as_ref().map_or_else(|| draft.connections.next_id(), |old| old.id),
            server: id,
            workspace: account.workspace.clone(),
            owner,
            auth_type: AuthType::Oauth2,
            secrets: old
                .as_ref()
                .filter(|old| old.auth_type == AuthType::Oauth2)
                .map(|old| old.secrets.clone())
                .unwrap_or_default(),
            authorization_scheme: "Bearer".to_owned(),
            account: Some(account.id),
            is_active: true,
            created_at: old.map_or(now, |old| old.created_at),
            updated_at: now,
        };
        draft.connections.put(connection);
    }
    draft.commit().await.map(drop)
}

/// Ends a sign-in that the provider never answered.
pub fn abandon(context: &AccountContext, round: &Arc<Round>, error: ApiError) {
    if context.account.coordinator.is_open(round) {
        learn_from_silence(context, &mut round.flow.state.lock());
    }
    fail(context, round, error);
}

/// A provider that has forgotten the client, or refuses the app's link, says so on its own page and never
/// calls back. True if the next link will avoid something that this one relied on.
pub fn learn_from_silence(context: &AccountContext, state: &mut FlowState) -> bool {
    let Some(link) = state.links.last().filter(|link| !link.is_answered) else { return false };
    let (has_old_client, was_deep_link) =
        (link.has_old_client, link.was_opened && link.kind() == Redirect::DeepLink);
    if has_old_client {
        context.forget_registration();
    }
    if was_deep_link {
        context.account.memory.lock().deep_link_went_unanswered = true;
        state.redirect = None;
    }
    has_old_client || was_deep_link
}

/// Ends the sign-in and its held calls, and returns the error as they get it.
pub fn fail(context: &AccountContext, round: &Arc<Round>, error: ApiError) -> ApiError {
    let flow = &round.flow;
    let error = errors::traced(error, &flow.name, &flow.id);
    if !coordinator::fail(context, round, error.clone()) {
        return error;
    }
    let problem = error.problem();
    tracing::warn!(
        server = flow.name,
        correlation_id = flow.id,
        "{}. {}",
        problem.message,
        problem.suggestion
    );
    let send = |event| context.state().events.send(context.about(Some(&flow.id)), event);
    let (reason, has_link) = {
        let state = flow.state.lock();
        (state.reason, !state.links.is_empty())
    };
    if has_link {
        let saved = context.clone();
        context.state().background.awaited.spawn(async move { coordinator::save_again(&saved).await });
    }
    // A lapse is reported once, and a login that fails at once has its own reply.
    if has_link && reason != SignInReason::Lapsed {
        let (server_name, server_id) = (flow.name.clone(), flow.server);
        send(Event::SignInFailed {
            server_name,
            server_id,
            message: problem.message,
            suggestion: problem.suggestion,
        });
    } else if !has_link {
        for server in servers_waiting(context, flow) {
            let error = format!("Could not build OAuth URL for MCP server '{}'.", server.name);
            send(Event::Error {
                error,
                status_code: 400,
                server_name: server.name.clone(),
                server_id: server.id,
            });
        }
    }
    error
}

pub fn servers_waiting(context: &AccountContext, flow: &Flow) -> Vec<Arc<ServerRecord>> {
    let config = context.state().config();
    flow.state.lock().needed_by.iter().filter_map(|id| config.servers.get(*id).cloned()).collect()
}
