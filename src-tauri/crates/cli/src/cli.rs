//! The command line: which commands there are, and where each one runs.

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use holdgate_api::Home;

use crate::commands::*;
use crate::context::Context;
use crate::failure::{EXIT_CODES, Result};

const EXAMPLES: &str = "Examples:
  holdgate demo                                  See a call being held through a sign-in
  holdgate import                                Take over the servers that your clients have
  holdgate add notion                            Add one from the catalogue, or by its URL
  holdgate login notion
  holdgate connect cursor                        Give a client all of your servers";

/// The headings of the help, each with the first command under it.
const GROUPS: [(&str, &str); 7] = [
    ("Getting started", "demo"),
    ("Servers", "add"),
    ("Tools", "tools"),
    ("Accounts", "agents"),
    ("What happened", "doctor"),
    ("The gateway", "serve"),
    ("Reference", "completions"),
];

/// A gateway between your MCP clients and your MCP servers. When a sign-in has lapsed, it holds the tool
/// call until you have signed in again.
#[derive(Parser)]
#[command(name = "holdgate", version, max_term_width = 110)]
#[command(after_help = EXAMPLES, after_long_help = format!("{EXAMPLES}\n\n{EXIT_CODES}"))]
pub struct Cli {
    /// Print JSON, for scripts
    #[arg(long, global = true, display_order = 900)]
    pub json: bool,
    /// The folder of Holdgate's data, in the place of HOLDGATE_HOME
    #[arg(long, global = true, value_name = "FOLDER", display_order = 901)]
    home: Option<std::path::PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Import(import::Import),
    Connect(connect::Connect),
    Disconnect(connect::Disconnect),
    Status(status::Status),
    Open(open::Open),
    Add(servers::Add),
    #[command(alias = "catalog")]
    Catalogue(catalogue::Catalogue),
    #[command(alias = "ls")]
    List(servers::List),
    Show(servers::Show),
    Edit(servers::Edit),
    #[command(alias = "rm")]
    Remove(servers::Remove),
    /// Turn a server on
    #[command(after_help = "Example:\n  holdgate enable notes")]
    Enable(servers::Switch),
    /// Turn a server off, keeping its sign-ins
    #[command(after_help = "Example:\n  holdgate disable notes")]
    Disable(servers::Switch),
    Test(servers::Test),
    Sync(servers::Sync),
    Approve(servers::Approve),
    Login(login::Login),
    Logout(login::Logout),
    Tools(tools::Tools),
    Call(call::Call),
    Approvals(waiting::Approvals),
    Cancel(waiting::Cancel),
    Agents(accounts::Agents),
    Keys(accounts::Keys),
    Connections(accounts::Connections),
    ConnectedServices(accounts::ConnectedServices),
    Users(accounts::Users),
    Workspaces(accounts::Workspaces),
    Providers(accounts::Providers),
    Services(accounts::Services),
    Credentials(accounts::Credentials),
    Presets(accounts::Presets),
    Doctor(doctor::Doctor),
    Logs(history::Logs),
    Events(history::Events),
    Calls(history::Calls),
    Metrics(history::Metrics),
    Serve(serve::Serve),
    Stop(serve::Stop),
    Stdio(stdio::Stdio),
    Settings(settings::Settings),
    Export(import::Export),
    Inspect(inspect::Inspect),
    McpClient(inspect::McpClient),
    Completions(manual::Completions),
    Man(manual::Man),
    Openapi(manual::Openapi),
}

impl Cli {
    /// Ends the process with the help, or with exit code 2 and what is wrong.
    pub fn from_arguments() -> Self {
        Self::from_arg_matches(&with_grouped_help(Self::command()).get_matches_from(inspect::arguments()))
            .unwrap_or_else(|error| error.exit())
    }

    pub async fn run(self) -> Result {
        let home = self.home.map_or_else(Home::from_env, |folder| Ok(Home::at(folder)))?;
        let context = &Context { home, json: self.json };
        let Some(command) = self.command else {
            return Ok(with_grouped_help(Self::command()).print_help()?);
        };
        match command {
            Command::Demo(command) => command.run(context).await,
            Command::Import(command) => command.run(context).await,
            Command::Connect(command) => command.run(context).await,
            Command::Disconnect(command) => command.run(context).await,
            Command::Status(command) => command.run(context).await,
            Command::Open(command) => command.run(context).await,
            Command::Add(command) => command.run(context).await,
            Command::Catalogue(command) => command.run(context).await,
            Command::List(command) => command.run(context).await,
            Command::Show(command) => command.run(context).await,
            Command::Edit(command) => command.run(context).await,
            Command::Remove(command) => command.run(context).await,
            Command::Enable(command) => command.run(context, true).await,
            Command::Disable(command) => command.run(context, false).await,
            Command::Test(command) => command.run(context).await,
            Command::Sync(command) => command.run(context).await,
            Command::Approve(command) => command.run(context).await,
            Command::Login(command) => command.run(context).await,
            Command::Logout(command) => command.run(context).await,
            Command::Tools(command) => command.run(context).await,
            Command::Call(command) => command.run(context).await,
            Command::Approvals(command) => command.run(context).await,
            Command::Cancel(command) => command.run(context).await,
            Command::Agents(command) => command.run(context).await,
            Command::Keys(command) => command.run(context).await,
            Command::Connections(command) => command.run(context).await,
            Command::ConnectedServices(command) => command.run(context).await,
            Command::Users(command) => command.run(context).await,
            Command::Workspaces(command) => command.run(context).await,
            Command::Providers(command) => command.run(context).await,
            Command::Services(command) => command.run(context).await,
            Command::Credentials(command) => command.run(context).await,
            Command::Presets(command) => command.run(context).await,
            Command::Doctor(command) => command.run(context).await,
            Command::Logs(command) => command.run(context).await,
            Command::Events(command) => command.run(context).await,
            Command::Calls(command) => command.run(context).await,
            Command::Metrics(command) => command.run(context).await,
            Command::Serve(command) => command.run(context).await,
            Command::Stop(command) => command.run(context).await,
            Command::Stdio(command) => command.run(context).await,
            Command::Settings(command) => command.run(context).await,
            Command::Export(command) => command.run(context).await,
            Command::Inspect(command) => command.run(context).await,
            Command::McpClient(command) => command.run(context).await,
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(context),
            Command::Openapi(command) => command.run(),
        }
    }
}

/// clap would list the commands under one heading.
fn with_grouped_help(root: clap::Command) -> clap::Command {
    let (header, literal) = (*root.get_styles().get_header(), *root.get_styles().get_literal());
    let mut list = String::new();
    for command in root.get_subcommands() {
        let (name, about) = (command.get_name(), command.get_about().cloned().unwrap_or_default());
        if let Some((heading, _)) = GROUPS.iter().find(|(_, first)| *first == name) {
            list += &format!("\n{header}{heading}:{header:#}\n");
        }
        list += &format!("  {literal}{name:20}{literal:#}{about}\n");
    }
    root.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n{list}\n{header}Options:{header:#}\n{{options}}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_do_not_clash_and_each_command_has_an_example() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(help.contains("Example"), "{}", command.get_name());
        }
    }
}
