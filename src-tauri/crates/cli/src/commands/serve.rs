//! Running the gateway, and ending it.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use holdgate_api::client::{is_running, running_gateway};
use holdgate_api::{Done, Home, Secret};
use holdgate_gateway::{Gateway, Options, ServedFile, StartError, TlsFiles};
use holdgate_vault::{Encryption, FileOptions};
use serde_json::json;

use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::launch::ALREADY_RUNNING;
use crate::terminal::Spinner;

const STOP_DEADLINE: Duration = Duration::from_secs(60);

/// Run the gateway without a desktop
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate serve
  holdgate serve --listen 127.0.0.1:8080 --credential-store ~/holdgate-secrets.json
  holdgate serve --listen 0.0.0.0:4653 --tls-cert chain.pem --tls-key key.pem")]
pub struct Serve {
    /// The address and port, or a port alone; port 0 takes any free one [default: 127.0.0.1:4653]
    #[arg(long, env = "HOLDGATE_LISTEN", value_name = "ADDR", value_parser = address)]
    listen: Option<SocketAddr>,
    /// Allow plain HTTP beyond loopback, for when a proxy in front does the TLS
    #[arg(long)]
    allow_remote: bool,
    /// Serve HTTPS with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM private key of that certificate
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// How much to log
    #[arg(long, env = "HOLDGATE_LOG", value_name = "LEVEL", default_value = "info")]
    #[arg(value_parser = ["error", "warn", "info", "debug", "trace"])]
    log_level: String,
    /// Started by another command: leave its terminal, and log to the file alone
    #[arg(long, hide = true)]
    detached: bool,
    #[command(flatten)]
    store: StoreFlags,
    #[arg(skip)]
    pub file: Option<ServedFile>,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Credential file")]
pub struct StoreFlags {
    /// Keep secrets in this file instead of the keyring
    #[arg(long, env = "HOLDGATE_CREDENTIAL_STORE", value_name = "PATH")]
    credential_store: Option<PathBuf>,
    /// How that file is encrypted; auto is keyed
    #[arg(long, env = "HOLDGATE_CREDENTIAL_STORE_ENCRYPTION", value_name = "MODE", value_parser = encryption())]
    credential_store_encryption: Option<Encryption>,
    /// Its passphrase. Prefer the variable: other users can see a command line [default: a random key in PATH.key]
    #[arg(long, env = "HOLDGATE_CREDENTIAL_STORE_KEY", hide_env_values = true, value_name = "PASSPHRASE")]
    credential_store_key: Option<Secret>,
}

impl StoreFlags {
    /// Any of the flags chooses the file over the keyring.
    pub fn apply(self, options: &mut Options) {
        let Self { credential_store: path, credential_store_encryption: mode, credential_store_key: key } =
            self;
        if path.is_some() || mode.is_some() || key.is_some() {
            options.credential_store = Some(FileOptions {
                path: path.unwrap_or_else(|| options.home.path().join("credentials.json")),
                encryption: mode.unwrap_or_default(),
                passphrase: key.map(Into::into),
            });
        }
    }
}

fn encryption() -> impl TypedValueParser<Value = Encryption> {
    PossibleValuesParser::new(["auto", "keyed", "none"]).map(|mode| match mode.as_str() {
        "keyed" => Encryption::Keyed,
        "none" => Encryption::None,
        _ => Encryption::Auto,
    })
}

pub fn address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("write an address and a port, such as 127.0.0.1:4653")
}

impl Serve {
    pub async fn run(self, context: &Context) -> Result {
        #[cfg(unix)]
        if self.detached {
            // Fails only for a process that leads its group already.
            let _ = rustix::process::setsid();
        }
        let signal = stop_signal()?;
        holdgate_gateway::init_logging(&context.home, &self.log_level, !self.detached);
        let gateway = self.start(&context.home).await?;
        let ready = json!({ "url": gateway.url(), "pid": std::process::id() });
        // The gateway is of use even when nobody reads this.
        let _ = context.say(&ready, format!("Holdgate is listening on {}", gateway.url()));
        tokio::select! {
            () = signal => {}
            () = gateway.stop_requested() => {}
        }
        shut_down(gateway).await
    }

    async fn start(&self, home: &Home) -> Result<Gateway> {
        let free_to_choose = self.detached && self.listen.is_none();
        let listen = if free_to_choose { home.last_address() } else { self.listen };
        match Gateway::start(self.options(home, listen)).await {
            // A second home must not need a flag just because the first has the usual port.
            Err(StartError::PortBusy { .. }) if free_to_choose && !home.is_default() => {
                Ok(Gateway::start(self.options(home, Some((Ipv4Addr::LOCALHOST, 0).into()))).await?)
            }
            started => Ok(started?),
        }
    }

    pub fn options(&self, home: &Home, listen: Option<SocketAddr>) -> Options {
        let mut options = Options::new(home.clone());
        options.listen = listen;
        options.served_file = self.file.clone();
        options.allow_remote = self.allow_remote;
        options.tls =
            self.tls_cert.clone().zip(self.tls_key.clone()).map(|(cert, key)| TlsFiles { cert, key });
        self.store.clone().apply(&mut options);
        options
    }
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        let kind = match error {
            StartError::AlreadyRunning { .. } => ALREADY_RUNNING,
            _ => "start_failed",
        };
        Self::new(Exit::NoGateway, kind, error, "")
    }
}

/// A second signal ends the wait for running calls.
async fn shut_down(gateway: Gateway) -> Result {
    let impatient = stop_signal()?;
    tokio::select! {
        () = gateway.shutdown() => Ok(()),
        () = impatient => Err(Failure::silent(Exit::Failed)),
    }
}

/// Listens from this call on, not from the first poll, so that no signal is missed.
#[cfg(unix)]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(windows)]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}

/// Stop the gateway, once its running calls have finished
#[derive(Args)]
#[command(after_help = "Example:\n  holdgate stop && holdgate serve --log-level debug")]
pub struct Stop;

impl Stop {
    pub async fn run(self, context: &Context) -> Result {
        let home = &context.home;
        if !is_running(home) {
            return context.done("Holdgate is not running.");
        }
        let client = context.running_client().await?;
        let pid = running_gateway(home)?.pid;
        client.act::<Done>(&["shutdown"]).await?;
        let ended = async {
            // A client's `holdgate stdio` may have started another by the next look.
            while running_gateway(home).is_ok_and(|gateway| gateway.pid == pid) {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        };
        Spinner::during("Stopping", tokio::time::timeout(STOP_DEADLINE, ended)).await.map_err(|_| {
            Failure::failed("Holdgate is still stopping.", format!("If it stays so, end process {pid}."))
        })?;
        context.done("Stopped Holdgate.")
    }
}
