use std::collections::BTreeMap;

use clap::Args;
use holdgate_api::{AuthType, CopyPurpose, OAuthStatus, OpenCopy, Secret, Server, ServerList, ServerStatus};

use super::{find, next_step};
use crate::context::Context;
use crate::failure::Result;
use crate::flags::WhoseFlags;
use crate::terminal::{Cell, Table, Tone, words};

/// List the servers
#[derive(Args)]
#[command(after_help = "Examples:\n  holdgate list\n  holdgate list --user work --json")]
pub struct List {
    #[command(flatten)]
    whose: WhoseFlags,
}

impl List {
    pub async fn run(self, context: &Context) -> Result {
        let list: ServerList = context.client().await?.get_with(&["servers"], &self.whose.query()).await?;
        context.show(&list, |list| {
            let mut table = Table::new(&["id", "name", "status", "tools", "address"]);
            for server in &list.servers {
                table.row([
                    server.id.to_string().into(),
                    words::in_project(&server.name, server.project.as_deref()).into(),
                    status_cell(server.status),
                    server.tool_count.to_string().into(),
                    address(server).into(),
                ]);
            }
            table.print_or(
                "No servers yet. Add one with 'holdgate add', or take yours over with 'holdgate import'.",
            )
        })
    }
}

pub fn status_cell(status: ServerStatus) -> Cell {
    let tone = match status {
        ServerStatus::Ready => Tone::Good,
        ServerStatus::Connecting | ServerStatus::Disabled => Tone::Faint,
        ServerStatus::Unreachable | ServerStatus::Error => Tone::Bad,
        _ => Tone::Warning,
    };
    Cell::new(tone, words::name(&status))
}

fn address(server: &Server) -> String {
    server
        .url
        .clone()
        .unwrap_or_else(|| holdgate_system::words::join(server.command.iter().chain(&server.args)))
}

/// Show one server, and the state of its sign-in
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate show notes --user work")]
pub struct Show {
    /// The server's name or id
    server: String,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Show {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let server = find(&client, &self.server, &self.whose).await?;
        let mut table = fields(&server);
        if server.auth_type == AuthType::Oauth2 && !context.json {
            let path = ["servers", &server.id.to_string(), "oauth", "status"];
            add_sign_in(&mut table, &client.get_with(&path, &self.whose.query()).await?);
        }
        server.warnings.iter().for_each(|warning| table.field("Warning", warning));
        table.field("Problem", server.problem.as_ref().map_or("", |problem| &problem.message));
        table.field("Next", next_step(&server.name, server.status, &self.whose).unwrap_or_default());
        context.show(&server, |_| table.print())
    }
}

fn fields(server: &Server) -> Table {
    let values = |map: &BTreeMap<String, Secret>| {
        map.iter().map(|(name, value)| format!("{name}={}", value.expose())).collect::<Vec<_>>().join(", ")
    };
    let mut table = Table::fields();
    table.field("Name", &server.name);
    table.field("Id", server.id.to_string());
    table.field("Description", &server.description);
    table.field("Status", status_cell(server.status));
    table.field(if server.url.is_some() { "URL" } else { "Command" }, address(server));
    table.field(
        "Project",
        server.project.as_ref().map(|it| format!("{it}; it is offered only there")).unwrap_or_default(),
    );
    table.field("Folder", server.cwd.as_deref().unwrap_or_default());
    table.field("Sandbox", server.sandbox.as_ref().map(words::sandbox).unwrap_or_default());
    for host in &server.refused_hosts {
        let flags = format!("{} --allow-host {}", words::quoted(&server.name), words::quoted(host));
        table.field(
            "Refused",
            Cell::new(Tone::Warning, format!("{host}. To allow it: holdgate edit {flags}")),
        );
    }
    table.field("Environment", values(&server.env));
    table.field("Headers", values(&server.headers));
    table.field("Transport", words::name(&server.transport));
    table.field("Protocol", server.protocol_version.as_deref().unwrap_or_default());
    table.field("Workspace", server.workspace.clone() + if server.is_featured { ", featured" } else { "" });
    table.field("Copies", words::name(&server.copies));
    server.open_copies.iter().for_each(|copy| table.field("Running", describe_copy(copy)));
    table.field("Tools", format!("{}, named {}__…", server.tool_count, server.prefix));
    table.field("Hidden tools", server.disabled_tools.join(", "));
    table.field("Changed tools", Cell::new(Tone::Warning, server.changed_tools.join(", ")));
    table.field("Synced", words::ago(server.synced_at));
    if matches!(server.auth_type, AuthType::Token | AuthType::Oauth2) {
        let (kind, scope) = (words::name(&server.auth_type), words::name(&server.auth_scope));
        table.field("Credential", format!("{kind}, per {scope}"));
    }
    table.field("Client id", server.oauth.client_id.as_deref().unwrap_or_default());
    table
}

fn describe_copy(copy: &OpenCopy) -> String {
    let agents = copy.agents.join(", ");
    let whom = match copy.serves {
        CopyPurpose::Window => format!("for a window of {agents}"),
        CopyPurpose::Agent => format!("for the agent {agents}"),
        CopyPurpose::Script => format!("for calls by {agents} through the API"),
        CopyPurpose::Everyone if agents.is_empty() => "for all".to_owned(),
        CopyPurpose::Everyone => format!("for all, used by {agents}"),
        CopyPurpose::Lists => "for the lists".to_owned(),
    };
    let (folder, pid) =
        (copy.folder.as_ref().map(|it| format!("in {it}")), copy.pid.map(|pid| format!("process {pid}")));
    let started = format!("started {}", words::ago(Some(copy.started_at)));
    [Some(whom), folder, pid, Some(started)].into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn add_sign_in(table: &mut Table, status: &OAuthStatus) {
    table.field("Sign-in", format!("{}, for {}", words::name(&status.state), status.user));
    table.field("Scopes", status.scopes.join(" "));
    if let Some(end) = status.expires_at {
        let then = if status.has_refresh_token { "renewed by itself" } else { "a new sign-in is needed" };
        table.field("Token ends", format!("{}; then {then}", words::clock(end)));
    }
    table.field("Link", status.sign_in.as_ref().map_or("", |sign_in| &sign_in.auth_url));
    table.field("Last failure", status.problem.as_ref().map_or("", |problem| &problem.message));
}
