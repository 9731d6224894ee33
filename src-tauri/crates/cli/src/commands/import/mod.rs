//! Moving servers into Holdgate, and its configuration out.

mod report;

use std::io::stdin;
use std::path::PathBuf;

use clap::Args;
use holdgate_api::client::{self, is_running};
use holdgate_api::{
    BatchResultList, ImportInput, ImportReport, ImportVariable, Secret, ServerBatch, ServerList, Settings,
};
use holdgate_catalogue::{Bundle, remove_bundle};
use holdgate_clients::{
    Choices, Client, Error, Machine, Plan, Reading, Source, is_install_link, parse_env_file, without_nulls,
};

use super::connect::client_id;
use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::terminal::{note, out, prompt, words};

/// Take over the servers of your MCP clients, or those in a file
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate import                           From every installed client
  holdgate import --client cursor --dry-run
  holdgate import .vscode/mcp.json --answers secrets.env
  holdgate import notes.mcpb
  holdgate import holdgate.json             What 'holdgate export' wrote")]
pub struct Import {
    /// A client's file, a snippet, a schema_version 1 file, an export, an install link or an .mcpb bundle; - for stdin
    file: Option<PathBuf>,
    /// Read only this client's files
    #[arg(long = "client", value_name = "CLIENT", value_parser = client_id(), conflicts_with = "file")]
    clients: Vec<Client>,
    /// Import only the server of this name
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
    /// Show what would be imported, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Ask nothing
    #[arg(long, short)]
    yes: bool,
    /// NAME=value lines for the values that Holdgate cannot find; - for stdin
    #[arg(long, value_name = "FILE")]
    answers: Option<String>,
    /// The encoding of a file that is not Unicode, such as windows-1251 [default: guessed]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The workspace to import into [default: main]
    #[arg(long, value_name = "NAME")]
    workspace: Option<String>,
}

impl Import {
    pub async fn run(self, context: &Context) -> Result {
        let machine = Machine::current(&context.home)?;
        let bundle =
            self.file.as_ref().and_then(|file| Bundle::from_file(file, &context.home)).transpose()?;
        let (import, export) = match &bundle {
            Some(bundle) => (bundle.import(&machine), None),
            None => self.read(context, &machine).await?,
        };
        let mut choices = self.choices()?;
        // A home in which no gateway has ever run has no servers, and a dry run should not make one.
        let stored = match context.home.gateway_file().exists() {
            true => context.client().await?.get::<ServerList>(&["servers"]).await?.servers,
            false => Vec::new(),
        };
        let mut plan = import.plan(&stored, &choices)?;
        self.check_only(&plan.report)?;
        if self.dry_run {
            return report::preview(context, &plan.report);
        }

        if !self.yes && !context.json && prompt::is_interactive() {
            if !plan.report.variables.is_empty() {
                note::line("Some values are missing. Leave one empty to skip it.");
                for variable in &plan.report.variables {
                    choices.answers.extend(ask(variable)?.map(|answer| (variable.name.clone(), answer)));
                }
                plan = import.plan(&stored, &choices)?;
            }
            let count = plan.new_servers().len();
            if count > 0 || !plan.report.restored.is_empty() {
                report::table(&plan.report)?;
                report::extras(&plan.report)?;
                if !prompt::confirm(&format!("Import {}?", words::count(count, "server")), true)? {
                    return out::line("Nothing was imported.");
                }
            }
        }
        let report = match export {
            Some(text) => restore(&context.client().await?, text, choices, &plan).await?,
            None => add(context, plan, bundle).await?,
        };
        report::outcome(context, &report)
    }

