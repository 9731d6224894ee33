use clap::Args;
use holdgate_api::{Tool, ToolList, ToolQuery};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::WhoseFlags;
use crate::terminal::{Cell, Table, Tone, note, out, words};

/// List or search tools, or show one
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate tools
  holdgate tools notes search            What one tool does and takes
  holdgate tools --search 'create issue'
  holdgate tools --agent cursor          What that client's rules say of each")]
pub struct Tools {
    /// Only this server's
    server: Option<String>,
    /// Show this tool in full
    #[arg(conflicts_with_all = ["search", "limit"])]
    tool: Option<String>,
    /// Search names and descriptions, best match first
    #[arg(long, short, value_name = "WORDS")]
    search: Option<String>,
    /// The tools of this agent, each with what its rules say
    #[arg(long, short)]
    agent: Option<String>,
    /// At most this many [default: all, or 10 for a search]
    #[arg(long, short = 'n')]
    limit: Option<u32>,
    #[command(flatten)]
    whose: WhoseFlags,
}

impl Tools {
    pub async fn run(self, context: &Context) -> Result {
        let query = ToolQuery {
            limit: self.limit.or(self.search.as_ref().map(|_| 10)),
            query: self.search,
            server: self.server.clone(),
            agent: self.agent,
            user: self.whose.user,
            workspace: self.whose.workspace,
            offset: None,
        };
        let list: ToolList = context.client().await?.get_with(&["tools"], &query).await?;
        let Some(name) = self.tool else { return context.show(&list, |list| print_list(list, &query)) };
        let tool = list.tools.iter().find(|tool| tool.name == name || tool.public_name == name).ok_or_else(
            || {
                let server = words::quoted(&self.server.unwrap_or_default());
                Failure::not_found(
                    format!("There is no tool '{name}'."),
                    format!("'holdgate tools {server}' lists them."),
                )
            },
        )?;
        context.show(tool, print_tool)
    }
}

fn print_list(list: &ToolList, query: &ToolQuery) -> Result {
    let with_rules = query.agent.is_some();
    let mut table = Table::new(&["server", "tool", if with_rules { "rule" } else { "kind" }, "description"]);
    for tool in &list.tools {
        table.row([
            (&tool.server_name).into(),
            if tool.changed {
                Cell::new(Tone::Warning, format!("{} (changed)", tool.name))
            } else {
                (&tool.name).into()
            },
            if with_rules { words::name(&tool.action).into() } else { kind(tool).into() },
            tool.description.trim().lines().next().unwrap_or_default().into(),
        ]);
    }
    table.print_or(match query.query {
        Some(_) => "No tool matches.",
        None => "No tools. 'holdgate list' shows the state of each server.",
    })?;
    if list.tools.len() < list.total {
        note::line(format!("{} of {}; --limit shows more.", list.tools.len(), list.total));
    }
    Ok(())
}

fn kind(tool: &Tool) -> &'static str {
    if tool.read_only { "reads" } else { "may write" }
}

fn print_tool(tool: &Tool) -> Result {
    out::labelled(Tone::Strong, &tool.name, format!("({}; clients see {})", kind(tool), tool.public_name))?;
    out::line(format!("\n{}\n", tool.description.trim()))?;
    let required = tool.input_schema["required"].as_array();
    let mut table = Table::new(&["argument", "type", "required", "description"]);
    for (name, schema) in tool.input_schema["properties"].as_object().into_iter().flatten() {
        let kind = schema.get("enum").or(schema.get("type"));
        table.row([
            name.into(),
            kind.map_or("any".to_owned(), |kind| {
                kind.as_str().map_or_else(|| kind.to_string(), String::from)
            })
            .into(),
            words::yes_or_no(required.is_some_and(|names| names.iter().any(|other| other == name))).into(),
            schema["description"].as_str().unwrap_or_default().into(),
        ]);
    }
    table.print_or("It takes no arguments.")
}
