use clap::{Args, Subcommand};
use holdgate_api::client::Client;
use holdgate_api::{Agent, AgentInput, AgentList, ServerList, ToolMode};

use super::rules::{self, Rules};
use crate::commands::servers;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{WhoseFlags, WorkspaceFlag, choice};
use crate::terminal::{Cell, Table, Tone, note, out, prompt, words};

/// Decide which servers and tools each client gets
#[derive(Args)]
#[command(after_help = "An agent is a named MCP client or profile.

Examples:
  holdgate agents edit cursor --server notes --server files
  holdgate agents rules cursor add deny 'github__delete_*'
  holdgate agents rules cursor add ask --destructive
  holdgate agents mode cursor search")]
pub struct Agents {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    workspace: WorkspaceFlag,
}

#[derive(Subcommand)]
enum Action {
    /// List the agents
    List,
    /// Show one, with its servers and rules
    Show {
        /// The agent's name or id
        agent: String,
    },
    /// Add one. It gets all servers, present and future, unless you name some
    Add {
        /// Its name
        name: String,
        #[command(flatten)]
        flags: AgentFlags,
    },
    /// Change one
    Edit {
        /// The agent's name or id
        agent: String,
        /// A new name
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        flags: AgentFlags,
    },
    /// Show or change which tools it may call, must ask for, or is denied
    Rules(Rules),
    /// Offer it all of its tools, or only search_tools and call_tool
    Mode {
        /// The agent's name or id
        agent: String,
        /// How tools are offered
        #[arg(value_parser = choice::<ToolMode>(&["all", "search"]))]
        mode: ToolMode,
    },
    /// Remove one, with its keys and connections
    Remove {
        /// The agent's name or id
        agent: String,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(Args)]
struct AgentFlags {
    /// Give it only the servers named so
    #[arg(long, short, group = "servers")]
    server: Vec<String>,
    /// Give it all servers, present and future
    #[arg(long, group = "servers")]
    all_servers: bool,
    /// Give it no server
    #[arg(long, group = "servers")]
    no_servers: bool,
    /// Hold its calls this long; 0 goes by what is known of the client
    #[arg(long, value_name = "SECONDS")]
    hold_seconds: Option<u32>,
    /// Cut longer results, and let the model read on; 0 cuts none
    #[arg(long, value_name = "CHARACTERS")]
    result_limit: Option<u32>,
}

impl AgentFlags {
    async fn into_input(self, client: &Client, workspace: &WorkspaceFlag) -> Result<AgentInput> {
        let whose = WhoseFlags { user: None, workspace: workspace.workspace.clone() };
        let mut ids = Vec::new();
        for name in &self.server {
            ids.push(servers::find(client, name, &whose).await?.id);
        }
        Ok(AgentInput {
            mcp_servers: (self.no_servers || !ids.is_empty()).then_some(ids),
            all_servers: self.all_servers.then_some(true),
            hold_seconds: self.hold_seconds,
            result_limit: self.result_limit,
            ..AgentInput::default()
        })
    }
}

impl Agents {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let query = self.workspace.query();
        let (agent, input) = match self.action.unwrap_or(Action::List) {
            Action::List => return context.show(&client.get_with(&["agents"], &query).await?, print_list),
            Action::Rules(rules) => return rules.run(context, &client, &query).await,
            Action::Show { agent } => {
                let agent = client.get_with(&["agents", &agent], &query).await?;
                let servers = client.get_with(&["servers"], &query).await?;
                return context.show(&agent, |agent| print_one(agent, &servers));
            }
            Action::Add { name, flags } => {
                let input = flags.into_input(&client, &self.workspace).await?;
                let input = AgentInput { name: Some(name), workspace: query.workspace, ..input };
                let agent: Agent = client.post(&["agents"], &input).await?;
                return context
                    .say(&agent, format!("Added {}. It is offered {}.", agent.name, offer(&agent)));
            }
            Action::Remove { agent, yes } => {
                prompt::make_sure(yes, &format!("Remove {agent}, its keys and its connections?"))?;
                client.delete_with(&["agents", &agent], &query).await?;
                return context.done(format!("Removed {agent}."));
            }
            Action::Edit { agent, name, flags } => {
                (agent, AgentInput { name, ..flags.into_input(&client, &self.workspace).await? })
            }
            Action::Mode { agent, mode } => {
                (agent, AgentInput { tool_mode: Some(mode), ..AgentInput::default() })
            }
        };
        let agent: Agent = client.patch_with(&["agents", &agent], &query, &input).await?;
        if input.tool_mode.is_some()
            && holdgate_clients::Client::from_id(&agent.name).is_some_and(|it| it.has_entry_per_mode())
        {
            note::line(format!("To fit its entry to this mode: holdgate connect {}", agent.name));
        }
        context.say(&agent, format!("{} is now offered {}.", agent.name, offer(&agent)))
    }
}

fn offer(agent: &Agent) -> String {
    let how = if agent.tool_mode == ToolMode::Search { " through search" } else { "" };
    format!("{}{how}, at about {} tokens", words::count(agent.tool_count, "tool"), agent.token_estimate)
}

fn print_list(list: &AgentList) -> Result {
    let mut table = Table::new(&["name", "workspace", "servers", "rules", "mode", "tools", "last call"]);
    for agent in &list.agents {
        let servers = if agent.all_servers { "all".to_owned() } else { agent.mcp_servers.len().to_string() };
        let (rules, tools) = (agent.tool_rules.len().to_string(), agent.tool_count.to_string());
        let (mode, last_call) = (words::name(&agent.tool_mode), words::ago(agent.last_call_at));
        table.row(
            [&agent.name, &agent.workspace, &servers, &rules, &mode, &tools, &last_call].map(Cell::from),
        );
    }
    table.print_or("No agents yet. 'holdgate connect CLIENT' makes one for each client.")
}

fn print_one(agent: &Agent, servers: &ServerList) -> Result {
    let own = servers.servers.iter().filter(|server| agent.mcp_servers.contains(&server.id));
    let names = own.map(|server| server.name.as_str()).collect::<Vec<_>>().join(", ");
    let mut table = Table::fields();
    table.field("Name", &agent.name);
    table.field("Workspace", &agent.workspace);
    table.field("Client", agent.client.as_deref().unwrap_or_default());
    table.field(
        "Servers",
        match names.as_str() {
            _ if agent.all_servers => "all, present and future",
            "" => "none",
            names => names,
        },
    );
    table.field("Offered", offer(agent));
    table.field("Hold", agent.hold_seconds.map(|seconds| format!("{seconds} s")).unwrap_or_default());
    if agent.result_limit > 0 {
        table.field("Results", format!("cut at {} characters", agent.result_limit));
    }
    table.field("Last call", words::ago(agent.last_call_at));
    if agent.suggest_search {
        let advice = format!(
            "This client does better searching. Try 'holdgate agents mode {} search'.",
            words::quoted(&agent.name)
        );
        table.field("Advice", Cell::new(Tone::Warning, advice));
    }
    table.print()?;
    if agent.tool_rules.is_empty() { Ok(()) } else { out::line("").and_then(|()| rules::print(agent)) }
}
