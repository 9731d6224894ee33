//! A gateway in a home that lasts as long as the demo.

use std::env;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use holdgate_api::client::Client;
use holdgate_api::{Done, Home, Status};
use holdgate_gateway::{Gateway, Options};
use holdgate_vault::FileOptions;
use tempfile::TempDir;
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};

use crate::failure::{Failure, Result};
use crate::terminal::note;

pub const SERVER: &str = "sample";
const START_DEADLINE: Duration = Duration::from_secs(60);
const STOP_DEADLINE: Duration = Duration::from_secs(10);

pub struct Stage {
    pub api: Client,
    pub url: String,
    host: Host,
    folder: TempDir,
}

enum Host {
    ThisProcess(Gateway),
    TrayApp(Box<Child>),
}

impl Stage {
    pub async fn start(wants_tray: bool) -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("holdgate-demo-").tempdir()?;
        let home = Home::at(folder.path());
        let api = Client::new(home.clone())?;
        if let Some(program) = tray_app().filter(|_| wants_tray) {
            if let Some((app, url)) = start_tray_app(program, &home, &api).await {
                return Ok(Self { api, url, host: Host::TrayApp(Box::new(app)), folder });
            }
            note::warning("The tray app did not start, so the demo goes on without it.");
        }
        let options = Options {
            listen: Some((Ipv4Addr::LOCALHOST, 0).into()),
            credential_store: Some(FileOptions::new(home.path().join("credentials.json"))),
            headless: true,
            ..Options::new(home)
        };
        let gateway = Gateway::start(options).await.map_err(|error| Failure::failed(error, ""))?;
        Ok(Self { api, url: gateway.url().to_owned(), host: Host::ThisProcess(gateway), folder })
    }

    pub fn has_tray(&self) -> bool {
        matches!(self.host, Host::TrayApp(_))
    }

    /// Leaves nothing behind.
    pub async fn clear(self) {
        match self.host {
            Host::ThisProcess(gateway) => gateway.shutdown().await,
            Host::TrayApp(mut app) => {
                let stop = async {
                    // Its grant is in the keyring, which removing the folder would not reach.
                    let _ = self.api.delete(&["servers", SERVER]).await;
                    let _ = self.api.act::<Done>(&["shutdown"]).await;
                    app.wait().await
                };
                let _ = timeout(STOP_DEADLINE, stop).await;
            }
        }
        drop(self.folder);
    }
}

/// The tray app beside this program, if there is a display for it.
fn tray_app() -> Option<PathBuf> {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let has_display = match cfg!(any(windows, target_os = "macos")) {
        true => !is_set("SSH_CONNECTION"),
        false => is_set("DISPLAY") || is_set("WAYLAND_DISPLAY"),
    };
    let program =
        env::current_exe().ok()?.with_file_name(format!("holdgate-desktop{}", env::consts::EXE_SUFFIX));
    (has_display && program.is_file()).then_some(program)
}

async fn start_tray_app(program: PathBuf, home: &Home, api: &Client) -> Option<(Child, String)> {
    let mut command = Command::new(program);
    // Some desktops show no tray, so the window opens too.
    command
        .args(["--listen", "127.0.0.1:0", "--window"])
        .env("HOLDGATE_HOME", home.path())
        .env_remove("HEADLESS");
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).kill_on_drop(true);
    // Ctrl-C must leave it running until the demo has cleared up.
    #[cfg(unix)]
    command.process_group(0);
    let mut app = command.spawn().ok()?;
    let answers = async {
        loop {
            match api.get::<Status>(&["status"]).await {
                Ok(status) => break status.url,
                Err(_) => sleep(Duration::from_millis(50)).await,
            }
        }
    };
    let url = tokio::select! {
        url = timeout(START_DEADLINE, answers) => url.ok()?,
        _ = app.wait() => return None,
    };
    Some((app, url))
}
