use clap::{Args, Subcommand};
use holdgate_api::client::running_gateway;
use holdgate_api::{Id, Key, KeyInput, KeyList};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::WhoseFlags;
use crate::terminal::{Cell, Table, note, out, words};

/// Manage the keys with which clients reach the gateway over HTTP
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate keys add editor --user work
  holdgate keys remove 3")]
pub struct Keys {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the keys
    List,
    /// Make a key, and print it once. A new agent, user or workspace is created with it
    Add {
        /// The agent that the key stands for
        agent: String,
        #[command(flatten)]
        whose: WhoseFlags,
        /// A key with no user: it uses shared credentials, and is never prompted
        #[arg(long, conflicts_with = "user")]
        anonymous: bool,
        /// Hold its calls this long: just under the client's own timeout
        #[arg(long, value_name = "SECONDS")]
        hold_seconds: Option<u32>,
    },
    /// Revoke a key, and end what it has open
    #[command(visible_alias = "revoke")]
    Remove {
        /// The key's id
        id: Id,
    },
}

impl Keys {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        match self.action.unwrap_or(Action::List) {
            Action::List => context.show(&client.get(&["keys"]).await?, print),
            Action::Add { agent, whose: WhoseFlags { user, workspace }, anonymous, hold_seconds } => {
                let url = running_gateway(&context.home)?.url;
                let input = KeyInput { agent, user, workspace, anonymous: Some(anonymous), hold_seconds };
                context.show(&client.post(&["keys"], &input).await?, |key: &Key| {
                    note::line(format!(
                        "Key {} is shown only now. Send it to {url}/mcp as a bearer token.",
                        key.id
                    ));
                    out::line(key.token.as_ref().map_or("", |token| token.expose()))
                })
            }
            Action::Remove { id } => {
                client.delete(&["keys", &id.to_string()]).await?;
                context.done(format!("Revoked key {id}."))
            }
        }
    }
}

fn print(list: &KeyList) -> Result {
    let mut table = Table::new(&["id", "agent", "user", "workspace", "hold", "created"]);
    for key in &list.keys {
        let user = key.user.as_deref().unwrap_or("(anonymous)");
        let hold = key.hold_seconds.map_or("auto".to_owned(), |seconds| format!("{seconds} s"));
        let created = words::clock(key.created_at);
        table.row([&key.id.to_string(), &key.agent, user, &key.workspace, &hold, &created].map(Cell::from));
    }
    table.print_or("No keys. A client that runs 'holdgate stdio' needs none.")
}
