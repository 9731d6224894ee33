use clap::{Args, Subcommand};
use holdgate_api::{NameInput, UserList, Workspace, WorkspaceList};

use crate::context::Context;
use crate::failure::Result;
use crate::terminal::{Cell, Table, prompt};

/// Manage workspaces: separate sets of servers, agents and credentials
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate workspaces add support
  holdgate add tickets https://mcp.example.com/mcp --workspace support")]
pub struct Workspaces {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the workspaces
    List,
    /// Add one
    Add {
        /// Its name
        name: String,
        /// A note for yourself
        #[arg(long, value_name = "TEXT")]
        description: Option<String>,
    },
    /// Change one
    Edit {
        /// The workspace
        workspace: String,
        /// A new name
        #[arg(long)]
        name: Option<String>,
        /// A note for yourself
        #[arg(long, value_name = "TEXT")]
        description: Option<String>,
    },
    /// Remove one, with all that is in it
    Remove {
        /// The workspace
        workspace: String,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
    },
}

impl Workspaces {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        match self.action.unwrap_or(Action::List) {
            Action::List => context.show(&client.get(&["workspaces"]).await?, |list: &WorkspaceList| {
                let mut table = Table::new(&["name", "description"]);
                list.workspaces
                    .iter()
                    .for_each(|one| table.row([&one.name, &one.description].map(Cell::from)));
                table.print()
            }),
            Action::Add { name, description } => {
                let added: Workspace =
                    client.post(&["workspaces"], &NameInput { name: Some(name), description }).await?;
                context.say(&added, format!("Added {}.", added.name))
            }
            Action::Edit { workspace, name, description } => {
                let changed: Workspace =
                    client.patch(&["workspaces", &workspace], &NameInput { name, description }).await?;
                context.say(&changed, format!("Changed {}.", changed.name))
            }
            Action::Remove { workspace, yes } => {
                prompt::make_sure(yes, &format!("Remove {workspace} and all that is in it?"))?;
                client.delete(&["workspaces", &workspace]).await?;
                context.done(format!("Removed {workspace}."))
            }
        }
    }
}

/// List the users. One exists while a key, a connection or a sign-in names them
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate login notes --user work && holdgate users")]
pub struct Users;

impl Users {
    pub async fn run(self, context: &Context) -> Result {
        context.show(&context.client().await?.get(&["users"]).await?, |list: &UserList| {
            let mut table = Table::new(&["name", "workspace"]);
            list.users.iter().for_each(|user| table.row([&user.name, &user.workspace].map(Cell::from)));
            table.print_or("No users yet.")
        })
    }
}
