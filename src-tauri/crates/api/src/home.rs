//! Where a gateway keeps its state, and how its clients find it.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::Secret;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Home(PathBuf);

#[derive(Debug, thiserror::Error)]
#[error("This account has no data folder. Set HOLDGATE_HOME to a folder for Holdgate's state.")]
pub struct NoHome;

/// The content of `gateway.json`. The file outlives the process, so that the token does.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct GatewayFile {
    pub url: String,
    pub pid: u32,
    pub admin_token: Secret,
}

impl Home {
    /// `HOLDGATE_HOME`, else the platform's data folder.
    pub fn from_env() -> Result<Self, NoHome> {
        let chosen = std::env::var_os("HOLDGATE_HOME").filter(|path| !path.is_empty());
        chosen.map(PathBuf::from).or_else(Self::default_path).map(Self::at).ok_or(NoHome)
    }

    pub fn at(path: impl AsRef<Path>) -> Self {
        Self(std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().to_owned()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn default_path() -> Option<PathBuf> {
        dirs::data_local_dir().map(|data| data.join("holdgate"))
    }

    pub fn is_default(&self) -> bool {
        Self::default_path().is_some_and(|default| default == self.0)
    }

    pub fn gateway_file(&self) -> PathBuf {
        self.0.join("gateway.json")
    }

    /// Has a folder for each unpacked bundle.
    pub fn bundles(&self) -> PathBuf {
        self.0.join("bundles")
    }

    /// Has a folder for each confined command, for its caches.
    pub fn sandboxes(&self) -> PathBuf {
        self.0.join("sandboxes")
    }

    /// The log, one JSON [`crate::LogLine`] a line. Its predecessor has `.1` appended.
    pub fn log_file(&self) -> PathBuf {
        self.0.join("logs").join("holdgate.log")
    }

    /// The loopback address that its gateway had last, which clients and providers know.
    pub fn last_address(&self) -> Option<SocketAddr> {
        let url = self.read_gateway_file().ok()?.url;
        let address: SocketAddr = url.strip_prefix("http://")?.trim_end_matches('/').parse().ok()?;
        address.ip().is_loopback().then_some(address)
    }

    pub fn read_gateway_file(&self) -> io::Result<GatewayFile> {
        Ok(serde_json::from_slice(&std::fs::read(self.gateway_file())?)?)
    }
}
