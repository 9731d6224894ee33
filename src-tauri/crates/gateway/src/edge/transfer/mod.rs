//! Servers and configuration on their way in and out. `holdgate_clients` reads the files; this saves the result.

mod batch;
mod catalogue;
mod export;
mod restore;
mod served_file;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use holdgate_api::{BatchResult, Home, ImportInput, ImportOutcome, ImportReport, Server, Settings};
use holdgate_catalogue::Bundle;
use holdgate_clients::{Choices, Client, Error, Import, Machine, Plan, Reading, Source};
use holdgate_policy::Config;
use http::StatusCode;

pub use self::batch::add_all;
pub use self::catalogue::{catalogue, tidy_bundle};
pub use self::export::export;
pub use self::served_file::{ServedFile, follow_file};
use super::views::Views;
use crate::error::{ApiError, Result};
use crate::state::GatewayState;
use crate::state::config::Draft;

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
    state: &GatewayState,
    work: impl FnOnce(&Machine) -> Result<T> + Send + 'static,
) -> Result<T> {
    let home = state.home.clone();
    state
        .background
        .awaited
        .spawn_blocking(move || work(&Machine::current(&home)?))
        .await
        .map_err(|_| ApiError::stopping())?
}

pub fn stored_servers(views: &Views, config: &Config) -> Vec<Server> {
    config.servers.iter().map(|server| views.for_owner(config, server)).collect()
}

pub fn client_named(id: &str) -> Result<Client> {
    Client::from_id(id).ok_or_else(|| {
        let suggestion = format!("Use one of: {}.", Client::ALL.map(Client::id).join(", "));
        ApiError::not_found("Holdgate knows no client of that name.", suggestion)
    })
}

async fn plan(state: &GatewayState, views: &Views, input: ImportInput) -> Result<(Plan, Option<Bundle>)> {
    let (config, home) = (state.config(), state.home.clone());
    let stored = stored_servers(views, &config);
    on_machine(state, move |machine| {
        let (import, bundle) = read(machine, &home, config.settings(), &input)?;
        let choices = Choices {
            answers: input.answers.unwrap_or_default(),
            only: input.only,
            workspace: input.workspace,
        };
        Ok((import.plan(&stored, &choices)?, bundle))
    })
    .await
}

fn read<'a>(
    machine: &'a Machine,
    home: &Home,
    settings: &Settings,
    input: &ImportInput,
) -> Result<(Import<'a>, Option<Bundle>)> {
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
            let bytes = STANDARD.decode(encoded.expose().trim()).map_err(wrong)?;
            if let Some(bundle) = Bundle::from_bytes(name, &bytes, home).transpose()? {
                return Ok((bundle.import(machine), Some(bundle)));
            }
            Source::from_bytes(name, &bytes, reading)?
        }
        (Some(_), Some(_), _) => {
            return Err(ApiError::invalid("base64", "'text' is given too.", "Leave one out."));
        }
        (None, None, None) => return Ok((Import::of_clients(machine, &Client::ALL, reading), None)),
        (None, None, Some(ids)) => {
            let unknown =
                |error: ApiError| ApiError::invalid("clients", &error.body.message, &error.body.suggestion);
            let clients =
                ids.iter().map(|id| client_named(id).map_err(unknown)).collect::<Result<Vec<_>>>()?;
            return Ok((Import::of_clients(machine, &clients, reading), None));
        }
    };
    Ok((Import::of_source(machine, source)?, None))
}

/// One transaction. A server that is refused is reported, and the others are added.
pub async fn import(state: &GatewayState, views: &Views, input: ImportInput) -> Result<ImportReport> {
    let (is_whole, workspace) = (input.only.is_none(), input.workspace.clone());
    let (mut plan, bundle) = plan(state, views, input).await?;
    let unpacked = match bundle.filter(|_| !plan.new_servers().is_empty()) {
        Some(bundle) => on_machine(state, |_| Ok(bundle.unpack()?)).await?,
        None => None,
    };
    let mut draft = state.edit().await;
    let results = apply(&mut draft, &mut plan, is_whole, workspace);
    let committed = draft.commit().await;
    tidy_bundle(state, unpacked).await;
    committed.map(|_| plan.finish(results))
}

/// The same, with the draft dropped, so that it also shows what would be refused.
pub async fn preview(state: &GatewayState, views: &Views, input: ImportInput) -> Result<ImportReport> {
    let (is_whole, workspace) = (input.only.is_none(), input.workspace.clone());
    let (mut plan, _) = plan(state, views, input).await?;
    let results = apply(&mut state.edit().await, &mut plan, is_whole, workspace);
    let mut report = plan.finish(results);
    for item in report.items.iter_mut().filter(|item| item.outcome == ImportOutcome::Added) {
        (item.outcome, item.server_id) = (ImportOutcome::New, None);
    }
    Ok(report)
}

fn apply(draft: &mut Draft, plan: &mut Plan, is_whole: bool, workspace: Option<String>) -> Vec<BatchResult> {
    match plan.export.take() {
        Some(export) => restore::restore(draft, plan, export, is_whole, workspace),
        None => add_all(draft, plan.new_servers()),
    }
}
