//! Holding a call until the person allows or denies it.

use std::future::pending;

use holdgate_api::{ApprovalOutcome, ApprovalRequest, Event, HoldReason, Outcome, Problem};
use holdgate_policy::Plan;

use super::failure::Failure;
use super::holds::ApprovalDetails;
use super::run::CallRun;
use super::wait::{Wait, Woken};
use crate::state::events::{About, Events};

/// Tells listeners of an approval, and when dropped of how it ended. So they also hear of a call that is abandoned.
struct Announcement<'a> {
    events: &'a Events,
    about: About,
    id: String,
    agent: String,
    tool: String,
    outcome: ApprovalOutcome,
}

impl<'a> Announcement<'a> {
    fn new(events: &'a Events, about: About, request: ApprovalRequest) -> Self {
        let (id, agent, tool) = (request.id.clone(), request.agent.clone(), request.tool.clone());
        events.send(about.clone(), Event::ApprovalRequired(request));
        Self { events, about, id, agent, tool, outcome: ApprovalOutcome::Unanswered }
    }
}

impl Drop for Announcement<'_> {
    fn drop(&mut self) {
        let (id, agent, tool) = (self.id.clone(), self.agent.clone(), self.tool.clone());
        let event = Event::ApprovalResolved { id, agent, tool, outcome: self.outcome };
        self.events.send(self.about.clone(), event);
    }
}

impl CallRun<'_> {
    /// `tool` is the name on `/mcp`.
    pub async fn await_approval(&mut self, plan: &Plan, tool: &str) -> Result<(), Failure> {
        let arguments = self.call.field("arguments").cloned();
        let details = ApprovalDetails { public_name: tool.to_owned(), arguments };
        let wait = Wait::new(HoldReason::Approval, format!("Waiting for approval of {tool} in Holdgate."));
        let request = ApprovalRequest {
            id: wait.id.clone(),
            agent: plan.caller.agent_name().to_owned(),
            tool: tool.to_owned(),
            arguments: details.arguments(),
            server_id: plan.server.id,
            server_name: plan.server.name.clone(),
            ends_at: self.hold.ends_at(),
        };
        let mut announcement =
            Announcement::new(&self.calls.state.events, About::from(&plan.caller), request);
        let ended = |outcome, message, suggestion: &str| {
            Err(Failure::hold_ended(outcome, Problem { message, suggestion: suggestion.to_owned() }))
        };
        match self.wait(plan, Wait { details: Some(details), ..wait }, pending()).await? {
            Woken::Allowed => {
                announcement.outcome = ApprovalOutcome::Allowed;
                self.progress.is_approved = true;
                Ok(())
            }
            Woken::Resumed => Ok(()),
            Woken::Denied => {
                announcement.outcome = ApprovalOutcome::Denied;
                let message = format!("The person denied the call of {tool}.");
                ended(Outcome::Denied, message, "Do not make it again unless they ask.")
            }
            Woken::TimedOut | Woken::Failed(_) => {
                let seconds = self.hold.seconds();
                let message =
                    format!("The call of {tool} was not approved within {seconds}s, so it did not run.");
                ended(
                    Outcome::TimedOut,
                    message,
                    "Make it again, and ask the person to allow it in Holdgate.",
                )
            }
        }
    }
}
