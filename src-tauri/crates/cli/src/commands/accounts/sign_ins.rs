use clap::{Args, Subcommand};
use holdgate_api::{ConnectInput, ConnectedServiceList, Id, SignInState};

use crate::commands::login::Manner;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::WhoseFlags;
use crate::terminal::{Cell, Table, Tone, words};

/// List who is signed in to what, and sign in to a service
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate connected-services
  holdgate connected-services add drive --user work")]
pub struct ConnectedServices {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the sign-ins
    List(WhoseFlags),
    /// Sign in to a service, for each server that is linked to it
    Add {
        /// The service's name or id
        service: String,
        /// Its provider, if two have a service of this name
        #[arg(long, short)]
        provider: Option<String>,
        #[command(flatten)]
        whose: WhoseFlags,
        #[command(flatten)]
        manner: Manner,
    },
    /// Forget a sign-in, and revoke it at the provider
    Remove {
        /// Its id
        id: Id,
    },
}

impl ConnectedServices {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let path = ["connected-services"];
        match self.action.unwrap_or(Action::List(WhoseFlags::default())) {
            Action::List(whose) => context.show(&client.get_with(&path, &whose.query()).await?, print),
            Action::Add { service, provider, whose, manner } => {
                let WhoseFlags { user, workspace } = whose.clone();
                let open_browser = Some(!manner.no_browser);
                let input = ConnectInput { provider, service: Some(service), user, workspace, open_browser };
                manner.sign_in(context, &client, &whose, client.post(&path, &input)).await
            }
            Action::Remove { id } => {
                client.delete(&["connected-services", &id.to_string()]).await?;
                context.done(format!("Removed sign-in {id}."))
            }
        }
    }
}

fn print(list: &ConnectedServiceList) -> Result {
    let mut table = Table::new(&["id", "service", "provider", "user", "workspace", "state", "scopes"]);
    for sign_in in &list.connected_services {
        let works = matches!(sign_in.state, SignInState::Valid | SignInState::Refreshing);
        table.row([
            sign_in.id.to_string().into(),
            (&sign_in.service).into(),
            (&sign_in.provider).into(),
            (&sign_in.user).into(),
            (&sign_in.workspace).into(),
            Cell::new(if works { Tone::Good } else { Tone::Warning }, words::name(&sign_in.state)),
            sign_in.scope_names.join(" ").into(),
        ]);
    }
    table.print_or("Nobody is signed in.")
}
