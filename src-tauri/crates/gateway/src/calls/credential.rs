//! A call has no credential that works: it waits for one, or fails and the admin is told.

use std::future::pending;
use std::time::Duration;

use holdgate_api::{DEFAULT_USER, Event, HoldReason, Outcome, Problem, Scope};
use holdgate_oauth::Challenge;
use http::StatusCode;

use super::hold::{Wait, Woken};
use super::plan::Plan;
use super::{CallRun, Failure};
use crate::credential::{Holder, Unusable, open_account};
use crate::error::{ApiError, shell_word};
use crate::links::sign_in::Token;
use crate::state::events::About;
use crate::tools::{elicitation, may_prompt};

/// A keyring does not say when it has been unlocked.
const UNLOCK_CHECK: Duration = Duration::from_secs(1);

impl CallRun<'_> {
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
            self.open_own_account(&plan).await
        } else if !may_prompt(&plan.server, &plan.caller) {
            Err(self.tell_admin(&plan))
        } else if plan.credential.is_oauth(&plan.server) {
            self.await_sign_in(plan, challenge, refused).await
        } else {
            self.await_key(&plan, challenge.is_some()).await
        }
    }

    /// For a server whose tokens need no person. They are kept in the account of the default user.
    async fn open_own_account(&self, plan: &Plan) -> Result<(), Failure> {
        let opened = open_account(self.core, &plan.server, &plan.server.workspace, DEFAULT_USER).await;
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
            self.hold.seconds()
        );
        Err(Failure::hold_ended(
            Outcome::TimedOut,
            Problem { message, suggestion: asked.instructions.unwrap_or_default() },
        ))
    }

    /// For a caller who is not prompted: the credential is a shared one, or the caller is anonymous.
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
            if !lacks_user && !is_oauth {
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
}
