//! What a call can be held for: an approval, a credential, or a locked keyring.

use std::future::pending;
use std::time::Duration;

use holdgate_api::{ApprovalOutcome, ApprovalRequest, DEFAULT_USER, Event, HoldReason, Outcome, Problem};
use holdgate_oauth::Challenge;
use http::StatusCode;

use super::hold::{Wait, Woken};
use super::holds::Question;
use super::plan::{Plan, Step};
use super::{Failure, Journey};
use crate::Core;
use crate::credential::{self, Holder, Unusable};
use crate::error::ApiError;
use crate::events::About;
use crate::sign_in::Token;
use crate::tools::{elicitation, may_prompt};

/// A keyring does not say when it has been unlocked.
const UNLOCK_CHECK: Duration = Duration::from_secs(1);

/// Says how an approval ended, also when its call is dropped.
struct Asked<'a> {
    core: &'a Core,
    about: About,
    request: (String, String, String),
    outcome: ApprovalOutcome,
}

impl Drop for Asked<'_> {
    fn drop(&mut self) {
        let (id, agent, tool) = std::mem::take(&mut self.request);
        self.core
            .events
            .send(self.about.clone(), Event::ApprovalResolved { id, agent, tool, outcome: self.outcome });
    }
}

impl Journey<'_> {
    pub(super) async fn await_approval(&mut self, plan: &Plan) -> Result<(), Failure> {
        let Step::Approve { public_name: tool, .. } = &plan.step else { return Ok(()) };
        let (core, about, agent) =
            (self.core, About::from(&plan.caller), plan.caller.agent_name().to_owned());
        let question =
            Question { public_name: tool.clone(), arguments: self.request.call.field("arguments").cloned() };
        let wait = Wait::new(HoldReason::Approval, format!("Waiting for approval of {tool} in Holdgate."));
        let request = ApprovalRequest {
            id: wait.id.clone(),
            agent: agent.clone(),
            tool: tool.clone(),
            arguments: question.arguments(),
            server_id: plan.server.id,
            server_name: plan.server.name.clone(),
            ends_at: self.hold.ends_at,
        };
        core.events.send(about.clone(), Event::ApprovalRequired(request));
        let mut asked = Asked {
            core,
            about,
            request: (wait.id.clone(), agent, tool.clone()),
            outcome: ApprovalOutcome::Unanswered,
        };
        let woken = self.wait(plan, Wait { question: Some(question), ..wait }, pending()).await?;
        let ended = |outcome, message, suggestion: &str| {
            Failure::hold_ended(outcome, Problem { message, suggestion: suggestion.to_owned() })
        };
        match woken {
            Woken::Allowed => (self.is_approved, asked.outcome) = (true, ApprovalOutcome::Allowed),
            Woken::Resumed => {}
            Woken::Denied => {
                asked.outcome = ApprovalOutcome::Denied;
                return Err(ended(
                    Outcome::Denied,
                    format!("The person denied the call of {tool}."),
                    "Do not make it again unless they ask.",
                ));
            }
            Woken::TimedOut | Woken::Failed(_) => {
                let message = format!(
                    "The call of {tool} was not approved within {}s, so it did not run.",
                    self.seconds()
                );
                return Err(ended(
                    Outcome::TimedOut,
                    message,
                    "Make it again, and ask the person to allow it in Holdgate.",
                ));
            }
        }
        Ok(())
    }

    pub(super) async fn await_unlock(&mut self, plan: &Plan) -> Result<(), Failure> {
        let core = self.core;
        let unlocked = async {
            loop {
                tokio::time::sleep(UNLOCK_CHECK).await;
                if !matches!(plan.credential.present(core, &plan.server).await, Err(Unusable::Locked)) {
                    return Ok(());
                }
            }
        };
        let wait =
            Wait::new(HoldReason::Unlock, "The keyring is locked. Waiting for it to be unlocked.".to_owned());
        let Woken::TimedOut = self.wait(plan, wait, unlocked).await? else { return Ok(()) };
        let message =
            format!("The keyring is locked, so the credential for '{}' cannot be read.", plan.server.name);
        Err(Failure::hold_ended(
            Outcome::TimedOut,
            Problem { message, suggestion: "Unlock it, then make the call again.".to_owned() },
        ))
    }

    pub(super) async fn await_credential(
        &mut self,
        tried: &Plan,
        challenge: Option<Challenge>,
        refused: Option<Token>,
    ) -> Result<(), Failure> {
        // The refusal may have shown what kind of credential the server wants, and another may have come since.
        let plan = self.plan()?;
        let has_another = plan.credential.connection != tried.credential.connection
            || plan.server.target != tried.server.target;
        if has_another {
            Ok(())
        } else if plan.server.needs_no_person() && plan.credential.holder() == Holder::Nobody {
            let opened =
                credential::open_account(self.core, &plan.server, &plan.server.workspace, DEFAULT_USER).await;
            let is_usable = self.plan()?.credential.holder() != Holder::Nobody;
            opened.map_err(|error| Failure::told(Outcome::Failed, error))?;
            if is_usable { Ok(()) } else { Err(self.tell_admin(&plan)) }
        } else if !may_prompt(&plan.server, &plan.caller) {
            Err(self.tell_admin(&plan))
        } else if plan.credential.is_oauth(&plan.server) {
            self.await_sign_in(plan, challenge, refused).await
        } else {
            self.await_key(&plan, challenge.is_some()).await
        }
    }

    async fn await_key(&mut self, plan: &Plan, was_refused: bool) -> Result<(), Failure> {
        let Plan { caller, server, .. } = plan;
        let asked = elicitation(
            server,
            false,
            was_refused && plan.credential.connection.is_some(),
            Some(self.flight.subject()),
        );
        let is_asked_already = self.core.holds.any(|held| {
            (held.reason, held.server_id, &held.workspace)
                == (HoldReason::ApiKey, server.id, &caller.workspace)
                && Some(&held.user) == caller.user.as_ref()
        });
        if !is_asked_already {
            self.core.events.send(caller.into(), Event::Elicitation { data: asked.clone() });
        }
        let wait = Wait::new(
            HoldReason::ApiKey,
            format!("{} Waiting for one to be entered in Holdgate.", asked.message),
        );
        let Woken::TimedOut = self.wait(plan, wait, pending()).await? else { return Ok(()) };
        let message = format!(
            "{} None was entered within {}s, so the call did not run.",
            asked.message,
            self.seconds()
        );
        Err(Failure::hold_ended(
            Outcome::TimedOut,
            Problem { message, suggestion: asked.instructions.unwrap_or_default() },
        ))
    }

    /// For a caller who is not prompted: the credential is a shared one, or the caller is anonymous.
    fn tell_admin(&self, Plan { caller, server, credential, .. }: &Plan) -> Failure {
        let is_oauth = credential.is_oauth(server);
        let asked =
            elicitation(server, is_oauth, credential.holder() != Holder::Nobody, Some(self.flight.subject()));
        let fix = asked.instructions.clone().unwrap_or_default();
        let is_shared = server.scope() != holdgate_api::Scope::User;
        let (message, suggestion) = match is_shared {
            true => (
                format!("Server '{}' has no working credential for this client.", server.name),
                format!("Holdgate's admin can mend that. {fix}"),
            ),
            false => (
                format!(
                    "Server '{}' needs a person's own credential, and this client is anonymous.",
                    server.name
                ),
                "Use a key that has a user: holdgate keys add AGENT".to_owned(),
            ),
        };
        if self.core.activity.is_worth_telling(server.id) {
            let (server_name, server_id) = (Some(server.name.clone()), Some(server.id));
            let developer_error = format!("A call by {} failed. {suggestion}", caller.agent_name());
            self.core.events.send(
                About::default(),
                Event::Warning {
                    message: message.clone(),
                    developer_error,
                    code: 401,
                    server_name,
                    server_id,
                },
            );
            if is_shared && !is_oauth {
                self.core.events.send(About::default(), Event::Elicitation { data: asked });
            }
        }
        Failure::told(
            Outcome::Failed,
            ApiError::new(StatusCode::FAILED_DEPENDENCY, "no_credential", message, suggestion)
                .about_server(&server.name),
        )
    }

    pub(super) fn no_connected_service(&self, plan: &Plan) -> Failure {
        let name = &plan.server.name;
        let message = format!(
            "MCP connection for server '{name}' is configured for OAuth2 but has no connected service."
        );
        self.send_error(plan, None, &message);
        let suggestion = "Give the connection a connected service, or remove it and sign in again.";
        Failure::told(
            Outcome::Failed,
            ApiError::new(StatusCode::BAD_REQUEST, "no_connected_service", message, suggestion),
        )
    }

    pub(super) fn send_error(
        &self,
        Plan { caller, server, .. }: &Plan,
        correlation_id: Option<String>,
        message: &str,
    ) {
        let event = Event::Error {
            error: message.to_owned(),
            status_code: 400,
            server_name: server.name.clone(),
            server_id: server.id,
        };
        self.core.events.send(About { correlation_id, ..caller.into() }, event);
    }

    pub(super) fn seconds(&self) -> f64 {
        self.hold.length.as_secs_f64()
    }
}
