//! Putting Holdgate into a client's own file, and taking it out.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use holdgate_api::client::{self, is_running};
use holdgate_api::{
    Agent, AgentInput, AgentList, ClientChange, ClientConnectInput, DEFAULT_WORKSPACE, ServerList,
};
use holdgate_clients::{Client, Machine, RAISED_HOLD_SECONDS};

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::terminal::{Cell, Table, Tone, note, out, prompt, words};

const OTHER: &str = "other";

pub fn client_id() -> impl TypedValueParser<Value = Client> {
    PossibleValuesParser::new(Client::ALL.map(Client::id))
        .try_map(|id| Client::from_id(&id).ok_or("no such client"))
}

/// Give an MCP client all of your servers, through one entry in its own file
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate connect                            Which clients are installed and connected
  holdgate connect cursor --dry-run
  holdgate connect codex --turn-off-imported
  holdgate connect other --agent my-editor    The entry to paste into any other client")]
pub struct Connect {
    /// The client
    #[arg(ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(Client::ALL.map(Client::id).into_iter().chain([OTHER])))]
    client: Option<String>,
    /// Show the entry, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Also turn off the client's own entries for servers that Holdgate has
    #[arg(long, conflicts_with = "keep_imported")]
    turn_off_imported: bool,
    /// Leave those entries on, without asking
    #[arg(long)]
    keep_imported: bool,
    /// For 'other': the agent that the client acts as [default: other]
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
}

impl Connect {
    pub async fn run(self, context: &Context) -> Result {
        let machine = &Machine::current(&context.home)?;
        let Some(name) = &self.client else { return list(context, machine) };
        let Some(client) = Client::from_id(name) else {
            return snippet(context, machine, self.agent.as_deref().unwrap_or(OTHER));
        };
        if self.agent.is_some() {
            let suggestion = "Leave --agent out, or use 'holdgate connect other'.";
            return Err(Failure::usage(
                format!("{} always acts as the agent {}.", client.title(), client.id()),
                suggestion,
            ));
        }
        let connect = |stored, tool_mode, turn_off, dry_run| {
            let input =
                ClientConnectInput { turn_off_imported: Some(turn_off), tool_mode, dry_run: Some(dry_run) };
            holdgate_clients::connect(machine, client, stored, &input)
        };
        // A file that cannot be edited is found out before a gateway is started for it.
        let mut preview = connect(&[], None, false, true)?;
        if self.dry_run && !context.home.gateway_file().exists() {
            return show(context, &preview, true);
        }
        let gateway = context.client().await?;
        let stored = gateway.get::<ServerList>(&["servers"]).await?.servers;
        let agent = find_agent(&gateway, client.id()).await?;
        let mode = agent.as_ref().map(|agent| agent.tool_mode);
        let mut turn_off = self.turn_off_imported;
        if !(turn_off || self.keep_imported || self.dry_run || context.json) && prompt::is_interactive() {
            preview = connect(&stored, mode, false, true)?;
            turn_off = !preview.imported.is_empty() && offer_to_turn_off(client, &preview.imported)?;
        }
        let mut change = connect(&stored, mode, turn_off, self.dry_run)?;
        if !self.dry_run {
            change.hold_seconds =
                prepare_agent(&gateway, agent, &change).await?.hold_seconds.or(change.hold_seconds);
        }
        show(context, &change, self.dry_run)
    }
}

fn offer_to_turn_off(client: Client, names: &[String]) -> Result<bool> {
    note::line(format!(
        "{} has entries of its own for {}, and would see those tools twice.",
        client.title(),
        names.join(", ")
    ));
    prompt::confirm("Turn them off? Disconnecting turns them on again.", true)
}

async fn find_agent(gateway: &client::Client, name: &str) -> Result<Option<Agent>> {
    let agents = gateway.get::<AgentList>(&["agents"]).await?.agents;
    Ok(agents.into_iter().find(|agent| agent.name == name && agent.workspace == DEFAULT_WORKSPACE))
}

