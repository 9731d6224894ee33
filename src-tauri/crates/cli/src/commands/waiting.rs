//! Answering and ending held calls.

use clap::{Args, Subcommand};
use holdgate_api::{ApprovalList, Decision, DecisionInput, Done};

use crate::context::Context;
use crate::failure::Result;
use crate::terminal::{Tone, note, out, words};

/// List the calls that wait for your approval, and answer them
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate approvals
  holdgate approvals allow ID --always
  holdgate approvals deny ID")]
pub struct Approvals {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List them, with their arguments
    List,
    /// Let a call run
    Allow {
        /// The call's id
        id: String,
        /// Do not ask again for this agent and tool
        #[arg(long)]
        always: bool,
    },
    /// Refuse a call
    Deny {
        /// The call's id
        id: String,
    },
}

impl Approvals {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let (id, decision) = match self.action.unwrap_or(Action::List) {
            Action::List => return context.show(&client.get(&["approvals"]).await?, print),
            Action::Allow { id, always: true } => (id, Decision::AlwaysAllow),
            Action::Allow { id, always: false } => (id, Decision::Allow),
            Action::Deny { id } => (id, Decision::Deny),
        };
        let done: Done = client.post(&["approvals", &id], &DecisionInput { decision }).await?;
        context.say(&done, &done.message)
    }
}

/// Not a table: what is approved must be shown whole.
fn print(list: &ApprovalList) -> Result {
    if list.approvals.is_empty() {
        note::line("No call waits for an approval.");
    }
    for call in &list.approvals {
        let (agent, tool, user, left) = (&call.agent, &call.tool, &call.user, words::time_left(call.ends_at));
        out::labelled(
            Tone::Strong,
            &call.id,
            format!("{agent} wants to call {tool} as {user} ({left} left)"),
        )?;
        out::json(&call.arguments)?;
    }
    Ok(())
}

/// End a held call, so that it never runs
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate cancel ID")]
pub struct Cancel {
    /// The call's id, from 'holdgate status'
    id: String,
}

impl Cancel {
    pub async fn run(self, context: &Context) -> Result {
        context.running_client().await?.delete(&["held-calls", &self.id]).await?;
        context.done("Cancelled the call.")
    }
}
