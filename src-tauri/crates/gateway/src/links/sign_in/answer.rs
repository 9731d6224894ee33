//! How a sign-in ends. A loopback request, an app's link and a paste all come through [`receive`].

use std::sync::Arc;

use holdgate_api::{AuthType, CompleteInput, Event, SignInReason, Time};
use holdgate_oauth::{Authorization, Callback, Cause, FlowError, Grant};

use super::account::Context;
use super::flow::{Flow, Round};
use super::link::{self, LinkRequest};
use super::{coordinator, errors, login, prompt};
use crate::Core;
use crate::caller::Caller;
use crate::error::{ApiError, Result};
use crate::state::config::{AccountRecord, ConnectionRecord, ServerRecord};

/// Ends a sign-in with the address that the browser ended on, or with the code that the provider showed.
pub async fn complete(core: &Arc<Core>, caller: &Caller, input: CompleteInput) -> Result<Arc<AccountRecord>> {
    let code = input.code.as_ref().map(|code| code.expose().trim()).filter(|code| !code.is_empty());
    let address =
        input.url.as_ref().map(|url| url.expose()).or(code.filter(|code| Callback::parse(code).is_ok()));
    if let Some(address) = address {
        return Ok(receive(core, Some(caller), address).await?.flow.account.clone());
    }
    let (Some(server), Some(code)) = (&input.server, code) else {
        let suggestion = "Send the address that the browser ended on as 'url', or 'server' and 'code'.";
        return Err(ApiError::invalid("url", "There is nothing to finish the sign-in with.", suggestion));
    };
    let server = caller.find_server(&core.config(), server)?;
    let caller = caller.acting_as(input.user.as_deref(), input.workspace.as_deref(), Some(&server))?;
    errors::check_can_sign_in(&server)?;
    let context = login::ensure_account(core, &caller, server.subject(), Some(&server)).await?;
    let round = match &input.code_verifier {
        None => context.round().ok_or_else(errors::none_pending)?,
        Some(verifier) => {
            let record = context.record()?;
            let flow = || Flow::new(&core.config(), record, Some(server.id), SignInReason::Requested);
            let round = context.account.coordinator.join(flow).round();
            link::ensure(&context, &round, LinkRequest::WithVerifier(verifier.expose().into())).await?;
            round
        }
    };
    let (code, is_last_try) = (code.to_owned(), input.code_verifier.is_some());
    to_its_end(core, async move {
        let authorization =
            round.flow.state.lock().links.last().and_then(|link| link.authorization().cloned());
        let authorization = authorization.ok_or_else(errors::none_pending)?;
        match context.core.oauth().await?.exchange(&authorization, &code).await {
            Ok(grant) => succeed(&context, &round, grant).await.map(|()| round.flow.account.clone()),
            Err(error) if is_last_try => Err(fail(&context, &round, errors::of_flow(&error))),
            // It may be a slip in copying, so the sign-in goes on.
            Err(error) => Err(errors::traced(errors::of_flow(&error), &round.flow.name, &round.flow.id)),
        }
    })
    .await
}

/// Checks `state`, `iss` and PKCE. With no `caller`, knowing the `state` is the only proof.
pub async fn receive(core: &Arc<Core>, caller: Option<&Caller>, address: &str) -> Result<Arc<Round>> {
    let callback = Callback::parse(address).map_err(|problem| {
        let suggestion = "Use the whole address that the browser ended on, from its address bar.";
        ApiError::invalid("url", format!("{problem}."), suggestion)
    })?;
    let found = core.sign_ins.all().into_iter().find_map(|account| {
        let round = account.coordinator.round()?;
        let authorization = round.flow.find(callback.state.expose())?;
        Some((Context { core: core.clone(), account }, round, authorization))
    });
    let found = found
        .filter(|(_, round, _)| caller.is_none_or(|caller| login::may_act_on(core, caller, &round.flow)));
    let (context, round, authorization) = found.ok_or_else(errors::unknown_answer)?;
    let oauth = core.oauth().await?;
    if !round.flow.set_answered(&authorization, true) {
        return Err(errors::unknown_answer());
    }
    to_its_end(core, async move {
        match oauth.complete(&authorization, &callback).await {
            Ok(grant) => succeed(&context, &round, grant).await.map(|()| round),
            Err(error) => Err(refused(&context, &round, &authorization, &error).await),
        }
    })
    .await
}

