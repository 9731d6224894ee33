//! Starts the gateway in the background, for commands that need one.

use std::process::Stdio;
use std::time::Duration;

use holdgate_api::client::is_running;
use holdgate_api::{ErrorBody, Home};
use tokio::io::AsyncReadExt;
use tokio::process::{ChildStdout, Command};
use tokio::time::timeout;

use crate::failure::{Exit, Failure, Result};

pub const ALREADY_RUNNING: &str = "already_running";
const START_DEADLINE: Duration = Duration::from_secs(60);

/// Returns whether this call started the gateway. Of several that race, one does and all succeed.
pub async fn ensure_running(home: &Home) -> Result<bool> {
    if is_running(home) {
        return Ok(false);
    }
    let mut child = serve_command(home).and_then(|mut command| command.spawn()).map_err(did_not_start)?;
    let stdout = child.stdout.take().ok_or_else(|| did_not_start("its output cannot be read"))?;
    let report = timeout(START_DEADLINE, first_report(stdout))
        .await
        .map_err(|_| did_not_start("it is still not ready"))?
        .ok_or_else(|| did_not_start("it ended without a word"))?;
    match serde_json::from_value::<ErrorBody>(report) {
        Ok(error) if error.error_type == ALREADY_RUNNING => Ok(false),
        Ok(error) => Err(Failure::with_body(Exit::NoGateway, error)),
        Err(_) => Ok(true),
    }
}

fn serve_command(home: &Home) -> std::io::Result<Command> {
    let mut command = Command::new(own_path()?);
    command.args(["serve", "--detached", "--json"]);
    if !home.is_default() || std::env::var_os("HOLDGATE_HOME").is_some() {
        command.env("HOLDGATE_HOME", home.path());
    }
    if let Some(path) = std::env::var_os("HOLDGATE_CREDENTIAL_STORE").filter(|path| !path.is_empty()) {
        command.env("HOLDGATE_CREDENTIAL_STORE", std::path::absolute(path)?);
    }
    // It would otherwise keep the caller's folder in use for months.
    command.current_dir(home.path().ancestors().last().unwrap_or(home.path()));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        const CREATE_NO_WINDOW: u32 = 0x800_0000;
        command.creation_flags(CREATE_NEW_PROCESS_GROUP | CREATE_NO_WINDOW);
    }
    Ok(command)
}

/// Linux adds a suffix to the path of a program that an upgrade has replaced.
fn own_path() -> std::io::Result<std::path::PathBuf> {
    let path = std::env::current_exe()?;
    let replaced = path.to_str().and_then(|text| text.strip_suffix(" (deleted)")).map(Into::into);
    Ok(replaced.unwrap_or(path))
}

/// `serve --json` prints one JSON value: where it listens, or why it cannot.
async fn first_report(mut stdout: ChildStdout) -> Option<serde_json::Value> {
    let mut text = Vec::new();
    while stdout.read_buf(&mut text).await.ok()? > 0 {
        if let Ok(report) = serde_json::from_slice(&text) {
            return Some(report);
        }
    }
    None
}

fn did_not_start(cause: impl std::fmt::Display) -> Failure {
    let message = format!("The gateway did not start: {cause}.");
    Failure::new(Exit::NoGateway, "start_failed", message, "Run 'holdgate serve' to see why.")
}
