use clap::Args;
use holdgate_api::{HoldReason, McpClient, McpClientList, Overview, ServerStatus};
use serde::Serialize;

use super::servers::{next_step, status_cell};
use crate::context::Context;
use crate::failure::Result;
use crate::flags::WhoseFlags;
use crate::terminal::{Cell, Table, Tone, out, words};

/// Show the gateway, what waits for you, and the connected clients
#[derive(Args)]
#[command(
    after_help = "It does not start the gateway, and exits 5 if none runs.\n\nExample:\n  holdgate status --json"
)]
pub struct Status;

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    overview: Overview,
    clients: Vec<McpClient>,
}

impl Status {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.running_client().await?;
        let overview = client.get(&["overview"]).await?;
        let McpClientList { mut clients } = client.get(&["clients"]).await?;
        clients.retain(|client| client.installed || client.connected);
        context.show(&Report { overview, clients }, |report| {
            summary(&report.overview).print()?;
            let waiting =
                [servers(&report.overview), held_calls(&report.overview), sign_ins(&report.overview)];
            for table in
                waiting.iter().chain([&clients_table(&report.clients)]).filter(|table| !table.is_empty())
            {
                out::line("")?;
                table.print()?;
            }
            Ok(())
        })
    }
}

fn summary(Overview { status, servers, .. }: &Overview) -> Table {
    let mut table = Table::fields();
    let uptime = words::ago(Some(status.started_at));
    table.field(
        "Gateway",
        format!("{}, version {}, process {}, started {uptime}", status.url, status.version, status.pid),
    );
    table.field("Home", &status.home);
    table.field("Secrets", status.secret_store.description.trim_start_matches("Secrets are kept "));
    let ready = servers.iter().filter(|server| server.status == ServerStatus::Ready).count();
    let tools = words::count(servers.iter().map(|server| server.tool_count).sum(), "tool");
    table.field("Servers", format!("{ready} of {} ready, {tools}", servers.len()));
    if !status.enabled {
        let paused = "No tool is offered or called. Run 'holdgate settings set enabled true'.";
        table.field("Paused", Cell::new(Tone::Warning, paused));
    }
    for problem in status.secret_store.problem.iter().chain(&status.storage_problem) {
        table.field("Problem", Cell::new(Tone::Bad, format!("{} {}", problem.message, problem.suggestion)));
    }
    table
}

fn servers(overview: &Overview) -> Table {
    let mut table = Table::new(&["server", "status", "next"]);
    for server in overview.servers.iter().filter(|server| server.status != ServerStatus::Disabled) {
        let name = &server.name;
        if let Some(step) = next_step(name, server.status, &WhoseFlags::default()) {
            table.row([name.into(), status_cell(server.status), step.into()]);
        } else if !server.changed_tools.is_empty() {
            let step = format!("holdgate approve {}", words::quoted(name));
            table.row([name.into(), Cell::new(Tone::Warning, "tools changed"), step.into()]);
        }
    }
    table
}

fn held_calls(overview: &Overview) -> Table {
    let mut table = Table::new(&["held call", "server", "agent", "user", "left", "waits for", "id"]);
    for call in &overview.held_calls {
        let reason = match call.reason {
            HoldReason::SignIn => "a sign-in",
            HoldReason::ApiKey => "an API key",
            HoldReason::Approval => "an approval",
            HoldReason::Unlock => "the keyring",
            HoldReason::Storage => "room on the disk",
        };
        let left = words::time_left(call.ends_at);
        table.row(
            [&call.tool, &call.server_name, &call.agent, &call.user, &left, reason, &call.id].map(Cell::from),
        );
    }
    table
}

fn sign_ins(overview: &Overview) -> Table {
    let mut table = Table::fields();
    for sign_in in &overview.sign_ins {
        let code = sign_in.user_code.as_ref().map(|code| format!(" (code {code})")).unwrap_or_default();
        table.field(
            &format!("Sign in to {} as {}", sign_in.server_name, sign_in.user),
            sign_in.auth_url.clone() + &code,
        );
    }
    table
}

fn clients_table(clients: &[McpClient]) -> Table {
    let mut table = Table::new(&["client", "connected", "last call", "note"]);
    for client in clients {
        let note = match &client.problem {
            Some(problem) => Cell::new(Tone::Warning, format!("{} {}", problem.message, problem.suggestion)),
            None if client.connected => "".into(),
            None => Cell::new(Tone::Faint, format!("holdgate connect {}", client.id)),
        };
        let connected = words::yes_or_no(client.connected);
        table.row([(&client.title).into(), connected.into(), words::ago(client.last_call_at).into(), note]);
    }
    table
}
