//! What the person asks for: to sign in, to do it another way, to cancel, to sign out.

use std::sync::Arc;

use holdgate_api::{
    BrowserOpened, Changed, DEFAULT_USER, LoginStarted, Redirect, Scope, SignIn, SignInReason,
};
use holdgate_oauth::Grant;
use holdgate_policy::{Caller, Owner, ServerRecord, Subject};

use super::account::Memory;
use super::context::AccountContext;
use super::coordinator::{self, Joined};
use super::flow::{Flow, Round};
use super::link::{self, LinkRequest};
use super::{SignIns, errors, outcome};
use crate::error::{ApiError, Result};
use crate::process::open_browser;

pub struct Login {
    pub subject: Subject,
    /// Absent when a service is connected outside any server.
    pub server: Option<Arc<ServerRecord>>,
    /// For a server whose sign-ins belong to agents.
    pub agent: Option<String>,
    pub redirect: Option<Redirect>,
    pub open_browser: bool,
}

pub async fn login(sign_ins: &Arc<SignIns>, caller: &Caller, login: Login) -> Result<LoginStarted> {
    let server = login.server.as_deref();
    server.map(|server| errors::check_can_sign_in(&sign_ins.state.config(), server)).transpose()?;
    let shared_with =
        server.map(|server| sharing(sign_ins, caller, server, login.agent.as_deref())).transpose()?.flatten();
    let context = ensure_account(sign_ins, caller, login.subject, server).await?;
    let record = context.record()?;
    let flow = || {
        Flow::new(&sign_ins.state.config(), record, server.map(|server| server.id), SignInReason::Requested)
    };
    let round = match context.account.coordinator.join(flow) {
        Joined::Began(round) => round,
        Joined::UnderWay(round) if login.redirect.is_some() || take_over_offer(&round) => round,
        Joined::UnderWay(round) => return Err(in_progress(&context, &round).await),
    };
    if shared_with.is_some() {
        round.flow.state.lock().shared_with = shared_with;
    }
    link::ensure(&context, &round, login.redirect.map_or(LinkRequest::Any, LinkRequest::Through)).await?;
    Ok(started(sign_ins, &round, login.open_browser).await)
}

/// Gives a pending sign-in a link with another redirect. Its calls keep waiting.
pub async fn redirect_flow(
    sign_ins: &Arc<SignIns>,
    caller: &Caller,
    id: &str,
    redirect: Redirect,
    open: bool,
) -> Result<LoginStarted> {
    let (context, round) = find(sign_ins, caller, id)?;
    take_over_offer(&round);
    link::ensure(&context, &round, LinkRequest::Through(redirect)).await?;
    Ok(started(sign_ins, &round, open).await)
}

pub async fn open_flow(sign_ins: &Arc<SignIns>, caller: &Caller, id: &str) -> Result<BrowserOpened> {
    let (_, round) = find(sign_ins, caller, id)?;
    let auth_url = round.flow.view().ok_or_else(errors::none_pending)?.auth_url;
    let browser_error = browse(sign_ins, &round, &auth_url).await.err();
    Ok(BrowserOpened { browser_opened: browser_error.is_none(), browser_error, auth_url })
}

pub fn cancel_flow(sign_ins: &Arc<SignIns>, caller: &Caller, id: &str) -> Result<()> {
    let (context, round) = find(sign_ins, caller, id)?;
    outcome::abandon(&context, &round, errors::cancelled());
    Ok(())
}

/// False if the caller had no sign-in to the server under way.
pub fn cancel(sign_ins: &Arc<SignIns>, caller: &Caller, server: &ServerRecord) -> Result<bool> {
    let Some(context) = account_of(sign_ins, caller, server)? else { return Ok(false) };
    Ok(context.round().map(|round| outcome::abandon(&context, &round, errors::cancelled())).is_some())
}

