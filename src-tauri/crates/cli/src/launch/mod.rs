//! Starts the gateway in the background, for commands that need one. On a desktop that is the tray app, without
//! which nobody would be told of a held call.

mod background;

use std::env;
use std::path::PathBuf;
use std::time::Duration;

use holdgate_api::client::{is_running, running_gateway};
use holdgate_api::{ErrorBody, Home};
use holdgate_gateway::Options;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::Command;
use tokio::time::{Instant, sleep, timeout};

use crate::commands::serve;
use crate::desktop;
use crate::failure::{Exit, Failure, Result};

pub const ALREADY_RUNNING: &str = "already_running";
const START_DEADLINE: Duration = Duration::from_secs(60);
const APP_DEADLINE: Duration = Duration::from_secs(20);
/// An app that ends at once may have found another that is starting.
const OTHER_APP_DEADLINE: Duration = Duration::from_secs(3);
const LOOK_EVERY: Duration = Duration::from_millis(20);

/// Chooses the variables that the gateway inherits.
type Prepare = fn(&mut Command);

/// Returns whether this call started the gateway. Of several that race, one does and all succeed.
pub async fn ensure_running(home: &Home) -> Result<bool> {
    ensure_running_with(home, |_| ()).await
}

pub async fn ensure_running_with(home: &Home, prepare: Prepare) -> Result<bool> {
    if is_running(home) {
        return Ok(false);
    }
    let Some(app) = app_command(home, prepare) else { return start_serve(home, prepare).await };
    // Only `serve` takes a credential file. The app then attaches to it.
    if env::vars_os().any(|(name, _)| name.to_string_lossy().starts_with("HOLDGATE_CREDENTIAL_STORE")) {
        return start_serve(home, prepare).await.inspect(|_| drop(background::spawn(app)));
    }
    match start_app(home, app).await {
        Some(is_own) => Ok(is_own),
        // If the fault is not the app's own, this says what it is.
        None => start_serve(home, prepare).await,
    }
}

/// Whether the gateway that now runs is in this app. `None` if none came.
async fn start_app(home: &Home, command: Command) -> Option<bool> {
    let earlier = home.read_gateway_file().ok().map(|file| file.pid);
    let (mut app, _) = background::spawn(command).ok()?;
    let (pid, mut deadline) = (app.id(), Instant::now() + APP_DEADLINE);
    while Instant::now() < deadline {
        match running_gateway(home) {
            Ok(gateway) if Some(gateway.pid) == pid => return Some(true),
            Ok(gateway) if Some(gateway.pid) != earlier => return Some(false),
            _ => sleep(LOOK_EVERY).await,
        }
        if let Some(status) = app.try_wait().ok()? {
            deadline = deadline.min(status.success().then(|| Instant::now() + OTHER_APP_DEADLINE)?);
        }
    }
    None
}

/// `None` where there is no desktop, or no tray app beside this program.
fn app_command(home: &Home, prepare: Prepare) -> Option<Command> {
    let program = own_path().ok()?.with_file_name(format!("holdgate-desktop{}", env::consts::EXE_SUFFIX));
    if Options::new(home.clone()).headless || !program.is_file() {
        return None;
    }
    let mut command = background_command(program, home, prepare).ok()?;
    command.arg("--detached").envs(desktop::session()?);
    if let Ok(address) = env::var("HOLDGATE_LISTEN") {
        command.args(["--listen", &serve::address(&address).ok()?.to_string()]);
    }
    if let Ok(level) = env::var("HOLDGATE_LOG") {
        command.args(["--log-level", &level]);
    }
    Some(command)
}

async fn start_serve(home: &Home, prepare: Prepare) -> Result<bool> {
    let mut command =
        own_path().and_then(|program| background_command(program, home, prepare)).map_err(did_not_start)?;
    command.args(["serve", "--detached", "--json"]);
    let (_, stdout) = background::spawn(command).map_err(did_not_start)?;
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

fn background_command(program: PathBuf, home: &Home, prepare: Prepare) -> std::io::Result<Command> {
    let mut command = Command::new(program);
    prepare(&mut command);
    if !home.is_default() || env::var_os("HOLDGATE_HOME").is_some() {
        command.env("HOLDGATE_HOME", home.path());
    }
    if let Some(path) = env::var_os("HOLDGATE_CREDENTIAL_STORE").filter(|path| !path.is_empty()) {
        command.env("HOLDGATE_CREDENTIAL_STORE", std::path::absolute(path)?);
    }
    // It would otherwise keep the caller's folder in use for months.
    command.current_dir(home.path().ancestors().last().unwrap_or(home.path()));
    Ok(command)
}

/// Linux adds a suffix to the path of a program that an upgrade has replaced.
fn own_path() -> std::io::Result<PathBuf> {
    let path = env::current_exe()?;
    let replaced = path.to_str().and_then(|text| text.strip_suffix(" (deleted)")).map(Into::into);
    Ok(replaced.unwrap_or(path))
}

/// `serve --json` prints one JSON value: where it listens, or why it cannot.
async fn first_report(mut stdout: impl AsyncRead + Unpin) -> Option<serde_json::Value> {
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