    /// Also gives the text of an export, which has more than servers.
    async fn read<'a>(
        &self,
        context: &Context,
        machine: &'a Machine,
    ) -> Result<(holdgate_clients::Import<'a>, Option<Secret>)> {
        let settings = match is_running(&context.home) {
            true => context.running_client().await?.get(&["settings"]).await?,
            false => Settings::default(),
        };
        let reading = Reading::new(&settings, self.encoding.as_deref())?;
        let source = match &self.file {
            Some(file) if file.as_os_str() == "-" => Source::from_reader("stdin", stdin(), reading)?,
            Some(link) if let Some(link) = link.to_str().filter(|it| is_install_link(it)) => {
                Source::from_bytes("the link", link.as_bytes(), reading)?
            }
            Some(file) => Source::from_file(file, machine, reading)?,
            None => {
                let clients = if self.clients.is_empty() { &Client::ALL[..] } else { &self.clients };
                return Ok((holdgate_clients::Import::of_clients(machine, clients, reading), None));
            }
        };
        let export = source.export_text().map(Secret::from);
        Ok((holdgate_clients::Import::of_source(machine, source)?, export))
    }

    fn choices(&self) -> Result<Choices> {
        let answers = match &self.answers {
            Some(file) => parse_env_file(&prompt::text_of(file)?),
            None => Default::default(),
        };
        Ok(Choices {
            answers: answers.into_iter().map(|(name, value)| (name, value.into())).collect(),
            only: (!self.only.is_empty()).then(|| self.only.clone()),
            workspace: self.workspace.clone(),
        })
    }

    fn check_only(&self, report: &ImportReport) -> Result {
        match self.only.iter().find(|name| !report.items.iter().any(|item| item.name == **name)) {
            Some(name) => Err(Failure::not_found(
                format!("There is no server named {name} to import."),
                "'holdgate import --dry-run' shows the names.",
            )),
            None => Ok(()),
        }
    }
}

fn ask(variable: &ImportVariable) -> Result<Option<Secret>> {
    let label = &variable.description;
    let answer = if variable.secret {
        rpassword::prompt_password(format!("{}: ", holdgate_api::text::visible(label)))?
    } else {
        prompt::text(label)?
    };
    Ok(Some(answer.trim()).filter(|answer| !answer.is_empty()).map(Secret::from))
}

async fn add(context: &Context, plan: Plan, bundle: Option<Bundle>) -> Result<ImportReport> {
    let batch = ServerBatch { servers: plan.new_servers() };
    if batch.servers.is_empty() {
        return Ok(plan.report);
    }
    let gateway = context.client().await?;
    let unpacked = bundle.map(Bundle::unpack).transpose()?.flatten();
    let added = gateway.post::<BatchResultList>(&["import", "servers"], &batch).await;
    let is_in_use = added.as_ref().is_ok_and(|added| added.results.iter().any(|it| it.server_id.is_some()));
    if let Some(folder) = unpacked.filter(|_| !is_in_use) {
        remove_bundle(&context.home, &folder);
    }
    Ok(plan.finish(added?.results))
}

async fn restore(
    gateway: &client::Client,
    text: Secret,
    choices: Choices,
    plan: &Plan,
) -> Result<ImportReport> {
    // The gateway has an environment of its own, so it is told what was found in this one.
    let used =
        plan.report.items.iter().flat_map(|item| &item.filled_from).filter_map(|it| it.strip_prefix('$'));
    let mut answers = choices.answers;
    answers.extend(used.filter_map(|name| Some((name.to_owned(), std::env::var(name).ok()?.into()))));
    let (only, workspace) = (choices.only, choices.workspace);
    let input =
        ImportInput { text: Some(text), answers: Some(answers), only, workspace, ..Default::default() };
    Ok(gateway.post(&["import"], &input).await?)
}

/// Print the configuration without its secrets, for 'holdgate import' to read back
#[derive(Args)]
#[command(after_help = "Examples:\n  holdgate export > holdgate.json\n  holdgate export holdgate.json")]
pub struct Export {
    /// Write it to this file
    file: Option<PathBuf>,
}

impl Export {
    pub async fn run(self, context: &Context) -> Result {
        let export: holdgate_api::Export = context.client().await?.get(&["export"]).await?;
        let json = without_nulls(&export);
        let Some(file) = self.file.filter(|file| file.as_os_str() != "-") else { return out::json(&json) };
        let place = file.display();
        std::fs::write(&file, format!("{json:#}\n")).map_err(|error| {
            Failure::failed(format!("{place} cannot be written: {error}."), "Choose another file.")
        })?;
        context.done(format!(
            "Wrote {} to {place}, without secrets.",
            words::count(export.servers.len(), "server")
        ))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let exit = if matches!(error, Error::UnknownEncoding(_)) { Exit::Usage } else { Exit::Failed };
        Self::new(exit, error.error_type(), &error, error.suggestion())
    }
}