/// Forgets the caller's grant and revokes it. Returns what happened, in words.
pub async fn logout(sign_ins: &Arc<SignIns>, caller: &Caller, server: &ServerRecord) -> Result<String> {
    let name = &server.name;
    let signed_out = match account_of(sign_ins, caller, server)? {
        Some(context) => sign_out(&context).await?.map(|grant| (context, grant)),
        None => None,
    };
    let Some((context, grant)) = signed_out else { return Ok(format!("Not signed in to '{name}'.")) };
    Ok(match revoke(&context, &grant).await {
        Ok(true) => format!("Signed out of '{name}', and the provider has revoked the sign-in."),
        Ok(false) => {
            format!("Signed out of '{name}'. To withdraw Holdgate's access, use the provider's own settings.")
        }
        Err(error) => {
            format!("Signed out of '{name}', but the provider did not confirm the revocation. {error}.")
        }
    })
}

pub async fn sign_out(context: &AccountContext) -> Result<Option<Grant>> {
    coordinator::read(context).await.map_err(|trouble| trouble.error)?;
    if let Some(round) = context.round() {
        outcome::fail(context, &round, errors::cancelled());
    }
    let kept = Memory {
        deep_link_went_unanswered: context.account.memory.lock().deep_link_went_unanswered,
        ..Memory::default()
    };
    let before = std::mem::replace(&mut *context.account.memory.lock(), kept);
    let held = coordinator::sign_out(context).await.map_err(|trouble| {
        *context.account.memory.lock() = before;
        trouble.error
    })?;
    context.announce_change(None, "signed_out", false);
    Ok(held.map(|held| held.grant.clone()))
}

/// The account's record is gone, and its entry with it. What is left is to tell the provider.
pub fn retire(context: AccountContext) {
    context.account.removed.cancel();
    if let Some(round) = context.round() {
        outcome::fail(&context, &round, errors::server_changed());
    }
    context.state().background.awaited.clone().spawn(async move {
        if context.account.coordinator.snapshot().is_read
            && let Ok(Some(held)) = coordinator::sign_out(&context).await
            && let Err(error) = revoke(&context, &held.grant).await
        {
            tracing::warn!("A removed sign-in was not revoked. {error}");
        }
    });
}

async fn revoke(context: &AccountContext, grant: &Grant) -> Result<bool> {
    context.oauth().await?.revoke(grant).await.map_err(|error| errors::of_flow(&error))
}

/// A token that needs no person is the server's own, and is kept as the default user's.
pub fn holder<'a>(caller: &'a Caller, server: Option<&'a ServerRecord>) -> Result<(&'a str, &'a str)> {
    let user = caller.user.as_deref().ok_or_else(|| {
        ApiError::forbidden("An anonymous key cannot sign in.", "Use a key that has a user.")
    })?;
    match server.filter(|server| server.needs_no_person()) {
        Some(server) => Ok((&server.workspace, DEFAULT_USER)),
        None => Ok((&caller.workspace, user)),
    }
}

fn check_may_change(caller: &Caller, server: Option<&ServerRecord>) -> Result<()> {
    if server.is_some_and(ServerRecord::needs_no_person) && !caller.is_admin() {
        return Err(ApiError::forbidden(
            "This server's token is shared by all its callers.",
            "Use the admin token.",
        ));
    }
    Ok(())
}

fn account_of(
    sign_ins: &Arc<SignIns>,
    caller: &Caller,
    server: &ServerRecord,
) -> Result<Option<AccountContext>> {
    check_may_change(caller, Some(server))?;
    let (workspace, user) = holder(caller, Some(server))?;
    Ok(sign_ins
        .state
        .config()
        .account(server.subject(), workspace, user)
        .and_then(|record| AccountContext::of(sign_ins, record)))
}

pub async fn ensure_account(
    sign_ins: &Arc<SignIns>,
    caller: &Caller,
    subject: Subject,
    server: Option<&ServerRecord>,
) -> Result<AccountContext> {
    check_may_change(caller, server)?;
    let (workspace, user) = holder(caller, server)?;
    let record = sign_ins.state.open_account(subject, workspace, user).await?;
    AccountContext::of(sign_ins, &record).ok_or_else(errors::server_changed)
}

