//! Makes the link of a sign-in: discovery, a client, a redirect.

use std::sync::Arc;
use std::time::Duration;

use holdgate_api::{Changed, Event, Redirect, SignInReason, Time};
use holdgate_oauth::{
    Cause, DeviceAuthorization, Discovery, FlowError, GrantType, OAuth, Secret, SignIn, Start,
};
use tracing::Instrument;

use super::context::AccountContext;
use super::flow::{FlowState, Round, SignInLink, Way};
use super::settings::Setup;
use super::{coordinator, errors, outcome};
use crate::error::{ApiError, Result};

/// Timers stop while the computer sleeps, so the wall clock is read this often.
const EXPIRY_CHECK: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub enum LinkRequest {
    /// The link that there is, if it still serves.
    Any,
    New,
    Through(Redirect),
    /// For a code that the person got with a link made elsewhere.
    WithVerifier(Secret),
}

/// Gives the round a link, in a task that outlives the caller. A round that cannot get its first link ends.
pub async fn ensure(context: &AccountContext, round: &Arc<Round>, wanted: LinkRequest) -> Result<()> {
    let span = tracing::info_span!("sign_in", server = round.flow.name, correlation_id = round.flow.id);
    let work = ensure_in_turn(context.clone(), round.clone(), wanted).instrument(span);
    context.state().background.spawn(work).await.ok().flatten().unwrap_or_else(|| Err(ApiError::stopping()))
}

async fn ensure_in_turn(context: AccountContext, round: Arc<Round>, wanted: LinkRequest) -> Result<()> {
    let flow = &round.flow;
    let _linking = flow.linking.lock().await;
    if !context.account.coordinator.is_open(&round) {
        return round.ended().await;
    }
    let is_first = flow.state.lock().links.is_empty();
    if matches!(wanted, LinkRequest::Any) && !is_first && !needs_another(&context, &mut flow.state.lock()) {
        return Ok(());
    }
    let made = tokio::select! {
        made = make(&context, &round, &wanted) => made,
        error = failure_of(&round) => return Err(error),
    };
    match made.map_err(|error| errors::traced(error, &flow.name, &flow.id)) {
        Ok(()) if is_first && round.outcome().is_none() => announce_start(&context, &round),
        Ok(()) => context.state().events.hint(Changed::Overview),
        Err(error) if is_first => {
            outcome::fail(&context, &round, error.clone());
            return Err(error);
        }
        Err(error) => {
            tracing::warn!("The sign-in keeps its link. {error}");
            return if matches!(wanted, LinkRequest::Any) { Ok(()) } else { Err(error) };
        }
    }
    Ok(())
}

async fn failure_of(round: &Round) -> ApiError {
    match round.ended().await {
        Err(error) => error,
        Ok(()) => std::future::pending().await,
    }
}

fn needs_another(context: &AccountContext, state: &mut FlowState) -> bool {
    let is_in_doubt = std::mem::take(&mut state.has_timed_out) && outcome::learn_from_silence(context, state);
    is_in_doubt || state.is_outdated
}

async fn make(context: &AccountContext, round: &Arc<Round>, wanted: &LinkRequest) -> Result<()> {
    let (sign_ins, flow) = (&context.sign_ins, &round.flow);
    coordinator::read(context).await.map_err(|trouble| trouble.error)?;
    let mut setup = context.setup().await.map_err(|trouble| trouble.error)?;
    let (chosen, challenge) = {
        let mut state = flow.state.lock();
        state.is_outdated = false;
        (
            if let LinkRequest::Through(redirect) = wanted { Some(*redirect) } else { state.redirect },
            state.challenge.clone(),
        )
    };
    let (config, went_unanswered) =
        (sign_ins.state.config(), context.account.memory.lock().deep_link_went_unanswered);
    let redirects =
        sign_ins.redirects.choose(&config, flow.server, chosen, went_unanswered, &mut setup.settings);

    let discovery = setup.discover(sign_ins, challenge).await.map_err(|error| logged(&error))?;
    let verifier = if let LinkRequest::WithVerifier(verifier) = wanted { Some(verifier) } else { None };
    let (start, has_old_client) = start(context, round, &discovery, &setup, &redirects, verifier).await?;

    context.account.memory.lock().client = Some(start.client().clone());
    let link = match start {
        Start::Granted(grant) => return outcome::succeed(context, round, *grant).await,
        Start::Browser(authorization) => {
            let listener = sign_ins.redirects.listen(&sign_ins.state, authorization.redirect_uri()).await?;
            let scopes = authorization.scopes().to_vec();
            SignInLink::new(Way::Browser(authorization.into()), scopes, has_old_client, listener)
        }
        Start::Device(device) => {
            let device = Arc::<DeviceAuthorization>::from(device);
            let scopes = device.scopes().to_vec();
            sign_ins.state.background.spawn(poll(
                context.clone(),
                round.clone(),
                setup.oauth,
                device.clone(),
            ));
            SignInLink::new(Way::Device(device), scopes, false, None)
        }
    };
    tracing::info!("A sign-in link to {} is ready ({:?})", discovery.issuer(), link.kind());
    {
        let mut state = flow.state.lock();
        state.redirect = chosen;
        state.add(link);
    }
    // A link that cannot be saved still works until a restart.
    let _ = coordinator::save_again(context).await;
    Ok(())
}

