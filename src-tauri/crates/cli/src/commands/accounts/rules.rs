use clap::{Args, Subcommand};
use holdgate_api::client::Client;
use holdgate_api::{Agent, AgentInput, RuleAction, ToolRule, Whose};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::choice;
use crate::terminal::{Cell, Table, Tone, words};

#[derive(Args)]
#[command(after_help = "The first rule that applies wins. A tool that none applies to is allowed.

Examples:
  holdgate agents rules cursor add deny 'github__delete_*'
  holdgate agents rules cursor add allow github__delete_draft --first
  holdgate agents rules cursor read-only")]
pub struct Rules {
    /// The agent's name or id
    agent: String,
    #[command(subcommand)]
    change: Option<Change>,
}

#[derive(Subcommand)]
enum Change {
    /// Add a rule after the others
    Add {
        /// What happens to a call
        #[arg(value_parser = choice::<RuleAction>(&["allow", "ask", "deny"]))]
        action: RuleAction,
        /// A name as clients see it; * stands for any text, ? for one character
        #[arg(default_value = "*")]
        pattern: String,
        /// Only tools that say they only read
        #[arg(long, conflicts_with_all = ["writes", "destructive"])]
        read_only: bool,
        /// Only tools that do not say so
        #[arg(long)]
        writes: bool,
        /// Only tools that may destroy something
        #[arg(long)]
        destructive: bool,
        /// Put it before the others
        #[arg(long)]
        first: bool,
    },
    /// Deny each tool that does not say it only reads, ahead of the other rules
    ReadOnly,
    /// Remove a rule
    Remove {
        /// Its number in the list
        number: usize,
    },
    /// Remove all rules
    Clear,
}

impl Rules {
    pub async fn run(self, context: &Context, client: &Client, query: &Whose) -> Result {
        let path = ["agents", &self.agent];
        let mut agent: Agent = client.get_with(&path, query).await?;
        if let Some(change) = self.change {
            let input =
                AgentInput { tool_rules: Some(change.apply(agent.tool_rules)?), ..AgentInput::default() };
            agent = client.patch_with(&path, query, &input).await?;
        }
        context.show(&agent, print)
    }
}

impl Change {
    fn apply(self, mut rules: Vec<ToolRule>) -> Result<Vec<ToolRule>> {
        let (rule, first) = match self {
            Self::Clear => return Ok(Vec::new()),
            Self::Remove { number } if (1..=rules.len()).contains(&number) => {
                rules.remove(number - 1);
                return Ok(rules);
            }
            Self::Remove { number } => {
                let has = format!("The agent has {}.", words::count(rules.len(), "rule"));
                return Err(Failure::not_found(format!("There is no rule {number}."), has));
            }
            Self::ReadOnly => (ToolRule::read_only_preset(), true),
            Self::Add { action, pattern, read_only, writes, destructive, first } => {
                let read_only = (read_only || writes).then_some(read_only);
                (ToolRule { pattern, read_only, destructive: destructive.then_some(true), action }, first)
            }
        };
        rules.retain(|other| *other != rule);
        rules.insert(if first { 0 } else { rules.len() }, rule);
        Ok(rules)
    }
}

pub fn print(agent: &Agent) -> Result {
    let mut table = Table::new(&["rule", "action", "match", "only if", "note"]);
    for (position, rule) in agent.tool_rules.iter().enumerate() {
        let hints = [
            rule.read_only.map(|is| if is { "read-only" } else { "not read-only" }),
            rule.destructive.map(|is| if is { "destructive" } else { "not destructive" }),
        ];
        let is_idle = agent.unmatched_rules.contains(&position);
        table.row([
            (position + 1).to_string().into(),
            words::name(&rule.action).into(),
            (&rule.pattern).into(),
            hints.into_iter().flatten().collect::<Vec<_>>().join(", ").into(),
            if is_idle { Cell::new(Tone::Warning, "decides no known tool") } else { "".into() },
        ]);
    }
    table.print_or("No rules: every tool is allowed.")
}
