//! Adding, showing, changing and removing servers.

mod add;
mod check;
mod company;
mod sandbox;
mod settings;
mod view;

use clap::Args;
use holdgate_api::client::Client;
use holdgate_api::{Server, ServerInput, ServerStatus};

pub use self::add::Add;
pub use self::check::{Approve, Sync, Test};
use self::settings::ServerFlags;
pub use self::view::{List, Show, status_cell};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::WhoseFlags;
use crate::terminal::{prompt, words};

pub async fn find(client: &Client, name: &str, whose: &WhoseFlags) -> Result<Server> {
    Ok(client.get_with(&["servers", name], &whose.query()).await?)
}

/// The command that gets a server out of `status`.
pub fn next_step(name: &str, status: ServerStatus, whose: &WhoseFlags) -> Option<String> {
    let (command, flags) = match status {
        ServerStatus::NeedsSignIn => ("login", whose.as_typed()),
        ServerStatus::NeedsKey => ("connections add", whose.as_typed()),
        ServerStatus::Disabled => ("enable", String::new()),
        ServerStatus::Quarantined => ("approve", String::new()),
        ServerStatus::Unreachable | ServerStatus::Error | ServerStatus::Locked => ("doctor", String::new()),
        ServerStatus::Connecting | ServerStatus::Ready => return None,
    };
    Some(format!("holdgate {command} {}{flags}", words::quoted(name)))
}

/// Change a server
#[derive(Args)]
#[command(after_help = "An empty value clears a setting. Changing the URL drops the server's secrets.

Examples:
  holdgate edit notes --client-id 1234 --client-secret
  holdgate edit notes --header X-Api-Key --unset-header X-Debug
  holdgate edit files -- npx -y @modelcontextprotocol/server-filesystem ~/Documents")]
pub struct Edit {
    /// The server's name or id
    server: String,
    /// A new name
    #[arg(long)]
    name: Option<String>,
    /// A new URL
    #[arg(long, conflicts_with = "command")]
    url: Option<String>,
    /// Remove a header
    #[arg(long, value_name = "NAME")]
    unset_header: Vec<String>,
    /// Remove an environment variable
    #[arg(long, value_name = "NAME")]
    unset_env: Vec<String>,
    /// A new command and its arguments
    #[arg(last = true)]
    command: Vec<String>,
    #[command(flatten)]
    flags: ServerFlags,
}

impl Edit {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let server = find(&client, &self.server, &WhoseFlags::default()).await?;
        let current = settings::Current {
            headers: server.headers,
            env: server.env,
            sandbox: server.sandbox,
            unset_headers: self.unset_header,
            unset_env: self.unset_env,
        };
        let input = self.flags.into_input(&client, self.url, self.command, current).await?;
        let input = ServerInput { name: self.name, ..input };
        if input == ServerInput::default() {
            return Err(Failure::usage("No change was named.", "'holdgate edit --help' lists the settings."));
        }
        let server: Server = client.patch(&["servers", &server.id.to_string()], &input).await?;
        context.say(&server, format!("Changed {}.", server.name))
    }
}

/// Remove a server, with its sign-ins and keys
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate remove notes")]
pub struct Remove {
    /// The server's name or id
    server: String,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
}

impl Remove {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let server = find(&client, &self.server, &WhoseFlags::default()).await?;
        prompt::make_sure(self.yes, &format!("Remove {} and its credentials?", server.name))?;
        client.delete(&["servers", &server.id.to_string()]).await?;
        context.done(format!("Removed {}.", server.name))
    }
}

#[derive(Args)]
pub struct Switch {
    /// The server's name or id
    server: String,
}

impl Switch {
    pub async fn run(self, context: &Context, is_enabled: bool) -> Result {
        let input = ServerInput { is_enabled: Some(is_enabled), ..ServerInput::default() };
        let server: Server = context.client().await?.patch(&["servers", &self.server], &input).await?;
        context.say(&server, format!("{} is {}.", server.name, if is_enabled { "on" } else { "off" }))
    }
}
