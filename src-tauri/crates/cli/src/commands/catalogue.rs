//! Finding a server to add, and gathering what adding it needs.

use std::collections::BTreeMap;

use clap::Args;
use holdgate_api::client::Client;
use holdgate_api::{CatalogueEntry, CatalogueInput, CatalogueQuery, CatalogueResults, Secret, ServerInput};

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::flags::changed_values;
use crate::terminal::{Spinner, Table, note, out, prompt, words};

/// Search for a server to add by its name
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate catalogue                      The built-in list
  holdgate catalogue issues
  holdgate catalogue weather --registry")]
pub struct Catalogue {
    /// Words to search for
    text: Vec<String>,
    /// Also send them to the MCP registry in the setting registry_url
    #[arg(long)]
    registry: bool,
}

impl Catalogue {
    pub async fn run(self, context: &Context) -> Result {
        let query = CatalogueQuery { q: Some(self.text.join(" ")), registry: Some(self.registry) };
        let client = context.client().await?;
        let found: CatalogueResults =
            Spinner::during("Searching", client.get_with(&["catalogue"], &query)).await?;
        found.warnings.iter().for_each(note::warning);
        context.show(&found, |found| {
            let mut table = Table::new(&["id", "sign-in", "description"]);
            for entry in &found.entries {
                let description =
                    format!("{}{}", if entry.deprecated { "(deprecated) " } else { "" }, entry.description);
                table.row([(&entry.id).into(), words::name(&entry.sign_in).into(), description.into()]);
            }
            table.print_or(if self.registry {
                "Nothing matches."
            } else {
                "Nothing matches. --registry searches further."
            })?;
            if found.entries.is_empty() { Ok(()) } else { out::line("To add one: holdgate add ID") }
        })
    }
}

/// Shows what the entry will reach or run, and asks for the inputs that `flags` lack.
pub async fn request_for(
    context: &Context,
    client: &Client,
    id: &str,
    flags: &[String],
    is_confirmed: bool,
) -> Result<ServerInput> {
    let entry: CatalogueEntry = client
        .get(&["catalogue", id])
        .await
        .map_err(|error| Failure::from(error).into_usage_if_not_found())?;
    let mut inputs = changed_values(BTreeMap::new(), flags, &[], str::eq)?.unwrap_or_default();
    if !context.json {
        explain(&entry);
    }
    if prompt::is_interactive() && !context.json {
        let is_needed = |input: &&CatalogueInput| {
            (input.required || entry.own_client.is_some()) && input.default.is_none()
        };
        for input in entry.inputs.iter().filter(is_needed) {
            if !inputs.contains_key(&input.name) {
                inputs.insert(input.name.clone(), ask(input)?);
            }
        }
        if entry.url.is_none() {
            prompt::make_sure(is_confirmed, "Run this on your computer?")?;
        }
    }
    // By its version, so that what is added is what was shown.
    let exact = entry.version.map_or(entry.id.clone(), |version| format!("{}@{version}", entry.id));
    Ok(ServerInput { catalogue: Some(exact), inputs: Some(inputs), ..ServerInput::default() })
}

fn explain(entry: &CatalogueEntry) {
    let env = entry.env.iter().map(|(name, value)| format!("{name}={value}"));
    let line = holdgate_system::words::join(env.chain(entry.command.clone()).chain(entry.args.clone()));
    note::line(match (&entry.url, &entry.bundle) {
        (Some(url), _) => format!("{} is at {url}", entry.title),
        (_, Some(bundle)) => {
            format!("{} runs the bundle {}, SHA-256 {}", entry.title, bundle.url, bundle.sha256)
        }
        _ => format!("{} runs: {line}", entry.title),
    });
    if entry.url.is_none() {
        note::line(format!(
            "Sandbox: {}",
            entry.sandbox.as_ref().map_or_else(|| "none; it has all your rights".to_owned(), words::sandbox)
        ));
    }
    if entry.deprecated {
        note::warning("Its publisher has deprecated it.");
    }
    if let Some(client) = &entry.own_client {
        note::line("It needs an OAuth app of your own.");
        note::line(format!("  1. Go to {}  {}", client.register_url, client.advice));
        note::line(format!("  2. Give the app this redirect address: {}", client.redirect_uri));
        note::line("  3. Give Holdgate the app's client_id and client_secret.");
    }
}

fn ask(input: &CatalogueInput) -> Result<Secret> {
    let label = holdgate_api::text::visible(&input.description);
    Ok(match input.secret {
        true => rpassword::prompt_password(format!("{label}: "))?.into(),
        false => prompt::text(&label)?.into(),
    })
}

impl From<holdgate_catalogue::Error> for Failure {
    fn from(error: holdgate_catalogue::Error) -> Self {
        Self::new(Exit::Failed, error.error_type(), &error, error.problem().suggestion)
    }
}
