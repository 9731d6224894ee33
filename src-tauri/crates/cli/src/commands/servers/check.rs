//! Trying a server, fetching its tools, and accepting what changed.

use clap::Args;
use holdgate_api::{
    ApproveInput, DiffKind, Server, ServerStatus, SyncReport, SyncReportList, TestReport, ToolChange,
    ToolChangeList,
};

use super::{next_step, status_cell};
use crate::commands::doctor::print_checks;
use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::flags::WhoseFlags;
use crate::terminal::{Spinner, Table, Tone, out, prompt, words};

/// Try a server, step by step
#[derive(Args)]
#[command(
    after_help = "To try one that is not saved, use 'holdgate add --dry-run'.\n\nExample:\n  holdgate test notes"
)]
pub struct Test {
    /// The server's name or id
    server: String,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Test {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let (path, query) = (["servers", &self.server, "test"], self.whose.query());
        let report: TestReport = Spinner::during("Trying", client.act_with(&path, &query)).await?;
        show_report(context, &report, next_step(&self.server, report.status, &self.whose))
    }
}

pub fn show_report(context: &Context, report: &TestReport, next_step: Option<String>) -> Result {
    context.show(report, |report| {
        print_checks(&report.steps)?;
        if report.steps.iter().any(|step| step.detail == report.message) {
            return Ok(());
        }
        out::line(&report.message)?;
        let advice = report.suggestion.clone().or(next_step.map(|step| format!("Next: {step}")));
        advice.map_or(Ok(()), out::line)
    })?;
    if report.success { Ok(()) } else { Err(Failure::silent(exit_for(report.status))) }
}

fn exit_for(status: ServerStatus) -> Exit {
    match status {
        ServerStatus::NeedsSignIn | ServerStatus::NeedsKey => Exit::NeedsCredential,
        _ => Exit::Failed,
    }
}

/// Fetch the tools of one server, or of all, again
#[derive(Args)]
#[command(after_help = "Examples:\n  holdgate sync\n  holdgate sync notes")]
pub struct Sync {
    /// The server's name or id [default: all]
    server: Option<String>,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Sync {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let query = self.whose.query();
        let spinner = Spinner::start("Fetching tools");
        let list = match &self.server {
            Some(name) => {
                SyncReportList { results: vec![client.act_with(&["servers", name, "sync"], &query).await?] }
            }
            None => client.act_with(&["servers", "sync"], &query).await?,
        };
        drop(spinner);
        match list.results.as_slice() {
            [report] if self.server.is_some() => context.show(report, |_| self.print(&list.results))?,
            _ => context.show(&list, |_| self.print(&list.results))?,
        }
        let exits =
            list.results.iter().filter(|report| !report.success).map(|report| exit_for(report.status));
        exits.min_by_key(|exit| *exit as u8).map_or(Ok(()), |exit| Err(Failure::silent(exit)))
    }

    fn print(&self, reports: &[SyncReport]) -> Result {
        let mut table = Table::new(&["name", "status", "tools", "note"]);
        for report in reports {
            let error = report.error.as_ref().filter(|_| report.challenge.is_none());
            let note = error.map(|error| error.message.clone());
            table.row([
                (&report.server_name).into(),
                status_cell(report.status),
                report.tool_count.to_string().into(),
                note.or_else(|| next_step(&report.server_name, report.status, &self.whose))
                    .unwrap_or_default()
                    .into(),
            ]);
        }
        table.print_or("No server is turned on.")
    }
}

/// Accept a server's new and changed tools, and lift its quarantine
#[derive(Args)]
#[command(after_help = "Examples:\n  holdgate approve notes --dry-run\n  holdgate approve notes")]
pub struct Approve {
    /// The server's name or id
    server: String,
    /// Only show what changed
    #[arg(long)]
    dry_run: bool,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
}

impl Approve {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let list: ToolChangeList = client.get(&["servers", &self.server, "changes"]).await?;
        if self.dry_run {
            return context.show(&list, |list| match list.changes.as_slice() {
                [] => out::line("No tool has changed."),
                changes => changes.iter().try_for_each(print_change),
            });
        }
        if !context.json && !list.changes.is_empty() {
            list.changes.iter().try_for_each(print_change)?;
            prompt::make_sure(self.yes, &format!("Approve {}?", words::count(list.changes.len(), "tool")))?;
        }
        let shown = ApproveInput { digest: Some(list.digest) };
        let server: Server = client.post(&["servers", &self.server, "approve"], &shown).await?;
        context.say(&server, format!("Approved {}.", server.name))
    }
}

fn print_change(change: &ToolChange) -> Result {
    out::toned(Tone::Strong, format!("{} ({})", change.name, if change.is_new { "new" } else { "changed" }))?;
    for line in &change.diff {
        let (tone, mark) = match line.kind {
            DiffKind::Same => (Tone::Faint, ' '),
            DiffKind::Added => (Tone::Good, '+'),
            DiffKind::Removed => (Tone::Bad, '-'),
        };
        line.text.lines().try_for_each(|text| out::toned(tone, format!("{mark} {text}")))?;
    }
    out::line("")
}
