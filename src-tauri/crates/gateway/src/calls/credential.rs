//! A call has no credential that works: it waits for one, or fails and the admin is told.

use std::future::pending;
use std::time::Duration;

use holdgate_api::{DEFAULT_USER, Event, HoldReason, Outcome, Problem, Scope};
use holdgate_oauth::Challenge;
use holdgate_policy::{Holder, Plan, Remedy};
use http::StatusCode;

use super::failure::Failure;
use super::run::CallRun;
use super::trial::elicitation;
use super::wait::{Wait, Woken};
use crate::error::{ApiError, shell_word};
use crate::links::sign_in::Token;
use crate::links::upstreams::Unusable;
use crate::state::events::About;

/// Neither a keyring nor a disk says when it can be used again.
const VAULT_CHECK: Duration = Duration::from_secs(1);

impl CallRun<'_> {
    /// Waits for a vault that is locked, or else `unwritable`.
    pub async fn await_vault(&mut self, plan: &Plan, unwritable: Option<ApiError>) -> Result<(), Failure> {
        let (exchanges, name) = (&self.calls.exchanges, &plan.server.name);
        let (reason, message, suggestion) = match unwritable.map(|error| error.problem()) {
            Some(problem) => (HoldReason::Storage, problem.message, problem.suggestion),
            None => {
                let message =
                    format!("The keyring is locked, so the credential for '{name}' cannot be read.");
                (HoldReason::Unlock, message, "Unlock it.".to_owned())
            }
        };
        let mended = async {
            loop {
                tokio::time::sleep(VAULT_CHECK).await;
                match (reason, exchanges.obstacle(&plan.server, &plan.credential).await) {
                    (HoldReason::Unlock, Some(Unusable::Locked))
                    | (HoldReason::Storage, Some(Unusable::Unwritable(_))) => {}
                    _ => return Ok(()),
                }
            }
        };
        let wait = Wait::new(reason, format!("{message} {suggestion} The call is waiting."));
        let Woken::TimedOut = self.wait(plan, wait, mended).await? else { return Ok(()) };
        let suggestion = format!("{suggestion} The call did not run, so make it again.");
        Err(Failure::hold_ended(Outcome::TimedOut, Problem { message, suggestion }))
    }

    pub async fn await_credential(
        &mut self,
        tried: &Plan,
        challenge: Option<Challenge>,
        refused: Option<Token>,
    ) -> Result<(), Failure> {
        // The refusal may have shown what kind of credential the server wants, and another may have come since.
        let plan = self.plan()?;
        let has_another = plan.credential.connection != tried.credential.connection
            || plan.server.target != tried.server.target;
        match plan.credential.remedy(&plan.server, &plan.caller) {
            _ if has_another => Ok(()),
            Remedy::OpenOwnAccount => self.open_own_account(&plan).await,
            Remedy::TellAdmin => Err(self.tell_admin(&plan)),
            Remedy::SignIn => self.await_sign_in(plan, challenge, refused).await,
            Remedy::EnterKey => self.await_key(&plan, challenge.is_some()).await,
        }
    }

    /// For a server whose tokens need no person. They are kept in the account of the default user.
    async fn open_own_account(&self, plan: &Plan) -> Result<(), Failure> {
        let opened =
            self.calls.state.open_account(plan.server.subject(), &plan.server.workspace, DEFAULT_USER).await;
        let is_usable = self.plan()?.credential.holder() != Holder::Nobody;
        opened.map_err(|error| Failure::told(Outcome::Failed, error))?;
        if is_usable { Ok(()) } else { Err(self.tell_admin(plan)) }
    }

    async fn await_key(&mut self, plan: &Plan, was_refused: bool) -> Result<(), Failure> {
        let Plan { caller, server, .. } = plan;
        let asked = elicitation(
            server,
            false,
            was_refused && plan.credential.connection.is_some(),
            Some(self.recorder.subject()),
        );
        let is_asked_already = self.calls.holds.any(|held| {
            (held.reason, held.server_id, &held.workspace)
                == (HoldReason::ApiKey, server.id, &caller.workspace)
                && Some(&held.user) == caller.user.as_ref()
        });
        if !is_asked_already {
            self.calls.state.events.send(caller.into(), Event::Elicitation { data: asked.clone() });
        }
        let wait = Wait::new(
            HoldReason::ApiKey,
            format!("{} Waiting for one to be entered in Holdgate.", asked.message),
        );
        let Woken::TimedOut = self.wait(plan, wait, pending()).await? else { return Ok(()) };
        let message = format!(
            "{} None was entered within {}s, so the call did not run.",
            asked.message,
            self.hold.seconds()
        );
        Err(Failure::hold_ended(
            Outcome::TimedOut,
            Problem { message, suggestion: asked.instructions.unwrap_or_default() },
        ))
    }

    /// For a caller who is not prompted: the sign-in is a shared one, or the caller is anonymous.
    fn tell_admin(&self, Plan { caller, server, credential, .. }: &Plan) -> Failure {
        let is_oauth = credential.is_oauth(server);
        let asked = elicitation(
            server,
            is_oauth,
            credential.holder() != Holder::Nobody,
            Some(self.recorder.subject()),
        );
        let name = &server.name;
        let lacks_user = server.scope() == Scope::User && caller.user.is_none();
        let (message, suggestion) = if lacks_user {
            let message =
                format!("Server '{name}' needs a person's own credential, and this client is anonymous.");
            (message, "Use a key that has a user: holdgate keys add AGENT".to_owned())
        } else {
            let fix = if server.needs_no_person() {
                format!("Check its OAuth client and auth_scope: holdgate doctor {}", shell_word(name))
            } else {
                asked.instructions.clone().unwrap_or_default()
            };
            let message = format!("Server '{name}' has no working credential for this client.");
            (message, format!("Holdgate's admin can mend that. {fix}"))
        };
        if self.calls.activity.is_worth_telling(server.id) {
            let (server_name, server_id) = (Some(server.name.clone()), Some(server.id));
            let developer_error = format!("A call by {} failed. {suggestion}", caller.agent_name());
            self.calls.state.events.send(
                About::default(),
                Event::Warning {
                    message: message.clone(),
                    developer_error,
                    code: 401,
                    server_name,
                    server_id,
                },
            );
            if !lacks_user && !is_oauth {
                self.calls.state.events.send(About::default(), Event::Elicitation { data: asked });
            }
        }
        Failure::told(
            Outcome::Failed,
            ApiError::new(StatusCode::FAILED_DEPENDENCY, "no_credential", message, suggestion)
                .about_server(&server.name),
        )
    }

    pub fn no_connected_service(&self, plan: &Plan) -> Failure {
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

    pub fn send_error(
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
        self.calls.state.events.send(About { correlation_id, ..caller.into() }, event);
    }
}
