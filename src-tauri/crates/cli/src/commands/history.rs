//! What happened: the log, events, calls and metrics.

use std::time::Duration;

use clap::Args;
use holdgate_api::{
    CallPage, Event, EventPage, EventRecord, HistoryQuery, Id, LogLine, LogLineList, LogQuery, Outcome, Time,
};
use serde_json::json;

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{choice, moment};
use crate::terminal::{Cell, Table, Tone, note, one_line, out, words};

/// Show the log, whether or not the gateway runs
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate logs notes
  holdgate logs --id a1b2c3d4      One sign-in or request
  holdgate logs --follow")]
pub struct Logs {
    /// Only lines about this server, with what its command wrote to stderr
    server: Option<String>,
    /// Only lines whose correlation id or request id starts so
    #[arg(long)]
    id: Option<String>,
    /// The newest this many
    #[arg(long, short = 'n', default_value_t = 200)]
    limit: u32,
    /// Keep printing new lines
    #[arg(long, short)]
    follow: bool,
}

const MOST_LINES_PER_LOOK: u32 = 10_000;

impl Logs {
    pub async fn run(self, context: &Context) -> Result {
        let path = context.home.log_file();
        let read = |limit| {
            let query = LogQuery { server: self.server.clone(), id: self.id.clone(), limit: Some(limit) };
            holdgate_gateway::read_logs(&context.home, &query).map_err(|error| {
                Failure::failed(
                    format!("{} cannot be read: {error}.", path.display()),
                    "Check its permissions.",
                )
            })
        };
        if !self.follow {
            return context.show(&LogLineList { lines: read(self.limit)? }, |list| {
                if list.lines.is_empty() {
                    note::line("The log has no such lines.");
                }
                list.lines.iter().try_for_each(print_line)
            });
        }
        let print = |line: &LogLine| if context.json { out::json_line(line) } else { print_line(line) };
        let size = || std::fs::metadata(&path).map(|file| file.len()).ok();
        let (mut seen_size, mut seen) = (size(), read(MOST_LINES_PER_LOOK)?);
        seen[seen.len().saturating_sub(self.limit as usize)..].iter().try_for_each(print)?;
        loop {
            tokio::time::sleep(Duration::from_millis(250)).await;
            if std::mem::replace(&mut seen_size, size()) != seen_size {
                let lines = read(MOST_LINES_PER_LOOK)?;
                after(&seen, &lines).iter().try_for_each(print)?;
                seen = lines;
            }
        }
    }
}

/// The lines that came after `seen`. Several may share its last millisecond.
fn after<'a>(seen: &[LogLine], lines: &'a [LogLine]) -> &'a [LogLine] {
    let Some(last) = seen.last() else { return lines };
    let at_that_moment = seen.iter().rev().take_while(|line| line.at == last.at).count();
    let old = lines.iter().take_while(|line| line.at < last.at).count();
    let repeated = lines[old..].iter().take(at_that_moment).take_while(|line| line.at == last.at).count();
    &lines[old + repeated..]
}

fn print_line(line: &LogLine) -> Result {
    let level = line.level.to_uppercase();
    let tone = match level.as_str() {
        "ERROR" => Tone::Bad,
        "WARN" => Tone::Warning,
        _ => Tone::Faint,
    };
    let server = line.server.as_ref().map(|server| format!("{server}: ")).unwrap_or_default();
    let id = line.correlation_id.as_ref().or(line.request_id.as_ref());
    let id = id.map(|id| format!(" [{id:.8}]")).unwrap_or_default();
    out::labelled(
        tone,
        &format!("{} {level:5}", words::clock(line.at)),
        one_line(&format!("{server}{}{id}", line.message)),
    )
}

#[derive(Args)]
struct Filter {
    /// Only this server's
    server: Option<String>,
    /// Only this user's
    #[arg(long, short)]
    user: Option<String>,
    /// Only those of one sign-in, by its correlation id
    #[arg(long)]
    id: Option<String>,
    /// From this time on: 2h, 3d or 2026-01-31
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    since: Option<Time>,
    /// Up to this time
    #[arg(long, value_name = "WHEN", value_parser = moment)]
    until: Option<Time>,
    /// The newest this many
    #[arg(long, short = 'n', default_value_t = 50)]
    limit: u32,
    /// The page before an earlier one, by its "next"
    #[arg(long, value_name = "NEXT")]
    before: Option<Id>,
}

impl From<Filter> for HistoryQuery {
    fn from(Filter { server, user, id, since, until, limit, before }: Filter) -> Self {
        Self { server, user, correlation_id: id, since, until, before, limit: Some(limit), ..Self::default() }
    }
}

fn mention_older(next: Option<Id>) {
    if let Some(next) = next {
        note::line(format!("Older ones: --before {next}"));
    }
}

/// Show past events, or follow new ones
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate events notes --since 2h
  holdgate events --follow --json      One JSON object a line")]