/// A hold that the person has set stays.
async fn prepare_agent(
    gateway: &client::Client,
    agent: Option<Agent>,
    change: &ClientChange,
) -> Result<Agent> {
    let raised = change.hold_seconds.filter(|&seconds| seconds == RAISED_HOLD_SECONDS);
    let hold_seconds = agent.as_ref().and_then(|agent| agent.hold_seconds).or(raised);
    let name = Some(change.client.clone());
    let input = AgentInput { name, hold_seconds, tool_mode: change.tool_mode, ..AgentInput::default() };
    Ok(match agent {
        None => gateway.post(&["agents"], &input).await?,
        Some(agent) => gateway.patch(&["agents", &agent.id.to_string()], &input).await?,
    })
}

/// Take Holdgate out of a client's file, and turn its own entries on again
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate disconnect cursor")]
pub struct Disconnect {
    /// The client
    #[arg(ignore_case = true, value_parser = client_id())]
    client: Client,
    /// Show what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl Disconnect {
    /// Starts no gateway: this must work for someone who is removing Holdgate.
    pub async fn run(self, context: &Context) -> Result {
        let change =
            holdgate_clients::disconnect(&Machine::current(&context.home)?, self.client, self.dry_run)?;
        if change.changed && !self.dry_run && is_running(&context.home) {
            let gateway = context.running_client().await?;
            let agent = find_agent(&gateway, &change.client).await?;
            if let Some(agent) = agent.filter(|agent| agent.hold_seconds == Some(RAISED_HOLD_SECONDS)) {
                let input = AgentInput { hold_seconds: Some(0), ..AgentInput::default() };
                gateway.patch::<Agent>(&["agents", &agent.id.to_string()], &input).await?;
            }
        }
        show(context, &change, self.dry_run)
    }
}

fn show(context: &Context, change: &ClientChange, dry_run: bool) -> Result {
    change.warnings.iter().for_each(note::warning);
    context.show(change, |change| {
        if dry_run && !change.entry.is_empty() {
            out::content(&change.entry)?;
        }
        let mut table = Table::fields();
        table.field("File", change.file.as_str());
        let lists = [("Turned off", &change.turned_off), ("Turned on", &change.turned_on)];
        for (label, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
            table.field(label, names.join(", "));
        }
        change.backup.iter().for_each(|backup| table.field("Backup", backup.as_str()));
        change.hold_seconds.iter().for_each(|seconds| table.field("Hold", format!("up to {seconds} s")));
        table.print()?;
        if !change.imported.is_empty() {
            out::line(format!(
                "It also reaches {} directly. To stop that: holdgate connect {} --turn-off-imported",
                change.imported.join(", "),
                change.client
            ))?;
        }
        if change.problem.is_none() { out::line(&change.message) } else { Ok(()) }
    })?;
    let Some(problem) = &change.problem else { return Ok(()) };
    note::labelled(Tone::Bad, "error:", format!("{} {}", problem.message, problem.suggestion));
    Err(Failure::silent(Exit::Failed))
}

fn list(context: &Context, machine: &Machine) -> Result {
    let list = holdgate_api::McpClientList { clients: holdgate_clients::list(machine) };
    context.show(&list, |list| {
        let mut table = Table::new(&["CLIENT", "STATE", "OWN SERVERS", "FILE"]);
        for client in list.clients.iter().filter(|client| client.installed) {
            let state = match (&client.problem, client.connected) {
                (Some(_), _) => Cell::new(Tone::Bad, "has a problem"),
                (None, true) => Cell::new(Tone::Good, "connected"),
                (None, false) => "not connected".into(),
            };
            let count = words::count(client.server_count, "server");
            table.row([client.id.as_str().into(), state, count.into(), client.file.as_str().into()]);
        }
        table.print_or("Found no MCP client. 'holdgate connect other' prints an entry for any client.")?;
        let problems = list.clients.iter().filter_map(|client| client.problem.as_ref());
        problems.for_each(|problem| note::warning(format!("{} {}", problem.message, problem.suggestion)));
        Ok(())
    })
}

fn snippet(context: &Context, machine: &Machine, agent: &str) -> Result {
    context.show(&holdgate_clients::snippet(machine, agent), |snippet| {
        note::line("Add this to the client's MCP settings:");
        out::content(&snippet.json)?;
        note::line(format!("Where it asks for a command: {}", snippet.command_line));
        let agent = words::quoted(agent);
        note::line(format!(
            "Where it asks for a URL: {}, with a bearer token from 'holdgate keys add {agent}'",
            snippet.url
        ));
        Ok(())
    })
}