/// A code works once, so its exchange must not stop because a tab was closed.
async fn to_its_end<T: Send + 'static>(
    core: &Core,
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    core.tasks.spawn(work).await.map_err(|_| ApiError::stopping())?
}

async fn refused(
    context: &Context,
    round: &Arc<Round>,
    authorization: &Arc<Authorization>,
    cause: &FlowError,
) -> ApiError {
    let flow = &round.flow;
    let mut error = errors::traced(errors::of_flow(cause), &flow.name, &flow.id);
    let is_newest = flow.state.lock().links.last().is_some_and(|link| link.is_for(authorization));
    let is_forgotten = cause.cause == Cause::DeadClient && authorization.client().is_disposable();
    if cause.cause == Cause::Outage {
        flow.set_answered(authorization, false);
    } else if is_newest && is_forgotten {
        context.forget_registration();
        let is_first_time = !std::mem::replace(&mut flow.state.lock().has_registered_anew, true);
        if !is_first_time || link::ensure(context, round, LinkRequest::New).await.is_err() {
            return fail(context, round, error);
        }
        for server in servers_waiting(context, flow) {
            prompt::announce(context, round, &server, None);
        }
    } else if is_newest {
        return fail(context, round, error);
    }
    tracing::warn!(server = flow.name, correlation_id = flow.id, "The sign-in goes on. {error}");
    error.body.auth_url = flow.view().map(|view| view.auth_url);
    error
}

pub async fn succeed(context: &Context, round: &Arc<Round>, grant: Grant) -> Result<()> {
    let (core, flow) = (&context.core, &round.flow);
    let is_open = context.account.coordinator.is_open(round);
    if is_open {
        context.remember(&grant);
        if let Err(error) = record_use(context, flow).await {
            tracing::warn!(server = flow.name, correlation_id = flow.id, "{error}");
        }
    }
    if !is_open || !coordinator::grant(context, round, grant.into()).await {
        return round.ended().await;
    }
    tracing::info!(server = flow.name, correlation_id = flow.id, "Signed in as {}", flow.account.user);
    context.announce_change(Some(&flow.id), "signed_in");
    let own = flow.server().and_then(|id| core.config().servers.get(id).cloned());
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
        core.events.send(context.about(Some(&flow.id)), event);
    }
    Ok(())
}

/// Notes that the server takes OAuth, and makes the connection through which others are to use the grant.
async fn record_use(context: &Context, flow: &Flow) -> Result<()> {
    let shared_with = flow.state.lock().shared_with.clone();
    let config = context.core.config();
    let Some(server) = flow.server().and_then(|id| config.servers.get(id)) else { return Ok(()) };
    if server.auth() == AuthType::Oauth2 && shared_with.is_none() {
        return Ok(());
    }
    let mut draft = context.core.edit().await;
    let (id, account) = (server.id, context.record()?);
    draft.servers.change_where(|server| server.id == id, |server| server.detected_auth = AuthType::Oauth2);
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
pub fn abandon(context: &Context, round: &Arc<Round>, error: ApiError) {
    if context.account.coordinator.is_open(round)
        && link::learn_from_silence(context, &mut round.flow.state.lock())
    {
        let context = context.clone();
        context.core.clone().spawn(async move { _ = coordinator::save_again(&context).await });
    }
    fail(context, round, error);
}

/// Ends the sign-in and its held calls, and returns the error as they get it.
pub fn fail(context: &Context, round: &Arc<Round>, error: ApiError) -> ApiError {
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
    let send = |event| context.core.events.send(context.about(Some(&flow.id)), event);
    let (reason, has_link) = {
        let state = flow.state.lock();
        (state.reason, !state.links.is_empty())
    };
    // A lapse is reported once, and a login that fails at once has its own reply.
    if has_link && reason != SignInReason::Lapsed {
        let (server_name, server_id) = (flow.name.clone(), flow.server());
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

fn servers_waiting(context: &Context, flow: &Flow) -> Vec<Arc<ServerRecord>> {
    let config = context.core.config();
    flow.state.lock().needed_by.iter().filter_map(|id| config.servers.get(*id).cloned()).collect()
}
