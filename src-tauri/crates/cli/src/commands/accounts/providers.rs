use clap::{Args, Subcommand};
use holdgate_api::{PresetList, Provider, ProviderInput, ProviderList};

use crate::context::Context;
use crate::failure::Result;
use crate::terminal::{Cell, Table, out, prompt, words};

/// Manage OAuth providers, for sign-ins that several servers share
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate providers add google      The name of a preset fills in the URLs
  holdgate providers add corp --auth-url https://id.example.com/authorize --token-url https://id.example.com/token")]
pub struct Providers {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the providers
    List,
    /// Add one
    Add {
        /// Its name
        name: String,
        #[command(flatten)]
        flags: ProviderFlags,
    },
    /// Change one
    Edit {
        /// The provider's name or id
        provider: String,
        #[command(flatten)]
        flags: ProviderFlags,
    },
    /// Remove one, with its services and their sign-ins
    Remove {
        /// The provider's name or id
        provider: String,
        /// Do not ask first
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(Args)]
struct ProviderFlags {
    /// The name that people see
    #[arg(long, value_name = "TEXT")]
    display_name: Option<String>,
    /// Its authorization endpoint
    #[arg(long, value_name = "URL")]
    auth_url: Option<String>,
    /// Its token endpoint
    #[arg(long, value_name = "URL")]
    token_url: Option<String>,
    /// Turn it on or off
    #[arg(long, value_name = "BOOL")]
    enabled: Option<bool>,
}

impl ProviderFlags {
    fn into_input(self, name: Option<String>) -> ProviderInput {
        let Self { display_name, auth_url, token_url, enabled } = self;
        ProviderInput { name, display_name, auth_url, token_url, is_enabled: enabled }
    }
}

impl Providers {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        match self.action.unwrap_or(Action::List) {
            Action::List => context.show(&client.get(&["providers"]).await?, print),
            Action::Add { name, flags } => {
                let added: Provider = client.post(&["providers"], &flags.into_input(Some(name))).await?;
                let next = format!("holdgate credentials set {} --client-id ID", words::quoted(&added.name));
                context.say(&added, format!("Added {}.\nNext: {next}", added.name))
            }
            Action::Edit { provider, flags } => {
                let changed: Provider =
                    client.patch(&["providers", &provider], &flags.into_input(None)).await?;
                context.say(&changed, format!("Changed {}.", changed.name))
            }
            Action::Remove { provider, yes } => {
                prompt::make_sure(yes, &format!("Remove {provider}, its services and their sign-ins?"))?;
                client.delete(&["providers", &provider]).await?;
                context.done(format!("Removed {provider}."))
            }
        }
    }
}

fn print(list: &ProviderList) -> Result {
    let mut table = Table::new(&["id", "name", "enabled", "authorization url"]);
    for provider in &list.providers {
        let enabled = words::yes_or_no(provider.is_enabled);
        table.row([&provider.id.to_string(), &provider.name, enabled, &provider.auth_url].map(Cell::from));
    }
    table.print_or("No providers. Most servers need none: 'holdgate login' finds theirs.")
}

/// List the providers that Holdgate knows, and where to register a client with each
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate edit drive --preset google --client-id ID --client-secret")]
pub struct Presets;

impl Presets {
    pub async fn run(self, context: &Context) -> Result {
        context.show(&context.client().await?.get(&["presets"]).await?, |list: &PresetList| {
            list.presets.iter().try_for_each(|preset| {
                let mut table = Table::fields();
                table.field("Preset", &preset.name);
                table.field("Register at", &preset.register_at);
                table.field("Redirect URI", &preset.redirect_uri);
                table.print().and_then(|()| out::line(""))
            })
        })
    }
}
