use clap::{Args, Subcommand};
use holdgate_api::{ScopeList, Service, ServiceInput, ServiceList};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::unless_empty;
use crate::terminal::{Cell, Table, out, prompt, words};

/// Manage what a provider signs people in to, such as Google's Drive
#[derive(Args)]
#[command(after_help = "One sign-in to a service serves each server that is linked to it.

Examples:
  holdgate services add drive --provider google --scope https://www.googleapis.com/auth/drive
  holdgate edit docs --service drive")]
pub struct Services {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the services
    List,
    /// Print the scopes of one
    Scopes {
        /// The service's name or id
        service: String,
    },
    /// Add one
    Add {
        /// Its name
        name: String,
        /// Its provider's name or id
        #[arg(long, short)]
        provider: String,
        #[command(flatten)]
        flags: ServiceFlags,
    },
    /// Change one
    Edit {
        /// The service's name or id
        service: String,
        #[command(flatten)]
        flags: ServiceFlags,
    },
    /// Remove one, with its sign-ins
    Remove {
        /// The service's name or id
        service: String,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(Args)]
struct ServiceFlags {
    /// A scope to ask for; replaces the list
    #[arg(long)]
    scope: Vec<String>,
    /// The name that people see
    #[arg(long, value_name = "TEXT")]
    display_name: Option<String>,
    /// What it is for
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Turn it on or off
    #[arg(long, value_name = "BOOL")]
    enabled: Option<bool>,
}

impl From<ServiceFlags> for ServiceInput {
    fn from(ServiceFlags { scope, display_name, description, enabled }: ServiceFlags) -> Self {
        let scope = unless_empty(scope).map(|scopes| scopes.join(" "));
        Self { scope, display_name, description, is_enabled: enabled, ..Self::default() }
    }
}

impl Services {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        match self.action.unwrap_or(Action::List) {
            Action::List => context.show(&client.get(&["services"]).await?, print),
            Action::Scopes { service } => {
                let list: ScopeList = client.get(&["services", &service, "scopes"]).await?;
                context.show(&list, |list| list.scopes.iter().try_for_each(out::line))
            }
            Action::Add { name, provider, flags } => {
                let input = ServiceInput { name: Some(name), oauth_provider: Some(provider), ..flags.into() };
                let added: Service = client.post(&["services"], &input).await?;
                context.say(&added, format!("Added {}.", added.name))
            }
            Action::Edit { service, flags } => {
                let changed: Service =
                    client.patch(&["services", &service], &ServiceInput::from(flags)).await?;
                context.say(&changed, format!("Changed {}.", changed.name))
            }
            Action::Remove { service, yes } => {
                prompt::make_sure(yes, &format!("Remove {service} and its sign-ins?"))?;
                client.delete(&["services", &service]).await?;
                context.done(format!("Removed {service}."))
            }
        }
    }
}

fn print(list: &ServiceList) -> Result {
    let mut table = Table::new(&["id", "name", "provider", "enabled", "scopes"]);
    for service in &list.services {
        let (id, enabled) = (service.id.to_string(), words::yes_or_no(service.is_enabled));
        table.row([&id, &service.name, &service.oauth_provider, enabled, &service.scope].map(Cell::from));
    }
    table.print_or("No services.")
}
