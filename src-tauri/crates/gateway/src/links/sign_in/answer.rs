//! The provider's answer to a sign-in. A loopback request, an app's link and a paste all come through [`receive`].

use std::sync::Arc;

use holdgate_api::{CompleteInput, SignInReason};
use holdgate_oauth::{Authorization, Callback, Cause, FlowError};
use holdgate_policy::{AccountRecord, Caller};

use super::context::AccountContext;
use super::flow::{Flow, Round};
use super::link::{self, LinkRequest};
use super::outcome::{fail, servers_waiting, succeed};
use super::{SignIns, coordinator, errors, login, prompt, restore};
use crate::error::{ApiError, Result};

/// Ends a sign-in with the address that the browser ended on, or with the code that the provider showed.
pub async fn complete(
    sign_ins: &Arc<SignIns>,
    caller: &Caller,
    input: CompleteInput,
) -> Result<Arc<AccountRecord>> {
    let code = input.code.as_ref().map(|code| code.expose().trim()).filter(|code| !code.is_empty());
    let address =
        input.url.as_ref().map(|url| url.expose()).or(code.filter(|code| Callback::parse(code).is_ok()));
    if let Some(address) = address {
        return Ok(receive(sign_ins, Some(caller), address).await?.flow.account.clone());
    }
    let (Some(server), Some(code)) = (&input.server, code) else {
        let suggestion = "Send the address that the browser ended on as 'url', or 'server' and 'code'.";
        return Err(ApiError::invalid("url", "There is nothing to finish the sign-in with.", suggestion));
    };
    let server = caller.find_server(&sign_ins.state.config(), server)?;
    let caller = caller.acting_as(input.user.as_deref(), input.workspace.as_deref(), Some(&server))?;
    errors::check_can_sign_in(&sign_ins.state.config(), &server)?;
    let context = login::ensure_account(sign_ins, &caller, server.subject(), Some(&server)).await?;
    let round = match &input.code_verifier {
        None => context.round().ok_or_else(errors::none_pending)?,
        Some(verifier) => {
            let record = context.record()?;
            let flow =
                || Flow::new(&sign_ins.state.config(), record, Some(server.id), SignInReason::Requested);
            let round = context.account.coordinator.join(flow).round();
            link::ensure(&context, &round, LinkRequest::WithVerifier(verifier.expose().into())).await?;
            round
        }
    };
    let (code, is_last_try) = (code.to_owned(), input.code_verifier.is_some());
    sign_ins
        .state
        .background
        .finish(async move {
            let authorization =
                round.flow.state.lock().links.last().and_then(|link| link.authorization().cloned());
            let authorization = authorization.ok_or_else(errors::none_pending)?;
            match context.oauth().await?.exchange(&authorization, &code).await {
                Ok(grant) => succeed(&context, &round, grant).await.map(|()| round.flow.account.clone()),
                Err(error) if is_last_try => Err(fail(&context, &round, errors::of_flow(&error))),
                // It may be a slip in copying, so the sign-in goes on.
                Err(error) => Err(errors::traced(errors::of_flow(&error), &round.flow.name, &round.flow.id)),
            }
        })
        .await
}

/// Checks `state`, `iss` and PKCE. With no `caller`, knowing the `state` is the only proof.
pub async fn receive(sign_ins: &Arc<SignIns>, caller: Option<&Caller>, address: &str) -> Result<Arc<Round>> {
    let callback = Callback::parse(address).map_err(|problem| {
        let suggestion = "Use the whole address that the browser ended on, from its address bar.";
        ApiError::invalid("url", format!("{problem}."), suggestion)
    })?;
    let contexts =
        || sign_ins.all().into_iter().map(|account| AccountContext { sign_ins: sign_ins.clone(), account });
    let find = || {
        contexts().find_map(|context| {
            let round = context.round()?;
            let authorization = round.flow.find(callback.state.expose())?;
            Some((context, round, authorization))
        })
    };
    // Just after a start, its sign-in may be in an entry that has not been read yet.
    if find().is_none() {
        for context in contexts().collect::<Vec<_>>() {
            let Ok(()) = restore::now(&context).await else { break };
        }
    }
    let found = find()
        .filter(|(_, round, _)| caller.is_none_or(|caller| login::may_act_on(sign_ins, caller, &round.flow)));
    let (context, round, authorization) = found.ok_or_else(errors::unknown_answer)?;
    let oauth = context.oauth().await?;
    if !round.flow.set_answered(&authorization, true) {
        return Err(errors::unknown_answer());
    }
    // A code works once, so its exchange must not stop because a tab was closed.
    sign_ins
        .state
        .background
        .finish(async move {
            match oauth.complete(&authorization, &callback).await {
                Ok(grant) => succeed(&context, &round, grant).await.map(|()| round),
                Err(error) => Err(refused(&context, &round, &authorization, &error).await),
            }
        })
        .await
}

async fn refused(
    context: &AccountContext,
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
    } else if is_newest {
        // Providers have many ways to say that they do not know a client.
        if is_forgotten || matches!(cause.reply_status, Some(400..500)) {
            context.forget_registration();
        }
        let is_first_time = |flag: &mut bool| !std::mem::replace(flag, true);
        let may_mend = match cause.cause {
            Cause::InvalidScope => is_first_time(&mut flow.state.lock().omits_held_scopes),
            _ => is_forgotten && is_first_time(&mut flow.state.lock().has_registered_anew),
        };
        let has_link = may_mend && link::ensure(context, round, LinkRequest::New).await.is_ok();
        if !has_link
            || !(is_forgotten || flow.view().is_some_and(|view| view.scopes != authorization.scopes()))
        {
            return fail(context, round, error);
        }
        for server in servers_waiting(context, flow) {
            prompt::announce(context, round, &server, None);
        }
    } else {
        let _ = coordinator::save_again(context).await;
    }
    tracing::warn!(server = flow.name, correlation_id = flow.id, "The sign-in goes on. {error}");
    error.body.auth_url = flow.view().map(|view| view.auth_url);
    error
}
