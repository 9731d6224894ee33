//! A call, or a sync, needs a sign-in: one prompt, however many wait.

use std::sync::Arc;

use holdgate_api::{
    ChallengeType, Changed, Elicitation, ElicitationType, Event, Problem, SignIn, SignInReason,
};
use holdgate_oauth::Challenge;
use holdgate_policy::{AccountRecord, ServerRecord};

use super::context::AccountContext;
use super::flow::{Flow, Round};
use super::link::{self, LinkRequest};
use super::token::Token;
use super::{SignIns, coordinator, errors};
use crate::error::Result;

pub struct Need {
    pub server: Arc<ServerRecord>,
    pub account: Arc<AccountRecord>,
    pub challenge: Option<Challenge>,
    /// The token that did not serve: its scopes were too few, or it was refused though freshly renewed.
    pub refused: Option<Token>,
    pub tool: Option<String>,
    pub reason: SignInReason,
}

/// A place among those who wait for a sign-in. Dropping it leaves the sign-in as it is.
#[derive(Clone)]
pub struct Prompt(Option<Arc<Round>>);

impl Prompt {
    /// As of now. `None` once it has ended.
    pub fn sign_in(&self) -> Option<SignIn> {
        self.0.as_ref().filter(|round| round.outcome().is_none())?.flow.view()
    }

    pub async fn finished(&mut self) -> std::result::Result<(), Problem> {
        let Some(round) = &self.0 else { return Ok(()) };
        round.ended().await.map_err(|error| error.problem())
    }

    /// Whether Holdgate has opened its link in a browser.
    pub fn was_opened(&self) -> bool {
        self.0.as_ref().is_some_and(|round| round.flow.state.lock().links.iter().any(|link| link.was_opened))
    }

    /// The hold ran out with no answer. The link still works, but the next call may be given a better one.
    pub fn timed_out(&self) {
        if let Some(round) = &self.0 {
            round.flow.state.lock().has_timed_out = true;
        }
    }
}

/// Starts or joins the account's sign-in. It has ended already if there is a token that `need` has not tried.
pub async fn prompt(sign_ins: &Arc<SignIns>, need: Need) -> Result<Prompt> {
    let context = AccountContext::of(sign_ins, &need.account).ok_or_else(errors::server_changed)?;
    coordinator::read(&context).await.map_err(|trouble| trouble.error)?;
    let flow =
        || Flow::new(&sign_ins.state.config(), need.account.clone(), Some(need.server.id), need.reason);
    let refused = need.refused.as_ref().map(|token| &token.held);
    let Some(joined) = context.account.coordinator.join_unless_served(refused, flow) else {
        return Ok(Prompt(None));
    };
    let (round, now) = (joined.round(), context.account.coordinator.snapshot());
    let ending = now.trouble.map(|trouble| trouble.error).or(now.ending).filter(|_| now.grant.is_none());
    {
        let mut state = round.flow.state.lock();
        if let Some(error) = ending.filter(|error| error.body.error_code.is_some()) {
            state.cause = Some(error.problem().message);
        }
        if let Some(challenge) = need.challenge.clone() {
            state.learn(challenge);
        }
        if need.reason == SignInReason::Call && state.reason == SignInReason::Lapsed {
            state.reason = SignInReason::Call;
            sign_ins.state.events.hint(Changed::Overview);
        }
        if !state.needed_by.contains(&need.server.id) {
            state.needed_by.push(need.server.id);
        }
    }
    link::ensure(&context, &round, LinkRequest::Any).await?;
    announce(&context, &round, &need.server, need.tool);
    Ok(Prompt(Some(round)))
}

/// Sends the newest link to the listeners, once for each server.
pub fn announce(
    context: &AccountContext,
    round: &Arc<Round>,
    server: &ServerRecord,
    tool_name: Option<String>,
) {
    let (auth_url, is_step_up) = {
        let mut state = round.flow.state.lock();
        let is_step_up = state.is_step_up();
        let Some(link) = state.links.last_mut().filter(|link| !link.announced_for.contains(&server.id))
        else {
            return;
        };
        link.announced_for.push(server.id);
        (link.url().to_string(), is_step_up)
    };
    let Some(view) = round.flow.view().filter(|_| round.outcome().is_none()) else { return };
    let name = &server.name;
    let message = format!(
        "Authentication required for MCP server '{name}'. Please complete the OAuth flow to continue."
    );
    let requires_reauth = context.account.memory.lock().scopes.is_some();
    let data = Elicitation {
        elicitation_type: ElicitationType::OauthAuthentication,
        title: format!("Sign in to {name}"),
        message: message.clone(),
        server_id: Some(server.id),
        server_name: name.clone(),
        tool_name,
        challenge_type: ChallengeType::Oauth,
        requires_reauth,
        can_auto_auth: true,
        auth_url: Some(auth_url.clone()),
        instructions: view.user_code.map(|code| format!("Open the link and enter the code {code}.")),
        error_message: match (is_step_up, requires_reauth) {
            (true, _) => "The server needs more access than the sign-in gave.",
            (false, true) => "The sign-in is no longer accepted.",
            (false, false) => "The server needs a sign-in.",
        }
        .to_owned(),
    };
    let (events, about) = (&context.state().events, context.about(Some(&round.flow.id)));
    events.send(
        about.clone(),
        Event::OauthRequired { server_name: name.clone(), server_id: server.id, auth_url, message },
    );
    events.send(about, Event::Elicitation { data });
}
