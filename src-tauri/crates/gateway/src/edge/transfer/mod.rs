//! Servers and configuration on their way in and out. `holdgate_clients` reads the files; this saves the result.

mod export;
mod restore;
mod served_file;
mod vault;

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use holdgate_api::{
    BatchResult, DEFAULT_USER, DEFAULT_WORKSPACE, ImportInput, ImportOutcome, ImportReport, Server,
    ServerInput, Settings,
};
use holdgate_clients::{Choices, Client, Error, Import, Machine, Plan, Reading, Source};
use http::StatusCode;

pub use self::export::export;
pub use self::served_file::{ServedFile, follow_file};
pub use self::vault::open_vault;
use crate::Core;
use crate::caller::Caller;
use crate::edge::manage::add_server;
use crate::error::{ApiError, Result};
use crate::state::config::{Config, Draft};
use crate::tools::server_view;

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::NotAServer(_) => return Self::invalid("text", error.to_string(), error.suggestion()),
            Error::UnknownEncoding(_) => {
                return Self::invalid("encoding", error.to_string(), error.suggestion());
            }
            Error::TooLarge { .. } => StatusCode::PAYLOAD_TOO_LARGE,
            Error::Broken { .. } | Error::NoServers { .. } => StatusCode::BAD_REQUEST,
            _ => StatusCode::CONFLICT,
        };
        Self::from_problem(status, error.error_type(), error.problem())
    }
}

/// Work on the person's files, away from the thread that serves calls.
pub async fn on_machine<T: Send + 'static>(
    core: &Core,
    work: impl FnOnce(&Machine) -> Result<T> + Send + 'static,
) -> Result<T> {
    let home = core.options.home.clone();
    core.tasks
        .spawn_blocking(move || work(&Machine::current(&home)?))
        .await
        .map_err(|_| ApiError::stopping())?
}

pub fn stored_servers(core: &Core, config: &Config) -> Vec<Server> {
    let view = |server: &Arc<crate::state::config::ServerRecord>| {
        server_view(core, config, &Caller::admin(DEFAULT_WORKSPACE, DEFAULT_USER), server)
    };
    config.servers.iter().map(view).collect()
}

pub fn client_named(id: &str) -> Result<Client> {
    Client::from_id(id).ok_or_else(|| {
        let suggestion = format!("Use one of: {}.", Client::ALL.map(Client::id).join(", "));
        ApiError::not_found("Holdgate knows no client of that name.", suggestion)
    })
}

async fn plan(core: &Core, input: ImportInput) -> Result<Plan> {
    let config = core.config();
    let stored = stored_servers(core, &config);
    on_machine(core, move |machine| {
        let import = read(machine, config.settings(), &input)?;
        let choices = Choices {
            answers: input.answers.unwrap_or_default(),
            only: input.only,
            workspace: input.workspace,
        };
        Ok(import.plan(&stored, &choices)?)
    })
    .await
}

fn read<'a>(machine: &'a Machine, settings: &Settings, input: &ImportInput) -> Result<Import<'a>> {
    let name = input.file_name.as_deref().unwrap_or("The text");
    let reading = Reading::new(settings, input.encoding.as_deref())?;
    let source = match (&input.text, &input.base64, &input.clients) {
        (Some(text), None, _) => {
            Source::from_bytes(name, text.expose().as_bytes(), Reading::new(settings, None)?)?
        }
        (None, Some(encoded), _) => {
            let wrong = |_| {
                ApiError::invalid(
                    "base64",
                    "'base64' is not base64.",
                    "Encode the file's bytes, with padding.",
                )
            };
            Source::from_bytes(name, &STANDARD.decode(encoded.expose().trim()).map_err(wrong)?, reading)?
        }
        (Some(_), Some(_), _) => {
            return Err(ApiError::invalid("base64", "'text' is given too.", "Leave one out."));
        }
        (None, None, None) => return Ok(Import::of_clients(machine, &Client::ALL, reading)),
        (None, None, Some(ids)) => {
            let unknown =
                |error: ApiError| ApiError::invalid("clients", &error.body.message, &error.body.suggestion);
            let clients =
                ids.iter().map(|id| client_named(id).map_err(unknown)).collect::<Result<Vec<_>>>()?;
            return Ok(Import::of_clients(machine, &clients, reading));
        }
    };
    Ok(Import::of_source(machine, source)?)
}

/// One transaction. A server that is refused is reported, and the others are added.
pub async fn import(core: &Arc<Core>, input: ImportInput) -> Result<ImportReport> {
    let (plan, draft, results) = prepare(core, input).await?;
    draft.commit().await?;
    Ok(plan.finish(results))
}

/// The same, with the draft dropped, so that it also shows what would be refused.
pub async fn preview(core: &Arc<Core>, input: ImportInput) -> Result<ImportReport> {
    let (plan, _, results) = prepare(core, input).await?;
    let mut report = plan.finish(results);
    for item in report.items.iter_mut().filter(|item| item.outcome == ImportOutcome::Added) {
        (item.outcome, item.server_id) = (ImportOutcome::New, None);
    }
    Ok(report)
}

async fn prepare(core: &Arc<Core>, input: ImportInput) -> Result<(Plan, Draft, Vec<BatchResult>)> {
    let (is_whole, workspace) = (input.only.is_none(), input.workspace.clone());
    let mut plan = plan(core, input).await?;
    let mut draft = core.edit().await;
    let results = match plan.export.take() {
        Some(export) => restore::restore(&mut draft, &mut plan, export, is_whole, workspace),
        None => add_all(&mut draft, plan.new_servers()),
    };
    Ok((plan, draft, results))
}

pub fn add_all(draft: &mut Draft, servers: Vec<ServerInput>) -> Vec<BatchResult> {
    let add = |server| match add_server(draft, server) {
        Ok(server) => BatchResult { server_id: Some(server.id), error: None },
        Err(error) => BatchResult { server_id: None, error: Some(in_full(&error)) },
    };
    servers.into_iter().map(add).collect()
}

fn in_full(error: &ApiError) -> String {
    format!("{} {}", error.body.message, error.body.suggestion)
}
