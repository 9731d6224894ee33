//! Holding a call through a sign-in.

use std::pin::pin;
use std::time::Duration;

use holdgate_api::{HoldReason, Outcome, Problem, SignIn, SignInReason};
use holdgate_oauth::Challenge;
use holdgate_policy::Plan;
use http::StatusCode;

use super::failure::Failure;
use super::run::CallRun;
use super::wait::{Wait, Woken, with_link};
use crate::error::{ApiError, shell_word};
use crate::links::sign_in::{Need, Prompt, Token, prompt};

const MOST_PROMPTS: usize = 3;
/// If the link is ready by then, the client's first progress notification carries it.
const QUICK_LINK: Duration = Duration::from_millis(250);
/// A modern client that is shown the link goes on only when its question is answered, even if the person has
/// signed in from the notification meanwhile. So the notification gets a head start.
const HEAD_START: Duration = Duration::from_secs(15);

impl CallRun<'_> {
    pub async fn await_sign_in(
        &mut self,
        mut plan: Plan,
        challenge: Option<Challenge>,
        refused: Option<Token>,
    ) -> Result<(), Failure> {
        let step_up = challenge.as_ref().filter(|challenge| challenge.is_insufficient_scope());
        let scopes = step_up.map(|challenge| challenge.scopes.clone()).unwrap_or_default();
        if self.granted.contains(&scopes) || self.prompts >= MOST_PROMPTS {
            return Err(still_refused(&plan.server.name));
        }
        let Plan { caller, server, credential, .. } = &mut plan;
        let user = caller.user.as_deref().unwrap_or_default();
        let account = match &credential.account {
            Some(account) => account.clone(),
            None => self
                .calls
                .state
                .open_account(server.subject(), &caller.workspace, user)
                .await
                .map_err(failed)?,
        };
        credential.account = Some(account.clone());
        let tool = Some(self.recorder.subject().to_owned());
        let need =
            Need { server: server.clone(), account, challenge, refused, tool, reason: SignInReason::Call };
        let Some(mut prompt) = self.await_link(&plan, need).await? else { return Ok(()) };
        let Some(first) = prompt.sign_in() else {
            // Another call's sign-in or refresh has ended meanwhile.
            self.prompts += 1;
            return prompt.finished().await.map_err(denied);
        };

        let code =
            first.user_code.as_ref().map(|code| format!(" Enter the code {code}.")).unwrap_or_default();
        let invitation = format!("Sign in to '{}' to go on.{code}", plan.server.name);
        let (call, mut shown) = (self.call, self.shown.take().filter(|(url, _)| *url == first.auth_url));
        let is_notified = self.calls.sign_ins.redirects.takes_deep_links
            && self.calls.state.config().settings().notifications;
        let (mut watched, present) = (prompt.clone(), || prompt.sign_in());
        let finished = async {
            let has_head_start = is_notified && call.client.revision.is_modern();
            if has_head_start && let Ok(finished) = tokio::time::timeout(HEAD_START, watched.finished()).await
            {
                return finished;
            }
            if shown.is_none() && !(has_head_start && watched.was_opened()) {
                shown = Some((first.auth_url.clone(), call.peer.offer_url(&invitation, &first.auth_url)));
            }
            watched.finished().await
        };
        match self.wait(&plan, Wait { sign_in: &present, ..waiting(&plan) }, finished).await? {
            Woken::TimedOut => {
                let failure = self.timed_out(&plan, present());
                prompt.timed_out();
                return Err(failure);
            }
            Woken::Failed(problem) => return Err(denied(problem)),
            // The sign-in is over. Otherwise a change has woken the call, and it will join the sign-in again.
            _ if present().is_none() => {
                self.prompts += 1;
                self.granted.push(scopes);
            }
            _ => self.shown = shown,
        }
        Ok(())
    }

    /// A provider may be slow to give a link, and that is part of the hold. `None` if the plan is out of date.
    async fn await_link(&mut self, plan: &Plan, need: Need) -> Result<Option<Prompt>, Failure> {
        self.call.peer.begin();
        let mut asking = pin!(prompt(&self.calls.sign_ins, need));
        let mut answer = tokio::time::timeout(QUICK_LINK, &mut asking).await.ok();
        if answer.is_none() {
            let answered = async {
                answer = Some(asking.await);
                Ok(())
            };
            if let Woken::TimedOut = self.wait(plan, waiting(plan), answered).await? {
                return Err(self.timed_out(plan, None));
            }
        }
        answer.transpose().map_err(failed)
    }

    fn timed_out(&self, plan: &Plan, sign_in: Option<SignIn>) -> Failure {
        let (name, seconds) = (&plan.server.name, self.hold.seconds());
        let message = format!(
            "Timed out waiting for OAuth authentication for MCP server '{name}' after {seconds}s. Retry message \
             after completing the OAuth flow."
        );
        let suggestion = match &sign_in {
            Some(SignIn { cause: Some(cause), .. }) => with_link(
                &format!("The call did not run. {}.", cause.trim_end_matches('.')),
                sign_in.as_ref(),
            ),
            Some(_) => with_link("The call did not run.", sign_in.as_ref()),
            None => format!("The call did not run. Sign in: holdgate login {}", shell_word(name)),
        };
        self.send_error(plan, sign_in.map(|sign_in| sign_in.correlation_id), &message);
        Failure::hold_ended(Outcome::TimedOut, Problem { message, suggestion })
    }
}

fn waiting(plan: &Plan) -> Wait<'static> {
    Wait::new(HoldReason::SignIn, format!("Waiting for a sign-in to '{}'.", plan.server.name))
}

fn failed(error: ApiError) -> Failure {
    Failure::told(Outcome::Failed, error)
}

fn denied(problem: Problem) -> Failure {
    Failure::hold_ended(Outcome::Denied, problem)
}

fn still_refused(name: &str) -> Failure {
    let message = format!("Server '{name}' refuses the call even after a new sign-in.");
    let suggestion =
        format!("The account may lack the right to do this. For more: holdgate doctor {}", shell_word(name));
    failed(ApiError::new(StatusCode::FORBIDDEN, "still_refused", message, suggestion))
}