/// Who besides its own user is to use this sign-in. Only the admin shares one.
fn sharing(
    sign_ins: &SignIns,
    caller: &Caller,
    server: &ServerRecord,
    agent: Option<&str>,
) -> Result<Option<Owner>> {
    match server.auth_scope.filter(|_| caller.is_admin() && !server.needs_no_person()) {
        None | Some(Scope::User) => Ok(None),
        Some(Scope::Workspace) => Ok(Some(Owner::Workspace)),
        Some(Scope::Agent) => {
            let agent = agent.and_then(|name| {
                sign_ins.state.config().agent(&caller.workspace, name).map(|agent| agent.id)
            });
            let message =
                format!("Sign-ins to '{}' belong to an agent, and no known one is named.", server.name);
            let unnamed = || ApiError::invalid("agent", message, "Name one of the workspace's agents.");
            Ok(Some(Owner::Agent(agent.ok_or_else(unnamed)?)))
        }
    }
}

/// A link that was only offered is not a sign-in in progress: the person who asks for one gets it.
fn take_over_offer(round: &Round) -> bool {
    let mut state = round.flow.state.lock();
    let is_offer = std::mem::take(&mut state.is_restored) || state.reason == SignInReason::Lapsed;
    if is_offer {
        state.reason = SignInReason::Requested;
    }
    is_offer
}

async fn in_progress(context: &AccountContext, round: &Arc<Round>) -> ApiError {
    if round.flow.view().is_none()
        && let Err(error) = link::ensure(context, round, LinkRequest::Any).await
    {
        return error;
    }
    let message = format!("OAuth flow already in progress for '{}'", round.flow.name);
    let mut error =
        errors::refusal("flow_in_progress", message, "Wait for current flow to complete or check browser");
    error.body.correlation_id = Some(round.flow.id.clone());
    error.body.auth_url = round.flow.view().map(|view| view.auth_url);
    error.about_server(&round.flow.name)
}

async fn started(sign_ins: &SignIns, round: &Round, open: bool) -> LoginStarted {
    let view = round.flow.view().filter(|_| round.outcome().is_none());
    let browser = match &view {
        Some(view) if open => Some(browse(sign_ins, round, &view.auth_url).await),
        _ => None,
    };
    let browser_opened = matches!(browser, Some(Ok(())));
    let message = match &view {
        None => "Signed in.".to_owned(),
        Some(SignIn { user_code: Some(code), .. }) => {
            format!("OAuth flow started. Open the auth_url and enter the code {code}.")
        }
        Some(_) if browser_opened => "OAuth flow started. Complete authorization in browser.".to_owned(),
        Some(_) => "OAuth flow started. Open the auth_url manually to complete authorization.".to_owned(),
    };
    let (auth_url, user_code) = view.map(|view| (view.auth_url, view.user_code)).unzip();
    LoginStarted {
        success: true,
        server_name: round.flow.name.clone(),
        correlation_id: round.flow.id.clone(),
        auth_url,
        browser_opened,
        browser_error: browser.and_then(std::result::Result::err),
        user_code: user_code.flatten(),
        message,
    }
}

async fn browse(sign_ins: &SignIns, round: &Round, url: &str) -> std::result::Result<(), String> {
    let opened = match sign_ins.redirects.is_headless {
        true => Err("Headless mode - browser not available".to_owned()),
        false => open_browser(url).await.map_err(|error| error.to_string()),
    };
    if let Some(link) = round.flow.state.lock().links.iter_mut().find(|link| link.url().as_str() == url) {
        link.was_opened |= opened.is_ok();
        link.browser_error = opened.clone().err();
    }
    sign_ins.state.events.hint(Changed::Overview);
    opened
}

pub fn may_act_on(sign_ins: &SignIns, caller: &Caller, flow: &Flow) -> bool {
    caller.owns_sign_in(&sign_ins.state.config(), &flow.account.workspace, &flow.account.user, flow.server)
}

fn find(sign_ins: &Arc<SignIns>, caller: &Caller, id: &str) -> Result<(AccountContext, Arc<Round>)> {
    let found = sign_ins.all().into_iter().find_map(|account| {
        let round = account.coordinator.round().filter(|round| round.flow.id == id)?;
        may_act_on(sign_ins, caller, &round.flow)
            .then(|| (AccountContext { sign_ins: sign_ins.clone(), account }, round))
    });
    found.ok_or_else(errors::none_pending)
}
