use clap::{Args, Subcommand};
use holdgate_api::{ClientCredential, ClientCredentialInput, ClientCredentialList};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::WorkspaceFlag;
use crate::terminal::{Cell, Table, prompt};

/// Manage the OAuth clients that you registered with providers
#[derive(Args)]
#[command(after_help = "Those of the workspace main serve each workspace that has none of its own.

Example:
  holdgate credentials set google --client-id 1234.apps.example.com --client-secret")]
pub struct Credentials {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    workspace: WorkspaceFlag,
}

#[derive(Subcommand)]
enum Action {
    /// List them, with their secrets masked
    List,
    /// Save a provider's client. With no flag, its id and secret are asked for
    Set {
        /// The provider's name
        provider: String,
        /// The client's id
        #[arg(long, value_name = "ID")]
        client_id: Option<String>,
        /// Ask for the client's secret, or read it from stdin
        #[arg(long)]
        client_secret: bool,
        /// The redirect URI that the client was registered with
        #[arg(long, value_name = "URI")]
        redirect_uri: Option<String>,
    },
    /// Forget a provider's client
    Remove {
        /// The provider's name
        provider: String,
    },
}

impl Credentials {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let query = self.workspace.query();
        match self.action.unwrap_or(Action::List) {
            Action::List => context.show(&client.get_with(&["credentials"], &query).await?, print),
            Action::Set { provider, client_id, client_secret, redirect_uri } => {
                let ask_all = client_id.is_none() && !client_secret && redirect_uri.is_none();
                let input = ClientCredentialInput {
                    client_id: if ask_all { Some(prompt::text("Client id")?) } else { client_id },
                    client_secret: (ask_all || client_secret)
                        .then(|| prompt::secret("Client secret"))
                        .transpose()?,
                    redirect_uri,
                    workspace: query.workspace,
                };
                let saved: ClientCredential = client.put(&["credentials", &entry(&provider)], &input).await?;
                context.say(&saved, format!("Saved {} for the workspace {}.", saved.name, saved.workspace))
            }
            Action::Remove { provider } => {
                client.delete_with(&["credentials", &entry(&provider)], &query).await?;
                context.done(format!("Removed {}.", entry(&provider)))
            }
        }
    }
}

fn entry(provider: &str) -> String {
    format!("auth_{}", provider.strip_prefix("auth_").unwrap_or(provider))
}

fn print(list: &ClientCredentialList) -> Result {
    let mut table = Table::new(&["name", "workspace", "client id", "secret", "redirect uri"]);
    for one in &list.credentials {
        let redirect = one.redirect_uri.as_deref().unwrap_or_default();
        table.row(
            [&one.name, &one.workspace, &one.client_id, one.client_secret.expose(), redirect].map(Cell::from),
        );
    }
    table.print_or("No client credentials.")
}
