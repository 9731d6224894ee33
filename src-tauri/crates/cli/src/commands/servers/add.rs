use std::time::Duration;

use clap::{ArgGroup, Args};
use holdgate_api::client::Client;
use holdgate_api::{Server, ServerInput, ServerStatus, TestReport};

use super::settings::{Current, ServerFlags};
use super::{check, find, next_step};
use crate::commands::catalogue::request_for;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::WhoseFlags;
use crate::terminal::{Spinner, note, out, words};

const FIRST_CONTACT: Duration = Duration::from_secs(15);

/// Add a server from the catalogue, or by its URL or its command
#[derive(Args)]
#[command(group = ArgGroup::new("place").args(["url", "command"]))]
#[command(
    override_usage = "holdgate add [OPTIONS] <ID>\n       holdgate add [OPTIONS] <NAME> <URL>\n       holdgate add [OPTIONS] <NAME> -- <COMMAND>..."
)]
#[command(after_help = "Examples:
  holdgate add notion
  holdgate add github --name work --input token
  holdgate add notes https://mcp.example.com/mcp
  holdgate add search https://search.example.com/mcp --header X-Api-Key
  holdgate add files -- npx -y @modelcontextprotocol/server-filesystem ~/Documents")]
pub struct Add {
    /// Any name you like; by itself, an id from 'holdgate catalogue'
    name: String,
    /// The URL of a remote server
    url: Option<String>,
    /// The command of a local server, and its arguments
    #[arg(last = true)]
    command: Vec<String>,
    /// For an entry of the catalogue: the name to give it [default: its id]
    #[arg(long = "name", value_name = "NAME", conflicts_with = "place")]
    rename: Option<String>,
    /// For an entry of the catalogue: one of its inputs. With the name alone, its value is asked for
    #[arg(long, value_name = "NAME[=VALUE]", conflicts_with = "place")]
    input: Vec<String>,
    /// Do not ask before a package is added
    #[arg(long, short)]
    yes: bool,
    /// Try the server, and save nothing
    #[arg(long)]
    dry_run: bool,
    /// Add it turned off
    #[arg(long)]
    disabled: bool,
    /// Do not wait for the server's first answer
    #[arg(long)]
    no_wait: bool,
    /// The workspace [default: main]
    #[arg(long, short)]
    workspace: Option<String>,
    #[command(flatten)]
    flags: ServerFlags,
}

impl Add {
    pub async fn run(self, context: &Context) -> Result {
        if self.url.as_ref().is_some_and(|url| !url.contains("://")) {
            let suggestion =
                format!("For a command, write: holdgate add {} -- COMMAND", words::quoted(&self.name));
            return Err(Failure::usage("The URL does not start with https:// or http://.", suggestion));
        }
        let is_entry = self.url.is_none() && self.command.is_empty();
        if is_entry && self.name.contains("://") {
            return Err(Failure::usage("The server has no name.", "Write: holdgate add NAME URL"));
        }
        let client = context.client().await?;
        let entry = match is_entry {
            true => request_for(context, &client, &self.name, &self.input, self.yes || self.dry_run).await?,
            false => ServerInput::default(),
        };
        if is_entry && self.dry_run {
            return context.done("Nothing was added.");
        }
        let whose = WhoseFlags { user: None, workspace: self.workspace.clone() };
        let input = ServerInput {
            name: if is_entry { self.rename } else { Some(self.name) },
            catalogue: entry.catalogue,
            inputs: entry.inputs,
            workspace: self.workspace,
            is_enabled: self.disabled.then_some(false),
            ..self.flags.into_input(&client, self.url, self.command, Current::default()).await?
        };
        if self.dry_run {
            let report: TestReport =
                Spinner::during("Trying", client.post(&["servers", "test"], &input)).await?;
            return check::show_report(context, &report, None);
        }
        let mut server: Server = client.post(&["servers"], &input).await?;
        if !self.no_wait {
            server = settled(&client, server, &whose).await;
        }
        context.show(&server, |server| describe(server, &whose))
    }
}

/// The server once it has answered or failed, or as it is when that takes too long.
async fn settled(client: &Client, mut server: Server, whose: &WhoseFlags) -> Server {
    let message = format!("Connecting to {}", server.name);
    let follow = async {
        let mut events = client.events(None, true).await.ok()?;
        loop {
            server = find(client, &server.id.to_string(), whose).await.ok()?;
            if server.status != ServerStatus::Connecting {
                return Some(());
            }
            events.next().await.ok()?;
        }
    };
    let _ = Spinner::during(&message, tokio::time::timeout(FIRST_CONTACT, follow)).await;
    server
}

fn describe(server: &Server, whose: &WhoseFlags) -> Result {
    let state = match server.status {
        ServerStatus::Ready => format!("It has {}.", words::count(server.tool_count, "tool")),
        ServerStatus::Connecting => "It is still connecting; 'holdgate list' shows how that goes.".to_owned(),
        ServerStatus::NeedsSignIn => "It needs a sign-in.".to_owned(),
        ServerStatus::NeedsKey => "It needs an API key.".to_owned(),
        status => {
            server.problem.as_ref().map_or(format!("It is {}.", words::name(&status)), |p| p.message.clone())
        }
    };
    out::line(format!("Added {}. {state}", server.name))?;
    server.warnings.iter().for_each(note::warning);
    next_step(&server.name, server.status, whose).map_or(Ok(()), |step| out::line(format!("Next: {step}")))
}
