use std::net::SocketAddr;
use std::time::Duration;

use holdgate_api::Home;
use holdgate_vault::FileOptions;

use crate::edge::http::TlsFiles;
use crate::edge::transfer::ServedFile;

const DEFAULT_MAX_HOLD: Duration = Duration::from_secs(300);
const LONGEST_MAX_HOLD: Duration = Duration::from_secs(24 * 3600);

/// How to start a gateway. All else is a setting, which can change while it runs.
#[derive(Debug, Clone)]
pub struct Options {
    pub home: Home,
    /// Default [`holdgate_api::DEFAULT_LISTEN`].
    pub listen: Option<SocketAddr>,
    /// Keep secrets in this file. Default: the store that this home used before, else the keyring if there is one.
    pub credential_store: Option<FileOptions>,
    /// Whether `holdgate://` links reach this gateway.
    pub deep_link: bool,
    /// Serve plain HTTP beyond loopback.
    pub allow_remote: bool,
    pub tls: Option<TlsFiles>,
    /// Never open a browser.
    pub headless: bool,
    pub max_hold: Duration,
    /// A `schema_version: 1` file whose servers are to be served.
    pub served_file: Option<ServedFile>,
}

impl Options {
    /// Reads `HEADLESS` and `MCP_OAUTH_MAX_WAIT_SECONDS`.
    pub fn new(home: Home) -> Self {
        let variable = |name| std::env::var(name).unwrap_or_default().trim().to_ascii_lowercase();
        let seconds = variable("MCP_OAUTH_MAX_WAIT_SECONDS").parse().ok();
        let max_hold = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self {
            home,
            listen: None,
            credential_store: None,
            deep_link: false,
            allow_remote: false,
            tls: None,
            served_file: None,
            headless: matches!(variable("HEADLESS").as_str(), "true" | "1" | "yes" | "on"),
            max_hold: max_hold.unwrap_or(DEFAULT_MAX_HOLD).min(LONGEST_MAX_HOLD),
        }
    }
}
