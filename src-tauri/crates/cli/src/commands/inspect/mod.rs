//! `schema_version: 1` files: trying their servers, and serving them.

mod discover;
mod grants;
mod report;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;
use futures_util::{StreamExt, stream};
use holdgate_clients::{ConfigServer, Reading, Source, config_servers};
use holdgate_gateway::{Options, ServedFile};
use holdgate_net::{Http, NetSettings};
use http::HeaderValue;

use self::grants::Grants;
use self::report::{Report, Trouble};
use super::serve::{Serve, StoreFlags};
use crate::context::Context;
use crate::failure::{Exit, Failure, Result};
use crate::terminal::{Spinner, note};

const SERVERS_AT_ONCE: usize = 16;
const MODE_FLAG: &str = "--mcp-client";

/// Connect to each server of a schema_version 1 file, and report its tools or its fault
#[derive(Args)]
#[command(after_help = "Examples:
  holdgate inspect --config servers.json
  holdgate inspect --config servers.json --json --credential-store tokens.json")]
pub struct Inspect {
    /// The file
    #[arg(long, short, value_name = "FILE")]
    config: PathBuf,
    #[command(flatten)]
    store: StoreFlags,
}

impl Inspect {
    pub async fn run(self, context: &Context) -> Result {
        let mut options = Options::new(context.home.clone());
        self.store.apply(&mut options);
        let report = inspect(&self.config, &options, context.json).await?;
        if report.has_failure() { Err(Failure::silent(Exit::Failed)) } else { Ok(()) }
    }
}

/// Run the gateway with the servers of a schema_version 1 file; also spelled --mcp-client
#[derive(Args)]
#[command(long_flag = "mcp-client")]
#[command(after_help = "Examples:
  holdgate --mcp-client --mcp-external-server-config servers.json
  holdgate --mcp-client --mcp-external-server-config servers.json --mcp-client-inspect")]
pub struct McpClient {
    /// The file
    #[arg(long, value_name = "FILE")]
    mcp_external_server_config: PathBuf,
    /// Only report, as 'holdgate inspect' does, but exit 0 when a server fails
    #[arg(long)]
    mcp_client_inspect: bool,
    /// Print that report as JSON
    #[arg(long, requires = "mcp_client_inspect")]
    mcp_client_inspect_json: bool,
    #[command(flatten)]
    serve: Serve,
}

impl McpClient {
    pub async fn run(mut self, context: &Context) -> Result {
        let (path, options) = (&self.mcp_external_server_config, self.serve.options(&context.home, None));
        if self.mcp_client_inspect {
            return inspect(path, &options, context.json || self.mcp_client_inspect_json).await.map(drop);
        }
        // A code in the file is traded before the gateway starts, so that it finds the grant in its vault.
        let file = ConfigFile::open(path, &options).await?;
        let servers = file.servers.iter().map(|(entry, _)| entry.server.clone()).collect();
        self.serve.file = Some(ServedFile { path: std::path::absolute(path)?, servers });
        let reporting = async {
            file.discover().await.print_registration();
            std::future::pending().await
        };
        tokio::select! {
            served = self.serve.run(context) => served,
            never = reporting => never,
        }
    }
}

/// The program's arguments. `--mcp-client` works as a command, and so has to come before its other flags.
pub fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    let starts_with_flag = arguments
        .get(1)
        .is_some_and(|first| first.as_encoded_bytes().starts_with(b"--") && first != "--json");
    if let Some(position) = arguments.iter().position(|it| it == MODE_FLAG).filter(|_| starts_with_flag) {
        arguments[1..=position].rotate_right(1);
    }
    arguments
}

async fn inspect(path: &Path, options: &Options, json: bool) -> Result<Report> {
    let work = async { Ok::<_, Failure>(ConfigFile::open(path, options).await?.discover().await) };
    let report = Spinner::during("Connecting to the servers", work).await?;
    report.print(json).map(|()| report)
}

/// A file's servers, each with its `Authorization` header or the reason that it has none.
struct ConfigFile {
    path: PathBuf,
    http: Http,
    servers: Vec<(ConfigServer, std::result::Result<Option<HeaderValue>, Trouble>)>,
}

impl ConfigFile {
    async fn open(path: &Path, options: &Options) -> Result<Self> {
        let source = Source::from_path(path, Reading::default())?;
        source.encoding_warning().into_iter().for_each(note::warning);
        let servers = config_servers(&source)?;
        let http = Http::new(&NetSettings::default())
            .map_err(|error| Failure::failed(error, "Check the proxy variables."))?;
        let grants = &Grants::new(options, http.clone());
        let authorized = stream::iter(servers).map(async |server| {
            let header = grants.header_for(&server).await;
            (server, header)
        });
        Ok(Self {
            path: path.to_owned(),
            http,
            servers: authorized.buffered(SERVERS_AT_ONCE).collect().await,
        })
    }

    async fn discover(&self) -> Report {
        let found = stream::iter(&self.servers).map(async |(server, header)| {
            let tools = async { discover::tools(server, header.clone()?, &self.http).await };
            (server.name.clone(), tools.await)
        });
        Report::new(&self.path, found.buffered(SERVERS_AT_ONCE).collect().await)
    }
}