/// Also says whether the client is one that was registered for an earlier sign-in.
async fn start(
    context: &AccountContext,
    round: &Round,
    discovery: &Discovery,
    setup: &Setup,
    redirects: &[String],
    code_verifier: Option<&Secret>,
) -> Result<(Start, bool)> {
    let memory = context.account.memory.lock().clone();
    let is_other_issuer = memory.client.as_ref().is_some_and(|client| client.issuer != discovery.issuer());
    let keeps_scopes = !is_other_issuer && !round.flow.state.lock().omits_held_scopes;
    let asked = memory.scopes.as_deref().filter(|_| keeps_scopes).unwrap_or_default();
    let (oauth, held_scopes) = (&setup.oauth, &discovery.still_offered(asked, &memory.listed_scopes));
    let stored_client = memory.client.as_ref();
    let sign_in = SignIn { settings: &setup.settings, stored_client, redirects, held_scopes, code_verifier };
    let started = match oauth.start(discovery, sign_in).await {
        Err(error) if error.cause == Cause::DeadClient && setup.settings.grant == GrantType::DeviceCode => {
            oauth
                .start(
                    discovery,
                    SignIn { stored_client: stored_client.filter(|c| !c.is_disposable()), ..sign_in },
                )
                .await
        }
        started => started,
    };
    let start = started.map_err(|error| logged(&error))?;
    let is_old = start.client().is_disposable() && stored_client == Some(start.client());
    Ok((start, is_old))
}

fn logged(error: &FlowError) -> ApiError {
    for step in &error.trace {
        tracing::info!("{} {}: {}", step.stage.title(), step.url.as_deref().unwrap_or_default(), step.detail);
    }
    errors::of_flow(error)
}

fn announce_start(context: &AccountContext, round: &Arc<Round>) {
    let flow = &round.flow;
    let message = match flow.state.lock().reason {
        SignInReason::Lapsed => {
            format!("The sign-in to '{}' has ended. Sign in again before it is needed.", flow.name)
        }
        _ => format!("A sign-in to '{}' has begun.", flow.name),
    };
    let event = Event::SignInStarted { server_name: flow.name.clone(), server_id: flow.server, message };
    context.state().events.send(context.about(Some(&flow.id)), event);
    context.state().background.spawn(expire(context.clone(), round.clone()));
}

/// Watches over a round whose links are from before a restart.
pub fn resume(context: &AccountContext, round: &Arc<Round>, oauth: Option<OAuth>) {
    let newest = round.flow.state.lock().links.last().map(|link| link.way.clone());
    if let (Some(Way::Device(device)), Some(oauth)) = (newest, oauth) {
        context.state().background.spawn(poll(context.clone(), round.clone(), oauth, device));
    }
    context.state().background.spawn(expire(context.clone(), round.clone()));
    context.state().events.hint(Changed::Overview);
}

async fn expire(context: AccountContext, round: Arc<Round>) {
    while let Some(view) = round.flow.view() {
        let Ok(left @ 1..) = u64::try_from(view.expires_at.millis() - Time::now().millis()) else { break };
        if tokio::time::timeout(Duration::from_millis(left).min(EXPIRY_CHECK), round.ended()).await.is_ok() {
            return;
        }
    }
    outcome::abandon(&context, &round, errors::expired());
}

async fn poll(context: AccountContext, round: Arc<Round>, oauth: OAuth, device: Arc<DeviceAuthorization>) {
    let outcome = tokio::select! {
        outcome = oauth.poll_device(&device) => outcome,
        _ = round.ended() => return,
    };
    let is_newest = |link: &SignInLink| matches!(&link.way, Way::Device(own) if Arc::ptr_eq(own, &device));
    match outcome {
        Ok(grant) => _ = outcome::succeed(&context, &round, grant).await,
        Err(error) if round.flow.state.lock().links.last().is_some_and(is_newest) => {
            outcome::fail(&context, &round, errors::of_flow(&error));
        }
        Err(_) => {}
    }
}