pub struct Events {
    #[command(flatten)]
    filter: Filter,
    /// Only this type, such as oauth_required
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<String>,
    /// Print each new event as it happens
    #[arg(long, short, conflicts_with_all = ["server", "user", "id", "since", "until", "limit", "before"])]
    follow: bool,
}

impl Events {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        if self.follow {
            let mut events = client.events(None, false).await?;
            note::line("Waiting for events. Ctrl-C ends this.");
            loop {
                let record = events.next().await?;
                if self.kind.as_ref().is_none_or(|kind| *kind == type_of(&record)) {
                    let line = [words::clock(record.at), type_of(&record), one_line(&summary(&record.event))];
                    if context.json { out::json_line(&record)? } else { out::line(line.join("  "))? }
                }
            }
        }
        let query = HistoryQuery { kind: self.kind, ..self.filter.into() };
        context.show(&client.get_with(&["events"], &query).await?, |page: &EventPage| {
            let mut table = Table::new(&["time", "type", "user", "what"]);
            for record in page.events.iter().rev() {
                let user = record.user.clone().unwrap_or("-".to_owned());
                table.row(
                    [words::clock(record.at), type_of(record), user, summary(&record.event)].map(Cell::from),
                );
            }
            table.print_or("No such events.").map(|()| mention_older(page.next))
        })
    }
}

fn type_of(record: &EventRecord) -> String {
    json!(record.event)["type"].as_str().unwrap_or_default().to_owned()
}

fn summary(event: &Event) -> String {
    match event {
        Event::OauthRequired { message, .. }
        | Event::OauthConnectionResolved { message, .. }
        | Event::SignInStarted { message, .. }
        | Event::SignInFailed { message, .. }
        | Event::Error { error: message, .. } => message.clone(),
        Event::Warning { message, developer_error, .. } => format!("{message} ({developer_error})"),
        Event::Elicitation { data } => data.message.clone(),
        Event::McpToolsRetrieved { server_name, .. } => format!("{server_name} answers again"),
        Event::ApprovalRequired(call) => format!("{} wants to call {} ({})", call.agent, call.tool, call.id),
        Event::ApprovalResolved { agent, tool, outcome, .. } => {
            format!("{tool} by {agent}: {}", words::name(outcome))
        }
        Event::ToolsChanged { server_name, tools, .. } => format!("{server_name}: {}", tools.join(", ")),
        Event::ServersChanged { server_name, reason, .. } => {
            format!("{server_name}: {}", reason.replace('_', " "))
        }
        Event::Changed { what } => words::name(what),
    }
}

const OUTCOMES: &[&str] = &["ok", "tool_error", "failed", "unknown", "denied", "timed_out", "cancelled"];

/// Show past tool calls
#[derive(Args)]
#[command(after_help = "Arguments and results are not kept.

Examples:
  holdgate calls --agent cursor --since 1d
  holdgate calls notes --held")]
pub struct Calls {
    #[command(flatten)]
    filter: Filter,
    /// Only this agent's
    #[arg(long, short)]
    agent: Option<String>,
    /// Only tools with this in their name
    #[arg(long)]
    tool: Option<String>,
    /// Only those that ended so
    #[arg(long, value_parser = choice::<Outcome>(OUTCOMES))]
    outcome: Option<Outcome>,
    /// Only those that were held
    #[arg(long)]
    held: bool,
}

impl Calls {
    pub async fn run(self, context: &Context) -> Result {
        let Self { filter, agent, tool, outcome, held } = self;
        let query = HistoryQuery { agent, tool, outcome, held: held.then_some(true), ..filter.into() };
        context.show(&context.client().await?.get_with(&["calls"], &query).await?, |page: &CallPage| {
            let mut table =
                Table::new(&["time", "agent", "user", "server", "tool", "outcome", "took", "note"]);
            for call in page.calls.iter().rev() {
                let tone = if call.outcome == Outcome::Ok { Tone::Good } else { Tone::Warning };
                let held = call
                    .held
                    .map(|why| format!("held {} ({})", words::span(call.held_ms.into()), words::name(&why)));
                table.row([
                    words::clock(call.at).into(),
                    (&call.agent).into(),
                    call.user.as_deref().unwrap_or("-").into(),
                    (&call.server_name).into(),
                    (&call.tool).into(),
                    Cell::new(tone, words::name(&call.outcome)),
                    format!("{:.0} ms", call.duration_ms).into(),
                    call.error.clone().or(held).unwrap_or_default().into(),
                ]);
            }
            table.print_or("No such calls.").map(|()| mention_older(page.next))
        })
    }
}

/// Print the metrics, in Prometheus's format
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate metrics | grep hold")]
pub struct Metrics;

impl Metrics {
    pub async fn run(self, context: &Context) -> Result {
        let text = context.running_client().await?.metrics().await?;
        context.show(&json!({ "metrics": text }), |_| out::content(&text))
    }
}
